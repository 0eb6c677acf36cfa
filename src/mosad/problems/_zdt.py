"""ZDT1 to 4 and 6 (Zitzler, Deb and Thiele). ZDT5 is defined on bits, and is left out."""

from __future__ import annotations

from math import cos, exp, pi, sin, sqrt

import numpy as np

from mosad._jit import inlined, kernel


@inlined
def _tail_mean(x: np.ndarray) -> float:
    total = 0.0
    for i in range(1, x.size):
        total += x[i]
    return total / (x.size - 1)


@kernel
def zdt1(x: np.ndarray, out: np.ndarray) -> None:
    g = 1.0 + 9.0 * _tail_mean(x)
    out[0] = x[0]
    out[1] = g - sqrt(x[0] * g)


@kernel
def zdt2(x: np.ndarray, out: np.ndarray) -> None:
    g = 1.0 + 9.0 * _tail_mean(x)
    out[0] = x[0]
    out[1] = g - x[0] ** 2 / g


@kernel
def zdt3(x: np.ndarray, out: np.ndarray) -> None:
    g = 1.0 + 9.0 * _tail_mean(x)
    out[0] = x[0]
    out[1] = g - sqrt(x[0] * g) - x[0] * sin(10.0 * pi * x[0])


@kernel
def zdt4(x: np.ndarray, out: np.ndarray) -> None:
    g = 1.0
    for i in range(1, x.size):
        g += x[i] ** 2 + 10.0 * (1.0 - cos(4.0 * pi * x[i]))
    out[0] = x[0]
    out[1] = g - sqrt(x[0] * g)


@kernel
def zdt6(x: np.ndarray, out: np.ndarray) -> None:
    g = 1.0 + 9.0 * sqrt(sqrt(_tail_mean(x)))
    out[0] = 1.0 - exp(-4.0 * x[0]) * sin(6.0 * pi * x[0]) ** 6
    out[1] = g - out[0] ** 2 / g
