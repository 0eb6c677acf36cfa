"""The code that is written with vector instructions, against its slow definitions."""

import numpy as np
import pytest
from scipy import stats
from states import N, members, new_state, offer_all, rows_of, sphere

import mosad
from mosad._anneal import adaptive, annealer, decomposition, neighbours, perturbation
from mosad._jit import Integers, Matrix, kernel
from mosad._state import open_state


def slow_insert(kept, f, scale, near):
    gaps = (np.reshape(kept, (-1, len(f))) - f) * scale
    wins, loses, steep = gaps.max(axis=1), -gaps.min(axis=1), min(0.03 * near, 0.01)
    close = (wins < near) & (loses < near)
    if ((wins <= steep * loses) | (close & (loses > 0.3 * wins))).any():
        return kept
    covered = (loses <= steep * wins) | close
    return [member for member, gone in zip(kept, covered, strict=True) if not gone] + [f]


@pytest.mark.parametrize(("m", "near"), [(2, 0.0), (2, 1e-3), (3, 0.02), (9, 0.0), (9, 0.25)])
@pytest.mark.parametrize("outlier", [1.0, 50.0, 1e300])
def test_the_archives_codes_rule_out_no_member_wrongly(m, near, outlier):
    rng, s, units = np.random.default_rng(m), new_state(m), 100.0 ** np.linspace(-3, 1, m)
    # The front recedes, so that the codes soon cease to fit.
    F = sphere(rng, 900, m) * np.maximum(np.linspace(9, -9, 900), 1)[:, None] * units
    F[[100, 700], :2] = [[-2 * units[0], outlier], [outlier, -2 * units[1]]]
    s.archive_violation, s.resolution, s.archive_scale = 0.0, near, 1 / units
    offer_all(s.header, rows_of(F))
    expected = []
    for f in F:
        expected = slow_insert(expected, f, 1 / units, near)
    assert sorted(members(s).tolist()) == sorted(np.array(expected).tolist())


@kernel
def arrange(header: Integers, rows: Matrix, suited: Integers) -> None:
    s = open_state(header)
    neighbours.find_neighbours(s)
    decomposition.set_factors(s)
    for i in range(len(rows)):
        suited[i] = decomposition.best_suited(s, rows[i])


@pytest.mark.parametrize(("m", "size"), [(2, 2), (2, 33), (3, 100), (11, 70), (11, 5)])
def test_neighbours_are_the_nearest_weights_and_a_solution_suits_the_nearest_aim(m, size):
    s, F = new_state(m, population=size), sphere(np.random.default_rng(m), 50, m)
    s.origin, suited = np.zeros(m), np.zeros(50, dtype=np.int64)
    if size > 30:
        s.weights[10:28] = s.weights[3]
    arrange(s.header, rows_of(F), suited)
    distances = sum((column[:, None] - column) ** 2 for column in s.weights.T) - np.eye(size)
    np.testing.assert_array_equal(s.neighbours, distances.argsort(kind="stable")[:, :10])
    cosines = F @ (s.weights / np.linalg.norm(s.weights, axis=1, keepdims=True)).T
    np.testing.assert_allclose(cosines[np.arange(50), suited], cosines.max(axis=1), atol=1e-6)


@kernel
def cross_both_ways(header: Integers, quick: Matrix, exact: Matrix) -> None:
    s = open_state(header)
    for i in range(len(quick)):
        adaptive._crossover_in_lanes(s, s.best[0], s.best[1], quick[i])
        perturbation.simulated_binary_crossover(s, s.best[0], s.best[1], exact[i])


@pytest.mark.parametrize("index", [0.0, 10.0])
def test_the_quick_crossover_has_the_distribution_of_the_papers(index):
    s, (quick, exact) = new_state(2, crossover_index=index), np.zeros((2, 20_000, N))
    s.best[0, :N], s.best[1, :N] = 0.0, 1.0
    cross_both_ways(s.header, quick, exact)
    assert stats.ks_2samp(quick.ravel(), exact.clip(-9, 9).ravel()).statistic < 0.01
    assert abs(np.corrcoef(quick.T) - np.eye(N)).max() < 0.03


def test_the_loop_for_the_papers_setting_gives_what_the_general_one_does(monkeypatch):
    def front():
        return mosad.optimize("ZDT3", algorithm="de", budget=25_000, seed=1).F

    with monkeypatch.context() as patch:
        patch.setattr(annealer, "run_plain", None)
        patch.setattr(annealer, "is_plain", lambda _: False)
        general = front()
    monkeypatch.setattr(annealer, "is_plain", lambda s, real=annealer.is_plain: real(s) or done(s))

    def done(s):
        assert s.sampling, "The paper's setting is no longer plain."

    np.testing.assert_array_equal(front(), general)
