"""The indicators of a run, and what they are measured against."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosad.indicators import Hypervolume, hypervolume, igd, igd_plus
from mosad.problems import Benchmark
from mosad.study._running.records import Record, sample_of_front
from mosad.study._spec.design import Case, minimised

_MOST_POOLED = 10_000
_SCALED_REFERENCE_POINT = 1.1


class Score(NamedTuple):
    """A run's indicators, and the evaluations, IGD and hypervolume at each moment of its curve."""

    hv: float
    igd: float
    igd_plus: float
    hv_exact: bool
    curve: list[tuple[int, float, float]]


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
        moments = record.curve
        if not moments or moments[-1][0] < record.n_evals:  # A record of an earlier release.
            moments = [*moments, (record.n_evals, record.F)]
        if not len(self.front):
            return Score(0.0, math.inf, math.inf, True, [(n, math.inf, 0.0) for n, _ in moments])
        front, found = self._for_distances(self.front), self._for_distances(record.F)
        curve = [
            (n, igd(self._for_distances(F), front), float(self._volume(F))) for n, F in moments
        ]
        volume = self._volume(record.F)
        return Score(float(volume), igd(found, front), igd_plus(found, front), volume.exact, curve)

    def _volume(self, F: np.ndarray) -> Hypervolume:
        if self.reference_point is None:
            return hypervolume(self._scaled(F), _SCALED_REFERENCE_POINT)
        return hypervolume(F, self.reference_point)

    def _scaled(self, F: np.ndarray) -> np.ndarray:
        extent = np.ptp(self.front, axis=0)
        if extent.size == 1:  # One objective has no front to measure by, so its size serves.
            extent = abs(self.front[0])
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
