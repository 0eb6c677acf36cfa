"""Kursawe's problem as a compiled function: many evaluations with no Python between them."""

import numba
import numpy as np

import mosad


@numba.njit
def kursawe(x: np.ndarray) -> tuple[float, float]:
    first = second = 0.0
    for k in range(x.size):
        second += abs(x[k]) ** 0.8 + 5 * np.sin(x[k] ** 3)
        if k:
            first -= 10 * np.exp(-0.2 * np.hypot(x[k - 1], x[k]))
    return first, second


if __name__ == "__main__":
    print(mosad.optimize(kursawe, bounds=[(-5, 5)] * 3, budget=200_000, seed=1))
