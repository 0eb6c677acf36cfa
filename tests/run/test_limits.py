"""A broken limit without objectives, one limit on a vector, and what an infeasible run says."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import mosad
from mosad._evaluation.problem_file import read_problem_file
from mosad._storage.stored_run import StoredRun

GOALS = {"objectives": {"a": "min", "b": "max"}}


def ordered(x):
    """One design in 5,040 gets as far as its objectives and its stress."""
    disorder = float((x[:-1] - x[1:]).max())
    if disorder > 0:
        return {"disorder": disorder}
    return {"a": 1e6 * x.mean(), "b": -((x - 1) ** 2).sum(), "disorder": disorder, "stress": x[0]}


def problem_of(function, n=7):
    limits = {"disorder": "<= 0", "stress": ">= 0.1"}
    return mosad.Problem(function, [(0, 1)] * n, constraints=limits, **GOALS)


@pytest.mark.parametrize("options", [{}, {"noisy": True}])
def test_a_violation_without_objectives_leads_to_the_front(options):
    result = mosad.optimize(problem_of(ordered), budget=8000, seed=1, **options)
    assert result.feasible
    assert result.n_failed == 0
    assert [[ordered(x)[name] for name in "ab"] for x in result.X] == pytest.approx(result.F)
    assert np.ptp(result.F[:, 0]) > (1e5 if options else 7e5)
    assert result.history["violation"].max() < 100


def test_it_guides_surrogates():
    def f(x):  # One design in 3,000 is within the ball.
        gap = ((x - 0.7) ** 2).sum() - 0.04
        return {"disorder": gap} | ({} if gap > 0 else {"a": x[0], "b": x[1], "stress": x[2]})

    result = mosad.optimize(problem_of(f, 6), budget=40, seed=1)
    assert result.feasible
    assert result.n_failed == 0


def test_it_guides_the_chains_of_an_order():
    def f(d):
        place = np.argsort(d["o"])[:12]  # One order in 479 million has no pair the wrong way round.
        late = int(np.triu(place[:, None] > place).sum())
        return {"late": late} | ({} if late else {"a": d["o"].index(12), "b": d["o"].index(3)})

    variables = {"o": mosad.Permutation(range(16))}
    problem = mosad.Problem(f, variables=variables, constraints={"late": "<= 0"}, **GOALS)
    assert all(mosad.optimize(problem, budget=1500, seed=seed).feasible for seed in (1, 2, 3))


def test_a_constraint_function_may_stand_alone_too():
    def f(x):
        return (np.nan, np.nan) if (np.diff(x) < 0).any() else (x[0], 1 - x[0])

    result = mosad.optimize(f, [(0, 1)] * 7, constraints=lambda x: -np.diff(x), budget=1500, seed=1)
    assert result.feasible


def test_such_results_are_stored_and_reused(tmp_path):
    calls, out = [], tmp_path / "run"
    problem = problem_of(lambda x: calls.append(x) or ordered(x), 12)
    first = mosad.optimize(problem, budget=48, seed=1, surrogate=False, out=out)
    assert (len(first.F), first.n_failed, first.feasible) == (0, 0, False)
    least = min(ordered(x)["disorder"] for x in calls)
    assert f"disorder is {least:.6g}, which is {least:.3g} above its limit of 0" in str(first)
    assert StoredRun(out).evaluations().columns()["failure"] == [None] * 48
    mosad.resume(out, problem, retry_failed=True)
    assert len(calls) == 48
    again = mosad.Optimizer(problem, evaluated=out, budget=400).result()
    assert "Reused 48 earlier evaluations." in again.notes


def test_such_results_may_come_from_workers_into_a_run_folder(tmp_path):
    problem, options = problem_of(ordered, 3), {"budget": 320, "seed": 1}
    with ThreadPoolExecutor(2) as executor:
        result = mosad.optimize(problem, **options, executor=executor, out=tmp_path)
    assert result.n_failed == 0
    assert result.F.tolist() == mosad.optimize(problem, **options).F.tolist()


def test_failures_among_such_results_still_end_a_hopeless_run():
    problem = problem_of(lambda x: {"disorder": x[0]} if x[0] > 0.5 else None)
    with pytest.raises(mosad.EvaluationError, match="that broke no limit failed"):
        mosad.optimize(problem, budget=3000, seed=1)
    with pytest.raises(mosad.InputError, match="Did you mean 'stres'"):
        mosad.optimize(problem_of(lambda x: {"a": 1, "b": 1, "disorder": 1, "stres": 1}))


def battery(x):
    return {"a": x.sum(), "b": -(x**2).sum(), "charge": 50 + x.cumsum()}


@pytest.mark.parametrize("vectorized", [False, True])
def test_one_limit_covers_a_vector(vectorized):
    function = (lambda X: list(map(battery, X))) if vectorized else battery
    limits = {"constraints": {"charge": ">= 10, <= 90"}, "vectorized": vectorized}
    problem = mosad.Problem(function, [(-5, 5)] * 24, **limits, **GOALS)
    result = mosad.optimize(problem, budget=2000, seed=1)
    charges = 50 + result.X.cumsum(axis=1)
    assert 10 <= charges.min() < 11
    np.testing.assert_allclose(abs(result.G[:, 0] - 50), abs(charges - 50).max(axis=1))
    np.testing.assert_allclose(result.extras[0]["charge (all)"], charges[0])


def test_a_table_may_hold_the_vectors():
    problem = mosad.Problem(None, [(0, 1)], constraints={"charge": ">= 10, <= 90"}, **GOALS)
    past = pd.DataFrame({"x1": [0, 1], "a": [0, 1], "b": [0, 0], "charge": [[50, 95], [12, 50]]})
    assert mosad.Optimizer(problem, evaluated=past).result().G.tolist() == [[12]]


def test_earlier_vectors_are_held_to_a_limit_that_has_changed(tmp_path):
    def problem(limit):
        def f(x):
            return {"a": x[0], "b": x[0], "level": [-x[0], x[0] / 2]}

        return mosad.Problem(f, [(0, 10)], constraints={"level": limit}, **GOALS)

    # The first element is the nearer to these limits, and only the second breaks the new ones.
    past = mosad.optimize(problem(">= -10, <= 10"), budget=40, seed=1, surrogate=False)
    past.save(tmp_path)
    for source in (past, past.to_frame(), tmp_path, tmp_path / "front.csv"):
        result = mosad.Optimizer(problem(">= -10, <= 2"), evaluated=source).result()
        assert result.X.ravel().tolist() == past.X[past.X <= 4].tolist()


def test_an_infeasible_run_names_the_limits():
    def f(x):
        return {"a": x[0], "b": x[0], "stress": 300 + x[1], "sag": 1, "life": 5 - x[1]}

    limits = {"stress": "<= 250", "sag": "<= 2", "life": ">= 8"}
    problem = mosad.Problem(f, [(0, 1)] * 2, constraints=limits, units={"stress": "MPa"}, **GOALS)
    assert (
        "stress is 300 MPa, which is 50 MPa above its limit of 250; "
        "life is 5, which is 3 below its limit of 8."
    ) in str(mosad.optimize(problem, budget=500, seed=1))


def test_a_program_may_print_only_a_violation_or_a_vector(tmp_path):
    (tmp_path / "p.py").write_text(
        "import json, sys\nx = float(sys.argv[1])\n"
        "print(f'gap = {x}' if x > 0.5 else json.dumps({'a': x, 'b': x, 'gap': [0, x, 0.1]}))\n"
    )
    (tmp_path / "p.toml").write_text(
        f"command = ['{sys.executable}', '-S', 'p.py', '{{x}}']\n[variables]\n"
        "x = { low = 0, high = 1, step = 0.2 }\n[objectives]\na = 'min'\nb = 'max'\n"
        "[constraints]\ngap = '<= 0.5'\n"
    )
    result = mosad.optimize(read_problem_file(tmp_path / "p.toml").problem, seed=1)
    assert (result.n_evals, result.n_failed) == (6, 0)
    assert result.G.ravel().tolist() == [0.1, 0.2, 0.4]
