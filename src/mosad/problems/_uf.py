"""UF1 to 10, the unconstrained problems of CEC 2009 (Zhang and others).

Variable j, counted from 1 as in the report, has its best value on a curve through the first
one or two. Its offset y from that curve is a penalty on objective (j - 1) mod m.

The curves need sin(phase + j pi / n) for every j. Turning a unit complex number by pi / n at
each step gives them all for the price of two sines and two cosines.
"""

from __future__ import annotations

from math import cos, exp, pi, sin, sqrt

import numpy as np

from mosad._jit import inlined, kernel

_SQUARE, _PLATEAU, _RIPPLE_4, _RIPPLE_8 = range(4)


@inlined
def _unit(angle: float) -> complex:
    return complex(cos(angle), sin(angle))


@inlined
def _penalty(y: float, kind: int) -> float:
    if kind == _SQUARE:
        return y * y
    if kind == _PLATEAU:
        return abs(y) / (1.0 + exp(2.0 * abs(y)))
    if kind == _RIPPLE_4:
        return 2.0 * y * y - cos(4.0 * pi * y) + 1.0
    return 4.0 * y * y - cos(8.0 * pi * y) + 1.0


@inlined
def _average(out: np.ndarray, n: int, m: int) -> None:
    """Turn each objective's sum of penalties into twice their mean."""
    for k in range(m):
        count = (n - 1 - k) // m + (1 if k == m - 1 else 0)
        out[k] *= 2.0 / count


@inlined
def _distances(x: np.ndarray, out: np.ndarray, m: int, kind: int) -> None:
    """Write each objective's distance from the front, for the usual sine-shaped Pareto set."""
    n = x.size
    phase, height = (6.0 * pi * x[0], 1.0) if m == 2 else (2.0 * pi * x[0], 2.0 * x[1])
    wave, step = _unit(phase + m * pi / n), _unit(pi / n)
    for k in range(m):
        out[k] = 0.0
    for i in range(m - 1, n):
        out[i % m] += _penalty(x[i] - height * wave.imag, kind)
        wave *= step
    _average(out, n, m)


@inlined
def _coupled_distances(x: np.ndarray, out: np.ndarray, power_curve: bool) -> None:
    """The distances of UF3 and UF6, in which a product of cosines ties the variables together."""
    n = x.size
    if power_curve:
        best, step = complex(0.0, sqrt(x[0])), complex(x[0] ** (1.5 / (n - 2)), 0.0)
    else:
        best, step = _unit(6.0 * pi * x[0] + 2.0 * pi / n), _unit(pi / n)
    out[0] = out[1] = 0.0
    odd = even = 1.0
    for i in range(1, n):
        y = x[i] - best.imag
        out[i % 2] += 4.0 * y * y
        ripple = cos(20.0 * pi * y / sqrt(i + 1.0))
        if i % 2 == 0:
            odd *= ripple
        else:
            even *= ripple
        best *= step
    out[0] += 2.0 - 2.0 * odd
    out[1] += 2.0 - 2.0 * even
    _average(out, n, 2)


@inlined
def _add_convex(x: np.ndarray, out: np.ndarray) -> None:
    out[0] += x[0]
    out[1] += 1.0 - sqrt(x[0])


@inlined
def _add_line(out: np.ndarray, position: float, lift: float) -> None:
    out[0] += position + lift
    out[1] += 1.0 - position + lift


@inlined
def _add_sphere(x: np.ndarray, out: np.ndarray) -> None:
    up, around = _unit(0.5 * pi * x[0]), _unit(0.5 * pi * x[1])
    out[0] += up.real * around.real
    out[1] += up.real * around.imag
    out[2] += up.imag


@kernel
def uf1(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 2, _SQUARE)
    _add_convex(x, out)


@kernel
def uf2(x: np.ndarray, out: np.ndarray) -> None:
    n = x.size
    wave, step = _unit(6.0 * pi * x[0] + 2.0 * pi / n), _unit(pi / n)
    out[0] = out[1] = 0.0
    for i in range(1, n):
        doubled = wave * wave
        height = 0.3 * x[0] ** 2 * (doubled * doubled).real + 0.6 * x[0]
        out[i % 2] += (x[i] - height * (wave.imag if i % 2 else wave.real)) ** 2
        wave *= step
    _average(out, n, 2)
    _add_convex(x, out)


@kernel
def uf3(x: np.ndarray, out: np.ndarray) -> None:
    _coupled_distances(x, out, True)
    _add_convex(x, out)


@kernel
def uf4(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 2, _PLATEAU)
    out[0] += x[0]
    out[1] += 1.0 - x[0] ** 2


@kernel
def uf5(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 2, _RIPPLE_4)
    _add_line(out, x[0], 0.15 * abs(sin(20.0 * pi * x[0])))  # N = 10, epsilon = 0.1


@kernel
def uf6(x: np.ndarray, out: np.ndarray) -> None:
    _coupled_distances(x, out, False)
    _add_line(out, x[0], max(0.0, 0.7 * sin(4.0 * pi * x[0])))  # N = 2, epsilon = 0.1


@kernel
def uf7(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 2, _SQUARE)
    _add_line(out, x[0] ** 0.2, 0.0)


@kernel
def uf8(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 3, _SQUARE)
    _add_sphere(x, out)


@kernel
def uf9(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 3, _SQUARE)
    lift = max(0.0, 1.1 * (1.0 - 4.0 * (2.0 * x[0] - 1.0) ** 2))  # epsilon = 0.1
    out[0] += (0.5 * lift + x[0]) * x[1]
    out[1] += (0.5 * lift + 1.0 - x[0]) * x[1]
    out[2] += 1.0 - x[1]


@kernel
def uf10(x: np.ndarray, out: np.ndarray) -> None:
    _distances(x, out, 3, _RIPPLE_8)
    _add_sphere(x, out)
