"""Searching the models with the annealer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mosad._anneal.annealer import Annealer
from mosad._anneal.settings import Settings
from mosad._proposers.models.encoding import Encoding
from mosad._proposers.models.models import Models, Prediction
from mosad._proposers.models.situation import Situation, View

_POPULATION = 48
_STEPS = 18
#: A local search reaches a share of each variable's range between these.
_RADII = (0.03, 0.4)


@dataclass(frozen=True)
class Tactic:
    """How one search of the models goes about it."""

    view: View
    #: Deviations by which the objectives are taken to be better than predicted.
    optimism: float
    #: Stay near one design of the front, where a model of a rugged function is still of use.
    local: bool = False
    #: Put objectives that span orders of magnitude on a logarithmic scale.
    logs: bool = False


def search_models(
    models: Models, situation: Situation, tactic: Tactic, rng: np.random.Generator
) -> tuple[np.ndarray, Prediction]:
    """Every design that the annealer tried on the models, with its prediction."""
    frame = situation.frame(tactic.view, tactic.logs)
    confined = tactic.view is not View.ENDS and situation.valid.any()
    caution = 1.0 - tactic.optimism if situation.valid.any() else 0.0

    # The search starts from the front's designs in view, and from some random ones.
    outside = np.maximum(frame.scale(situation.front).max(axis=1), 1.0) * confined
    order = np.lexsort((rng.random(len(outside)), outside))
    starts = situation.genes[order[: _POPULATION * 2 // 3]]
    encoding, space = models.encoding, models.encoding.space
    starts = space.nearest(starts)
    ranges = _box_around(starts[0], encoding, rng) if tactic.local else encoding.ranges
    starts = np.unique(np.clip(starts, *ranges.T), axis=0)
    if encoding.repairer is not None:  # The box may hold no other design that meets the rules.
        starts = np.vstack([starts, situation.genes[order[:1]]])
        starts = starts[encoding.allows(starts)]
    settings = Settings.preset("auto", population=_POPULATION, archive_size=100)
    annealer = Annealer.create(
        settings,
        space.ordered_layout,
        ranges,
        _POPULATION * _STEPS,
        int(rng.integers(2**62)),
        starts=starts,
        repeats=True,
    )

    annealer.enforce = encoding.repairer.enforce_quickly if encoding.repairer else None

    tried: list[np.ndarray] = []
    means, deviations = [], []
    while count := annealer.advance():
        genes = space.nearest(annealer.genes[:count])
        prediction = models.predict(genes)
        F = frame.scale(models.objectives(prediction, -tactic.optimism)).clip(-1e6, 1e6)
        if confined:  # Leaving the frame in one objective costs something in all.
            F += 2 * np.maximum(F - 1, 0).sum(axis=1, keepdims=True)
        excess, deviation = models.excesses(prediction)
        if not tried:
            annealer.set_outputs(settings, [1.0] * models.m, [(-np.inf, 0.0)] * excess.shape[1])
        annealer.values[:count] = np.hstack([F, excess + caution * deviation])
        tried.append(genes)
        means.append(prediction.mean)
        deviations.append(prediction.deviation)
    return np.vstack(tried), Prediction(np.vstack(means), np.vstack(deviations))


def _box_around(centre: np.ndarray, encoding: Encoding, rng: np.random.Generator) -> np.ndarray:
    radius = np.exp(rng.uniform(*np.log(_RADII))) * (encoding.high - encoding.low)
    radius = np.where(encoding.is_real, radius, np.ceil(radius))
    radius[~encoding.is_ordered] = np.inf
    return np.clip([centre - radius, centre + radius], encoding.low, encoding.high).T
