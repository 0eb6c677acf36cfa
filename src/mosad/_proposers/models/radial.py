"""Cheap models for many data: cubic radial basis functions beside a quadratic.

All the outputs share one kernel, and so one matrix to invert. Nothing is optimised: the kernel and
each output's warp are chosen among a few, by how well each value is predicted from all the others.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mosad._proposers.models.encoding import squared_distances
from mosad._proposers.models.warps import warps_for

#: Beside the cubic part, each kernel's weights for the products of two inputs, and for the noise.
KERNELS = ((1.0, 1e-9), (1e4, 1e-9), (1.0, 1e-2), (100.0, 1.0), (10.0, 30.0))
#: The weights of the linear terms, and of the squares.
_LINEAR, _SQUARES = 1e4, 100.0


class RadialModels:
    """Interpolates, or smooths, each column of `Y` at `inputs`.

    Attributes:
        kernel: The one that predicted best.
        errors, spreads: For each output, on its warped scale: the usual error of a prediction, and
            the deviation of the values.
        quality: Each output's leave-one-out R^2.
    """

    def __init__(
        self,
        inputs: np.ndarray,
        Y: np.ndarray,
        counts: np.ndarray,
        metric: np.ndarray,
        kernels: Sequence[int],
    ) -> None:
        """
        Args:
            counts: The number of samples that each row is the mean of.
            metric: Distances are measured after the inputs have been multiplied by this matrix.
        """
        self._centre = inputs.mean(axis=0)
        self._metric = metric / np.sqrt(np.square((inputs - self._centre) @ metric).sum(1).mean())
        points = self._points = (inputs - self._centre) @ self._metric
        squares, products = squared_distances(points, points), points @ points.T
        base = squares * np.sqrt(squares) + _LINEAR * (1 + products)
        base += _SQUARES * points**2 @ points.T**2
        products *= products

        tried = [(j, warp) for j, y in enumerate(Y.T) for warp in warps_for(y, few=True)]
        Z = np.column_stack([warp.apply(Y[:, j]) for j, warp in tried])
        slopes = np.array([warp.log_slope(Y[:, j]) for j, warp in tried]) / len(Y)
        is_own = np.array([j for j, _ in tried]) == np.arange(Y.shape[1])[:, None]
        means, spreads, fits = Z.mean(axis=0), Z.std(axis=0), []
        for kernel in kernels:
            weight, noise = KERNELS[kernel]
            inverse = np.linalg.inv(base + weight * products + np.diag(noise / counts))
            weights = inverse @ (Z - means)
            errors = weights / inverse.diagonal()[:, None]  # Rippa (1999)
            # Roots keep a few large errors from deciding, and the slopes undo the warps' units.
            losses = (
                2 * np.log(np.sqrt(abs(errors)).mean(axis=0) + 1e-7 * np.sqrt(spreads)) - slopes
            )
            best = np.where(is_own & np.isfinite(losses), losses, np.inf).argmin(axis=1)
            fits.append((losses[best].sum(), kernel, best, weights[:, best], errors[:, best]))
        _, self.kernel, best, weights, errors = min(fits, key=lambda fit: fit[0])
        self.warps = [tried[place][1] for place in best]
        self.spreads = spreads[best]
        #: What the other rows predict for each, on the warped scales.
        self.held_out = Z[:, best] - errors
        errors = np.abs(errors)
        self.errors = np.median(errors, axis=0)
        self.quality = 1 - np.square(errors / self.spreads).mean(axis=0)

        # The polynomial is written out, which makes it cheap to differentiate.
        self._weights, self._constant = weights, means[best] + _LINEAR * weights.sum(axis=0)
        self._linear = _LINEAR * points.T @ weights
        self._quadratic = KERNELS[self.kernel][0] * (points.T * weights.T[:, None]) @ points
        self._quadratic += (_SQUARES * weights.T @ points**2)[:, None] * np.eye(len(metric))

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """The warped values, with a row for each design. `gradient` then applies to these."""
        points = self._latest = (inputs - self._centre) @ self._metric
        cubes = squared_distances(points, self._points)
        self._distances, self._half_slopes = np.sqrt(cubes), points @ self._quadratic
        cubes *= self._distances
        polynomial = points @ self._linear + (self._half_slopes * points).sum(axis=2).T
        return np.asarray(self._constant + cubes @ self._weights + polynomial)

    def gradient(self, factors: np.ndarray) -> np.ndarray:
        """For each design, that of the sum of its warped values times its row of `factors`."""
        pulls = self._distances * (3 * factors @ self._weights.T)
        slopes = pulls.sum(axis=1, keepdims=True) * self._latest - pulls @ self._points
        slopes += factors @ self._linear.T
        slopes += 2 * (self._half_slopes * factors.T[:, :, None]).sum(axis=0)
        return np.asarray(slopes @ self._metric.T)
