"""The chains that start again and again, and the filling of gaps."""

import numpy as np
import pytest
from helpers import assert_same

import mosad
from mosad._front.regions import goal_values
from mosad.indicators import hypervolume

BOX = [(-5, 5)] * 5
AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]


def run(f, budget, seed, bounds=BOX, **changes):
    settings = mosad.Settings.preset("auto", **changes)
    return mosad.optimize(f, bounds, vectorized=True, algorithm=settings, budget=budget, seed=seed)


def bowls(X):
    """On the front, the square roots of the two add up to 1."""
    return np.c_[((X - 2) ** 2).mean(axis=1), ((X + 2) ** 2).mean(axis=1)] / 16


def many_peaks(X):
    Z = (X - 2) @ AXES * np.linspace(1, 3, 10)
    return np.c_[(Z**2 + 10 - 10 * np.cos(2 * np.pi * Z)).sum(axis=1) / 800, bowls(X)[:, 1]]


def test_restarts_find_better_valleys_than_the_population():
    def volume(on):
        runs = [run(many_peaks, 50_000, seed, BOX * 2, restarted_chains=on) for seed in (1, 2, 3)]
        return np.mean([hypervolume(each.F, [1, 1]) for each in runs])

    assert volume(True) > volume(False) + 0.005


def test_filling_brings_the_archive_nearer_to_the_whole_front():
    filled, unfilled = (
        5 / 6 - hypervolume(run(bowls, 2000, 1, fill_gaps=on).archive.F, [1, 1])
        for on in (True, False)
    )
    assert 0 < filled < 0.7 * unfilled


@pytest.mark.filterwarnings("ignore:fill_gaps=False has no effect")
def test_neither_starts_on_an_easy_problem_with_an_ample_budget():
    plain = mosad.Settings.preset("auto", restarted_chains=False, fill_gaps=False)
    whole, without = (
        mosad.optimize("DTLZ2", algorithm=a, budget=100_000, seed=1) for a in ("auto", plain)
    )
    np.testing.assert_array_equal(whole.F, without.F)


def test_a_goal_has_its_best_point_on_a_concave_front():
    angles = np.linspace(0, np.pi / 2, 901)
    front = np.array([np.cos(angles), np.sin(angles)])
    target, units = front[:, [450]].T, np.full((1, 2), 0.2)
    bent, straight = (
        goal_values(front[:, None], target, units, np.array([b])) for b in (0.5, 1e-6)
    )
    assert bent.argmin() == 450
    assert straight.argmin() in (0, 900)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, 1e308])
def test_they_work_beside_failures_penalties_and_a_fixed_variable(bad):
    def f(X):
        F = bowls(X[:, :5])
        F[X[:, 0] > 1.5, 1] = bad
        return F

    F = run(f, 3000, 1, [*BOX, (1, 1)]).F
    assert np.median(np.sqrt(F[F[:, 1] < 2]).sum(axis=1)) < 1.005


def test_a_checkpoint_holds_the_turn_and_the_filling(tmp_path):
    def finished(save_every):
        optimizer = mosad.Optimizer(bounds=BOX[:2], budget=1600, seed=1)
        while not optimizer.done:
            batch = optimizer.ask()
            optimizer.tell(batch, bowls(np.array(batch.designs)))
            if optimizer.n_evals % save_every == 0:
                optimizer.save(tmp_path / "search.npz")
                optimizer = mosad.Optimizer.load(tmp_path / "search.npz")
        return optimizer.result()

    assert_same(finished(112), finished(10**6))


def test_they_work_with_late_results():
    optimizer, out = mosad.Optimizer(bounds=BOX, budget=3000, seed=1), []
    while not optimizer.done:
        if len(batch := optimizer.ask(8)):
            out.append(batch)
        if len(out) > 4 or not len(batch):
            late = out.pop(0)
            optimizer.tell(late, bowls(np.array(late.designs)))
    assert hypervolume(optimizer.result().archive.F, [1, 1]) > 5 / 6 - 0.004
