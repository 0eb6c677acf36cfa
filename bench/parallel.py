"""What workers gain, and what uneven evaluation times cost.

    python bench/parallel.py [batches] [busy] [quality] [slow_side] [cluster] [intake]

It takes about eight minutes, and needs two idle cores. Each speed-up is the time of a whole run in
one process over that of the same run with workers, their start-up included.
"""

from __future__ import annotations

import functools
import math
import random
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from many_workers import busy, cluster, intake, quality, slow_side
from targets import at_least, write_table

import mosad

BOX = [(-2.0, 2.0), (-2.0, 2.0)]
SECONDS = 0.05
BUDGET = 800
Objective = Callable[[np.ndarray], tuple[float, float]]


def cheap(x: np.ndarray) -> tuple[float, float]:
    """Two bowls."""
    return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2


def waits(x: np.ndarray) -> tuple[float, float]:
    """Sleeps for 50 ms."""
    time.sleep(SECONDS)
    return cheap(x)


def duration(x: np.ndarray, spread: float) -> float:
    """Fixed for a design: log-normal with a mean of 50 ms. `spread` is deviation over mean."""
    variance = math.log(1 + spread**2)
    return SECONDS * random.Random(x.tobytes()).lognormvariate(-variance / 2, variance**0.5)


def uneven(x: np.ndarray, spread: float) -> tuple[float, float]:
    """Sleeps for the design's duration."""
    time.sleep(duration(x, spread))
    return cheap(x)


def timed(function: Objective, budget: int, **options: Any) -> tuple[float, mosad.Result]:
    """The seconds of a whole run, and its result."""
    began = time.perf_counter()
    result = mosad.optimize(function, BOX, budget=budget, seed=1, progress=False, **options)
    return time.perf_counter() - began, result


def timed_in_folder(function: Objective, budget: int, **options: Any) -> tuple[float, mosad.Result]:
    """The same with a run folder, and so with a journal."""
    with tempfile.TemporaryDirectory() as folder:
        return timed(function, budget, out=folder, **options)


def speed_up(function: Objective, workers: int) -> float:
    """One process against several."""
    alone, expected = timed_in_folder(function, BUDGET, workers=1)
    together, result = timed_in_folder(function, BUDGET, workers=workers)
    if not np.array_equal(result.F, expected.F):
        sys.exit(f"{workers} workers gave another result than one.")
    return alone / together


def uneven_speed_up(spread: float, **options: Any) -> float:
    """With 8 workers. One process would take the budget times the mean, so that is not run."""
    function = functools.partial(uneven, spread=spread)
    return 1152 * SECONDS / timed_in_folder(function, 1152, workers=8, **options)[0]


def batches() -> None:
    """Eight workers, with a function that waits. `speed.py` times functions that compute."""
    timed_in_folder(cheap, 400)  # Load the compiled search.
    found = {"50 ms each": speed_up(waits, 8)}
    at_least("speed-up, 50 ms of waiting, 8 workers", found["50 ms each"], 6.5)
    found["uneven times"] = uneven_speed_up(1.0)
    found["uneven, `batch_size=32`"] = uneven_speed_up(1.0, batch_size=32)
    found["uneven, `asynchronous=True`"] = uneven_speed_up(1.0, asynchronous=True)
    row = ["Speed-up", *(f"{each:.1f}" for each in found.values())]
    write_table("workers", ["8 workers", *found], [row])


if __name__ == "__main__":
    for measure in (batches, busy, quality, slow_side, cluster, intake):
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            measure()
