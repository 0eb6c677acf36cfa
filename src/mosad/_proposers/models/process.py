"""A Gaussian process for one output.

Equation numbers are those of Rasmussen and Williams, Gaussian Processes for Machine Learning.
The kernel is a sum: Matérn 5/2 with a length for each variable, a quadratic in each variable
alone, products of pairs of variables, a constant, and noise. The hyperparameters are the
logarithms of the lengths, then of the variances of the quadratic, the products and the noise,
each relative to the Matérn part. The overall variance and the warp are found in closed form.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from mosad._proposers.models.encoding import squared_distances
from mosad._proposers.models.warps import warps_for

_JITTER = 1e-11
#: A warp must make the data this much likelier, as a logarithm, than they are without.
_PLAIN_BONUS = 1.0
_RECENT = 6
#: See `Process.calibrate`. They were set with `bench/prediction.py`.
_LEAST_FACTOR, _MARGIN, _OVERFIT = 0.9, 1.1, 1.2
_LENGTH_BOUNDS = (-3.5, 6.0)
_VARIANCE_BOUNDS = [(-9.0, 12.0), (-9.0, 12.0), (-20.0, 1.0)]
_VARIANCE_MEANS = np.array([-1.0, -2.0, -10.0])
_VARIANCE_SPREADS = np.array([4.0, 4.0, 5.0])
# Priors on the log lengths: how far their mean may stray, and how far each may from that mean.
_MEAN_SPREAD, _LENGTH_SPREAD = 1.0, 1.0


def first_guess(n_groups: int) -> np.ndarray:
    """The hyperparameters that are likeliest before any data."""
    return np.concatenate([np.full(n_groups, 0.5 * math.log(n_groups)), _VARIANCE_MEANS])


class Likelihood:
    """How well hyperparameters explain the values `y` at `inputs`."""

    def __init__(self, inputs: np.ndarray, groups: np.ndarray, y: np.ndarray) -> None:
        self.inputs, self.groups = inputs, groups
        self.warps = warps_for(y)
        warped = np.column_stack([warp.apply(y) for warp in self.warps])
        self.centres = warped.mean(axis=0)
        self.targets = warped - self.centres
        self._slopes = np.array([warp.log_slope(y) for warp in self.warps])
        self._slopes[0] += _PLAIN_BONUS
        linear = inputs @ inputs.T / (d := inputs.shape[1])
        self._quadratic, self._products = 1 + linear + inputs**2 @ (inputs.T**2 / d), linear**2

    def maximise(self, start: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
        """The loss and the hyperparameters after at most so many steps from `start`."""
        bounds = [_LENGTH_BOUNDS] * (len(start) - 3) + _VARIANCE_BOUNDS
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4, "gtol": 0.05, "maxls": 6}
        base, _ = first = self.loss(start)

        def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = first if np.array_equal(theta, start) else self.loss(theta)
            # The tolerance is relative, so the output's units must not show in the value.
            return (value - base) / 10 - 10, gradient / 10

        found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return 10 * (found.fun + 10) + base, found.x

    def factorise(self, theta: np.ndarray) -> tuple[float, int, np.ndarray, np.ndarray]:
        """Minus the log likelihood (eq. 5.8) under the best warp; that warp; the inverse of the
        kernel matrix's Cholesky factor; and the Matérn part's derivative by squared distance."""
        n = len(self.inputs)
        quadratic, products, noise = np.exp(theta[-3:])
        scaled = self.inputs * np.exp(-theta[self.groups])
        K, slope = _matern(5 * squared_distances(scaled, scaled))
        K += quadratic * self._quadratic + products * self._products + 1
        diagonal = K.diagonal().copy()
        jitter = _JITTER * diagonal.sum() / n
        while True:
            K.flat[:: n + 1] = diagonal + (noise + jitter)
            factor, failed = lapack.dpotrf(K.T, lower=True)
            if not failed:
                break
            jitter *= 100
        half_log_det = np.log(factor.diagonal()).sum()
        inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        variances = ((inverse @ self.targets) ** 2).sum(axis=0) / n
        losses = 0.5 * n * np.log(variances) - self._slopes
        best = int(losses.argmin())
        return losses[best] + half_log_det, best, inverse, slope

    def loss(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log posterior, and its gradient (eq. 5.9)."""
        value, best, inverse, slope = self.factorise(theta)
        precision = inverse.T @ inverse
        whitened = inverse @ self.targets[:, best]
        alpha = whitened @ inverse
        W = precision - np.outer(alpha, alpha / (whitened**2).mean())
        by_variance = [np.vdot(W, self._quadratic), np.vdot(W, self._products), W.trace()]
        W *= slope
        scaled = self.inputs * np.exp(-theta[self.groups])
        by_column = W.sum(axis=0) @ scaled**2 - (scaled * (W @ scaled)).sum(axis=0)
        gradient = np.concatenate(
            [5 / 3 * np.bincount(self.groups, by_column), 0.5 * np.exp(theta[-3:]) * by_variance]
        )

        offsets = theta - first_guess(len(theta) - 3)
        mean = offsets[:-3].mean()
        pull = np.concatenate(
            [
                (offsets[:-3] - mean) / _LENGTH_SPREAD**2
                + mean / _MEAN_SPREAD**2 / (len(theta) - 3),
                offsets[-3:] / _VARIANCE_SPREADS**2,
            ]
        )
        return value + 0.5 * pull @ offsets, gradient + pull


class Process:
    """The posterior. Its means and deviations are on the warped scale."""

    def __init__(self, likelihood: Likelihood, theta: np.ndarray, logs: bool = False) -> None:
        #: Whether its inputs have the wide ranges on a log scale.
        self.logs = logs
        _, best, inverse, _ = likelihood.factorise(theta)
        self.warp = likelihood.warps[best]
        self._centre = likelihood.centres[best]
        self._inverse = inverse.T
        self._rates = math.sqrt(5) * np.exp(-theta[likelihood.groups])
        quadratic, self._products, noise = np.exp(theta[-3:])
        # A new design's squared distances, and the quadratic with the constant, are linear in its
        # features: 1, its inputs and their squares.
        columns, d = likelihood.inputs.T, len(self._rates)
        scaled = columns * self._rates[:, None] ** 2
        self._columns = columns / d
        self._distances = np.vstack([(scaled * columns).sum(axis=0), -2 * scaled, 0 * scaled])
        self._weights = np.append(1 + quadratic, np.full(2 * d, quadratic / d))
        self._quadratics = np.vstack([np.ones(len(columns.T)), columns, columns**2])
        self._quadratics *= self._weights[:, None]
        targets = likelihood.targets[:, best]
        self._whitened, self._total = inverse @ targets, (targets**2).sum()
        # Each is the error in predicting a value from those before it. Where the latest are the
        # larger, the search has come to a rougher place, and the deviations grow to match.
        squares = self._whitened**2
        self._variance = max(squares.mean(), squares[-_RECENT:].mean())
        self.noise = math.sqrt(noise * self._variance)
        errors = (self._whitened @ inverse) / (inverse**2).sum(axis=0)  # eq. 5.12
        #: R^2 of predicting each value from all the others.
        self.quality = float(1 - (errors**2).sum() / self._total)

    def calibrate(self, n_variables: int) -> None:
        """Scale the deviations so that ranges hold for new designs as often as they should.

        Each value's error, when the others predict it, shows how wide they must be. Those errors
        are too small by as much as the hyperparameters were fitted to the same values.
        """
        n, precisions = len(self._whitened), (self._inverse**2).sum(axis=1)
        scores = np.abs(self._inverse @ self._whitened) / np.sqrt(precisions * self._variance)
        factor = max(np.quantile(scores, 0.9) / 1.645, _LEAST_FACTOR)
        factor *= _MARGIN + _OVERFIT * (n_variables + 4) / n
        self._variance, self.noise = self._variance * factor**2, self.noise * factor

    def quality_across(self, folds: np.ndarray) -> float:
        """R^2 of predicting the values of each fold from the other folds: eq. 5.12 for blocks."""
        weights, squares = self._inverse @ self._whitened, 0.0
        for fold in np.unique(folds):
            rows = self._inverse[folds == fold]
            squares += (np.linalg.solve(rows @ rows.T, weights[folds == fold]) ** 2).sum()
        return float(1 - squares / self._total)

    def predict(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation, without noise (eqs. 2.25 and 2.26)."""
        squares, linear = inputs**2, inputs @ self._columns
        features = np.concatenate([np.ones((len(inputs), 1)), inputs, squares], axis=1)
        scaled = features @ self._distances + (squares @ self._rates**2)[:, None]
        K = _matern(np.maximum(scaled, 0, out=scaled))[0]
        K += features @ self._quadratics
        K += self._products * linear * linear
        V = K @ self._inverse
        prior = 1 + features**2 @ self._weights
        prior += self._products * (squares.sum(axis=1) / inputs.shape[1]) ** 2
        left = np.maximum(prior - np.einsum("ij,ij->i", V, V), 1e-14)
        return self._centre + V @ self._whitened, np.sqrt(self._variance * left)


def _matern(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Matérn part for five times these squared distances, and -6 times its slope there."""
    r = np.sqrt(squares)
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + squares * decay * (1 / 3), slope
