"""Whether any design meets the linear rules and, if none does, which of them conflict."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.linear import Linear, Row

#: One solve is given up after the first, in seconds, and narrowing a conflict after the second.
_SOLVE_SECONDS, _NARROW_SECONDS = 3.0, 5.0
#: So many small sets are tried, in case one is smaller than the first conflict found.
_MOST_SMALL_SETS = 150
_MOST_NAMED = 12


def refuse_conflicts(linear: Linear) -> None:
    """Raise if the rows are proved to conflict."""

    def conflict(labels: Sequence[str]) -> bool:
        chosen = set(labels)
        rows = [row for row in linear.rows if row.label in chosen]
        return bool(rows) and is_infeasible(_solve(linear, rows))

    labels = smallest_conflict([row.label for row in linear.rows], conflict)
    if not labels:
        return
    space = linear.values.space
    used = {k for row in linear.rows if row.label in labels for k in row.genes}
    names = [n for n, genes in space.genes.items() if used & {*range(genes.start, genes.stop)}]
    steps = " and steps" if linear.values.step[list(used)].any() else ""
    which = "the rule" if len(labels) == 1 else "these rules together:"
    raise InputError(
        f"require: no design meets {which} {listed(labels)}, within the bounds{steps} of "
        f"{listed(names)}. Loosen {'it' if len(labels) == 1 else 'one'}, or widen the bounds."
    )


def is_infeasible(solution: Any) -> bool:
    """`milp` gives status 2 also for a model that it cannot take, as with very large terms."""
    return bool(solution.status == 2 and "infeasible" in solution.message.lower())


def smallest_conflict(
    labels: Sequence[str], conflict: Callable[[Sequence[str]], bool]
) -> list[str]:
    """Rules that conflict, and no longer do without any one of them. None if all can be met."""
    labels = list(dict.fromkeys(labels))
    if not conflict(labels):
        return []
    found, size, deadline = labels, len(labels), time.monotonic() + _NARROW_SECONDS
    while size > 1:  # Ever smaller runs are left out, if the rest still conflict.
        size, place = (size + 1) // 2, 0
        while place < len(found) and time.monotonic() < deadline:
            rest = found[:place] + found[place + size :]
            found, place = (rest, place) if rest and conflict(rest) else (found, place + size)
    smaller = (each for n in range(1, len(found)) for each in itertools.combinations(labels, n))
    for each in itertools.islice(smaller, _MOST_SMALL_SETS):
        if time.monotonic() < deadline and conflict(each):
            return list(each)
    return found


def some_values(linear: Linear) -> np.ndarray | None:
    """The values of a design that meets the rows to the solver's own tolerance, if one is found."""
    solution = _solve(linear, linear.rows)
    if solution.x is None:
        return None
    values: np.ndarray = linear.values.lower + solution.x * _units(linear)
    return values.clip(linear.values.lower, linear.values.upper)


def size_rows(linear: Linear) -> list[Row]:
    """The size of each subset whose items the rows use."""
    used = set(linear.columns.tolist())
    return [
        Row("a subset's size", members, [1.0] * len(members), fewest, most)
        for genes, fewest, most in linear.values.space.sized_subsets
        if used.intersection(members := list(range(genes.start, genes.stop)))
    ]


def listed(words: Sequence[str]) -> str:
    """The first few, with commas."""
    more = f" and {len(words) - _MOST_NAMED:,} more" if len(words) > _MOST_NAMED else ""
    return ", ".join(words[:_MOST_NAMED]) + more


def _units(linear: Linear) -> np.ndarray:
    """What the solver counts each value in: its step, or else its range."""
    values = linear.values
    span = np.where(values.upper > values.lower, linear.bounds[1] - values.lower, 1.0)
    return np.where(values.is_movable & (values.step > 0), values.step, span)


def _solve(linear: Linear, rows: Sequence[Row]) -> Any:
    """A choice among numbers counts here as any number between them."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    values, units = linear.values, _units(linear)
    part = Linear([*rows, *size_rows(linear)], values)
    scaled = part.data * units[part.columns]
    scales = np.maximum.reduceat(abs(scaled), part.starts[:-1])
    # The solver takes entries below 1e-9 for zero, so a row of mixed sizes is scaled by less.
    scales = np.minimum(scales, 1e6 * np.minimum.reduceat(abs(scaled), part.starts[:-1]))
    scaled /= np.repeat(scales, np.diff(part.starts))
    indices = part.columns.astype(np.int32), part.starts.astype(np.int32)
    matrix = csr_array((scaled, *indices), shape=(len(part.rows), len(units)))
    at_lower = part.sums(part.data * values.lower[part.columns])
    is_whole = values.is_movable & (values.step > 0)
    top = (values.upper - values.lower) / units
    return milp(
        np.zeros(len(units)),
        integrality=is_whole & (top < 1e9),
        bounds=Bounds(0, np.where(is_whole, np.rint(top), top)),
        constraints=LinearConstraint(
            matrix, (part.low - at_lower) / scales, (part.high - at_lower) / scales
        ),
        options={"time_limit": _SOLVE_SECONDS},
    )
