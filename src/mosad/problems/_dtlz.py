"""DTLZ1 to 7 (Deb, Thiele, Laumanns and Zitzler) and their constrained forms (Jain and Deb).

With m objectives, the first m - 1 variables place a design along the front, and the others
set g, its distance from the front.
"""

from __future__ import annotations

from math import cos, pi, sin

import numpy as np

from mosad._jit import inlined, kernel


@inlined
def _bowl(x: np.ndarray, m: int) -> float:
    g = 0.0
    for i in range(m - 1, x.size):
        g += (x[i] - 0.5) ** 2
    return g


@inlined
def _rippled_bowl(x: np.ndarray, m: int) -> float:
    g = 0.0
    for i in range(m - 1, x.size):
        offset = x[i] - 0.5
        g += 1.0 + offset * offset - cos(20.0 * pi * offset)
    return 100.0 * g


@inlined
def _plane(x: np.ndarray, out: np.ndarray, m: int, g: float) -> None:
    rest = 0.5 * (1.0 + g)
    for i in range(m - 1):
        out[m - 1 - i] = rest * (1.0 - x[i])
        rest *= x[i]
    out[0] = rest


@inlined
def _turn(out: np.ndarray, j: int, radius: float, share: float) -> float:
    """Turn by a share of a right angle towards objective j, and return the radius left."""
    angle = 0.5 * pi * share
    out[j] = radius * sin(angle)
    return radius * cos(angle)


@inlined
def _sphere(x: np.ndarray, out: np.ndarray, m: int, g: float) -> None:
    radius = 1.0 + g
    for i in range(m - 1):
        radius = _turn(out, m - 1 - i, radius, x[i])
    out[0] = radius


@inlined
def _biased_sphere(x: np.ndarray, out: np.ndarray, m: int, g: float) -> None:
    radius = 1.0 + g
    for i in range(m - 1):
        radius = _turn(out, m - 1 - i, radius, x[i] ** 100)
    out[0] = radius


@inlined
def _curve(x: np.ndarray, out: np.ndarray, m: int, g: float) -> None:
    radius = _turn(out, m - 1, 1.0 + g, x[0])
    scale = 0.5 / (1.0 + g)
    for i in range(1, m - 1):
        radius = _turn(out, m - 1 - i, radius, scale * (1.0 + 2.0 * g * x[i]))
    out[0] = radius


@inlined
def _sum(out: np.ndarray, m: int) -> float:
    total = 0.0
    for j in range(m):
        total += out[j]
    return total


@kernel
def dtlz1(x: np.ndarray, out: np.ndarray) -> None:
    _plane(x, out, out.size, _rippled_bowl(x, out.size))


@kernel
def dtlz2(x: np.ndarray, out: np.ndarray) -> None:
    _sphere(x, out, out.size, _bowl(x, out.size))


@kernel
def dtlz3(x: np.ndarray, out: np.ndarray) -> None:
    _sphere(x, out, out.size, _rippled_bowl(x, out.size))


@kernel
def dtlz4(x: np.ndarray, out: np.ndarray) -> None:
    _biased_sphere(x, out, out.size, _bowl(x, out.size))


@kernel
def dtlz5(x: np.ndarray, out: np.ndarray) -> None:
    _curve(x, out, out.size, _bowl(x, out.size))


@kernel
def dtlz6(x: np.ndarray, out: np.ndarray) -> None:
    g = 0.0
    for i in range(out.size - 1, x.size):
        g += x[i] ** 0.1
    _curve(x, out, out.size, g)


@kernel
def dtlz7(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size
    total = 0.0
    for i in range(m - 1, x.size):
        total += x[i]
    last = m * (2.0 + 9.0 * total / (x.size - m + 1))
    for i in range(m - 1):
        out[i] = x[i]
        last -= x[i] * (1.0 + sin(3.0 * pi * x[i]))
    out[m - 1] = last


@kernel
def c1_dtlz1(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size - 1
    _plane(x, out, m, _rippled_bowl(x, m))
    out[m] = out[m - 1] / 0.6 + _sum(out, m - 1) / 0.5 - 1.0


@kernel
def c1_dtlz3(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size - 1
    g = _rippled_bowl(x, m)
    _sphere(x, out, m, g)
    # The shell between radius 4 and this one is infeasible.
    outer = 9.0 if m < 5 else 12.5 if m <= 12 else 15.0
    squared = (1.0 + g) ** 2
    out[m] = (squared - 16.0) * (outer * outer - squared)


@kernel
def c2_dtlz2(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size - 1
    g = _bowl(x, m)
    _sphere(x, out, m, g)
    # Feasible within a ball round a corner or the centre of the front. All of those lie on the
    # unit sphere, so the nearest is the one onto which the objectives project farthest.
    projection = _sum(out, m) / m**0.5
    for j in range(m):
        projection = max(projection, out[j])
    reach = 0.2 if m == 2 else 0.4 if m == 3 else 0.5
    out[m] = (1.0 + g) ** 2 - 2.0 * projection + 1.0 - reach * reach


@kernel
def c3_dtlz1(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size // 2
    g = _rippled_bowl(x, m)
    _plane(x, out, m, g)
    for j in range(m):
        out[m + j] = 1.0 - 0.5 * (1.0 + g) - out[j]


@kernel
def c3_dtlz4(x: np.ndarray, out: np.ndarray) -> None:
    m = out.size // 2
    g = _bowl(x, m)
    _biased_sphere(x, out, m, g)
    for j in range(m):
        out[m + j] = 1.0 - (1.0 + g) ** 2 + 0.75 * out[j] ** 2
