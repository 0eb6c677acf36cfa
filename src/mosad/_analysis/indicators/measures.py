"""Hypervolume, IGD and IGD+: the input is checked here, and moocore does the exact work."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mosad._errors import InputError, one_of
from mosad._files.memory import as_rows

# The most non-dominated points whose exact hypervolume takes a second or two, by the number
# of objectives. Up to three there is no limit.
_EXACT_UP_TO = {
    4: 50_000, 5: 7_000, 6: 800, 7: 220, 8: 110, 9: 70, 10: 48, 11: 36, 12: 30, 13: 26, 14: 23
}  # fmt: skip
_EXACT_IN_ANY_DIMENSION = 12
_MOST_OBJECTIVES = 31  # the limit of moocore


class Hypervolume(float):
    """A float that knows, in `exact`, whether it was computed exactly or estimated."""

    exact: bool

    def __new__(cls, value: float, exact: bool = True) -> Hypervolume:
        self = super().__new__(cls, value)
        self.exact = exact
        return self

    def __repr__(self) -> str:
        return str(self) if self.exact else f"{self} (estimate)"

    def __str__(self) -> str:
        # The bare number, so that files and format strings get something they can read back.
        return repr(float(self))


def hypervolume(
    F: ArrayLike, ref: ArrayLike, *, method: Literal["auto", "exact", "estimate"] = "auto"
) -> Hypervolume:
    """The volume that the rows of F dominate, up to a reference point. Larger is better.

    Args:
        F: One row a point; every objective is minimised. A point that is not below the
            reference point in every objective adds nothing.
        ref: The reference point, or one number for all objectives.
        method: "exact", "estimate", or "auto", which estimates only where the number of points
            and objectives would make the exact value take more than seconds. The estimate is
            repeatable, and the result's `exact` tells which was used.

    Returns:
        A float, with the attribute `exact`.

    Raises:
        InputError: A value is not finite, the shapes differ, or there are over 31 objectives.

    Examples:
        >>> from mosad.indicators import hypervolume
        >>> hypervolume([[2, 8], [4, 5], [7, 3]], ref=[10, 10])
        40.0
    """
    import moocore

    one_of("method", method, ("auto", "exact", "estimate"))
    points = _points("F", F)
    if points.shape[1] > _MOST_OBJECTIVES:
        raise InputError(
            f"Hypervolume takes at most {_MOST_OBJECTIVES} objectives, but F has "
            f"{points.shape[1]} columns. Give it with one row a point."
        )
    reference = _reference(ref, points.shape[1])
    if len(points):
        points = points[(points < reference).all(axis=1)]
    if not len(points):
        return Hypervolume(0.0)
    if method != "exact" and not _is_quick(points):
        points = moocore.filter_dominated(points)
    if method == "exact" or (method == "auto" and _is_quick(points)):
        return Hypervolume(moocore.hypervolume(points, ref=reference))

    from mosad._analysis.indicators.volume_estimate import estimate_volume

    sides = reference - points
    longest = sides.max(axis=0)
    return Hypervolume(estimate_volume(sides / longest) * longest.prod(), exact=False)


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from each row of `front` to the nearest row of F. Smaller is better.

    This is the inverted generational distance. Distances are Euclidean and unscaled.

    Args:
        F: The points to score, a row each. An empty F gives infinity.
        front: The reference front, a row a point.

    Raises:
        InputError: A value is not finite, the shapes differ, or `front` is empty.

    Examples:
        >>> from mosad.indicators import igd
        >>> igd([[0, 4]], front=[[0, 4], [3, 0]])
        2.5
    """
    import moocore

    points, targets = _points_and_front(F, front)
    return float(moocore.igd(points, targets)) if len(points) else np.inf


def igd_plus(F: ArrayLike, front: ArrayLike) -> float:
    """Like `igd`, but a distance counts only the objectives in which F's row is the worse.

    Every objective is minimised. The arguments and errors are those of `igd`.

    Examples:
        >>> from mosad.indicators import igd_plus
        >>> igd_plus([[0, 4]], front=[[0, 4], [3, 0]])
        2.0
    """
    import moocore

    points, targets = _points_and_front(F, front)
    return float(moocore.igd_plus(points, targets)) if len(points) else np.inf


def _is_quick(points: np.ndarray) -> bool:
    n, m = points.shape
    return m <= 3 or n <= _EXACT_UP_TO.get(m, _EXACT_IN_ANY_DIMENSION)


def _numbers(name: str, values: Any) -> np.ndarray:
    """The values as a new array of finite floats."""
    if values is None:
        raise InputError(f"{name} is None, but it must hold numbers.")
    try:
        values = as_rows(values)
        # An unsafe cast reads a data frame of objects, but would silently drop an imaginary part.
        casting: Any = "safe" if np.iscomplexobj(values) else "unsafe"
        array = np.asarray(values).astype(np.float64, order="C", casting=casting)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers, in rows of one length: {error}") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(
            f"{name}{where or ''} is {array[tuple(where)]}, but every value must be finite."
        )
    return array


def _points(name: str, values: Any) -> np.ndarray:
    """A matrix with one row a point. A vector is one point, and [] is none, of unknown width."""
    array = _numbers(name, values)
    if array.ndim == 1:
        return array.reshape(min(array.size, 1), array.size)
    if array.ndim != 2 or (len(array) and not array.size):
        raise InputError(
            f"{name} must have one row a point and one column an objective, "
            f"but its shape is {array.shape}."
        )
    return array


def _reference(ref: Any, n_obj: int) -> np.ndarray:
    reference = _numbers("ref", ref)
    if reference.ndim == 0:
        return np.full(n_obj, reference)
    if n_obj and reference.shape != (n_obj,):
        raise InputError(
            f"F has {n_obj} objectives, but ref has shape {reference.shape}. "
            "Give one value for each objective, or one number for all."
        )
    return reference


def _points_and_front(F: Any, front: Any) -> tuple[np.ndarray, np.ndarray]:
    points, targets = _points("F", F), _points("front", front)
    if not len(targets):
        raise InputError("front is empty. It needs at least one point to measure from.")
    if points.shape[1] not in (0, targets.shape[1]):
        raise InputError(
            f"F has {points.shape[1]} objectives, but front has {targets.shape[1]}. "
            "Give both with one row a point."
        )
    return points, targets
