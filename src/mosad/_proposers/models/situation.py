"""Where a run stands: its front, and the parts of it that a search may aim at."""

from __future__ import annotations

import enum
from dataclasses import dataclass

import numpy as np

from mosad._proposers.models.encoding import Encoding
from mosad._proposers.models.gain import Frame, frame_around, front_of, narrowed
from mosad._proposers.models.observations import (
    LARGEST,
    Observations,
    succeeded,
    usable_values,
    violations,
)

#: A front that reaches this many times as far as typical designs do spans orders of magnitude.
_WIDE = 20.0
#: The designs that stand for typical ones are the first, which fill the space.
_TYPICAL = 20


class View(enum.Enum):
    """The part of the front at which a search aims."""

    ENDS = enum.auto()  # all of it, and beyond
    WHOLE = enum.auto()  # all but ends that give up very much for very little
    MIDDLE = enum.auto()
    PREFERRED = enum.auto()


@dataclass(frozen=True)
class Situation:
    """The observations, sorted out once for all the searches of a batch."""

    #: Which values are neither failures nor penalties: objectives, then constraints.
    usable: np.ndarray
    #: Which rows are feasible, within the bounds and usable throughout.
    valid: np.ndarray
    #: The rows of the front or, while none is valid, the few least infeasible.
    best: np.ndarray
    genes: np.ndarray
    front: np.ndarray
    #: For each objective, how far a typical design is from the best.
    spread: np.ndarray
    aspiration: np.ndarray | None

    @classmethod
    def of(cls, seen: Observations, encoding: Encoding) -> Situation:
        """At least one evaluation must have succeeded, or shown a broken limit."""
        usable, violation = usable_values(seen), violations(seen)
        F = seen.F.clip(-LARGEST, LARGEST)
        F[~succeeded(seen)] = F[succeeded(seen)][0] if succeeded(seen).any() else 0.0
        is_apart = ~(usable.all(axis=1) & encoding.allows(seen.genes))
        violation[is_apart] = (violation[is_apart] + 1) * LARGEST
        valid = violation == 0
        if valid.any():
            best = np.flatnonzero(valid)[front_of(F[valid])]
        else:
            best = np.argsort(violation, kind="stable")[: min(4, np.isfinite(violation).sum())]
        spread = []
        for values, rows in zip(F.T, usable.T, strict=False):
            gaps = values[rows] - values[rows].min(initial=np.inf)
            spread.append(np.median(gaps[gaps > 0][:_TYPICAL]) if gaps.any() else 1.0)
        aspiration = seen.aspiration
        if aspiration is not None and np.isnan(aspiration).all():
            aspiration = None
        genes = np.clip(seen.genes[best], encoding.low, encoding.high)
        return cls(usable, valid, best, genes, F[best], np.array(spread), aspiration)

    def frame(self, view: View, logs: bool, hoped: np.ndarray | None = None) -> Frame:
        """The box within which gains count.

        Args:
            logs: Put objectives that span orders of magnitude on a logarithmic scale.
            hoped: Objective values that the models expect to reach, to be inside the box too.
        """
        front = self.front
        if hoped is not None:
            front = np.vstack([front, hoped]) if self.valid.any() else hoped
            front = front[front_of(front)]
        wide = np.ptp(front, axis=0) > _WIDE * self.spread
        log_units = np.where(wide & (logs or view is View.PREFERRED), self.spread, 0.0)
        trade_off = {View.ENDS: 1000.0, View.PREFERRED: np.inf}.get(view, 50.0)
        frame = frame_around(front, self.spread, log_units, trade_off)
        if view is View.MIDDLE:
            return narrowed(frame, front, np.ones(front.shape[1]), width=0.25)
        if view is View.PREFERRED and self.aspiration is not None:
            return narrowed(frame, front, frame.scale(self.aspiration), width=0.06)
        return frame
