"""States of the annealer, made by hand, for tests of its parts."""

import numba
import numpy as np

from mosad import Settings
from mosad._anneal import setup
from mosad._front import archive
from mosad._state import open_state

N = 3


def new_state(m, limits=(), **changes):
    settings = Settings.preset("auto", **{"population": 30, **changes})
    s = setup.new_state(settings, [("real", 1)] * N, np.array([[-9.0, 9.0]] * N), None, 1000, 1)
    setup.set_outputs(s, settings, [1.0] * m, limits)
    return s


def rows_of(F, violations=0.0, G=None, X=None):
    count = len(F)
    X = np.zeros((count, N)) if X is None else X
    G = np.zeros((count, 0)) if G is None else G
    return np.column_stack([X, F, G, np.broadcast_to(violations, count), np.arange(count) + 1.0])


def undominated(F):
    return np.array([not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any() for f in F])


def as_set(F):
    return set(map(tuple, F.tolist()))


def sphere(rng, count, m):
    F = np.abs(rng.normal(size=(count, m)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


@numba.njit
def offer_all(header, rows):
    for i in range(len(rows)):
        archive.offer(open_state(header), rows[i])


def members(s):
    F = s.archive[: s.archive_count, N : N + s.m]
    np.testing.assert_array_equal(s.archive_columns[:, : s.archive_count], F.T)
    return F
