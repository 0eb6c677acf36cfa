"""Crossing barriers: subproblems ignore the constraints at first.

They push on towards the unconstrained front until they stall, and are then pulled back, as their
leeway shrinks to zero: the push and pull search of Fan et al. (2019). At first only every other
subproblem pushes, so that little is lost where there is no barrier. The archive heeds the
constraints all along, and gives the subproblems their feasible solutions back.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._proposers.base import Method, no_array
from mosad._state import NO_REVIEW, UNSCORED, VIOLATION, State, scaled_objectives

if TYPE_CHECKING:
    from mosad._search.history import History

_ANY_VIOLATION = UNSCORED / 2
# Shares of the run. From the first, all join the push if the rest have found nothing feasible and
# are so many times as far from z. At the second, it ends.
_ALL_FROM, _PUSH_UNTIL, _FAR_BEHIND = 0.2, 0.65, 2.0
# A run counts as at most so many steps, since a large budget may never be spent.
_MOST_STEPS = 400
# The share of the run between two reviews of the push. It has stalled if so many in a row find that
# the subproblems' values fell by less than this share.
_PUSH_STAGE, _STALLS, _NOTICEABLE = 0.025, 2, 0.003
# A budget below this cannot afford a push that may be in vain. There, the push waits until the
# subproblems' values fall by less than the second figure, and is given up at the third share.
_AMPLE, _SLOW, _WAIT_UNTIL = 2_500, 0.003, 0.5
# The pull has so many stages of this share of the run, and the leeway falls as this power.
_PULLS, _PULL_STAGE, _PULL_POWER = 8, 0.01, 3


@dataclass
class PushPull(Method):
    """How far the push, or the pull, has come."""

    name = "push and pull"

    begun: int = 0
    earlier: np.ndarray = field(default_factory=no_array)  # the population at the last review
    stalls: int = 0
    pulls_left: int = 0

    def begin_stage(self, history: History) -> None:
        s = history.state
        s.leeway[:], s.archive_is_due, s.relaxed = 0.0, s.archive_is_due or s.relaxed, False
        vars(self).update(vars(PushPull()))

    def review(self, history: History, batch: np.ndarray) -> None:
        """Set the subproblems' leeway."""
        s = history.state
        if s.sampling:
            return
        # Orders and sets have no landscape to push across: their limits are mostly capacities.
        if not (s.k and history.axes.n and self._goes_on(s)):
            self.due = NO_REVIEW

    def _goes_on(self, s: State) -> bool:
        self.begun = self.begun or s.n_evals
        steps = min(max(s.horizon - self.begun, 1) / s.size, _MOST_STEPS)
        age = (s.n_evals - self.begun) / s.size / steps
        is_waiting = False
        if self.pulls_left:
            s.leeway[:] *= (1 - 1 / self.pulls_left) ** _PULL_POWER
            self.pulls_left -= 1
            s.archive_is_due, s.relaxed = True, self.pulls_left > 0
        elif not s.relaxed:
            self.stalls = self.stalls + 1 if self._is_held_up(s) else 0
            is_waiting = s.horizon < _AMPLE and self.stalls <= _STALLS
            if not is_waiting:
                s.relaxed, s.leeway[1::2], self.stalls = True, _ANY_VIOLATION, 0
        else:
            self.stalls = 0 if self._gain(s) > _NOTICEABLE else self.stalls + 1
            pushing = (s.leeway > 0) & (s.best[:, VIOLATION] < UNSCORED)
            if self.stalls >= _STALLS or age > _PUSH_UNTIL:
                s.leeway[s.leeway > 0] = s.best[pushing, VIOLATION].max(initial=0.0)
                self.pulls_left = _PULLS
            elif age > _ALL_FROM and s.archive_violation and _are_far_ahead(s, pushing):
                s.leeway[:] = _ANY_VIOLATION
        stage = _PULL_STAGE if self.pulls_left else _PUSH_STAGE
        self.due, self.earlier = s.n_evals + s.size * max(round(steps * stage), 2), s.best.copy()
        return bool(s.relaxed or (is_waiting and age < _WAIT_UNTIL))

    def _is_held_up(self, s: State) -> bool:
        """Whether the population came no nearer to feasibility, or to z, since the last review."""
        if not len(self.earlier):
            return False
        now, before = s.best[:, VIOLATION], self.earlier[:, VIOLATION]
        if (now < 0.9 * before).any() or not (before < np.inf).any():
            return False
        return bool(subproblem_gains(s, self.earlier, before < np.inf).mean() < _SLOW)

    def _gain(self, s: State) -> float:
        """The mean relative fall in the pushing subproblems' values since the last review."""
        known = (s.leeway > 0) & (self.earlier[:, VIOLATION] < np.inf)
        return float(subproblem_gains(s, self.earlier, known).mean()) if known.any() else np.inf


def subproblem_gains(s: State, earlier: np.ndarray, which: np.ndarray) -> np.ndarray:
    """The relative fall in some subproblems' Tchebycheff values since an earlier population."""
    factors = s.factors[which] / s.inverse_scale
    now, before = (
        (scaled_objectives(s, rows[which]) * factors).max(axis=1) for rows in (s.best, earlier)
    )
    gains: np.ndarray = (before - now) / (abs(before) + abs(now) + 1e-300)
    return gains


def _are_far_ahead(s: State, pushing: np.ndarray) -> bool:
    """Whether the subproblems that heed the constraints seem to be held up at a barrier."""
    heeding = (s.leeway == 0) & (s.best[:, VIOLATION] < np.inf)
    if not (heeding.any() and pushing.any()):
        return False
    ahead, behind = (
        np.median(scaled_objectives(s, s.best[rows]).sum(axis=1)) for rows in (pushing, heeding)
    )
    return bool(behind > _FAR_BEHIND * ahead)
