"""`Surrogate`: proposes designs with Gaussian processes, from everything evaluated so far."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mosad._proposers.models.choosing import choose
from mosad._proposers.models.encoding import Encoding, farthest_first
from mosad._proposers.models.models import Models, Prediction
from mosad._proposers.models.observations import Observations, succeeded, unscored
from mosad._proposers.models.sampling import Taken, fill_space, latin_hypercube, within_rules
from mosad._proposers.models.searching import Tactic
from mosad._proposers.models.situation import Situation, View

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

    def choose_among(
        self,
        seen: Observations,
        pending: np.ndarray,
        candidates: np.ndarray,
        count: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Up to `count` of these designs: those that promise most, and then the most different."""
        encoding, taken = self._encoding, Taken(np.vstack([seen.genes, pending]))
        first, candidates = len(taken.genes), candidates[taken.new_among(candidates)]
        total = first + min(count, len(candidates))
        if len(candidates) and (succeeded(seen) | unscored(seen)).sum() >= 4 and encoding.n_free:
            situation = Situation.of(seen, encoding)
            models = Models(encoding, seen, situation, {})
            self._memory["quality"] = models.quality
            chunks = map(models.predict, np.array_split(candidates, len(candidates) // 4000 + 1))
            means, deviations = zip(*((p.mean, p.deviation) for p in chunks), strict=True)
            pool = candidates, Prediction(np.vstack(means), np.vstack(deviations))
            view = View.WHOLE if situation.aspiration is None else View.PREFERRED
            for tactic in (Tactic(view, 0.3), Tactic(View.ENDS, 0.7), Tactic(View.ENDS, 2.0)):
                if wanted := total - len(taken.genes):
                    out = taken.genes[len(seen.genes) :]
                    choose(models, situation, tactic, taken, out, wanted, rng, pool)
        # Among very many, the most different would all lie in corners.
        wanted = total - len(taken.genes)
        rest = rng.permutation(candidates[taken.new_among(candidates)])[: 20 * wanted]
        for row in farthest_first(encoding.inputs(rest), encoding.inputs(taken.genes), wanted):
            taken.add(rest[row])
        return taken.genes[first:]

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
