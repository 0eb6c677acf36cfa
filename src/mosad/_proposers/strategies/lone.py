"""One objective: a lone strategy that goes to the bottom of a valley, and then starts again.

Each new start has more samples, which see past more peaks (Auger and Hansen, 2005).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._proposers.base import Turn
from mosad._proposers.strategies.generations import usual_samples
from mosad._proposers.strategies.rehearsal import Rehearsing
from mosad._state import NO_REVIEW, SHARED, VIOLATION

if TYPE_CHECKING:
    from mosad._search.history import History

#: Its share of each batch, if it can vary all the variables, and otherwise.
_SHARE, _SHARE_IF_MIXED = 0.85, 0.4
#: With fewer evaluations for each variable, the models do better alone.
LEAST_BESIDE_MODELS = 80
#: The first step, as a share of each range: from a random point, and from a known good design.
_FIRST_STEP, _LATER_STEP = 0.2, 0.05
#: It has converged when its values differ by this share of their size, or by the second share of
#: how far they have fallen. The third is enough if it is far behind an earlier start.
_ROUNDING, _CONVERGED, _HOPELESS = 1e-14, 1e-17, 1e-3
_MOST_SAMPLES = 512


@dataclass
class LoneStrategy(Rehearsing):
    """The best and the middle value of each generation since it last started."""

    name = "evolution strategy"
    treatment = SHARED

    course: list[list[float]] = field(default_factory=list)
    n_starts: int = 0

    @property
    def is_thorough(self) -> bool:
        return True

    def turn(self, history: History) -> Turn | None:
        s, n = history.state, history.axes.n
        if s.sampling:
            return None
        if s.m > 1 or n < 2 or (history.has_models and history.length <= LEAST_BESIDE_MODELS * n):
            self.due = NO_REVIEW
            return None
        share = _SHARE if history.axes.are_all else _SHARE_IF_MIXED
        return Turn(weight=share / (1 - share))

    def move_on(self, history: History, rng: np.random.Generator) -> bool:
        s = history.state
        if len(self.results):
            values = self.objectives(history)[:, :, 0].clip(-1e100, 1e100)
            self.rank_and_rehearse(history, values, rng)
            violations = np.maximum(np.nan_to_num(self.results[:, VIOLATION], nan=1e300), s.epsilon)
            order = np.lexsort((values[0], violations))[[0, len(violations) // 2]]
            self.course.append([float(violations[order[0]]), *values[0, order].tolist()])
        if not len(self.mean) or self._has_ended(history):
            self._begin(history, rng)
        self.parents = s.archive[:1, : s.n].copy()
        return True

    def _has_ended(self, history: History) -> bool:
        s, (_, n_samples, n) = history.state, self.draws.shape
        span = 10 + 30 * n // n_samples
        del self.course[1 : -4 * span]
        if len(self.course) < 5:
            return False
        violations, best, middle = np.transpose(self.course)
        left = max(np.ptp(best[-5:]), abs(middle[-1] - best[-1]))
        least = max(_ROUNDING * abs(best[-1]), _CONVERGED * abs(middle[0] - best[-1]))
        least = max(least, _HOPELESS * (best[-1] - s.ideal[0]))
        is_stuck = len(best) > 4 * span and all(
            np.median(each[-span:]) >= np.median(each[1:span])
            for each in (violations, best, middle)
        )
        is_settled = left <= least and violations[-1] >= violations[-5]
        return bool(is_settled or is_stuck or not 1e-16 < self.step[0] * self.widths.max() < 1e6)

    def _begin(self, history: History, rng: np.random.Generator) -> None:
        s, axes = history.state, history.axes
        share = _SHARE if axes.are_all else _SHARE_IF_MIXED
        room = max(int(share * max(s.size, history.plan.batch_size or 0)), 1)
        # Few generations would fit into what is left if they grew without end.
        wanted = min(
            usual_samples(axes.n) * 2 ** min(self.n_starts, 10), (s.horizon - s.n_evals) / 100
        )
        count = room * max(round(max(wanted, usual_samples(axes.n)) / room), 1)
        mean, step = rng.uniform(0.1, 0.9, (1, axes.n)), _FIRST_STEP
        if not self.n_starts:
            is_informed = s.n_given or history.begun or history.made > 2 * s.size
            mean, step = axes.points(s.archive[:1]), _LATER_STEP if is_informed else _FIRST_STEP
        self.begin(mean, step, min(count, _MOST_SAMPLES))
        self.forget_samples()
        self.course, self.n_starts = [], self.n_starts + 1
