"""What the summary says of the search: its limits, its progress and an early end."""

import json

import numpy as np
import pytest
from helpers import BOX, bowls

import mosad
from mosad._api.shares import added_in_turn
from mosad._search import history


def test_a_front_that_still_moves_is_said_to(tmp_path):
    early = mosad.optimize("UF1", budget=2000, seed=1, out=tmp_path)
    ample = mosad.optimize("UF1", budget=300_000, seed=1)
    assert early.improving and "improving" in str(early)
    assert ample.improving is False and "improving" not in str(ample)
    assert mosad.load(tmp_path).improving
    assert json.loads((tmp_path / "run.json").read_bytes())["improving"]


def test_a_run_that_stops_far_short_of_its_budget_says_so():
    def stopped(budget):
        options = {"surrogate": False, "callback": lambda progress: progress.n_evals > 500}
        return str(mosad.optimize(bowls, BOX, budget=budget, seed=1, **options))

    planned, staged, nearly_done = stopped(500_000), stopped(10**7), stopped(600)
    assert "far short of its budget" in planned and "resume it" in planned
    assert "far short of its budget" in staged and "resume it" not in staged
    assert "far short" not in nearly_done


@pytest.mark.parametrize(
    ("n", "m", "options", "said"),
    [
        (61, 2, {"budget": 100}, "Surrogate models were not used: they take at most 60"),
        (3, 2, {"budget": 30_000}, "Surrogate models were not used at this budget"),
        (3, 4, {"budget": 1000, "surrogate": False}, "at most three objectives"),
    ],
)
def test_a_limit_that_keeps_a_method_out_is_named(n, m, options, said):
    def f(X):
        return np.square(X[:, None] - np.linspace(0, 1, m)[:, None]).sum(axis=2)

    assert said in str(mosad.optimize(f, [(0, 1)] * n, vectorized=True, **options))


def test_nothing_is_said_of_what_the_user_turned_off():
    assert not mosad.optimize(bowls, BOX, budget=500, seed=1, surrogate=False).notes


def test_a_full_history_keeps_its_first_and_its_latest_rows(monkeypatch):
    monkeypatch.setattr(history, "_MOST_NUMBERS", 6000)
    optimizer = mosad.Optimizer(bounds=BOX, budget=5000, seed=1, surrogate=False)
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(), [bowls(x) for x in batch.designs])
    numbers = optimizer._search.history.rows[:, -1].tolist()
    assert 400 < len(numbers) <= 1000
    assert numbers == [*range(1, 201), *range(5201 - len(numbers), 5001)]


def test_the_summary_and_the_report_give_each_proposers_shares(tmp_path):
    result = mosad.optimize("ZDT1", budget=3000, seed=1, surrogate=False, out=tmp_path / "run")
    shares = {name: rest for name, *rest in result._shares}
    assert {"population", "gap filling"} <= shares.keys()
    assert np.sum(list(shares.values()), axis=0) == pytest.approx([1, 1])
    assert f"gap filling {shares['gap filling'][0]:.0%} and" in str(mosad.load(tmp_path / "run"))
    assert "<strong>gap filling</strong>" in result.report(tmp_path).read_text(encoding="utf-8")
    assert "Shares" not in str(mosad.optimize("ZDT1", algorithm="de", budget=300, seed=1))


def test_the_gain_is_the_hypervolume_that_each_design_adds():
    F = np.random.default_rng(1).random((3000, 2))
    added = added_in_turn(F, np.array([[0.0, 1], [1, 0]]))
    volumes = [mosad.indicators.hypervolume(F[:count], 2) for count in (1, 10, 1500, 3000)]
    assert added.cumsum()[[0, 9, 1499, 2999]] / added.sum() == pytest.approx(
        np.divide(volumes, volumes[-1]), abs=0.02
    )
