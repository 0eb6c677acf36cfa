"""Kinds of problem on which a search with linear scales and one population fails."""

import numpy as np
import pytest
from helpers import assert_same

import mosad
from mosad._front.warps import Evidence, fit_warps
from mosad._state import interpolate
from mosad.indicators import hypervolume, igd

T = np.linspace(0, 1, 500)
ZDT1_FRONT = np.c_[T, 1 - np.sqrt(T)]
BEAM = [(0.01, 5)] * 8


def run(f, bounds, budget=5000, seed=1, **options):
    return mosad.optimize(f, bounds, vectorized=True, budget=budget, seed=seed, **options)


def cantilever(heights):
    """Mass, from 0.08 to 40, and deflection. At a mass of 20 the least deflection is 8.84."""
    return np.c_[heights.sum(axis=1), (np.arange(1, 9) ** 2 / heights**3).sum(axis=1)]


def offsets(X):
    return ((X[:, 1:] - np.random.default_rng(0).uniform(0.2, 0.8, X.shape[1] - 1)) ** 2).mean(1)


def bowl(X):
    g = 1 + 90 * offsets(X)
    return np.c_[X[:, 0], g * (1 - np.sqrt(X[:, 0] / g))]


def test_an_objective_that_spans_orders_of_magnitude_is_covered_throughout():
    result = run(cantilever, BEAM, 20_000)
    mass, deflection = result.F.T
    assert (mass > 4).sum() >= 30
    assert deflection[mass <= 20].min() < 12
    assert set(np.floor(np.log10(deflection))) == set(range(9))
    assert 2 < result.pick()["f1"] < 20


def test_a_preference_is_met_on_such_a_front():
    result = run(cantilever, BEAM, 10_000, prefer=[20, 9])
    assert np.median(result.F[:, 0]) == pytest.approx(20, abs=2)


def test_such_an_objective_may_be_maximised():
    problem = mosad.Problem(
        lambda X: np.c_[X.sum(axis=1), cantilever(X)[:, 1] ** -3],
        BEAM,
        objectives={"mass": "min", "life": "max"},
        vectorized=True,
    )
    assert (mosad.optimize(problem, seed=1).F[:, 0] < 20).sum() >= 20


@pytest.mark.parametrize(("size", "slope"), [(100, 0), (1e12, 0), (1e300, 0), (1e6, 1e6), (0, 1e9)])
def test_the_size_of_a_penalty_does_not_matter(size, slope):
    def penalised(X):
        F, excess = bowl(X), 0.2 - X[:, 0]
        F[:, 1] = np.where(excess > 0, F[:, 1] + size + slope * excess, F[:, 1])
        return F

    reference = [1.08, 0.608]
    least = min(hypervolume(run(penalised, [(0, 1)] * 10, seed=s).F, reference) for s in (1, 2, 3))
    assert least > 0.97 * hypervolume(ZDT1_FRONT[T >= 0.2], reference)


@pytest.mark.parametrize("slope", [1e4, 1e9])
def test_a_penalty_that_rises_from_nothing_may_cover_most_of_the_space(slope):
    def penalised(X):
        return bowl(X) + np.maximum(0.7 - X[:, :1], 0) * [0, slope]

    reference = [1.03, 0.18]
    fronts = [run(penalised, [(0, 1)] * 10, seed=seed).F for seed in (3, 4, 5)]
    least = min(hypervolume(F, reference) for F in fronts)
    assert least > 0.85 * hypervolume(ZDT1_FRONT[T >= 0.7], reference)


@pytest.mark.parametrize("front", [ZDT1_FRONT, np.c_[T**2, (1 - T) ** 2], np.c_[T, 1 - T**2, T]])
def test_an_ordinary_front_is_not_warped(front):
    assert fit_warps(front, Evidence()) is None


def test_a_warp_rises_everywhere_and_evens_out_the_front():
    front = np.c_[T, 1e9 ** (1 - T)]
    warps = fit_warps(front, Evidence())
    wider = np.geomspace(1e-3, 1e12, 2000)
    assert (np.diff(interpolate(*warps, np.c_[wider - 1, wider]), axis=0) > 0).all()
    np.testing.assert_allclose(interpolate(*warps, front), np.c_[T, 1 - T], atol=0.15)


@pytest.mark.parametrize("name", ["dc2dtlz1", "dc2dtlz3", "dc3dtlz1"])
def test_constraints_that_lead_away_from_the_front(name):
    from pymoo.problems import get_problem

    result = mosad.optimize(get_problem(name), budget=100_000, seed=1)
    size = 2 * result.F.sum(axis=1) if name.endswith("1") else np.linalg.norm(result.F, axis=1)
    assert result.feasible and np.median(size) < 1.02  # It is 1 on the front.


def moat(X):
    return ((90 * offsets(X) - 0.1) * (6 - 90 * offsets(X)))[:, None]


def test_a_wide_infeasible_band_is_crossed():
    assert igd(run(bowl, [(0, 1)] * 15, constraints=moat).F, ZDT1_FRONT) < 0.02


@pytest.mark.parametrize(("n", "budget"), [(100, 10_000), (1000, 100_000)])
def test_many_variables(n, budget):
    assert igd(run(bowl, [(0, 1)] * n, budget).F, ZDT1_FRONT) < 0.02


def test_the_leading_chains_learn_from_late_results():
    optimizer, out = mosad.Optimizer(bounds=[(0, 1)] * 60, budget=8000, seed=1), []
    while not optimizer.done:
        if len(batch := optimizer.ask(8)):
            out.append(batch)
        if len(out) > 4 or not len(batch):
            late = out.pop(0)
            optimizer.tell(late, bowl(np.array(late.designs)))
    assert igd(optimizer.result().F, ZDT1_FRONT) < 0.05


def test_a_checkpoint_holds_the_warps_the_push_and_the_chains(tmp_path):
    def finished(save_every):
        optimizer = mosad.Optimizer(bounds=BEAM, budget=800, seed=1)
        while not optimizer.done:
            X = np.array((batch := optimizer.ask()).designs)
            optimizer.tell(batch, cantilever(X), constraints=X[:, :1] - 3)
            if optimizer.n_evals % save_every == 0:
                optimizer.save(tmp_path / "search.npz")
                optimizer = mosad.Optimizer.load(tmp_path / "search.npz")
        return optimizer.result()

    assert_same(finished(80), finished(10**6))


def test_a_curved_front_beside_a_penalty_that_is_a_front_itself():
    def mount(X):
        sag, excess = (np.linspace(20, 90, 8) / X**2).sum(axis=1), 15 - X[:, 7]
        return np.c_[0.004 * (X**2).sum(axis=1), np.where(excess > 0, 1e6 * (1 + excess), sag)]

    for seed in (1, 2, 3):
        mass, sag = run(mount, [(5, 40)] * 8, seed=seed).F.T
        # Where no limit binds, the least product of the two is 13.3.
        assert ((mass > 4) & (mass < 12) & (mass * sag < 14.5)).sum() >= 5


def test_a_small_budget_is_not_spent_on_pushing_where_nothing_holds_the_search_up():
    def truss(X):
        """Volume and stress. The feasible sections are a ten-thousandth of their ranges."""
        first, second, height = X.T
        long, short = np.hypot(4, height), np.hypot(1, height)
        stress = np.maximum(20 * long / first, 80 * short / second) / height
        return np.c_[first * long + second * short, stress]

    bounds, limits = [(1e-5, 100), (1e-5, 100), (1, 3)], np.array([0.1, 1e5])
    runs = [run(truss, bounds, 1000, s, constraints=lambda X: truss(X) - limits) for s in (1, 2, 3)]
    assert np.median([hypervolume(result.F / limits, [1, 1]) for result in runs]) > 0.7
