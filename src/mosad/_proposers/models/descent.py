"""Searching the cheap models: many short descents at once, each for another part of the front."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mosad._proposers.models.composition import ComposedRadialModels
from mosad._proposers.models.gain import Frame
from mosad._proposers.models.radial import RadialModels

_STEPS = 20
#: How sharply the smooth maximum of the scaled objectives bends, and the weight of their sum.
_BEND, _SUM = 15.0, 0.01
#: A descent aims so far inside a limit, in deviations of its output; and the weight of an excess.
_MARGIN, _PENALTY = 0.005, 50.0

Cost = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Outlook:
    """The models' predictions as scaled objectives, and as excesses over the limits."""

    def __init__(
        self,
        models: RadialModels | ComposedRadialModels,
        columns: np.ndarray,
        values: np.ndarray,
        limits: np.ndarray,
        frame: Frame,
    ) -> None:
        """
        Args:
            columns: The outputs that are modelled. The other objectives keep their `values`.
            limits: The least and the most allowed of each output, or NaN.
        """
        self.models, self._values, self._frame = models, values, frame
        self._objectives = columns[columns < len(values)]
        limited = [
            (place, float(models.warps[place].apply(limit)), sign)
            for place, j in enumerate(columns)
            for limit, sign in zip(limits[j], (-1, 1), strict=True)
            if np.isfinite(limit)
        ]
        places, self._bounds, signs = np.reshape(limited, (-1, 3)).T
        self._limited = places.astype(int)
        self._units = signs / models.spreads[self._limited]
        #: The usual error of each excess.
        self.errors = (models.errors / models.spreads)[self._limited] + 1e-6

    def objectives(self, Z: np.ndarray) -> np.ndarray:
        F = np.empty((len(Z), len(self._values)))
        F[:] = self._values
        for place, j in enumerate(self._objectives):
            F[:, j] = self.models.warps[place].invert(Z[:, place])
        return self._frame.scale(F)

    def excesses(self, Z: np.ndarray) -> np.ndarray:
        return np.asarray((Z[:, self._limited] - self._bounds) * self._units)

    def cost(self, targets: np.ndarray | None, caution: np.ndarray) -> Cost:
        """For each descent, a smooth maximum of its distances from its target, and its gradient.

        Args:
            targets: None while nothing is feasible. Only the limits count then.
            caution: For each descent, the errors by which it keeps inside the limits.
        """
        count, step = len(self._objectives), 1e-4 * self.models.spreads
        margins, outputs = caution * self.errors + _MARGIN, np.eye(len(step))[self._limited]

        def cost(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            Z = self.models.predict(x)
            excess = np.maximum(self.excesses(Z) + margins, 0)
            value = _PENALTY * np.square(excess).sum(axis=1)
            factors = (2 * _PENALTY * excess * self._units) @ outputs
            if targets is not None:
                F, nudged = self.objectives(np.vstack([Z, Z + step])).reshape(2, len(Z), -1)
                offsets = _BEND * (F - targets)
                worst = offsets.max(axis=1, keepdims=True)
                shares = np.exp(offsets - worst)
                total = shares.sum(axis=1, keepdims=True)
                value += (worst + np.log(total))[:, 0] / _BEND + _SUM * F.sum(axis=1)
                slopes = (shares / total + _SUM) * (nudged - F)
                factors[:, :count] += slopes[:, self._objectives] / step[:count]
            return value, self.models.gradient(factors)

        return cost


def descend(
    cost: Cost,
    x: np.ndarray,
    box: tuple[np.ndarray, np.ndarray],
    radii: np.ndarray,
    correlations: np.ndarray,
) -> np.ndarray:
    """The best points of projected gradient descents, with the steps of Barzilai and Borwein.

    Args:
        radii, correlations: The shape of a promising step, which preconditions the gradients.
    """

    def direction(slope: np.ndarray, is_free: np.ndarray | bool) -> np.ndarray:
        lengths = radii * is_free
        return np.asarray(lengths * ((lengths * slope) @ correlations))

    (low, high), (lowest, slope), best = box, cost(x), x.copy()
    rate = 0.3 / (np.sqrt((slope * direction(slope, True)).sum(axis=1)) + 1e-100)
    for _ in range(_STEPS):
        step = rate[:, None] * direction(slope, np.where(slope > 0, x > low, x < high))
        moved = np.minimum(np.maximum(x - step, low), high)
        value, new_slope = cost(moved)
        change, turn = moved - x, new_slope - slope
        curvature, size = (
            (change * turn).sum(axis=1),
            (turn * direction(turn, change != 0)).sum(axis=1),
        )
        rate, x, slope = (
            np.where(curvature > 0, curvature / (size + 1e-300), 2 * rate),
            moved,
            new_slope,
        )
        is_better = value < lowest
        best[is_better], lowest[is_better] = x[is_better], value[is_better]
    return best
