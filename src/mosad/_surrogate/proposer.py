"""`Surrogate`: proposes designs from everything evaluated so far."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mosad._model.space import Space
from mosad._surrogate.choosing import choose
from mosad._surrogate.encoding import Encoding
from mosad._surrogate.leaning import WINDOW, annealer_share, fingerprint
from mosad._surrogate.models import Models
from mosad._surrogate.observations import Observations, succeeded, unscored
from mosad._surrogate.sampling import Taken, fill_space, latin_hypercube, within_rules
from mosad._surrogate.searching import Tactic
from mosad._surrogate.situation import Situation, View

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

__all__ = ["Observations", "Surrogate", "default_batch_size", "why_not"]

_VERSION = 1
_MOST_GENES = 60
_MOST_ITEMS = 300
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


def why_not(space: Space) -> str | None:
    """Why surrogates do not apply to these variables, as a sentence; None if they do."""
    for name, variable in space.variables.items():
        if variable._kind == "permutation":
            return f"Surrogates cannot model an order, and {name!r} is a Permutation."
    encoding = Encoding(space)
    if encoding.n_free > _MOST_GENES:
        return (
            f"Surrogates take at most {_MOST_GENES} variables, counting each item of a Subset as "
            f"one, but there are {encoding.n_free:,}."
        )
    items = sum(v._count() for v in space.variables.values() if v._kind == "choice")
    if items > _MOST_ITEMS:
        return f"Surrogates take choices of at most {_MOST_ITEMS} items in all, not {items:,}."
    return None


def default_batch_size(budget: int) -> int:
    """A power of two, from 2 to 32, that leaves 50 batches or more where it can."""
    return 2 ** min(max(int(math.log2(max(budget, 1) / 50)), 1), 5)


class Surrogate:
    """A space-filling start, then designs that the models expect to add most to the front.

    What it proposes depends only on its arguments and on what `export` gives.
    """

    def __init__(
        self,
        space: Space,
        budget: int,
        seed: int,
        stored: dict[str, Any] | None = None,
        repairer: Repairer | None = None,
    ) -> None:
        self._encoding = Encoding(space, repairer)
        self._budget, self._seed = budget, seed
        known = stored is not None and stored.get("version") == _VERSION
        state = copy.deepcopy(stored) if stored and known else {}
        self._calls: int = state.get("calls", 0)
        self._turn: int = state.get("turn", 0)
        self._fits: dict[str, Any] = state.get("fits", {})
        #: Fingerprints of the annealer's latest designs, and the part of one that it is owed.
        self._annealed: list[int] = state.get("annealed", [])
        self._owed: float = state.get("owed", 0.0)
        self._quality: list[float] | None = state.get("quality")

    def propose(
        self,
        seen: Observations,
        pending: np.ndarray,
        count: int,
        fallback: Callable[[], np.ndarray | None],
    ) -> np.ndarray:
        """`count` new designs, as rows of genes; fewer only if a discrete space is exhausted.

        Args:
            pending: Designs that have been handed out, and have no result yet.
            fallback: Gives the plain annealer's next design, or None if it has none.
        """
        encoding = self._encoding
        pending = np.reshape(pending, (-1, encoding.space.n_genes))
        rng = np.random.default_rng([self._seed, 1, self._calls, len(seen.genes)])
        self._calls += 1
        taken = Taken(np.vstack([np.reshape(seen.genes, (-1, pending.shape[1])), pending]))
        first = len(taken.genes)
        with _one_thread():
            plan = self._plan
            wanted = min(max(len(plan) - first, 0), count)
            if (succeeded(seen) | unscored(seen)).sum() < min(len(plan), 4) or not encoding.n_free:
                wanted = count
            if not first and wanted > len(plan):
                plan = latin_hypercube(encoding, wanted, rng)
            if wanted and encoding.repairer is not None:
                plan = within_rules(encoding, plan, taken, rng)
            fill_space(encoding, plan, taken, wanted, rng)
            if wanted < count:
                self._from_models(seen, taken, first + count, fallback, rng)
                fill_space(encoding, plan[:0], taken, first + count - len(taken.genes), rng)
        return taken.genes[first:]

    def export(self) -> dict[str, Any]:
        """The state, as JSON."""
        return {
            "version": _VERSION,
            "calls": self._calls,
            "turn": self._turn,
            "fits": copy.deepcopy(self._fits),
            "annealed": list(self._annealed),
            "owed": self._owed,
            "quality": self.fit_quality(),
        }

    def fit_quality(self) -> list[float] | None:
        """Leave-one-out R^2 of each objective, then each constraint; None before any model."""
        return None if self._quality is None else list(self._quality)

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
            with _one_thread():
                models = Models(self._encoding, seen, situation, copy.deepcopy(self._fits))
                prediction = models.predict(genes)
            for j, output in enumerate(models.outputs[:width]):
                half = _RANGE * np.hypot(prediction.deviation[:, j], output.noise)
                sides = np.outer([-1, 0, 1], half)
                values[:, :, j] = output.warp.invert(prediction.mean[:, j] + sides)
        return values[0], values[1], values[2]

    @functools.cached_property
    def _plan(self) -> np.ndarray:
        """The starting designs."""
        n, budget = self._encoding.n_free, self._budget
        count = max(min(max(2 * n + 2, 8), budget // 3), budget // 20, 4)
        rng = np.random.default_rng([self._seed, 0])
        return latin_hypercube(self._encoding, min(count, 200), rng)

    def _from_models(
        self,
        seen: Observations,
        taken: Taken,
        total: int,
        fallback: Callable[[], np.ndarray | None],
        rng: np.random.Generator,
    ) -> None:
        """Add designs to `taken` until it holds `total`, or nothing more promises a gain."""
        situation = Situation.of(seen, self._encoding)
        models = Models(self._encoding, seen, situation, self._fits)
        self._quality = models.quality
        if models.are_blind:
            return
        # The preferred part can be found only once the front's extent is roughly known.
        steering = situation.aspiration is not None and len(seen.genes) >= 0.35 * self._budget

        frame = situation.frame(View.PREFERRED if steering else View.WHOLE, logs=True)
        share = annealer_share(
            seen,
            situation,
            frame,
            len(self._plan),
            self._annealed,
            min(models.quality[: models.m]),
            rng,
        )
        owed, self._owed = divmod(self._owed + share * (total - len(taken.genes)), 1.0)
        self._from_annealer(taken, len(taken.genes) + int(owed), fallback)

        each = max(4, math.ceil((total - len(taken.genes)) / 8))
        misses = 0
        while len(taken.genes) < total and misses < 2:
            # A proposer made anew for every batch must not always begin with the same tactic.
            self._turn = (self._turn or len(seen.genes)) + 1
            tactic = replace(_TACTICS[self._turn % len(_TACTICS)], logs=self._turn % 4 > 0)
            if steering and tactic.optimism < 2:
                tactic = replace(tactic, view=View.PREFERRED)
            wanted = min(each, total - len(taken.genes))
            pending = taken.genes[len(seen.genes) :]
            misses += choose(models, situation, tactic, taken, pending, wanted, rng) < wanted
        self._from_annealer(taken, total, fallback)

    def _from_annealer(
        self, taken: Taken, total: int, fallback: Callable[[], np.ndarray | None]
    ) -> None:
        """Add the annealer's designs to `taken` until it holds `total`, or they keep repeating."""
        for _ in range(4 * (total - len(taken.genes))):
            design = fallback() if len(taken.genes) < total else None
            if design is None:
                break
            if design not in taken:
                taken.add(design)
                self._annealed = [*self._annealed[-2 * WINDOW :], fingerprint(design)]


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_thread() -> Any:
    """More threads would change the order of sums, and so the result, and save no time."""
    return _thread_pools().limit(limits=1, user_api="blas")
