"""`Optimizer.ask(n)`: any number of batches pending, told in any order."""

import pickle

import numpy as np
import pytest
from helpers import BOX, bowls

import mosad


def tell(optimizer, batch):
    optimizer.tell(batch, [bowls(x) for x in batch.designs])


@pytest.mark.parametrize("budget", [400, 40])
def test_batches_in_any_order_through_save_and_load(budget, tmp_path):
    optimizer, rng = mosad.Optimizer(bounds=BOX, budget=budget, seed=1), np.random.default_rng(1)
    out, asked = [], []
    while not optimizer.done:
        while len(out) < 4 and len(batch := optimizer.ask(int(rng.integers(1, 6)))):
            out.append(pickle.loads(pickle.dumps(batch)))
            asked += batch.X.tolist()
        optimizer.save(tmp_path / "state")
        optimizer = mosad.Optimizer.load(tmp_path / "state")
        assert sorted(n for batch in out for n in batch.numbers) == list(optimizer.pending.numbers)
        tell(optimizer, out.pop(rng.integers(len(out))))
    for batch in out:
        tell(optimizer, batch)
    result = optimizer.result()
    assert len(set(map(tuple, asked))) == len(asked) == result.n_evals == budget
    assert result.F.tolist() == [list(bowls(x)) for x in result.X]


@pytest.mark.parametrize("count", [5, None])
def test_a_design_that_never_comes_back_holds_nothing_up(count):
    optimizer = mosad.Optimizer(bounds=BOX, budget=400, seed=1)
    lost = optimizer.ask(3)
    while not optimizer.done:
        tell(optimizer, optimizer.ask(count))
    result = optimizer.result()
    assert result.n_evals == 397 and "3 designs that were not told" in result.stop_reason
    assert np.median(abs(result.X[:, 1])) < 0.05
    tell(optimizer, lost)
    assert optimizer.done and optimizer.n_evals == 400


def test_the_standing_batch_stays_apart_from_those_asked_by_count():
    optimizer = mosad.Optimizer(bounds=BOX, budget=400, seed=1)
    standing, more = optimizer.ask(), optimizer.ask(3)
    assert optimizer.ask().numbers == standing.numbers
    assert not set(more.numbers) & set(standing.numbers)
    tell(optimizer, standing)
    assert not set(more.numbers) & set(optimizer.ask().numbers)


def test_the_end_of_the_budget_and_bad_counts_are_explained():
    optimizer = mosad.Optimizer(bounds=BOX, budget=10, seed=1)
    with pytest.raises(mosad.InputError, match="n must be a whole number"):
        optimizer.ask(0)
    assert len(optimizer.ask(99)) == 10 and not optimizer.done
    assert len(optimizer.ask(1)) == 0
    tell(optimizer, optimizer.pending)
    assert optimizer.done and optimizer.n_evals == 10


@pytest.mark.parametrize("seed", range(8))
def test_a_loop_ends_whichever_batches_are_lost(seed):
    optimizer = mosad.Optimizer(bounds=BOX, budget=40, seed=1, surrogate=False)
    rng, lost = np.random.default_rng(seed), 0
    for _ in range(25):
        if not optimizer.done:
            batch = optimizer.ask(2)
            if rng.random() < 0.3:
                lost += len(batch)
            else:
                tell(optimizer, batch)
    assert optimizer.done and optimizer.n_evals == 40 - lost


@pytest.mark.filterwarnings("error")
def test_with_surrogates_an_answer_in_columns_is_refused_and_one_in_rows_is_the_same_run():
    optimizer = mosad.Optimizer(bounds=BOX, budget=24, seed=1)
    with pytest.raises(mosad.InputError, match="must have 4 rows"):
        optimizer.tell(batch := optimizer.ask(), np.array(bowls(batch.X.T)))
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), np.column_stack(bowls(batch.X.T)))
    expected = mosad.optimize(bowls, BOX, budget=24, seed=1)
    np.testing.assert_array_equal(optimizer.result().F, expected.F)
