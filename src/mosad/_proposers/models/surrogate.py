"""`Surrogate`: proposes designs with Gaussian processes, from everything evaluated so far."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mosad._proposers.models.choosing import choose
from mosad._proposers.models.encoding import Encoding
from mosad._proposers.models.models import Models
from mosad._proposers.models.observations import Observations, succeeded, unscored
from mosad._proposers.models.sampling import Taken, fill_space, latin_hypercube, within_rules
from mosad._proposers.models.searching import Tactic
from mosad._proposers.models.situation import Situation, View

#: `predict` gives this many deviations to either side: a range of 90%.
_RANGE = 1.645

#: The searches take these in turn. No one of them did as well alone.
_TACTICS = (
    Tactic(View.WHOLE, optimism=0.0),
    Tactic(View.ENDS, optimism=0.3),
    Tactic(View.MIDDLE, optimism=0.0),
    Tactic(View.WHOLE, optimism=0.5, local=True),
    Tactic(View.ENDS, optimism=2.0),
    Tactic(View.MIDDLE, optimism=0.5, local=True),
    Tactic(View.ENDS, optimism=0.7),
)


class Surrogate:
    """A space-filling start, then designs that the models expect to add most to the front.

    Args:
        memory: What one call hands on to the next, as JSON. It is updated in place.
    """

    def __init__(self, encoding: Encoding, budget: int, seed: int, memory: dict[str, Any]) -> None:
        self._encoding, self._budget, self._seed, self._memory = encoding, budget, seed, memory

    def propose(
        self, seen: Observations, pending: np.ndarray, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Up to `count` new designs, as rows of genes; fewer if no more promise a gain.

        Args:
            pending: Designs that have been handed out, and have no result yet.
        """
        encoding, n, budget = self._encoding, self._encoding.n_free, self._budget
        taken = Taken(np.vstack([seen.genes, pending]))
        first = len(taken.genes)
        n_planned = min(max(min(max(2 * n + 2, 8), budget // 3), budget // 20, 4), 200)
        wanted = min(max(n_planned - first, 0), count)
        if (succeeded(seen) | unscored(seen)).sum() < 4 or not n:
            wanted = count
        if wanted:
            size = max(n_planned, wanted * (not first))
            plan = latin_hypercube(encoding, size, np.random.default_rng([self._seed, 0]))
            fill_space(encoding, within_rules(encoding, plan, taken, rng), taken, wanted, rng)
        if wanted < count:
            self._from_models(seen, taken, first + count, rng)
        return taken.genes[first:]

    def predict(
        self, seen: Observations, genes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The 5th, 50th and 95th percentiles of each objective, then of each constraint.

        They are NaN while fewer than two evaluations have succeeded.
        """
        width = seen.F.shape[1] + seen.G.shape[1]
        values = np.full((3, len(genes), width), np.nan)
        if succeeded(seen).sum() >= 2 and len(genes):
            situation = Situation.of(seen, self._encoding)
            models = Models(
                self._encoding, seen, situation, copy.deepcopy(self._memory.get("fits", {}))
            )
            prediction = models.predict(genes)
            for j, output in enumerate(models.outputs[:width]):
                half = _RANGE * np.hypot(prediction.deviation[:, j], output.noise)
                sides = np.outer([-1, 0, 1], half)
                values[:, :, j] = output.warp.invert(prediction.mean[:, j] + sides)
        return values[0], values[1], values[2]

    def _from_models(
        self,
        seen: Observations,
        taken: Taken,
        total: int,
        rng: np.random.Generator,
    ) -> None:
        """Add designs to `taken` until it holds `total`, or nothing more promises a gain."""
        situation = Situation.of(seen, self._encoding)
        models = Models(self._encoding, seen, situation, self._memory.setdefault("fits", {}))
        self._memory["quality"] = models.quality
        if models.are_blind:
            fill_space(self._encoding, taken.genes[:0], taken, total - len(taken.genes), rng)
            return
        # The preferred part can be found only once the front's extent is roughly known.
        steering = situation.aspiration is not None and len(seen.genes) >= 0.35 * self._budget

        each = max(4, math.ceil((total - len(taken.genes)) / 8))
        misses = 0
        while len(taken.genes) < total and misses < 2:
            # A proposer made anew for every batch must not always begin with the same tactic.
            turn = self._memory["tactic"] = self._memory.get("tactic", len(seen.genes)) + 1
            tactic = replace(_TACTICS[turn % len(_TACTICS)], logs=turn % 4 > 0)
            if steering and tactic.optimism < 2:
                tactic = replace(tactic, view=View.PREFERRED)
            wanted = min(each, total - len(taken.genes))
            pending = taken.genes[len(seen.genes) :]
            misses += choose(models, situation, tactic, taken, pending, wanted, rng) < wanted
