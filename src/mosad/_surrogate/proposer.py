"""`Surrogate`: proposes designs from everything evaluated so far."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mosad._model.space import Space
from mosad._surrogate.choosing import Situation, Tactic, choose
from mosad._surrogate.encoding import Encoding
from mosad._surrogate.gain import Volume, frame_around, front_of
from mosad._surrogate.leaning import WINDOW, annealer_share, fingerprint, gains_in_turn
from mosad._surrogate.models import Models
from mosad._surrogate.observations import Observations, succeeded, violations
from mosad._surrogate.sampling import Taken, fill_space, latin_hypercube

__all__ = ["Observations", "Surrogate", "default_batch_size", "why_not"]

_VERSION = 1
_MOST_GENES = 60
_MOST_ITEMS = 300
#: `predict` gives this many deviations to either side: a range of 90%.
_RANGE = 1.645

_TACTICS = (
    Tactic(0.5, "whole"),
    Tactic(1.0, "ends"),
    Tactic(0.0, "part"),
    Tactic(1.0, "whole", local=True),
    Tactic(0.0, "whole"),
    Tactic(2.0, "ends"),
    Tactic(0.5, "part", local=True),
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
        self, space: Space, budget: int, seed: int, stored: dict[str, Any] | None = None
    ) -> None:
        self._encoding = Encoding(space)
        self._budget, self._seed = budget, seed
        known = stored is not None and stored.get("version") == _VERSION
        state = copy.deepcopy(stored) if stored and known else {}
        self._calls: int = state.get("calls", 0)
        self._searches: int = state.get("searches", 0)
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
        taken = Taken(np.vstack([seen.genes, pending]))
        with _one_thread():
            plan = self._plan
            wanted = min(max(len(plan) - len(taken.genes), 0), count)
            if succeeded(seen).sum() < min(len(plan), 4) or not encoding.n_free:
                wanted = count
            designs = fill_space(encoding, plan, taken, wanted, rng)
            if wanted < count:
                self._from_models(seen, taken, len(taken.genes) + count - wanted, fallback, rng)
                designs = list(taken.genes[len(seen.genes) + len(pending) :])
                designs += fill_space(encoding, plan[:0], taken, count - len(designs), rng)
        return np.reshape(designs, (-1, encoding.space.n_genes))

    def export(self) -> dict[str, Any]:
        """The state, as JSON."""
        return {
            "version": _VERSION,
            "calls": self._calls,
            "searches": self._searches,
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
            with _one_thread():
                models = self._situation(seen, copy.deepcopy(self._fits)).models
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

    def _situation(self, seen: Observations, fits: dict[str, Any]) -> Situation:
        encoding = self._encoding
        violation = np.where(encoding.is_inside(seen.genes), violations(seen), np.inf)
        feasible = np.flatnonzero(violation == 0)
        if len(feasible):
            best = feasible[front_of(seen.F[feasible])]
        else:
            best = np.lexsort((violation, ~succeeded(seen)))[: min(4, succeeded(seen).sum())]
        F = seen.F[succeeded(seen)].clip(-1e100, 1e100)
        spread = np.array([np.median(np.unique(f)) - f.min() or 1.0 for f in F.T])
        aspiration = seen.aspiration
        return Situation(
            encoding,
            Models(encoding, seen, best, fits),
            np.clip(seen.genes[best], encoding.low, encoding.high),
            seen.F[best].clip(-1e100, 1e100),
            bool(len(feasible)),
            spread,
            None if aspiration is None or np.isnan(aspiration).all() else aspiration,
        )

    def _from_models(
        self,
        seen: Observations,
        taken: Taken,
        total: int,
        fallback: Callable[[], np.ndarray | None],
        rng: np.random.Generator,
    ) -> None:
        """Add designs to `taken` until it holds `total`, or nothing more promises a gain."""
        situation = self._situation(seen, self._fits)
        self._quality = situation.models.quality
        self._owed += self._annealer_share(seen, situation, rng) * (total - len(taken.genes))
        owed, self._owed = divmod(self._owed, 1.0)
        self._from_annealer(taken, len(taken.genes) + int(owed), fallback)
        share = max(4, math.ceil((total - len(taken.genes)) / 8))
        misses = 0
        while len(taken.genes) < total and misses < 2:
            tactic = _TACTICS[self._searches % len(_TACTICS)]
            self._searches += 1
            wanted = min(share, total - len(taken.genes))
            pending = taken.genes[len(seen.genes) :]
            misses += len(choose(situation, tactic, taken, pending, wanted, rng)) < wanted
        self._from_annealer(taken, total, fallback)

    def _annealer_share(
        self, seen: Observations, situation: Situation, rng: np.random.Generator
    ) -> float:
        quality = min(situation.models.quality[: situation.models.m])
        first = max(len(self._plan), len(seen.genes) - WINDOW)
        if len(seen.genes) - first < 10:
            return 0.0
        if not situation.feasible:
            return 0.25
        counts = (violations(seen) == 0) & self._encoding.is_inside(seen.genes)
        F = np.where(counts[:, None], seen.F, np.inf)
        earlier = seen.F[:first][counts[:first]]
        frame = frame_around(situation.front, situation.spread, 50, 0.1)
        gains = gains_in_turn(Volume(frame, earlier[front_of(earlier)], rng), F[first:])
        by_annealer = np.isin([fingerprint(row) for row in seen.genes[first:]], self._annealed)
        # The annealer finds little in its first evaluations, so even poor models beat it there.
        return annealer_share(gains, by_annealer, quality) * min(len(seen.genes) / 200, 1.0)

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
    """Threads would change the order of sums, and so the result; on small matrices they are slow."""
    return _thread_pools().limit(limits=1, user_api="blas")
