"""One search of the models, and the choice of a few designs among those that it met."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from mosad._surrogate.encoding import Encoding, squared_distances
from mosad._surrogate.gain import Frame, Volume, frame_around, front_of, gain, narrowed
from mosad._surrogate.models import Models, Prediction
from mosad._surrogate.sampling import Taken
from mosad._surrogate.searching import POPULATION, anneal

_STEPS = 20
_SAMPLES = 8
_SHORTLIST = 64
_LEAST_DISTANCE = 1e-5


@dataclass(frozen=True)
class Tactic:
    """How one search goes about it."""

    #: Deviations by which the objectives are taken to be better than predicted.
    optimism: float
    #: "ends" may lengthen the front, "whole" improves it, and "part" its middle or preferred part.
    view: str
    #: Stay near one design of the front.
    local: bool = False


@dataclass(frozen=True)
class Situation:
    """What every search for one batch starts from."""

    encoding: Encoding
    models: Models
    #: The front's designs and objectives or, while nothing is feasible, the least infeasible.
    genes: np.ndarray
    front: np.ndarray
    feasible: bool
    #: A typical distance between two values of each objective.
    spread: np.ndarray
    aspiration: np.ndarray | None


def choose(
    situation: Situation,
    tactic: Tactic,
    taken: Taken,
    pending: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """Take up to `count` designs, each with the most expected gain after those before it."""
    models, encoding = situation.models, situation.encoding
    frame = _frame(situation, tactic)
    genes, prediction = _search(situation, tactic, frame, rng)
    new = taken.new_among(genes)
    if not len(new):
        return []
    genes, prediction = genes[new], prediction[new]
    excess, deviation = models.excesses(prediction)
    log_chance = log_ndtr(-excess / deviation - _SAFE).sum(axis=1)
    if not situation.feasible:
        return _likeliest(encoding, genes, log_chance, taken, pending, count)

    if tactic.view == "ends":
        likely = models.objectives(prediction[log_chance > -1.5], -_ENDS * tactic.optimism)
        joined = np.vstack([situation.front, likely])
        frame = frame_around(joined[front_of(joined)], situation.spread, 1000, 0.1)
    volume = Volume(frame, situation.front, rng)
    # Every design meets the same luck in each sample, so that two alike add no more than one.
    strata = rng.random((_SAMPLES, models.m)).argsort(axis=0)
    luck = ndtri((strata + 0.5) / _SAMPLES) * (1 + _WIDTH * tactic.optimism) - _SHIFT * max(tactic.optimism - 1, 0)

    def sampled_reach(prediction: Prediction) -> np.ndarray:
        return volume.reach(models.objectives(prediction[:, None], luck))

    covered = np.tile(volume.covered, (_SAMPLES, 1))
    if len(pending):
        covered = np.maximum(covered, sampled_reach(models.predict(pending)).max(axis=0))

    chance = np.exp(log_chance)
    hoped = models.objectives(prediction, -max(tactic.optimism, 0.3))
    # The front of hoped-for values and chance together keeps safe designs beside daring ones.
    short = front_of(np.column_stack([hoped, -np.round(chance, 1)]))
    rough = gain(volume.reach(hoped[short]), covered.mean(axis=0)) * chance[short]
    order = np.argsort(-rough, kind="stable")
    short = short[order[: _SHORTLIST + 4 * count]]
    genes, chance, reach = genes[short], chance[short], sampled_reach(prediction[short])

    inputs = encoding.inputs(genes, True)
    gaps = squared_distances(inputs, encoding.inputs(taken.genes, True)).min(axis=1)
    chosen = []
    for _ in range(count):
        scores = gain(reach, covered) * chance * (gaps > _LEAST_DISTANCE**2)
        best = int(scores.argmax())
        if scores[best] <= 1e-9:
            break
        chosen.append(genes[best])
        taken.add(genes[best])
        covered = np.maximum(covered, reach[best])
        gaps = np.minimum(gaps, ((inputs - inputs[best]) ** 2).sum(axis=1))
    return chosen


_WIDTH = 0.0
_SAFE = 0.0
_ENDS = 0.0
_SHIFT = 0.0
_TRADE = 50
_PART = 0.25
_RADII = (0.03, 0.4)


def _frame(situation: Situation, tactic: Tactic) -> Frame:
    frame = frame_around(situation.front, situation.spread, _TRADE, 0.1)
    if tactic.view != "part":
        return frame
    if situation.aspiration is None:
        return narrowed(frame, situation.front, np.ones(len(frame.ideal)), _PART)
    frame = frame_around(situation.front, situation.spread, np.inf, 0.0)
    return narrowed(frame, situation.front, frame.scale(situation.aspiration), 0.08)


def _search(
    situation: Situation, tactic: Tactic, frame: Frame, rng: np.random.Generator
) -> tuple[np.ndarray, Prediction]:
    """Every design that the annealer tried on the models, with its prediction."""
    models, encoding = situation.models, situation.encoding
    tried: list[tuple[np.ndarray, Prediction]] = []
    caution = 1.0 - tactic.optimism if situation.feasible else 0.0

    def evaluate(genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prediction = models.predict(genes)
        tried.append((genes, prediction))
        F = np.clip(frame.scale(models.objectives(prediction, -tactic.optimism)), -1e6, 1e6)
        excess, deviation = models.excesses(prediction)
        G = excess + caution * deviation
        if tactic.view != "ends" and situation.feasible:
            F = F + 2 * np.maximum(F - 1, 0).sum(axis=1, keepdims=True)
        return F, G

    outside = np.maximum(frame.scale(situation.front).max(axis=1), 1.0)
    if tactic.view == "ends":
        outside[:] = 1
    starts = situation.genes[np.lexsort((rng.random(len(outside)), outside))][: POPULATION * 2 // 3]
    ranges = encoding.space.ranges
    if tactic.local:
        radius = np.exp(rng.uniform(*np.log(_RADII))) * (encoding.high - encoding.low)
        radius = np.where(encoding.is_real, radius, np.ceil(radius))
        radius[~encoding.is_ordered] = np.inf
        box = starts[0][:, None] + radius[:, None] * [-1, 1]
        ranges = np.clip(box, ranges[:, :1], ranges[:, 1:])
        starts = np.unique(np.clip(starts, *ranges.T), axis=0)
    anneal(encoding.space, ranges, evaluate, starts, _STEPS, int(rng.integers(2**62)))
    return np.vstack([genes for genes, _ in tried]), Prediction(
        np.vstack([p.mean for _, p in tried]), np.vstack([p.deviation for _, p in tried])
    )


def _likeliest(
    encoding: Encoding,
    genes: np.ndarray,
    log_chance: np.ndarray,
    taken: Taken,
    pending: np.ndarray,
    count: int,
) -> list[np.ndarray]:
    """While nothing is feasible: the designs likeliest to be, at some distance from each other."""
    inputs = encoding.inputs(genes, True)
    known = squared_distances(inputs, encoding.inputs(taken.genes, True)).min(axis=1)
    gaps = squared_distances(inputs, encoding.inputs(pending, True)).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(count):
        allowed = np.flatnonzero((known > _LEAST_DISTANCE**2) & (gaps > 0.2**2))
        if not len(allowed):
            break
        best = allowed[log_chance[allowed].argmax()]
        chosen.append(genes[best])
        taken.add(genes[best])
        gaps = np.minimum(gaps, ((inputs - inputs[best]) ** 2).sum(axis=1))
    return chosen
