"""The baseline for orders and sets: one chain of annealing, with one kind of move.

It anneals the middle weighted sum for 30% of the budget, then walks out to each end of the front,
and keeps every non-dominated point. It takes two objectives, and evaluates one design at a time.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

REVERSE, SWAP, INSERT, FLIP, EXCHANGE, CHANGE = range(6)
MOVES = {
    "permutation": (REVERSE, SWAP, INSERT),
    "subset": (FLIP, EXCHANGE),
    "choices": (CHANGE,),
    "integers": (CHANGE,),
}
#: The first temperature, as a share of a typical move's effect. It falls tenfold in the first part.
TEMPERATURES = (0.0, 0.1, 0.3, 1.0)


@njit
def _moved(x: np.ndarray, move: int, tops: np.ndarray) -> np.ndarray:
    y, a, b = x.copy(), np.random.randint(len(x)), np.random.randint(len(x) - 1)  # noqa: NPY002
    b += b >= a
    low, high, way = min(a, b), max(a, b), 1 if b > a else -1
    if move == REVERSE:
        for k in range(low, high + 1):
            y[k] = x[low + high - k]
    elif move == INSERT:
        for k in range(a, b, way):
            y[k] = x[k + way]
        y[b] = x[a]
    elif move == SWAP or (move == EXCHANGE and x[a] != x[b]):
        y[a], y[b] = x[b], x[a]
    else:
        y[a] = (x[a] + 1 + np.random.randint(tops[a])) % (tops[a] + 1)  # noqa: NPY002
    return y


@njit
def _anneal(
    function: Any, data: Any, x: np.ndarray, tops: np.ndarray, move: int, heat: float, budget: int
) -> np.ndarray:
    here = function(x, *data)
    outputs = np.empty((budget, len(here)))
    for step in range(100):  # These measure a typical move's effect on each output.
        outputs[step] = function(_moved(x, move, tops), *data)
    scale = np.abs(outputs[:100] - here).mean() * 1e-9 + np.abs(outputs[:100] - here).sum(0) / 100
    first, middle, at_middle = int(0.3 * budget), x, here
    turn = (budget + first) // 2
    for step in range(100, budget):
        if step == first:
            middle, at_middle = x, here
        elif step == turn:
            x, here = middle, at_middle
        share = 0.0 if step < first else (step - (first if step < turn else turn)) / (turn - first)
        weight = 0.5 + 0.5 * (share if step < turn else -share)
        y = _moved(x, move, tops)
        there = outputs[step] = function(y, *data)
        rise = weight * (there[0] - here[0]) / scale[0]
        rise += (1 - weight) * (there[1] - here[1]) / scale[1]
        for j in range(2, len(here)):
            rise += 3 * (max(there[j], 0.0) - max(here[j], 0.0)) / scale[j]
        temperature = heat * 0.1 ** min(step / first, 1.0)
        if rise <= -temperature * np.log(1 - np.random.random()):  # noqa: NPY002
            x, here = y, there
    return outputs


@njit
def _seed(seed: int) -> None:
    np.random.seed(seed)  # noqa: NPY002


def plain_chain(task: Any, move: int, temperature: float, budget: int, seed: int) -> np.ndarray:
    """The objectives of all the feasible designs that the chain evaluated."""
    rng = np.random.default_rng(seed)
    is_order = task.kind == "permutation"
    x = rng.permutation(task.start) if is_order else rng.integers(0, task.start + 1)
    _seed(seed)
    outputs = _anneal(task.function, task.data, x, task.start, move, temperature, budget)
    return outputs[(outputs[:, 2:] <= 0).all(axis=1), :2]
