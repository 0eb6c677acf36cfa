"""Exactly N well-spread weight vectors on the simplex, for any N and any number of objectives."""

from __future__ import annotations

import functools

import numpy as np

from mosad._jit import Matrix, kernel
from mosad._state import fill

# Pairs times objectives that the relaxation may visit: about a tenth of a second.
_WORK = 150_000_000
_MOST_ROUNDS = 150


@functools.lru_cache(maxsize=32)
def spread_weights(count: int, m: int) -> np.ndarray:
    """The weights, corners first where there is room for them. The array is read-only."""
    if m == 1:
        weights = np.ones((count, 1))
    elif count < m:
        # Each stands for a group of objectives, so that none is left out.
        weights = (np.arange(m) % count == np.arange(count)[:, None]).astype(float)
    elif m == 2:
        share = np.linspace(0.0, 1.0, count)[np.r_[count - 1, : count - 1]]
        weights = np.column_stack([share, 1.0 - share])
    else:
        columns = np.zeros((m, count))
        pool = _pool(count, m)
        _farthest_first(pool, columns, np.full(pool.shape[1], np.inf), np.empty(pool.shape[1]))
        rounds = min(_MOST_ROUNDS, _WORK // (count * count * m))
        _repel(columns, rounds, np.empty(count), np.empty(m))
        weights = columns.T.copy()
    weights /= weights.sum(axis=1, keepdims=True)
    weights.flags.writeable = False
    return weights


def _pool(count: int, m: int) -> np.ndarray:
    """Candidates as columns: the corners, then points in and on faces of every dimension."""
    # The bit stream of a seeded PCG64 is the same in every version of NumPy.
    size = 10 * count + 1000
    draws = (np.random.PCG64(0).random_raw((2, size, m)) >> np.uint64(11)) * 2.0**-53
    support = 2 + np.arange(size)[:, None] % (m - 1)
    points = (draws[0].argsort(axis=1, kind="stable") < support) * (
        draws[1] + 0.01 * 10.0 ** (np.arange(size)[:, None] // (m - 1) % 4)
    )
    points /= points.sum(axis=1, keepdims=True)
    return np.ascontiguousarray(np.vstack([np.eye(m), points]).T)


@kernel
def _farthest_first(pool: Matrix, columns: Matrix, nearest: np.ndarray, work: np.ndarray) -> None:
    m, count = columns.shape
    for i in range(count):
        chosen = i
        if i >= m:
            for c in range(nearest.size):
                if nearest[c] > nearest[chosen]:
                    chosen = c
        fill(work, work.size, 0.0)
        for j in range(m):
            value = columns[j, i] = pool[j, chosen]
            for c in range(work.size):
                work[c] += (pool[j, c] - value) ** 2
        for c in range(work.size):
            nearest[c] = min(nearest[c], work[c])


@kernel
def _repel(columns: Matrix, rounds: int, work: np.ndarray, force: np.ndarray) -> None:
    """Lower the Riesz energy: each point but the corners moves away from its nearest."""
    m, count = columns.shape
    for done in range(rounds):
        for i in range(m, count):
            fill(work, count, 1e-20)
            for j in range(m):
                value = columns[j, i]
                for c in range(count):
                    work[c] += (columns[j, c] - value) ** 2
            work[i] = nearest = np.inf
            for c in range(count):
                nearest = min(nearest, work[c])
            fill(force, m, 0.0)
            for c in range(count):
                if work[c] < 3.0 * nearest:
                    strength = (nearest / work[c]) ** 6
                    for j in range(m):
                        force[j] += strength * (columns[j, i] - columns[j, c])
            size = 0.0
            for j in range(m):
                size += force[j] ** 2
            stride = min(0.1, 0.25 * (1.0 - done / rounds) * np.sqrt(nearest / (size + 1e-30)))
            total = 0.0
            for j in range(m):
                columns[j, i] = max(0.0, columns[j, i] + stride * force[j])
                total += columns[j, i]
            for j in range(m):
                columns[j, i] /= total
