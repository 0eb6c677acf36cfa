import math

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import ALGORITHMS, BOX, Recorder, bowls, bowls_of_rows

import mosad
from mosad import EvaluationError, Problem, Real

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def named(f, names, **constraints):
    variables = {name: Real(0, 1) for name in names}
    return Problem(f, variables=variables, objectives=["a", "b"], constraints=constraints)


@every_algorithm
def test_limits_of_very_different_scales_all_hold(algorithm):
    def f(d):
        x, y = d["x"], d["y"]
        return {"a": x, "b": y, "huge": 1e9 * (x + y), "tiny": 1e-9 * x}

    problem = named(f, "xy", huge=">= 1e9", tiny=">= 2e-10, <= 7e-10")
    result = mosad.optimize(problem, algorithm=algorithm, seed=1)
    assert result.feasible
    assert (result.G >= [1e9, 2e-10]).all()
    assert 0.68 < result.X[:, 0].max() <= 0.7
    assert result.X[:, 0].min() < 0.22
    assert np.median(result.F.sum(axis=1)) < 1.01


@every_algorithm
@pytest.mark.parametrize(("limit", "tolerance"), [("== 1", 1e-4), ("== 1 +- 1e-9", 1e-9)])
def test_an_equality_is_met_from_a_start_where_nothing_is(algorithm, limit, tolerance):
    def f(d):
        return {"a": d["x"] + d["z"], "b": d["y"] + d["z"], "total": d["x"] + d["y"] + d["z"]}

    result = mosad.optimize(named(f, "xyz", total=limit), algorithm=algorithm, seed=1)
    assert result.feasible
    assert abs(result.X.sum(axis=1) - 1).max() <= tolerance * 1.001
    assert len(result.F) >= 10
    assert np.ptp(result.F[:, 0]) > (0.99 if algorithm == "auto" else 0.4)


@every_algorithm
def test_islands_across_infeasible_gaps_are_all_found(algorithm):
    result = mosad.optimize(
        lambda x: (x[0] + x[1], 1 - x[0] + x[1]),
        [(0, 1), (0, 1)],
        constraints=lambda x: 0.9 - math.sin(10 * math.pi * x[0]),
        algorithm=algorithm,
        seed=1,
    )
    assert (result.G <= 0).all()
    assert set((result.X[:, 0] * 5).astype(int)) == {0, 1, 2, 3, 4}


@every_algorithm
def test_where_nothing_is_feasible_the_least_violating_are_returned(algorithm):
    problem = named(lambda d: {"a": d["x"], "b": -d["x"], "c": d["x"]}, "x", c=">= 2")
    result = mosad.optimize(problem, algorithm=algorithm, budget=3000, seed=1)
    assert not result.feasible
    assert result.X.min() > 0.995
    assert "feasible" in str(result)


@every_algorithm
def test_a_nan_constraint_is_never_feasible(algorithm):
    def g(x):
        return [math.nan if x[0] > 0.5 else -1.0, -1.0]

    result = mosad.optimize(bowls, BOX, constraints=g, algorithm=algorithm, budget=3000, seed=1)
    assert result.feasible
    assert 0.4 < result.X[:, 0].max() <= 0.5


@pytest.mark.parametrize("name", ["BNH", "TNK", "OSY", "C1-DTLZ1", "C2-DTLZ2", "C3-DTLZ4"])
def test_constrained_benchmarks_reach_their_fronts(name):
    problem = mosad.problems.get(name)
    result, front = mosad.optimize(problem, budget=30_000, seed=1), problem.pareto_front()
    assert (problem.constraints(result.X) <= 0).all()
    ranges = np.ptp(front, axis=0)
    assert mosad.indicators.igd(result.F / ranges, front / ranges) < 0.03 * problem.n_obj


@every_algorithm
@pytest.mark.parametrize("bad", [None, math.nan, (math.nan, 0), (-math.inf, 0), (1e3, None)])
def test_failures_are_counted_and_change_nothing_else(algorithm, bad):
    def run(answer):
        f = Recorder(lambda x: answer if x[0] < 0.25 else bowls(x))
        return f, mosad.optimize(f, BOX, algorithm=algorithm, budget=1500, seed=1)

    f, result = run(bad)
    assert result.n_failed == sum(x[0] < 0.25 for x in f.designs) > 0
    assert result.first_failure.startswith("evaluation ")
    assert np.isfinite(result.population.F).all()
    assert result.X[:, 0].min() >= 0.25
    np.testing.assert_array_equal(result.F, run(None)[1].F)


@every_algorithm
def test_the_run_survives_a_start_with_only_failures(algorithm):
    f = Recorder(lambda x: None if len(f.designs) <= 40 else (*bowls(x), *x, x.sum()))
    result = mosad.optimize(f, BOX, algorithm=algorithm, budget=2000, seed=1)
    assert (result.n_failed, result.n_evals, result.F.shape[1]) == (40, 2000, 5)
    assert result.first_failure.endswith("the function returned None")


def fragile(x):
    if abs(x[0] - 0.5) < 0.002:
        raise ZeroDivisionError("the mesh collapsed")
    return x[0] * x[0] + x[1] * x[1], (x[0] - 1) * (x[0] - 1) + x[1] * x[1]


@pytest.mark.parametrize("f", [fragile, numba.njit(fragile)])
def test_an_exception_stops_the_run_with_its_cause_its_design_and_the_work_so_far(f):
    with pytest.raises(EvaluationError, match="ZeroDivisionError: the mesh collapsed") as caught:
        mosad.optimize(f, BOX, budget=50_000, seed=1)
    error = caught.value
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert abs(error.design[0] - 0.5) < 0.002
    assert repr(float(error.design[0])) in str(error)
    assert len(error.result.F) > 0


def test_skipping_errors_gives_one_result_however_the_function_is_called():
    def of_rows(X):
        return np.array([fragile(x) for x in X])

    options = {"bounds": BOX, "budget": 25_000, "seed": 1, "on_error": "skip"}
    plain = mosad.optimize(fragile, **options)
    assert plain.n_failed > 0
    assert "the mesh collapsed" in plain.first_failure
    for other in (
        mosad.optimize(numba.njit(fragile), **options),
        mosad.optimize(of_rows, vectorized=True, **options),
    ):
        assert other.n_failed == plain.n_failed
        np.testing.assert_array_equal(other.F, plain.F)


@every_algorithm
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: None, "returned None"),
        (lambda x: (math.nan, 1), r"\[nan, 1.0\] are not all finite"),
        (lambda x: {}["key"], "KeyError"),
    ],
)
def test_a_function_that_always_fails_ends_the_run_early(algorithm, function, cause):
    f = Recorder(function)
    with pytest.raises(EvaluationError, match=f"evaluation 1, .*{cause}") as caught:
        mosad.optimize(f, BOX, algorithm=algorithm, on_error="skip", seed=1)
    assert len(f.designs) <= 128
    assert caught.value.result.n_failed == len(f.designs)
    assert len(caught.value.result.F) == 0


def test_failed_rows_of_a_vectorised_answer_fail_alone():
    def f(X):
        return np.where(X[:, :1] < 0, np.nan, bowls_of_rows(X))

    result = mosad.optimize(f, BOX, vectorized=True, budget=1000, seed=1)
    assert 0 < result.n_failed < 500
    assert result.X[:, 0].min() >= 0


def test_a_function_that_mostly_fails_still_spends_its_budget():
    def f(x):
        return (x[0], 1 - x[0] + x[1]) if int(x.sum() * 1e9) % 100 < 6 else None

    for seed in range(25):
        options = {"budget": 100, "seed": seed, "surrogate": seed < 2}
        assert mosad.optimize(f, [(0, 1)] * 2, **options).n_evals == 100


def test_masked_and_missing_values_are_failures():
    def masked(X):
        return np.ma.sqrt(np.column_stack([X[:, 0] - 0.3, 1 - X[:, 0]]))

    for result in (
        mosad.optimize(masked, [(0, 1)], vectorized=True, budget=400, seed=1),
        mosad.optimize(lambda x: (x[0], pd.NA if x[0] < 0.3 else -x[0]), [(0, 1)], budget=400),
    ):
        assert result.n_failed > 0
        assert result.X.min() >= 0.3


def test_a_constraint_function_is_not_lost_by_a_checkpoint_from_before_any_success(tmp_path):
    problem = Problem(lambda x: 1 / 0, BOX, constraints=lambda x: 0.5 - x[0], name="bowls")
    with pytest.raises(EvaluationError):
        mosad.optimize(problem, out=tmp_path)
    for mended in (bowls, Problem(bowls, BOX)):
        with pytest.raises(mosad.InputError, match=r"more than one function|has a constraint"):
            mosad.resume(tmp_path, mended)
    optimizer = mosad.Optimizer.load(tmp_path)
    batch = optimizer.ask()
    with pytest.raises(mosad.InputError, match="has a constraint function"):
        optimizer.tell(batch, [bowls(x) for x in batch.designs])


def test_what_a_function_changes_in_place_reaches_neither_constraints_nor_other_designs():
    reused = np.zeros(1)

    def f(d):
        reused[0] = first = d["p"][0]
        d["p"].sort()
        return {"a": first, "b": -first, "first": reused}

    variables = {"p": mosad.Permutation(range(4))}
    problem = Problem(
        f, variables=variables, objectives=["a", "b"], constraints=lambda d: 2 - d["p"][0]
    )
    result = mosad.optimize(problem, seed=1)
    assert [extra["first"][0] for extra in result.extras] == result.F[:, 0].tolist() == [2, 3]
