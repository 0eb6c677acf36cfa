"""`History`: all that the methods of a search share."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal.annealer import Evaluation
from mosad._anneal.chains.setup import is_discrete
from mosad._anneal.preference import preferred
from mosad._front.regions import Front
from mosad._model.space import Space
from mosad._proposers.axes import Axes
from mosad._proposers.models.composition import Composition
from mosad._proposers.models.encoding import Encoding, why_not
from mosad._search.plan import Plan
from mosad._state import NUMBER, VIOLATION, State

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: The history holds at most so many numbers, which take 16 MB.
_MOST_NUMBERS = 2**21
#: And the trail so many, unless it is to hold every evaluation.
_MOST_IN_TRAIL = 2**19
#: So many rows at its start are always kept. They cover the space, as later ones do not.
FIRST_ROWS = 200
#: In a shorter stage than this, the surrogates want smaller batches than the population does.
_FEW = 400


class History:
    """The evaluations so far, those that are pending, and the stage that the run is in.

    The front, the population and the objectives' scales are in `state`.
    """

    def __init__(
        self,
        state: State,
        space: Space,
        plan: Plan,
        repairer: Repairer | None,
        *,
        keeps_latest: bool,
        has_chains: bool,
        composition: Composition | None = None,
    ) -> None:
        self.state, self.space, self.plan, self.repairer = state, space, plan, repairer
        #: The genes of the designs that have no result yet, while a batch is being planned.
        self.pending: list[np.ndarray] = []
        #: The evaluations before this stage, among them any that the run began with.
        self.begun = 0
        #: Whether the population has shown, early in an ample stage, that it needs no help.
        self.is_easy = False
        #: Whether single results are not to be trusted, as far as the repeats have shown.
        self.is_noisy = False
        #: Whether the budget has changed, so that a new stage is to begin with the next batch.
        self.is_stale = False
        #: Otherwise only the first rows are kept, which spares a very quick run the time.
        self.keeps_latest = keeps_latest
        #: Whether the discrete chains search this space.
        self.has_chains = has_chains
        #: The outputs behind the formulas, where models may want them.
        self.composition = composition
        self.plan_stage(0)
        self.replace(state.candidates[:0])

    @property
    def rows(self) -> np.ndarray:
        """The evaluations as solutions, in the order in which they were absorbed.

        The objectives have the user's signs. The violation is infinite where a value is missing,
        NaN for a `Partial` reading, and otherwise 0. A row never changes, so nobody needs a copy.
        """
        return self.state.history[: self.state.n_rows]

    @property
    def length(self) -> int:
        """The evaluations that this stage has in all."""
        return max(self.state.horizon - self.begun, 1)

    @property
    def made(self) -> int:
        """Those of them that have been absorbed, or are pending."""
        return self.state.n_evals + self.state.n_pending - self.begun

    def plan_stage(self, begun: int) -> None:
        """Work out what follows from the length of the stage, which began after so many results."""
        self.begun, plan = begun, self.plan
        #: Whether surrogates take part. A space that the stage exhausts needs none.
        self.has_models = self.length <= plan.surrogate_up_to and not why_not(self.space)
        self.has_models &= plan.insists_on_surrogate or self.space.count > self.state.horizon
        #: Whether their batches are so small or costly that each is made only when it is asked for.
        self.is_on_demand = self.has_models and (plan.insists_on_surrogate or self.length < _FEW)

    @property
    def small_batch_size(self) -> int:
        """For designs on demand: a power of two that leaves 50 batches or more where it can."""
        return 2 ** min(max(int(math.log2(self.length / 50)), 3 if self.plan.is_staged else 1), 5)

    def at(self, share: float) -> int:
        """The count of absorbed evaluations at which this share of the stage is gone."""
        return self.begun + int(share * self.length)

    @functools.cached_property
    def axes(self) -> Axes:
        """The ordered variables, without those that the discrete chains see to."""
        s = self.state
        allowed = ~is_discrete(s) if self.has_chains else np.ones(s.n, dtype=bool)
        return Axes(s, self.space.listed_numbers, allowed)

    @functools.cached_property
    def encoding(self) -> Encoding:
        """All the variables, as the models see them."""
        return Encoding(self.space, self.repairer, self.rows[:FIRST_ROWS, : self.state.n])

    def front(self) -> Front:
        """The archive or, once the search has gathered at a preference, that part of it."""
        s = self.state
        archive = s.archive[: s.archive_count]
        return Front(s, archive[preferred(s, archive, len(archive))] if s.cone else archive)

    @property
    def full_at(self) -> float:
        """The count of absorbed evaluations at which `make_room` is due."""
        s = self.state
        return s.n_evals + len(s.history) - s.n_rows - s.size if self.keeps_latest else np.inf

    def make_room(self) -> None:
        """If the next batch might not fit, drop the older half."""
        if self.state.n_evals >= self.full_at:
            self.replace(np.vstack([self.rows[:FIRST_ROWS], self.rows[self.state.n_rows // 2 :]]))
            if composition := self.composition:
                kept, last = set(self.rows[:, NUMBER].tolist()), self.rows[:, NUMBER].max()
                composition.rows = {
                    n: r for n, r in composition.rows.items() if n in kept or n > last
                }

    def replace(self, rows: np.ndarray) -> None:
        """Begin again with these rows. Those from before the outputs were known are widened."""
        s, width = self.state, self.state.candidates.shape[1]
        room = max(_MOST_NUMBERS // width, 4 * (FIRST_ROWS + s.size))
        s.allocate("history", (room if self.keeps_latest else FIRST_ROWS, width))
        rows = rows[: FIRST_ROWS if not self.keeps_latest else None]
        if len(rows) > room - 2 * s.size:
            rows = np.vstack([rows[:FIRST_ROWS], rows[-room // 2 :]])
        s.n_rows = len(rows)
        vars(self).pop("encoding", None)
        if len(rows):
            self.rows[:, : s.n], self.rows[:, VIOLATION:] = rows[:, : s.n], rows[:, VIOLATION:]
            self.rows[:, s.n : VIOLATION] = (
                rows[:, s.n : VIOLATION] if rows.shape[1] == width else np.nan
            )

    @property
    def trail(self) -> np.ndarray:
        """The solutions that have entered the archive; see `add_to_trail`."""
        return self.state.trail[: self.state.n_trail]

    def replace_trail(self, rows: np.ndarray) -> None:
        """Begin it again with these. A search with one source has none, unless it `trails_all`."""
        s = self.state
        room = s.budget if s.trails_all else _MOST_IN_TRAIL // (2 + s.m) * bool(s.treatment.size)
        s.allocate("trail", (room, 2 + s.m))
        s.n_trail = min(len(rows), room)
        if s.n_trail:
            self.trail[:] = rows[:room]

    def add_outsiders(self, evaluations: Sequence[Evaluation], partial: Collection[int]) -> None:
        """Keep, for the models, earlier results that lie outside the space or are partial."""
        s = self.state
        rows = np.full((len(evaluations), s.candidates.shape[1]), np.nan)
        for row, (number, candidate, values) in zip(rows, evaluations, strict=True):
            row[: s.n], row[s.n : VIOLATION], row[NUMBER] = (
                candidate.genes,
                values or np.nan,
                number,
            )
            row[VIOLATION] = 0.0 if values and np.isfinite(values).all() else np.inf
            row[VIOLATION] = np.nan if number in partial else row[VIOLATION]
        if len(rows):
            self.replace(np.vstack([self.rows, rows]))

    def forget(self, numbers: list[int]) -> None:
        """Drop the evaluations that are to be made again."""
        self.replace(self.rows[~np.isin(self.rows[:, NUMBER], numbers)])
