"""The time of a run with parts written in Python, over that of `de`: python bench/parts.py"""

from __future__ import annotations

import functools
import time
from typing import Any

import numpy as np
from targets import write_table

import mosad
from mosad import parts

BUDGET, ROUNDS = 20_000, 7
BOUNDS = [(0.0, 1.0)] * 30


def zdt1(x: np.ndarray) -> tuple[float, float]:
    """As a user would write it."""
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - np.sqrt(x[0] / g))


def gaussian(current: np.ndarray, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A normal step in every variable."""
    return current + rng.normal(0, 0.05, len(current))


ALL_FOUR = {
    "perturbation": parts.de,
    "acceptance": parts.boltzmann,
    "cooling": parts.geometric,
    "decomposition": parts.tchebycheff,
}
VARIANTS: dict[str, dict[str, Any]] = {
    "de": {},
    "a normal step": {"perturbation": gaussian},
    **{f"stock {name}": {name: part} for name, part in ALL_FOUR.items()},
    "all four": ALL_FOUR,
    "parts.cgo": {
        "perturbation": functools.partial(parts.cgo, bounds=BOUNDS, mutation_probability=0.5)
    },
}


def seconds(changes: dict[str, Any]) -> float:
    """The CPU time of one run."""
    settings, began = mosad.Settings.preset("de", **changes), time.process_time()
    mosad.optimize(zdt1, BOUNDS, algorithm=settings, budget=BUDGET, seed=1, progress=False)
    return time.process_time() - began


def main() -> None:
    """Print each variant's best time for an evaluation, and its ratio to that of `de`."""
    best = np.min([[seconds(each) for each in VARIANTS.values()] for _ in range(ROUNDS)], axis=0)
    print(f"de takes {1e6 * best[0] / BUDGET:.1f} µs for an evaluation.")
    write_table(
        "parts",
        ["In Python", *list(VARIANTS)[1:]],
        [["Time", *(f"{t / best[0]:.1f}" for t in best[1:])]],
    )


if __name__ == "__main__":
    main()
