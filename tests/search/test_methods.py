"""Each method earns something that the search lacks without it.

The warps, push and pull, the restarts, the filling, the discrete chains and the repeats have such
tests in `tests/anneal/` and `tests/run/test_noise.py`.
"""

import numpy as np
import pytest
from shares import rotated_bowls, searched, share_of

import mosad


def median_share(f, n, budget, seeds=(1, 2, 3), **options):
    return np.median([share_of(searched(f, n, budget, seed=seed, **options).F) for seed in seeds])


def test_gaussian_processes_make_the_most_of_a_few_designs():
    assert median_share(rotated_bowls(6, 1), 6, 30) > 0.945


def test_cheap_models_carry_a_middling_budget():
    assert median_share(rotated_bowls(16), 16, 1000, [1]) > 0.98


def test_leading_strategies_reach_the_front_of_many_variables():
    assert median_share(rotated_bowls(80, 1), 80, 5000) > 0.95


def test_strategies_learn_the_covariance_of_a_narrow_valley():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]

    def valley(X):
        Y = (X - 1) @ axes
        walls = np.square(Y[:, 1:] * np.geomspace(0.5, 30, 11)).sum(axis=1, keepdims=True)
        return np.square(Y[:, :1] - [-1, 1]) / 4 + walls

    assert median_share(valley, 12, 25_000, range(5)) > 0.7


def test_restarts_rest_while_the_population_gains_more():
    problem = mosad.problems.get("DTLZ1")
    optimizer = mosad.Optimizer(bounds=problem.bounds, budget=15_000, seed=1, surrogate=False)
    search, theirs = optimizer._search, 0
    (source,) = (a.source for m, a in search.allocator.methods if m.name == "restarted chains")
    while not optimizer.done:
        batch = optimizer.ask()
        theirs += (search.state.source[: len(batch)] == source).sum()
        optimizer.tell(batch, problem.evaluate(batch.X).tolist())
    assert 0 < theirs < 3300  # If they never rest, they make over 4,000.


HOURS = np.geomspace(0.2, 60, 12)[:, None, None]
TRUE = np.array([[1.1, 0.2, 0.05, 0.03, 0.02, 8.0]])


def amounts(rows):
    """A to B to C, each of which also decays, from the rates and the first amount of A."""
    first, second, loss_a, loss_b, loss_c, start = rows.T
    a, b, c = first + loss_a, second + loss_b + 1e-9, loss_c + 2e-9
    A, B, C = (np.exp(-rate * HOURS) for rate in (a, b, c))
    made = second * ((A - C) / (c - a) - (B - C) / (c - b))
    return start * np.concatenate([A, first * (A - B) / (b - a), first * made / (b - a)], axis=1)


def calibration(most_start=1000):
    measured = amounts(TRUE) * np.random.default_rng(0).lognormal(0, 0.05, (12, 3, 1))

    def errors(design):
        modelled = amounts(np.array([list(design.values())])).clip(0)
        return np.sqrt(np.square(np.log((modelled + 0.01) / (measured + 0.01))).mean(axis=0))[:, 0]

    variables = {f"rate{i}": mosad.Real(1e-3, 30, log=True) for i in range(5)}
    variables["start"] = mosad.Real(0.1, most_start, log=True)
    truth = errors(dict(enumerate(TRUE[0]))).sum()
    return mosad.Problem(errors, variables=variables), truth


def test_objectives_that_hardly_conflict_are_fitted_as_well_as_by_the_truth():
    problem, truth = calibration()
    runs = [mosad.optimize(problem, budget=2000, seed=seed) for seed in (1, 2, 3)]
    assert np.median([run.F.sum(axis=1).min() for run in runs]) < 1.05 * truth


def test_a_widened_bound_is_explored_at_once():
    first, (problem, truth) = mosad.optimize(calibration(3)[0], budget=1500, seed=1), calibration()
    wider = [mosad.optimize(problem, budget=400, seed=seed, evaluated=first) for seed in (1, 2, 3)]
    assert np.median([run.F.sum(axis=1).min() for run in wider]) < 2 * truth
    assert first.F.sum(axis=1).min() > 3 * truth


def test_models_give_way_to_the_chains_where_they_predict_poorly():
    places = np.random.default_rng(0).random((2, 20, 2))
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)

    def fit(f):
        problem = mosad.Problem(f, variables={"order": mosad.Permutation(range(20))})
        return str(mosad.optimize(problem, budget=80, seed=1))

    assert "gave way" in fit(lambda d: distances[:, d["order"], np.roll(d["order"], 1)].sum(axis=1))
    waiting = fit(lambda d: places[:, d["order"], 0] @ np.arange(20))
    assert "gave way" not in waiting and "chosen with surrogate models" in waiting


@pytest.mark.parametrize("seed", [0, 2])
def test_an_objective_with_a_subnormal_range(seed):
    result = mosad.optimize("DTLZ4", budget=3000, seed=seed)
    assert result.n_evals == 3000 and "fault" not in str(result)


def test_no_returned_design_is_beaten_by_one_of_the_runs_own():
    problem, seen = mosad.problems.get("DTLZ2"), []

    def f(X):
        seen.append(problem.evaluate(X))
        return seen[-1]

    F = mosad.optimize(f, problem.bounds, vectorized=True, budget=50_000, seed=2).F
    seen = np.vstack(seen)
    assert not any(((seen <= row).all(1) & (seen < row).any(1)).any() for row in F)
