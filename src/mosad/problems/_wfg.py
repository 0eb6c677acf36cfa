"""WFG1 to 9 (Huband, Hingston, Barone and While, 2006).

The first k variables place a design along the front, and the others set its distance from it. k is
4 with two objectives, and otherwise 2 (m - 1). Each problem transforms its variables in place,
reduces them to m numbers in `out`, and turns those into the objectives.
"""

from __future__ import annotations

from math import cos, floor, pi, sin

import numpy as np

from mosad._jit import inlined, kernel, subroutine

_LINEAR, _CONVEX, _CONCAVE = range(3)


@subroutine
def _normalise(x: np.ndarray, m: int) -> int:
    """Scale the variables to run from 0 to 1. Returns k."""
    for i in range(x.size):
        x[i] /= 2.0 * (i + 1)
    return max(2 * (m - 1), 4)


@inlined
def _unit(y: float) -> float:
    """Rounding may take a value just outside its range."""
    return min(max(y, 0.0), 1.0)


@subroutine
def _shift_linear(x: np.ndarray, first: int) -> None:
    for i in range(first, x.size):
        x[i] = _unit(abs(x[i] - 0.35) / (0.35 if x[i] <= 0.35 else 0.65))


@subroutine
def _shift_deceptive(y: float) -> float:
    a, b, c = 0.35, 0.001, 0.05
    below = floor(y - a + b) * (1.0 - c + (a - b) / b) / (a - b)
    above = floor(a + b - y) * (1.0 - c + (1.0 - a - b) / b) / (1.0 - a - b)
    return _unit(1.0 + (abs(y - a) - b) * (below + above + 1.0 / b))


@subroutine
def _shift_multimodal(y: float, hill: float) -> float:
    offset = abs(y - 0.35) / (0.7 if y <= 0.35 else -1.3)
    return _unit((1.0 + cos(122.0 * pi * (0.5 - offset)) + 4.0 * hill * offset**2) / (hill + 2.0))


@subroutine
def _bias_by(y: float, others: float) -> float:
    """A power of y that depends on the mean of some other variables."""
    a = 0.98 / 49.98
    share = a - (1.0 - 2.0 * others) * abs(floor(0.5 - others) + a)
    return _unit(y ** (0.02 + 49.98 * share))


@subroutine
def _bias_by_later(x: np.ndarray, count: int) -> None:
    later = 0.0
    for i in range(x.size - 1, -1, -1):
        y = x[i]
        if i < count:
            x[i] = _bias_by(y, later / (x.size - 1 - i))
        later += y


@subroutine
def _mean(x: np.ndarray, first: int, end: int, slope: float) -> float:
    """A mean in which variable i, counted from 0, has the weight 1 + slope i."""
    total = weights = 0.0
    for i in range(first, end):
        total += (1.0 + slope * i) * x[i]
        weights += 1.0 + slope * i
    return _unit(total / weights)


@subroutine
def _entangled(x: np.ndarray, first: int, end: int) -> float:
    """The non-separable reduction, over all of these variables at once."""
    count, total = end - first, 0.0
    for i in range(first, end):
        total += x[i]
        for j in range(first, i):
            total += 2.0 * abs(x[i] - x[j])
    half = (count + 1) // 2
    return _unit(total / (half * (1.0 + 2.0 * count - 2.0 * half)))


@subroutine
def _reduce_by_means(x: np.ndarray, out: np.ndarray, k: int, end: int, slope: float) -> None:
    size = k // (out.size - 1)
    for j in range(out.size):
        out[j] = _mean(x, j * size, (j + 1) * size if j < out.size - 1 else end, slope)


@subroutine
def _reduce_entangled(x: np.ndarray, out: np.ndarray, k: int) -> None:
    size = k // (out.size - 1)
    for j in range(out.size):
        out[j] = _entangled(x, j * size, (j + 1) * size if j < out.size - 1 else x.size)


@subroutine
def _reduce_in_pairs(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    _shift_linear(x, k)
    pairs = (x.size - k) // 2
    for i in range(pairs):
        x[k + i] = _entangled(x, k + 2 * i, k + 2 * i + 2)
    _reduce_by_means(x, out, k, k + pairs, 0.0)


@subroutine
def _shape(x: np.ndarray, out: np.ndarray, kind: int) -> None:
    """From the positions and the distance in `out` to the objectives. `x` is scratch space."""
    m, distance, rest = out.size, out[out.size - 1], 1.0
    for j in range(m - 1):
        x[j] = out[j]
    for j in range(m - 1):
        near, far = x[j], 1.0 - x[j]
        if kind == _CONVEX:
            near, far = 1.0 - cos(0.5 * pi * x[j]), 1.0 - sin(0.5 * pi * x[j])
        elif kind == _CONCAVE:
            near, far = sin(0.5 * pi * x[j]), cos(0.5 * pi * x[j])
        out[m - 1 - j] = distance + 2.0 * (m - j) * rest * far
        rest *= near
    out[0] = distance + 2.0 * rest


@kernel
def wfg1(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size
    k = _normalise(x, m)
    _shift_linear(x, k)
    for i in range(k, x.size):  # From 0.75 to 0.85 the value is flat.
        below = 0.8 * max(0.75 - x[i], 0.0) / 0.75
        x[i] = _unit(0.8 - below + 0.2 * max(x[i] - 0.85, 0.0) / 0.15)
    for i in range(x.size):
        x[i] **= 0.02
    _reduce_by_means(x, out, k, x.size, 1.0)
    first, distance = out[0], out[m - 1]
    _shape(x, out, _CONVEX)
    out[m - 1] = distance + 2.0 * m * (1.0 - first + sin(10.0 * pi * first) / (10.0 * pi))


@kernel
def wfg2(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size
    _reduce_in_pairs(x, out)
    first, distance = out[0], out[m - 1]
    _shape(x, out, _CONVEX)
    out[m - 1] = distance + 2.0 * m * (1.0 - first * cos(5.0 * pi * first) ** 2)


@kernel
def wfg3(x: np.ndarray, out: np.ndarray) -> None:
    _reduce_in_pairs(x, out)
    for j in range(1, out.size - 1):  # At a distance of zero, only the first position counts.
        out[j] = out[out.size - 1] * (out[j] - 0.5) + 0.5
    _shape(x, out, _LINEAR)


@kernel
def wfg4(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    for i in range(x.size):
        x[i] = _shift_multimodal(x[i], 10.0)
    _reduce_by_means(x, out, k, x.size, 0.0)
    _shape(x, out, _CONCAVE)


@kernel
def wfg5(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    for i in range(x.size):
        x[i] = _shift_deceptive(x[i])
    _reduce_by_means(x, out, k, x.size, 0.0)
    _shape(x, out, _CONCAVE)


@kernel
def wfg6(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    _shift_linear(x, k)
    _reduce_entangled(x, out, k)
    _shape(x, out, _CONCAVE)


@kernel
def wfg7(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    _bias_by_later(x, k)
    _shift_linear(x, k)
    _reduce_by_means(x, out, k, x.size, 0.0)
    _shape(x, out, _CONCAVE)


@kernel
def wfg8(x: np.ndarray, out: np.ndarray) -> None:
    k, earlier = _normalise(x, out.size), 0.0
    for i in range(x.size):
        y = x[i]
        if i >= k:
            x[i] = _bias_by(y, earlier / i)
        earlier += y
    _shift_linear(x, k)
    _reduce_by_means(x, out, k, x.size, 0.0)
    _shape(x, out, _CONCAVE)


@kernel
def wfg9(x: np.ndarray, out: np.ndarray) -> None:
    k = _normalise(x, out.size)
    _bias_by_later(x, x.size - 1)
    for i in range(x.size):
        x[i] = _shift_deceptive(x[i]) if i < k else _shift_multimodal(x[i], 95.0)
    _reduce_entangled(x, out, k)
    _shape(x, out, _CONCAVE)
