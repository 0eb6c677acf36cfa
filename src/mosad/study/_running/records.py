"""What is kept of a run, and the sets of points that it is made from."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mosad._errors import MosadError
from mosad._front.selection import non_dominated, select
from mosad._version import __version__

#: The points of a convergence curve, at even steps through the budget.
CURVE_POINTS = 20
_LONGEST_CAUSE, _LONGEST_DETAIL = 300, 20_000
# `select` needs memory for every pair of points.
_MOST_TO_SELECT_FROM = 3_000

Curve = list[tuple[int, np.ndarray]]


@dataclass(frozen=True)
class Record:
    """A finished run. Objectives are all minimised, and only feasible points are kept.

    Attributes:
        curve: At up to 20 moments before the end, the evaluations made and the points then held.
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


@dataclass
class CurveRecorder:
    """Collects a curve, at even steps through the budget."""

    budget: int
    wanted: bool
    curve: Curve = field(default_factory=list)

    def is_due(self, n_evals: int) -> bool:
        """Whether another twentieth of the budget has gone since the last moment."""
        last = self.curve[-1][0] if self.curve else 0
        passed = n_evals * CURVE_POINTS // self.budget > last * CURVE_POINTS // self.budget
        return self.wanted and passed and n_evals < self.budget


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
