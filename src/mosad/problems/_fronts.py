"""True fronts, computed from the definitions: non-dominated, and the same every time.

The UF fronts lie on the grids of the CEC 2009 reference sets, against which published IGD
values are measured. Some of those grids repeat a point; no other front here does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_CURVE = 1_000  # points on a curve, as in the CEC 2009 reference fronts
_SURFACE = 5_000
_DENSE = 100_001  # samples of a curve from which the dominated stretches are then cut
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67)


class Instance(NamedTuple):
    """A benchmark at one size: all that its front depends on."""

    n_obj: int
    n_var: int
    evaluate: Callable[[np.ndarray], np.ndarray]


def _lattice(m: int, at_least: int = _SURFACE) -> np.ndarray:
    """The coarsest Das-Dennis lattice on the unit simplex that has enough points."""
    if m == 2:
        at_least = min(at_least, _CURVE)
    steps = next(h for h in itertools.count(1) if math.comb(h + m - 1, m - 1) >= at_least)
    slots = steps + m - 1
    bars = np.array(list(itertools.combinations(range(slots), m - 1)))
    return (np.diff(bars, prepend=-1, append=slots) - 1) / steps


def _on_sphere(directions: np.ndarray) -> np.ndarray:
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _non_dominated(F: np.ndarray) -> np.ndarray:
    """The distinct non-dominated rows of two objectives, in order of the first."""
    F = F[np.lexsort((F[:, 1], F[:, 0]))]
    best_before = np.minimum.accumulate(np.append(np.inf, F[:-1, 1]))
    return F[F[:, 1] < best_before]


def _thinned(dense: np.ndarray) -> np.ndarray:
    """Points at equal steps along the non-dominated stretches of a densely sampled curve."""
    F = _non_dominated(dense)
    steps = np.linalg.norm(np.diff(F, axis=0) / np.ptp(F, axis=0), axis=1)
    # A jump between two stretches counts as one step, not as length to be filled.
    along = np.append(0.0, np.cumsum(np.minimum(steps, 1.0 / _CURVE)))
    return F[np.unique(np.searchsorted(along, np.linspace(0.0, along[-1], _CURVE)))]


def _line(f1: np.ndarray) -> np.ndarray:
    return np.column_stack([f1, 1.0 - f1])


def _parabola(start: float) -> np.ndarray:
    f1 = np.linspace(start, 1.0, _CURVE)
    return np.column_stack([f1, 1.0 - f1**2])


def _swept(widths: np.ndarray, heights: np.ndarray, base: np.ndarray) -> np.ndarray:
    """A curve in the first two objectives, shrunk to each width and lifted to its height."""
    return np.column_stack([np.kron(widths[:, None], base), np.repeat(heights, len(base))])


def _along(problem: Instance, *paths: list[tuple[float, ...]]) -> np.ndarray:
    """The front of a Pareto set that lies within some paths, each straight between its corners."""
    legs = [np.linspace(a, b, 4_000) for path in paths for a, b in itertools.pairwise(path)]
    return _thinned(problem.evaluate(np.vstack(legs)))


def plane(problem: Instance) -> np.ndarray:
    return 0.5 * _lattice(problem.n_obj)


def sphere(problem: Instance) -> np.ndarray:
    return _on_sphere(_lattice(problem.n_obj))


def arc(problem: Instance) -> np.ndarray:
    """DTLZ5 and 6 where g is zero: every angle but the first is then half a right angle."""
    m = problem.n_obj
    angle = np.linspace(0.0, 0.5 * np.pi, 2 * _CURVE)
    halvings = np.minimum(np.arange(m - 1, 0, -1), m - 2)
    return np.column_stack([np.outer(np.cos(angle), 0.5 ** (halvings / 2)), np.sin(angle)])


def dtlz7(problem: Instance) -> np.ndarray:
    """The last objective is a sum of one term a variable, so the front is a product of curves."""
    m = problem.n_obj
    f = np.linspace(0.0, 1.0, _DENSE)
    curve = _non_dominated(np.column_stack([f, -f * (1.0 + np.sin(3.0 * np.pi * f))]))
    picks = np.rint(_fill_cube(m - 1) * (len(curve) - 1)).astype(int)
    return np.column_stack([curve[picks, 0], 2.0 * m + curve[picks, 1].sum(axis=1)])


def _fill_cube(dimensions: int) -> np.ndarray:
    """A grid on a line or a square; above that, a Kronecker sequence and the far corner."""
    if dimensions <= 2:
        side = np.linspace(0.0, 1.0, _CURVE if dimensions == 1 else math.isqrt(_SURFACE) + 1)
        return np.array(list(itertools.product(side, repeat=dimensions)))
    sequence = np.outer(np.arange(_SURFACE - 1), np.sqrt(_PRIMES[:dimensions])) % 1.0
    return np.vstack([sequence, np.ones(dimensions)])


def c2_dtlz2(problem: Instance) -> np.ndarray:
    m = problem.n_obj
    directions = _lattice(m, 2 * _SURFACE if m <= 5 else _SURFACE)
    if m > 7:
        # The lattice is by now so coarse that it misses the feasible cap round the centre.
        centre = 1.0 / m
        directions = np.vstack([directions, centre + (_lattice(m, 500) - centre) / math.sqrt(m)])
    F = _on_sphere(directions)
    reach = {2: 0.2, 3: 0.4}.get(m, 0.5)
    projection = np.maximum(F.max(axis=1), F.sum(axis=1) / math.sqrt(m))
    return F[2.0 - 2.0 * projection <= reach**2]


def c3_dtlz1(problem: Instance) -> np.ndarray:
    directions = _lattice(problem.n_obj)
    return directions / (1.0 + directions.min(axis=1, keepdims=True))


def c3_dtlz4(problem: Instance) -> np.ndarray:
    directions = sphere(problem)
    radius = 1.0 / np.sqrt(1.0 - 0.75 * directions.max(axis=1) ** 2)
    # Each distance variable adds at most a quarter: fewer than four cannot reach the corners.
    reachable = radius <= 1.0 + 0.25 * (problem.n_var - problem.n_obj + 1)
    return (directions * radius[:, None])[reachable]


def convex(problem: Instance) -> np.ndarray:
    f1 = np.linspace(0.0, 1.0, _CURVE)
    return np.column_stack([f1, 1.0 - np.sqrt(f1)])


def concave(problem: Instance) -> np.ndarray:
    return _parabola(0.0)


def zdt3(problem: Instance) -> np.ndarray:
    f1 = np.linspace(0.0, 1.0, _DENSE) ** 2
    return _thinned(np.column_stack([f1, 1.0 - np.sqrt(f1) - f1 * np.sin(10.0 * np.pi * f1)]))


def zdt6(problem: Instance) -> np.ndarray:
    angle = math.atan(9.0 * math.pi)  # 6 pi x at the first objective's least value
    return _parabola(1.0 - math.exp(-4.0 * angle / (6.0 * math.pi)) * math.sin(angle) ** 6)


def uf5(problem: Instance) -> np.ndarray:
    return _line(np.linspace(0.0, 1.0, 21))


def uf6(problem: Instance) -> np.ndarray:
    return _line(
        np.concatenate([np.zeros(333), np.linspace(0.25, 0.5, 333), np.linspace(0.75, 1.0, 334)])
    )


def uf7(problem: Instance) -> np.ndarray:
    return _line(np.linspace(0.0, 1.0, _CURVE))


def uf8(problem: Instance) -> np.ndarray:
    sines = np.sin(np.linspace(0.0, 0.5 * np.pi, 100))
    cosines = sines[::-1]  # exactly zero at the pole, as np.cos would not be
    return _swept(cosines, sines, np.column_stack([cosines, sines]))


def uf9(problem: Instance) -> np.ndarray:
    height = np.linspace(1.0, 0.0, 100)
    strip = np.linspace(0.0, 0.25, 50)
    return _swept(1.0 - height, height, _line(np.append(strip, 0.75 + strip)))


def _wfg_scaled(shape: np.ndarray) -> np.ndarray:
    return shape * 2.0 * np.arange(1, shape.shape[1] + 1)


def wfg_concave(problem: Instance) -> np.ndarray:
    return _wfg_scaled(sphere(problem))


def _wfg_convex(m: int, last: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Where a lattice's directions meet the convex shape, whose last objective is another curve.

    Each further objective shrinks the points so far to a width, and lifts them to a height.
    """
    x = np.linspace(0.0, 1.0, _DENSE)
    widths = 1.0 - np.sin(0.5 * np.pi * x[::-1])
    if m == 2:
        return _thinned(_wfg_scaled(np.column_stack([widths, last(x)])))
    directions = _lattice(m, 2 * _SURFACE if m == 3 else _SURFACE)
    F = np.ones((len(directions), 1))
    for j in range(1, m):
        curve = _non_dominated(np.column_stack([widths, last(x) if j == m - 1 else widths[::-1]]))
        angles = np.arctan2(curve[:, 0], curve[:, 1])
        wanted = np.arctan2(directions[:, :j].sum(axis=1), directions[:, j] * F.sum(axis=1))
        places = np.searchsorted(angles, wanted).clip(max=len(curve) - 1)
        F = np.column_stack([F * curve[places, :1], curve[places, 1]])
        is_hit = angles[places] - wanted < 1e-3  # Other directions pass through a gap.
        F, directions = F[is_hit], directions[is_hit]
    return _wfg_scaled(F)


def wfg1(problem: Instance) -> np.ndarray:
    return _wfg_convex(
        problem.n_obj, lambda x: np.maximum(1.0 - x + np.sin(10.0 * np.pi * x) / (10.0 * np.pi), 0)
    )


def wfg2(problem: Instance) -> np.ndarray:
    return _wfg_convex(problem.n_obj, lambda x: 1.0 - x * np.cos(5.0 * np.pi * x) ** 2)


def wfg3(problem: Instance) -> np.ndarray:
    """The line on which every position but the first is a half."""
    m, first = problem.n_obj, np.linspace(0.0, 1.0, _CURVE)
    halvings = np.minimum(np.arange(m - 1, 0, -1), m - 2)
    return _wfg_scaled(np.column_stack([np.outer(first, 0.5**halvings), 1.0 - first]))


def bnh(problem: Instance) -> np.ndarray:
    return _along(problem, [(0, 0), (3, 3), (5, 3)])


def tnk(problem: Instance) -> np.ndarray:
    """The first constraint's boundary, where the second allows it."""
    angle = np.linspace(0.0, 0.5 * np.pi, _DENSE)
    radius = np.sqrt(1.0 + 0.1 * np.cos(16.0 * angle))
    F = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return _thinned(F[((F - 0.5) ** 2).sum(axis=1) <= 0.5])


def osy(problem: Instance) -> np.ndarray:
    """Five straight pieces, on each of which a different set of constraints is active."""
    return _along(
        problem,
        [(5, 1, 5, 0, 5, 0), (5, 1, 1, 0, 5, 0)],
        [(5, 1, 5, 0, 1, 0), (5, 1, 1, 0, 1, 0), (3.5, 0.5, 1, 0, 1, 0)],
        [(0, 2, 5, 0, 1, 0), (0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)],
    )
