"""Surrogate models as a proposer.

Gaussian processes choose the first designs of a small budget, a few at a time (surrogate.py).
As the data grow, cheap models take over and choose a round of designs at once (rounds.py).
"""

from __future__ import annotations

import functools
import sys
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mosad._proposers.base import Designs, Proposer, Turn, no_array
from mosad._proposers.models.encoding import why_not
from mosad._proposers.models.observations import Observations
from mosad._proposers.models.rounds import Round
from mosad._proposers.strategies.generations import TIGHT
from mosad._proposers.strategies.lone import LEAST_BESIDE_MODELS
from mosad._state import NO_REVIEW, NUMBER, SHARED, VIOLATION

if TYPE_CHECKING:
    from mosad._proposers.models.surrogate import Surrogate
    from mosad._search.history import History

#: Gaussian processes choose every design of a stage up to this length, and fewer of a longer one,
#: down to the second figure. Where they are insisted on, or alone apply, they choose the third.
ALL_BY_PROCESSES, _FEWEST_BY_PROCESSES, _MOST_BY_PROCESSES = 200, 50, 300
#: After so many results of a stage of at least the second length, one or two more change little.
_SETTLED, _LONG_STAGE = 30, 100
#: Where there are discrete chains, they stop when an objective's R² is below this.
_POOR_FIT = 0.85
#: A stage has about so many rounds at most, of this many designs at least and at most.
_ROUNDS, _SMALLEST_ROUND, _LARGEST_ROUND = 100, 4, 48
#: The terms of a turn: its rounds, weight, tolerance and least gain; see `Turn`.
_TURN, _WEIGHT, _TOLERANCE, _LEAST_GAIN = 3, 1.5, 1.0, 1e-3
#: With one objective, the evolution strategy needs nearly all of the budget.
_WEIGHT_IF_ONE = 0.4
#: With a tight budget there is one endless turn, of this weight.
_WEIGHT_IF_TIGHT = 3.0
#: The cheap models see the front, and at most so many of the first and of the latest rows.
_FIRST, _LATEST = 200, 1_500
#: The preferred part can be found only once this share of the stage has shown the front's extent.
_STEERING_FROM = 0.3
#: The summary lists the fit of at most so many outputs.
_MOST_LISTED = 8


@dataclass
class ModelProposer(Proposer):
    """What the models hand on, as JSON, and the designs of a round that are not yet handed out."""

    name = "surrogate models"
    treatment = SHARED

    memory: dict[str, Any] = field(default_factory=dict)
    waiting: np.ndarray = field(default_factory=no_array)

    def begin_stage(self, history: History) -> None:
        self.due, self.waiting = 0, no_array()

    def obstacle(self, history: History) -> str | None:
        if reason := why_not(history.space):
            return f"Surrogate models were not used: {reason}."
        if self._gives_way(history) and not history.axes.n:
            return "The models predicted too poorly, and soon gave way to the discrete chains."
        if history.length <= history.plan.surrogate_up_to or not history.axes.n:
            return None
        when = "in the later part of the run" if self.memory else "at this budget"
        return f"Surrogate models were not used {when}. For slow evaluations, use surrogate=True."

    def turn(self, history: History) -> Turn | None:
        s, n = history.state, history.axes.n
        if history.has_models and (left := self._by_processes(history) - history.made) > 0:
            return Turn(weight=np.inf, length=left)
        if not (history.has_models and n):
            self.due = NO_REVIEW
        elif s.sampling or s.n_rows < 2 * n + 2:
            pass
        elif history.length <= (TIGHT if s.m > 1 else LEAST_BESIDE_MODELS) * n:
            return Turn(_WEIGHT_IF_TIGHT)
        else:
            least_gain = 0.0 if history.plan.insists_on_surrogate else _LEAST_GAIN
            weight = _WEIGHT if s.m > 1 else _WEIGHT_IF_ONE
            return Turn(weight, _TURN * _round_size(history), _TOLERANCE, least_gain)
        return None

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs | None:
        s, self.waiting = history.state, self.waiting.reshape(-1, history.state.n)
        by_processes = history.made < self._by_processes(history) or s.sampling
        if not (by_processes or history.axes.n):
            return None
        if len(self.waiting) < count:
            pending = np.vstack([self.waiting, *history.pending])
            if by_processes:
                surrogate, size = self._surrogate(history), _search_size(history, count)
                with one_thread():
                    new = surrogate.propose(observations(history), pending, size, rng)
            else:
                with one_thread():
                    new = self._round(history, max(count, _round_size(history)), pending, rng)
            self.waiting = np.vstack([self.waiting, new])
        genes, self.waiting = self.waiting[:count], self.waiting[count:]
        return Designs(genes)

    def choose_among(
        self, history: History, candidates: np.ndarray, pending: np.ndarray, count: int
    ) -> np.ndarray:
        """So many of the candidates, or as many as are new."""
        surrogate, rng = self._surrogate(history), np.random.default_rng(history.plan.seed)
        with one_thread():
            return surrogate.choose_among(observations(history), pending, candidates, count, rng)

    def _by_processes(self, history: History) -> int:
        """How many of this stage's designs the Gaussian processes choose."""
        if history.plan.insists_on_surrogate:
            return _MOST_BY_PROCESSES if history.axes.n else history.length
        count = ALL_BY_PROCESSES**2 // (history.length * (3 if history.plan.is_staged else 1))
        if count < _FEWEST_BY_PROCESSES or self._gives_way(history):
            return 0
        return count if history.axes.n or history.has_chains else _MOST_BY_PROCESSES

    def _gives_way(self, history: History) -> bool:
        """Whether the discrete chains will do better, as on a tour, where places say little."""
        fits = [fit for fit in self.memory.get("quality", [])[: history.state.m] if fit is not None]
        is_poor = min(fits, default=1.0) < _POOR_FIT and len(history.rows) > history.state.n + 10
        return is_poor and history.has_chains and not history.plan.insists_on_surrogate

    def _surrogate(self, history: History) -> Surrogate:
        """The Gaussian processes."""
        from mosad._proposers.models.surrogate import Surrogate  # It loads SciPy.

        return Surrogate(history.encoding, history.state.horizon, history.plan.seed, self.memory)

    def note(self, names: list[str], n_obj: int) -> list[str]:
        """A sentence on how well the models predicted the objectives, then the constraints."""
        # An objective may be constrained too, and is listed once.
        quality = dict(zip(names, self.memory.get("quality", ()), strict=False))
        fits = [(name, max(fit, 0.0)) for name, fit in quality.items() if fit is not None]
        count = max(_MOST_LISTED, n_obj)
        listed = ", ".join(f"{name} {fit:.2f}" for name, fit in fits[:count])
        if rest := [fit for _, fit in fits[count:]]:
            listed += f", and {min(rest):.2f} or more for {len(rest)} further constraints"
        return [
            "Designs were chosen with surrogate models. Their cross-validated R² (1 is perfect, "
            f"0 is no better than the mean): {listed}."
        ] * bool(fits)

    def _round(
        self, history: History, count: int, pending: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        s, rows = history.state, history.rows
        if len(rows) > _FIRST + _LATEST:
            is_seen = np.isin(rows[:, NUMBER], s.archive[: s.archive_count, NUMBER])
            is_seen[:_FIRST] = is_seen[-_LATEST:] = True
            rows = rows[is_seen]
        is_steering = s.aspiration.size and (
            s.cone or history.made >= _STEERING_FROM * history.length
        )
        seen = observations(history, rows)
        # A model may overflow far from its data. Such designs lose.
        with np.errstate(all="ignore"):
            this = Round(history.encoding, history.axes, seen, self.memory, bool(is_steering), rng)
            return this.designs(count, pending)


def _search_size(history: History, count: int) -> int:
    """Once the Gaussian processes have settled, each search of them serves two small batches."""
    is_settled = history.made >= _SETTLED and history.length >= _LONG_STAGE
    return count * (1 + (count <= 2 and is_settled and not history.plan.insists_on_surrogate))


def _round_size(history: History) -> int:
    size = 0 if history.plan.insists_on_surrogate else history.length // _ROUNDS * 3 // 4
    return min(max(size, _SMALLEST_ROUND), _LARGEST_ROUND)


def observations(history: History, rows: np.ndarray | None = None) -> Observations:
    """Some or all of its rows, by number, so that their order of arrival makes no difference."""
    s, rows = history.state, history.rows if rows is None else rows
    rows = rows[rows[:, NUMBER].argsort(kind="stable")]
    values = np.where(np.isinf(rows[:, s.n : VIOLATION]), np.nan, rows[:, s.n : VIOLATION])
    composition = history.composition
    if composition and (composition.obstacle or len(composition.widths) < len(composition.outputs)):
        composition = None
    return Observations(
        genes=rows[:, : s.n],
        F=values[:, : s.m] * s.sign,
        G=values[:, s.m :],
        limits=np.column_stack([s.least, s.most]),
        aspiration=s.aspiration.copy() if s.aspiration.size else None,
        composition=composition if s.m else None,
        outputs=composition.table(rows[:, NUMBER]) if composition else None,
        is_partial=np.isnan(rows[:, VIOLATION]),
    )


@functools.cache
def _thread_pools(has_scipy: bool) -> ThreadpoolController:
    """SciPy brings a BLAS of its own, which a controller knows only if it is made afterwards."""
    return ThreadpoolController()


def one_thread() -> Any:
    """More threads would change the order of sums, and so the result, and save no time."""
    return _thread_pools("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
