"""The Gaussian process, its warps and the hypervolume gain, against their definitions."""

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from mosad._proposers.models.gain import Frame, Volume, gain
from mosad._proposers.models.observations import is_penalty
from mosad._proposers.models.process import Likelihood, Process, first_guess
from mosad._proposers.models.warps import warps_for

GROUPS = np.array([0, 1, 2, 2])


def sample(count, seed=1):
    return np.random.default_rng(seed).uniform(-1, 1, (count, 4))


def smooth(X):
    return np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + X[:, 3] ** 2


def fitted(X, y):
    likelihood = Likelihood(X, GROUPS, y)
    return Process(likelihood, likelihood.maximise(first_guess(3), 40)[1])


def test_the_gradient_is_that_of_the_loss():
    X = sample(30)
    likelihood = Likelihood(X, GROUPS, np.exp(smooth(X)))
    theta = np.array([0.2, -0.3, 0.9, 0.5, -1.0, -4.0])
    numeric = approx_fprime(theta, lambda t: likelihood.loss(t)[0], 1e-6)
    assert likelihood.loss(theta)[1] == pytest.approx(numeric, abs=1e-3)


def test_every_warp_rises_inverts_and_knows_its_slope():
    y = np.sort(np.exp(smooth(sample(30))))
    warps = warps_for(y)
    assert {warp.kind for warp in warps} == {"plain", "log", "root", "square", "asinh"}
    for warp in warps:
        assert (np.diff(warp.apply(y)) > 0).all()
        assert warp.invert(warp.apply(y)) == pytest.approx(y)
        slopes = (warp.apply(y + 1e-7) - warp.apply(y - 1e-7)) / 2e-7
        assert warp.log_slope(y) == pytest.approx(np.log(slopes).sum(), abs=1e-3)


@pytest.mark.parametrize(
    "shape", [lambda y: y, lambda y: np.exp(5 * y), lambda y: -np.exp(3 * y), lambda y: 1e9 + y]
)
def test_new_points_are_predicted_within_their_deviations(shape):
    X, new = sample(80), sample(200, seed=2)
    process = fitted(X, shape(smooth(X)))
    mean, deviation = process.predict(new)
    truth = process.warp.apply(shape(smooth(new)))
    assert np.median(abs(mean - truth)) < 0.02 * truth.std()
    assert 0.03 < np.median(abs(mean - truth) / deviation) < 1.5
    assert process.quality > 0.99


def test_noise_is_not_reported_as_predictable():
    assert fitted(sample(60), np.random.default_rng(3).normal(size=60)).quality < 0.3


@pytest.mark.parametrize("m", [2, 3, 4])
def test_gains_are_in_proportion_to_the_exact_hypervolume(m):
    rng = np.random.default_rng(1)
    points = np.abs(rng.normal(size=(30, m)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    front, new = points[:10], 0.8 * points[10:]
    volume = Volume(Frame(np.zeros(m), np.zeros(m), np.full(m, 1.1)), front, rng)
    before = moocore.hypervolume(front, ref=1.1)
    exact = [moocore.hypervolume(np.vstack([front, f]), ref=1.1) / before - 1 for f in new]
    estimate = gain(volume.reach(new), volume.covered) / volume.covered.mean()
    assert estimate == pytest.approx(exact, rel=0.01 if m == 2 else 0.35)
    assert not gain(volume.reach(front + 0.01), volume.covered).any()


@pytest.mark.parametrize(
    ("values", "penalties"),
    [
        ([1, 2, 3, 4, 1e12], 1),
        ([1, 2, 3, *[1e6] * 20], 20),
        ([1, 2, 3, 4, 5, 1e9 + 1, 1e9 + 2], 2),
        ([0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 99, 99], 2),
        (np.geomspace(1e-9, 1e9, 12), 0),
        ([1, 2, 3, 40] * 5, 0),  # the prices of four materials
        ([1e-9, 2e-9, 3e-9, 1, 2, 3, 4, 5], 0),
    ],
)
def test_penalties_are_told_from_large_values(values, penalties):
    assert is_penalty(np.array(values, dtype=float)).sum() == penalties
