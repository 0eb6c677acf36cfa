"""What is kept of a run, and the sets of points that it is made from."""

from __future__ import annotations

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._errors import MosadError
from mosad._front.selection import non_dominated, select
from mosad._version import __version__
from mosad.study._spec.design import Rules

#: The points of a convergence curve, at even steps through the budget.
CURVE_POINTS = 20
_LONGEST_CAUSE, _LONGEST_DETAIL = 300, 20_000
# `select` needs memory for every pair of points.
_MOST_TO_SELECT_FROM = 3_000
_MOST_TO_SORT = 5_000

Curve = list[tuple[int, np.ndarray]]


@dataclass(frozen=True)
class Record:
    """A finished run. Objectives are all minimised, and only feasible points are kept.

    Attributes:
        curve: At each of 20 moments, the count of evaluations and the best points among them.
            Up to release 0.2.0, it held what the run would have returned then, and not the end.
    """

    F: np.ndarray
    n_evals: int
    curve: Curve
    seconds: float = 0.0
    version: str = __version__


@dataclass(frozen=True)
class RunFailure:
    """A run that failed: the cause in a line, and the traceback."""

    cause: str
    detail: str = ""

    @classmethod
    def of(cls, error: BaseException) -> RunFailure:
        """The failure of a run that raised."""
        kind = "" if isinstance(error, MosadError) else f"{type(error).__name__}: "
        first_line = str(error).partition("\n")[0][:_LONGEST_CAUSE]
        return cls(kind + first_line, "".join(traceback.format_exception(error))[-_LONGEST_DETAIL:])


def curve_of(numbers: np.ndarray, F: np.ndarray, budget: int, rules: Rules) -> Curve:
    """The same for every algorithm: the best of all its evaluations, at even steps of the budget.

    Args:
        numbers: Those of the feasible evaluations, counted from 1, whose objectives are in F.
    """
    curve: Curve = []
    held, before = F[:0], 0
    moments = {-(-budget * k // CURVE_POINTS) for k in range(1, CURVE_POINTS + 1)}
    for moment in sorted(moments) if rules.curves else ():
        new = F[(before < numbers) & (numbers <= moment)]
        for first in range(0, len(new), _MOST_TO_SORT):
            held = np.vstack([held, new[first : first + _MOST_TO_SORT]])
            held = held[sample_of_front(held, _MOST_TO_SELECT_FROM)]
        curve.append((moment, held[best_of(held, rules.points)]))
        before = moment
    return curve


#: What running an algorithm gives: the record, and the design of each of its points.
RunOutput = tuple[Record, list[Any]]


def best_of(F: np.ndarray, count: int) -> np.ndarray:
    """The indices of at most `count` well-spread, non-dominated rows, by the first objective."""
    rows = sample_of_front(F, _MOST_TO_SELECT_FROM)
    return rows[np.sort(select(F[rows], count))] if len(rows) else rows


def sample_of_front(F: np.ndarray, count: int) -> np.ndarray:
    """The non-dominated rows in order or, of many, an even sample and the extreme points."""
    rows = np.flatnonzero(non_dominated(F) if len(F) else [])
    rows = rows[np.lexsort(F[rows].T[::-1])]
    if len(rows) <= count:
        return rows
    even = np.linspace(0, len(rows) - 1, count).astype(int)
    return rows[np.unique([*even, *F[rows].argmin(axis=0), *F[rows].argmax(axis=0)])]
