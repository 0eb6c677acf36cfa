import functools

import numpy as np
import pytest
from helpers import Recorder, dominated

import mosad
from mosad.indicators import igd


@functools.cache
def median_igd(name, m=None, budget=100_000, **options):
    problem = mosad.problems.get(name, n_obj=m)
    runs = [mosad.optimize(problem, budget=budget, seed=seed, **options) for seed in range(3)]
    return np.median([igd(run.F, problem.pareto_front()) for run in runs])


# The limits are the best peer's figures (docs/performance.md), with a little room for three seeds.
@pytest.mark.parametrize(
    ("name", "m", "limit"),
    [
        ("DTLZ1", 3, 0.020),
        ("DTLZ2", 3, 0.053),
        ("DTLZ3", 10, 0.48),
        ("DTLZ6", 3, 0.0078),
        ("DTLZ7", 3, 0.071),
        ("UF2", 2, 0.0215),
        ("UF4", 2, 0.043),
        ("UF9", 3, 0.177),
    ],
)
def test_it_is_level_with_the_best_peer(name, m, limit):
    assert median_igd(name, m) < limit


def test_a_small_budget_keeps_every_corner_of_many_objectives():
    F = mosad.optimize(mosad.problems.get("DTLZ2", n_obj=10), budget=5000, seed=1).F
    assert (F.max(axis=0) > 0.5).sum() >= 9


@pytest.mark.parametrize(
    ("factor", "shift"), [(1e6, 0), (1e-6, 0), (1, -1000), (1e300, 0), (1e-300, 0)]
)
def test_units_do_not_matter(factor, shift):
    problem = mosad.problems.get("DTLZ2")
    factors, shifts = np.array([factor, 1, 1]), np.array([shift, 0, 0])
    F = mosad.optimize(
        lambda X: problem.evaluate(X) * factors + shifts,
        problem.bounds,
        vectorized=True,
        budget=20_000,
        seed=1,
    ).F
    plain = median_igd("DTLZ2", budget=20_000)
    assert igd((F - shifts) / factors, problem.pareto_front()) == pytest.approx(plain, rel=0.05)


def test_huge_penalty_values_do_not_spoil_the_scales():
    problem = mosad.problems.get("ZDT1", n_var=6)

    def penalised(x):
        return (1e30, 1e30) if x[1] > 0.6 else problem.evaluate(x)

    F = mosad.optimize(penalised, problem.bounds, budget=4000, seed=1).F
    assert igd(F, problem.pareto_front()) < 0.006


@pytest.mark.parametrize("budget", [300, 500_000])
def test_every_budget_cools_fully(budget):
    result = mosad.optimize("ZDT1", budget=budget, seed=1)
    temperatures = result.history["temperature"]
    assert temperatures[0] == result.settings.initial_temperature
    assert (np.diff(temperatures) < 0).all()
    assert temperatures[-1] < 1.5 * result.settings.final_temperature


@pytest.mark.parametrize("m", [2, 3, 5])
def test_until_it_fills_the_archive_is_every_non_dominated_evaluation(m):
    problem = mosad.problems.get("DTLZ2", n_obj=m)
    f = Recorder(problem.evaluate)
    result = mosad.optimize(f, problem.bounds, budget=900, seed=1, points=None)
    F = np.unique(problem.evaluate(np.array(f.designs)), axis=0)
    np.testing.assert_array_equal(result.F, F[~dominated(F)])


def test_a_full_archive_stays_bounded_and_keeps_the_best_of_each_objective():
    problem = mosad.problems.get("DTLZ7")
    f = Recorder(problem.evaluate)
    settings = mosad.Settings.preset("auto", archive_size=60, population=16)
    result = mosad.optimize(f, problem.bounds, algorithm=settings, budget=8000, seed=1, points=20)
    assert 30 < len(result.archive.F) <= 60 + 16 + 3
    assert len(result.F) == 20
    assert not dominated(result.archive.F).any()
    best = problem.evaluate(np.array(f.designs)).min(axis=0)
    np.testing.assert_array_equal(result.F.min(axis=0), best)


def test_1000_variables_and_15_objectives_work():
    problem = mosad.problems.get("DTLZ2", n_obj=15, n_var=1000)
    result = mosad.optimize(problem, budget=30_000, seed=1)
    assert result.X.shape == (100, 1000)
    assert np.median(np.linalg.norm(result.F, axis=1)) < 0.3 * (1 + 986 / 12)


@pytest.mark.parametrize("m", [5, 10])
@pytest.mark.parametrize("radius", [0.5, 1.3])
def test_a_preference_gathers_the_front_whether_or_not_it_can_be_reached(m, radius):
    problem = mosad.problems.get("DTLZ2", n_obj=m)
    point = np.arange(2.0, m + 2) / np.linalg.norm(np.arange(2.0, m + 2))
    plain, steered = (
        mosad.optimize(problem, budget=20_000, seed=1, prefer=prefer).F
        for prefer in (None, radius * point)
    )
    distances = [np.median(np.linalg.norm(F - point, axis=1)) for F in (plain, steered)]
    assert distances[1] < distances[0] / 4
    assert np.median(np.linalg.norm(steered, axis=1)) < 1.005


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_a_preference_by_name_is_in_the_users_signs_and_may_leave_objectives_out(algorithm):
    problem = mosad.Problem(
        lambda d: {"cost": 100 * d["x"] ** 2 + d["y"], "gain": d["x"]},
        variables={"x": mosad.Real(0, 1), "y": mosad.Real(0, 1)},
        objectives={"cost": "min", "gain": "max"},
    )
    for prefer in ({"cost": 49, "gain": 0.7}, {"gain": 0.7}):
        F = mosad.optimize(problem, algorithm=algorithm, seed=1, prefer=prefer).F
        assert np.median(F[:, 1]) == pytest.approx(0.7, abs=0.08)
        assert np.ptp(F[:, 1]) < 0.3


def test_one_preferred_point_is_the_middle_of_the_region():
    aspiration = np.array([1.0, 2.0, 2.0]) / 3
    F = mosad.optimize("DTLZ2", budget=10_000, seed=1, prefer=aspiration, points=1).F
    assert np.linalg.norm(F - aspiration) < 0.05
