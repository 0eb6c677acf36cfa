"""The archive, the scaling and the constraints, each against its slow definition."""

import numba
import numpy as np
import pytest
from states import N, as_set, members, new_state, offer_all, rows_of, sphere, undominated

from mosad._anneal import constraints, decomposition, neighbours
from mosad._front import scaling
from mosad._state import NUMBER, VIOLATION, open_state


@pytest.mark.parametrize("m", [2, 3, 6])
@pytest.mark.parametrize("decimals", [1, 12])
def test_an_archive_with_room_holds_each_non_dominated_point_once(m, decimals):
    rng, s = np.random.default_rng(m), new_state(m)
    F = (sphere(rng, 600, m) * rng.uniform(1, 1.5, (600, 1)) - 0.5).round(decimals)
    offer_all(s.header, rows_of(F))
    expected = as_set(F[undominated(F)])
    assert as_set(members(s)) == expected
    assert s.archive_count == len(expected)
    for j in range(m):
        tied = F[F[:, j] == F[:, j].min()]
        assert s.extreme_points[j, N + j] == tied[0, j]
        assert s.extreme_points[j, N : N + m].sum() == pytest.approx(tied.sum(axis=1).min())


def test_the_archive_holds_only_the_least_violation():
    rng, s = np.random.default_rng(0), new_state(2)
    F, violations = rng.random((300, 2)), rng.choice([0.5, 1.0, 2.0], 300)
    F -= violations[:, None]  # The more a solution violates, the better its objectives.
    offer_all(s.header, rows_of(F, violations))
    least = F[violations == 0.5]
    assert as_set(members(s)) == as_set(least[undominated(least)])
    offer_all(s.header, rows_of(np.array([[7.0, 7.0]])))
    assert members(s).tolist() == [[7.0, 7.0]]
    assert (s.extreme_points[:, VIOLATION] == 0).all()


@pytest.mark.parametrize("m", [2, 3])
def test_a_full_archive_is_thinned_and_still_covers_the_front(m):
    s, scales = new_state(m, archive_size=60), 1000.0 ** np.arange(m)
    F = sphere(np.random.default_rng(m), 3000, m)
    offer_all(s.header, rows_of(F * scales))
    kept = members(s) / scales
    assert 25 < len(kept) < 60
    assert as_set(members(s)) <= as_set(F * scales)
    # The additive epsilon indicator: how far the members must move to dominate every point.
    assert (kept[None] - F[:, None]).max(axis=2).min(axis=1).max() < 2 * s.resolution < 0.5
    np.testing.assert_array_equal(s.extreme_points[:, NUMBER], F.argmin(axis=0) + 1)


@numba.njit
def scale(header, first_time):
    s = open_state(header)
    for row in s.best:
        scaling.lower_ideal(s, row)
    scaling.rescale(s, first_time)
    scaling.place_origin(s)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_scales_are_the_ranges_of_the_non_dominated_members(m):
    rng, s = np.random.default_rng(m), new_state(m)
    F = sphere(rng, 30, m)
    F[:8] = F[8:16] + rng.uniform(0.5, 3, (8, m))
    F = F * 100.0 ** np.arange(m) - 5
    s.best = rows_of(F)
    s.best[0, N:] = [np.nan] * m + [np.inf, 1]  # A failed evaluation.
    scale(s.header, True)
    front = F[1:][undominated(F[1:])]
    np.testing.assert_array_equal(s.ideal, front.min(axis=0))
    np.testing.assert_allclose(1 / s.inverse_scale, np.ptp(front, axis=0))
    np.testing.assert_allclose(s.origin, s.ideal - 0.15 * np.ptp(front, axis=0))
    s.n_evals = s.budget
    scale(s.header, True)
    np.testing.assert_array_equal(s.origin, s.ideal)


def test_a_new_scale_is_blended_with_the_old_and_ignores_a_nearly_dominated_outlier():
    s, line = new_state(2), np.linspace(0, 1, 30)
    s.best = rows_of(np.column_stack([line, 1 - line]))
    scale(s.header, True)
    s.best[:, N] *= 16
    s.best[5, N : N + 2] = -1e-9, 50.0
    scale(s.header, False)
    np.testing.assert_allclose(1 / s.inverse_scale, [16**0.25, 1.0], rtol=1e-6)


def test_infeasible_solutions_set_the_ideal_point_only_until_one_is_feasible():
    s, F = new_state(2), np.random.default_rng(0).random((30, 2))
    s.best = rows_of(F, 1.0)
    scale(s.header, True)
    np.testing.assert_array_equal(s.ideal, F.min(axis=0))
    s.best[[10, 20], VIOLATION] = 0.0
    scale(s.header, True)
    np.testing.assert_array_equal(s.ideal, F[[10, 20]].min(axis=0))


LIMITS = [(-np.inf, 0.0), (2.0, np.inf), (-1.0, 1.0)]


@numba.njit
def measure_violations(header):
    s = open_state(header)
    constraints.set_constraint_scales(s)
    for i in range(s.count):
        s.best[i, VIOLATION] = constraints.measure_violation(s, s.candidates[i])
    constraints.set_initial_epsilon(s)


@numba.njit
def shrink(header):
    constraints.shrink_epsilon(open_state(header))


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))


def test_violation_and_epsilon_follow_their_definitions():
    rng, s = np.random.default_rng(0), new_state(2, LIMITS)
    G = rng.normal(size=(30, 3)) * [1e6, 3, 1]
    G[0] = -1, 3, 0
    s.candidates, s.count = rows_of(rng.random((30, 2)), G=G), 30
    measure_violations(s.header)
    low, high = np.transpose(LIMITS)
    scales = geometric_mean(np.minimum(abs(G - low), abs(G - high)))
    expected = (abs(G - np.clip(G, low, high)) / scales).sum(axis=1)
    assert expected[0] == 0
    np.testing.assert_allclose(s.best[:, VIOLATION], expected)
    start = 0.6 * geometric_mean(expected[expected > 0])
    for n_evals, share in [(0, 1), (300, 0.5**7), (100, 0.5**7), (600, 0), (900, 0)]:
        s.n_evals = n_evals
        shrink(s.header)
        assert s.epsilon == pytest.approx(start * share)


@numba.njit
def prefers(header, new, old):
    s = open_state(header)
    decomposition.set_factors(s)
    value = decomposition.scalar(s, new, 0)
    after, before = decomposition.compared(s, new, value, old, 0, s.best_value)
    return after < before


def test_the_lesser_violation_wins_unless_both_are_within_epsilon():
    s, levels = new_state(2), [0.0, 0.05, 0.2, 3.0, np.inf]
    s.origin, s.epsilon = [0.0, 0.0], 0.1
    for first in levels:
        for second in levels:
            good, bad = rows_of(np.array([[1.0, 1.0], [2.0, 2.0]]), [first, second])
            by_objectives = max(first, second) <= 0.1 or first == second < np.inf
            assert prefers(s.header, good, bad) == (by_objectives or first < second)
            assert prefers(s.header, bad, good) == (not by_objectives and second < first)


@numba.njit
def project_all(header, children):
    s = open_state(header)
    neighbours.find_neighbours(s)
    for i in range(s.size):
        constraints.project(s, i, children[i])


def projected(A, limits):
    rng, s = np.random.default_rng(0), new_state(2, limits)
    X, children = rng.normal(size=(30, N)), np.empty((30, N))
    s.best = s.last = rows_of(rng.random((30, 2)), 1.0, G=X @ A.T, X=X)
    project_all(s.header, children)
    return X, children


@pytest.mark.parametrize("limit", [(0.999, 1.001), (-np.inf, 0.0), (0.5, np.inf)])
def test_projection_lands_just_inside_a_linear_constraint(limit):
    a = np.array([1.0, 2.0, -1.0])
    X, children = projected(a[None], [limit])
    miss = np.clip(X @ a, *limit) - X @ a
    inside = np.sign(miss) * np.minimum(0.05 * abs(miss), (limit[1] - limit[0]) / 2)
    np.testing.assert_allclose(children @ a, X @ a + miss + inside, atol=1e-12)
    np.testing.assert_array_equal(children[miss == 0], X[miss == 0])
    steps = np.linalg.norm(children - X, axis=1)[miss != 0]
    assert np.median(steps / (abs(miss[miss != 0]) / np.linalg.norm(a))) < 1.5


def test_projection_approaches_two_constraints_at_once():
    A, limits = np.array([[1.0, 1.0, 1.0], [1.0, -1.0, 0.0]]), [(0.999, 1.001), (-np.inf, 0.0)]
    before, after = (
        abs(X @ A.T - np.clip(X @ A.T, *np.transpose(limits))).sum(axis=1)
        for X in projected(A, limits)
    )
    assert (after < before).all()
    assert np.median(after / before) < 1e-4
