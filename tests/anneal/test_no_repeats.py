"""Under `auto`, no design is evaluated twice."""

import json
import math
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import Recorder, assert_same, bracket, bracket_problem

import mosad
from mosad import Choice, Integer, Real
from mosad._anneal import memory
from mosad._anneal.annealer import Annealer, Candidate, Evaluation
from mosad._model.problem import spec_of

AUTO = mosad.Settings.preset("auto")


def corner(x):
    """The front lies on the bounds, where clipping makes repeats."""
    return x[0] + x[1], x[1] - x[0]


def run_named(variables, **options):
    f = Recorder(lambda d: corner([float(sum(d.values())), float(d["t"])]))
    result = mosad.optimize(mosad.Problem(f, variables=variables), seed=1, **options)
    return result, [tuple(design.values()) for design in f.designs]


@pytest.mark.parametrize(
    "variables",
    [
        {"n": Integer(1, 6), "m": Choice([0, 1, 2]), "t": Real(1, 2)},
        {"t": Real(0, 1), "u": Real(-1, 0), "fixed": Real(3, 3)},
        {"t": Real(1e-3, 1e3, log=True)},
        {"t": Real(1 - 1e-10, 1 + 1e-9, log=True)},  # 2,001 values of 13 digits
        {"t": Real(3.00000000000049e80, 3.000000002e80, log=True)},
    ],
)
def test_the_whole_budget_goes_to_new_designs(variables):
    result, designs = run_named(variables, budget=1500)
    assert len(set(designs)) == len(designs) == result.n_evals == 1500


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({"t": Real(1, 1 + 2**-50)}, 5),
        ({"t": Real(-5e-324, 5e-324)}, 3),
        ({"t": Real(1, 1 + 2e-12, log=True), "n": Integer(1, 10)}, 30),
    ],
)
def test_a_real_range_with_few_values_is_exhausted(variables, count):
    result, designs = run_named(variables, budget=500)
    assert len(set(designs)) == len(designs) == result.n_evals == count
    assert "exhausted" in result.stop_reason


def test_starts_count_as_seen_and_zero_has_no_sign():
    starts = [{"t": 0.0}, {"t": -0.0}, {"t": 1.0}, {"t": 1.0}]
    _, designs = run_named({"t": Real(-1, 1)}, budget=200, start=starts)
    assert len(set(designs)) == 200
    assert {(0.0,), (1.0,)} <= set(designs)


def test_every_driver_gives_one_result_while_the_memory_grows():
    box, options = [(0, 1)] * 2, {"budget": 24_000, "seed": 3}
    f = Recorder(corner)
    plain = mosad.optimize(f, box, **options)
    assert len({tuple(x) for x in f.designs}) == 24_000
    assert_same(mosad.optimize(numba.njit(corner), box, **options), plain)
    rows = mosad.optimize(lambda X: np.transpose(corner(X.T)), box, vectorized=True, **options)
    assert_same(rows, plain)
    optimizer = mosad.Optimizer(bounds=box, **options)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [corner(x) for x in batch.designs])
    assert_same(optimizer.result(), plain)


def test_a_run_resumed_from_format_1_repeats_nothing_that_it_knows(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "run/format-1/killed-auto", tmp_path / "r")
    lines = (folder / "journal.jsonl").read_text(encoding="utf-8").splitlines()[1:]
    space, f = spec_of(bracket_problem()).space, Recorder(bracket)
    earlier = {repr(space.decode(np.array(json.loads(line)["genes"]))) for line in lines}
    mosad.resume(folder, bracket_problem(f), budget=2000)
    assert len(set(map(repr, f.designs)) - earlier) == len(f.designs) == 2000 - 75


def annealer_on(kind, ranges, budget, settings=AUTO, **options):
    variables = [(kind, 1)] * len(ranges)
    annealer = Annealer.create(settings, variables, np.array(ranges, float), budget, 1, **options)
    annealer.set_outputs(settings, [1.0, 1.0], [])
    return annealer


def proposed_by(annealer):
    designs = []
    while count := annealer.advance():
        designs += map(tuple, annealer.genes[:count].tolist())
        annealer.values[:count] = np.transpose(corner(annealer.genes[:count].T))
    return designs


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_designs_from_elsewhere_count_towards_exhausting_a_discrete_space(algorithm):
    settings = mosad.Settings.preset(algorithm, population=8)
    annealer = annealer_on("integer", [(0, 4)] * 2, 100, settings, n_designs=25)
    known = [(0, 0), (1, 2), (1, 2), (9, 9), (0.5, 1)]  # The last two are not in the space.
    annealer.absorb([Evaluation(-1, Candidate(np.array(x)), corner(x)) for x in known])
    annealer.remember(np.array([[4, 4], [0, 0]]))
    everything = {(a, b) for a in range(5) for b in range(5)}
    assert sorted(proposed_by(annealer)) == sorted(everything - {(0, 0), (1, 2), (4, 4)})
    assert annealer.state.n_seen == 25


@pytest.mark.parametrize("algorithm", ["de", "cgo"])
def test_the_papers_presets_do_not_propose_a_known_design(algorithm):
    settings = mosad.Settings.preset(algorithm, population=8)
    annealer = annealer_on("real", [(0, 1)] * 2, 500, settings, n_known=2)
    known = [(0.0, 0.0), (1.0, 0.0)]
    annealer.absorb([Evaluation(-1, Candidate(np.array(x)), corner(x)) for x in known])
    assert len(set(proposed_by(annealer)) - set(known)) == 498


@pytest.mark.parametrize(("kind", "high"), [("real", 1), ("integer", 1), ("real", 0)])
def test_the_memory_can_be_switched_off(kind, high):
    annealer = annealer_on(kind, [(0, high)] * 2, 1000, n_designs=4, repeats=True)
    annealer.remember(np.zeros(2))
    designs = proposed_by(annealer)
    assert len(set(designs)) < len(designs) == 1000
    assert not annealer.state.seen.size


def test_a_table_that_grows_keeps_every_design():
    rng = np.random.default_rng(0)
    for _ in range(50):  # In small tables, keys often wrap around the end.
        annealer, rows = annealer_on("real", [(0, 1)] * 2, 100), rng.random((40, 2))
        for row in rows:
            annealer.remember(row)
        annealer.remember(rows)
        assert annealer.state.n_seen == np.count_nonzero(annealer.state.seen) == 40


@pytest.mark.parametrize(("n_designs", "forgets"), [(math.inf, True), (4e6, False)])
def test_a_full_memory_starts_again_unless_the_space_can_be_exhausted(n_designs, forgets):
    annealer = annealer_on("integer", [(0, 1999)] * 2, 10**9, n_designs=n_designs)
    s = annealer.state
    annealer.remember(np.transpose(np.divmod(np.arange(memory.MOST_DESIGNS), 2000)))
    assert s.n_seen == memory.MOST_DESIGNS >= 1_000_000
    count = annealer.advance()
    assert s.n_seen == np.count_nonzero(s.seen) == count + (not forgets) * memory.MOST_DESIGNS
    if forgets:
        memory.reserve(s, 10**9)
    assert s.seen.nbytes == 2**24


def test_a_space_with_withdrawn_designs_is_not_said_to_be_evaluated():
    problem = mosad.Problem(variables={"n": Integer(1, 4)})
    search = mosad.Optimizer(problem, budget=400, seed=1)._search
    first, *others = search.batch()
    for number in others:
        search.record(number, search.reader.read((number, -number)))
    search.withdraw([first])
    assert search.finished == "The space is exhausted: all 4 designs have been proposed."
