"""The indicators of a run, and what they are measured against."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosad.indicators import hypervolume, igd, igd_plus
from mosad.problems import Benchmark
from mosad.study._running.records import Record, sample_of_front
from mosad.study._spec.design import Case, minimised

_MOST_POOLED = 10_000
_SCALED_REFERENCE_POINT = 1.1


class Score(NamedTuple):
    """A run's indicators, and its IGD at each moment of its curve and at the end."""

    hv: float
    igd: float
    igd_plus: float
    hv_exact: bool
    curve: list[tuple[int, float]]


@dataclass(frozen=True)
class Reference:
    """What a case's runs are measured against, with every objective minimised.

    Attributes:
        source: Where `front` is from: "true", "partial", "given" or "pooled".
    """

    front: np.ndarray
    source: str
    reference_point: np.ndarray | None
    scale_distances: bool

    def score(self, records: Sequence[Record]) -> list[Score]:
        """A run with no feasible point has no volume, and is infinitely far from the front."""
        return [self._score(record) for record in records]

    def _score(self, record: Record) -> Score:
        moments = [*record.curve, (record.n_evals, record.F)]
        if not len(self.front):
            return Score(0.0, math.inf, math.inf, True, [(n, math.inf) for n, _ in moments])
        if self.reference_point is None:
            volume = hypervolume(self._scaled(record.F), _SCALED_REFERENCE_POINT)
        else:
            volume = hypervolume(record.F, self.reference_point)
        front = self._for_distances(self.front)
        curve = [(n, igd(self._for_distances(F), front)) for n, F in moments]
        plus = igd_plus(self._for_distances(record.F), front)
        return Score(float(volume), curve[-1][1], plus, volume.exact, curve)

    def _scaled(self, F: np.ndarray) -> np.ndarray:
        extent = np.ptp(self.front, axis=0)
        return np.asarray((F - self.front.min(axis=0)) / np.where(extent > 0, extent, 1.0))

    def _for_distances(self, F: np.ndarray) -> np.ndarray:
        return self._scaled(F) if self.scale_distances else F


def reference_of(case: Case, records: Sequence[Record]) -> Reference:
    """The front that the user gave, or the true one, or else the best of all the runs together."""
    problem, point = case.problem, case.reference_point
    if case.front is not None:
        return Reference(case.front, "given", point, scale_distances=True)
    if isinstance(problem, Benchmark):
        # Unscaled and with the repeated rows, as published values are.
        front = problem.pareto_front(repeats=True)
        if front is not None:
            source = "partial" if problem.front_is_partial else "true"
            return Reference(front, source, point, scale_distances=False)
    elif (front := problem.pareto_front()) is not None:
        return Reference(minimised(front, problem), "true", point, scale_distances=True)
    pool = np.vstack([record.F for record in records])
    return Reference(
        pool[sample_of_front(pool, _MOST_POOLED)], "pooled", point, scale_distances=True
    )
