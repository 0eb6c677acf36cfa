"""The parts of `auto` that run in Python, between two compiled steps.

They are seldom needed, or for a short while, and they sort and multiply matrices. Compiling them
would lengthen every first run. Each is a dataclass of numbers and arrays, which a checkpoint holds.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._anneal.adaptive import REPEAT
from mosad._anneal.chains.schedule import DiscreteChains
from mosad._anneal.chains.setup import uses_chains
from mosad._anneal.filling import Filling
from mosad._anneal.leading import LeadingChains
from mosad._anneal.perturbation import MOVES
from mosad._anneal.push_pull import PushPull
from mosad._anneal.resampling import Resampling
from mosad._anneal.restarts import RestartedChains
from mosad._anneal.settings import Settings
from mosad._anneal.state import NO_REVIEW, State
from mosad._anneal.warps import Warping

_KINDS: dict[str, Any] = {
    "warping": Warping,
    "push_pull": PushPull,
    "leading": LeadingChains,
    "restarts": RestartedChains,
    "filling": Filling,
    "resampling": Resampling,
    "chains": DiscreteChains,
}


@dataclass
class Guides:
    """Each is None where it is switched off, or has done its work."""

    warping: Warping | None = None
    push_pull: PushPull | None = None
    leading: LeadingChains | None = None
    restarts: RestartedChains | None = None
    filling: Filling | None = None
    resampling: Resampling | None = None
    chains: DiscreteChains | None = None

    @classmethod
    def begin(cls, s: State, settings: Settings, resampling: Resampling | None) -> Guides:
        """Those that the settings ask for, and allow."""
        guides = cls(resampling=resampling)
        if s.normalise and len(s.archive) and s.perturbation != MOVES:
            if settings.warp_scales:
                guides.warping = Warping()
            if settings.push_and_pull and s.offers:
                guides.push_pull = PushPull()
            # Under noise, chains would never see that they have converged.
            if s.offers and s.lockstep and not resampling:
                guides.leading = LeadingChains() if settings.leading_chains else None
                guides.restarts = RestartedChains() if settings.restarted_chains else None
                guides.filling = Filling() if settings.fill_gaps else None
        if uses_chains(s, settings):  # They take the place of the guides of real variables.
            guides = cls(warping=guides.warping, chains=DiscreteChains())
        guides._schedule(s)
        return guides

    def review(self, s: State, count: int) -> None:
        """Look at the search, which has just absorbed the first `count` candidates."""
        if self.resampling:
            self.resampling.record(s, count)
        if s.sampling:
            return
        if self.warping and s.n_evals >= self.warping.due:
            self.warping.review(s)
        if self.chains:
            self.chains.review(s)
        if self.restarts and self.restarts.n_missing:
            self.restarts.record(s, count)
        if self.leading and not self.leading.due:
            self.leading.record(s, count)
        elif self.leading:
            self._release(s, self.leading)
        elif self.push_pull and s.n_evals >= self.push_pull.due and not self.push_pull.review(s):
            self.push_pull = None
        self._schedule(s)

    def propose(self, s: State) -> bool:
        """Write some candidates of the next batch, and mark their operators. Says if it did."""
        if s.sampling or not (self.leading or self.restarts or self.filling or self.resampling):
            return False
        s.operator[:] = 0
        if self.leading and not self.leading.due and not self.leading.propose(s):
            self._release(s, self.leading)
        if not self.leading or self.leading.due:
            self._propose_later(s)
        self._schedule(s)
        if self.resampling:
            genes = self.resampling.repeats(s, s.size // 2, s.size)
            # Each batch has them in other places, so that every subproblem has its turns.
            first = 0 if self.resampling.is_final else s.random % s.size
            slots = (first + np.arange(len(genes))) % s.size
            s.candidates[slots, : s.n], s.operator[slots] = genes, REPEAT
        return True

    def export(self) -> dict[str, Any]:
        """A copy of their fields, under such names as "leading.mean"."""
        return {
            f"{name}.{key}": copy.copy(value)
            for name, guide in vars(self).items()
            if guide
            for key, value in (guide.export() if name == "chains" else vars(guide)).items()
        }

    @classmethod
    def restore(cls, fields: Mapping[str, Any]) -> Guides:
        """The inverse of `export`. Other fields are passed over."""
        found: dict[str, dict[str, Any]] = {}
        for path, value in fields.items():
            name, _, key = path.partition(".")
            if key:
                found.setdefault(name, {})[key] = copy.copy(value)
        return cls(**{name: _KINDS[name](**values) for name, values in found.items()})

    def _propose_later(self, s: State) -> None:
        """The candidates of the parts that follow the leading chains."""
        restarts, filling = self.restarts, self.filling
        if restarts and s.n_evals >= restarts.due and not restarts.propose(s):
            # An easy problem with an ample budget fills the archive by itself.
            self.restarts, self.filling = None, None if restarts.is_easy else filling
        elif filling and s.n_evals >= filling.due and not filling.propose(s):
            self.filling = None

    def _release(self, s: State, leading: LeadingChains) -> None:
        """Give the population what the chains found, if the time has come."""
        if s.n_evals >= leading.due:
            s.reseat, self.leading = s.reseat or leading.n_goals > 0, None

    def _schedule(self, s: State) -> None:
        timed = self.warping, self.push_pull, self.leading, self.restarts, self.filling, self.chains
        dues = [guide.due for guide in timed if guide]
        s.review_at = 0 if self.resampling else min(dues, default=NO_REVIEW)
