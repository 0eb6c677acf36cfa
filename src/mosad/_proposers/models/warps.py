"""Rising transformations of an output, under one of which a Gaussian process may fit it well."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Warp:
    """A function of `(y - origin) / unit`: itself, its logarithm, its root, its square or asinh.

    A negative unit mirrors the function, for an output whose long tail points down.
    """

    kind: str
    origin: float
    unit: float

    def apply(self, y: np.ndarray) -> np.ndarray:
        """The warped values. Those beyond the origin, where there are none, are put at its edge."""
        x = (y - self.origin) / self.unit
        if self.kind == "log":
            x = np.log(np.maximum(x, 1e-300))
        elif self.kind == "root":
            x = np.sign(x) * np.sqrt(np.abs(x))
        elif self.kind == "square":
            x = x * np.abs(x)
        elif self.kind == "asinh":
            x = np.arcsinh(x)
        return x if self.unit > 0 else -x

    def invert(self, z: np.ndarray) -> np.ndarray:
        x = z if self.unit > 0 else -z
        if self.kind == "log":
            x = np.exp(np.minimum(x, 200.0))
        elif self.kind == "root":
            x = np.maximum(x, 0.0) ** 2
        elif self.kind == "square":
            x = np.sqrt(np.maximum(x, 0.0))
        elif self.kind == "asinh":
            x = np.sinh(np.clip(x, -200.0, 200.0))
        return self.origin + self.unit * x

    def log_slope(self, y: np.ndarray) -> float:
        """The sum of the logarithms of the slope at `y`, which makes likelihoods comparable."""
        x = (y - self.origin) / self.unit
        total = -len(y) * np.log(abs(self.unit))
        if self.kind == "log":
            total -= np.log(x).sum()
        elif self.kind == "root":
            total -= 0.5 * np.log(4 * x).sum()
        elif self.kind == "square":
            total += np.log(2 * x).sum()
        elif self.kind == "asinh":
            total -= np.log(np.hypot(1.0, x)).sum()
        return float(total)


def warps_for(y: np.ndarray, *, few: bool = False) -> list[Warp]:
    """The warps worth trying on values that are not all equal. The first changes only the units."""
    values = np.unique(y)
    low, middle, high = values[0], values[len(values) // 2], values[-1]
    warps = [Warp("plain", low, high - low)]
    if len(values) < 5:
        return warps
    below, above = middle - low, high - middle
    # A shifted logarithm can make the likelihood as large as it likes at the least value, the more
    # so if that is repeated. The shifts therefore stay above the spacing of the lowest values.
    least_shift = 0.3 * (values[2] - low)
    shifts = (0.05, 0.5) if few else (0.003, 0.015, 0.06, 0.25, 1, 4)
    origins = [low - below * s for s in shifts if below * s > least_shift]
    if low > 0:
        origins.append(0.0)
    for origin in origins:
        if origin < low:
            warps += [Warp(kind, origin, middle - origin) for kind in ("log", "root", "square")]
    if few:
        return warps
    tops = [high + above * s for s in (0.05, 0.3, 1.5)] + [0.0]
    warps += [Warp("log", top, middle - top) for top in tops if top > high]
    warps += [Warp("asinh", middle, min(below, above) * s) for s in (0.03, 0.3)]
    return warps
