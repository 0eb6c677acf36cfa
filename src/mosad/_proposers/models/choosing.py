"""Choosing a few designs among those that one search of the models met."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri

from mosad._proposers.models.encoding import squared_distances
from mosad._proposers.models.gain import Volume, front_of, gain
from mosad._proposers.models.models import Models, Prediction
from mosad._proposers.models.sampling import Taken
from mosad._proposers.models.searching import Tactic, search_models
from mosad._proposers.models.situation import Situation, View

_SAMPLES = 8
_SHORTLIST = 64
#: In the models' inputs: how near a design may be to a known one, and to another of its batch
#: while nothing is feasible.
_SAME, _APART = 1e-5, 0.2
#: Below this R^2 the designs of a batch are kept apart, by up to the second figure. They would
#: otherwise all stake on the same wrong prediction.
_TRUSTED, _APART_IF_UNTRUSTED = 0.7, 1.0


def choose(
    models: Models,
    situation: Situation,
    tactic: Tactic,
    taken: Taken,
    pending: np.ndarray,
    count: int,
    rng: np.random.Generator,
    pool: tuple[np.ndarray, Prediction] | None = None,
) -> int:
    """Add up to `count` designs to `taken`, and say how many. Fewer promised any gain.

    Args:
        pool: The designs to choose among, with their predictions, in place of a search.
    """
    genes, prediction = pool or search_models(models, situation, tactic, rng)
    new = taken.new_among(genes)
    if not len(new):
        return 0
    genes, prediction = genes[new], prediction[new]
    excess, deviation = models.excesses(prediction)
    log_chance = log_ndtr(-excess / deviation).sum(axis=1)

    def distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        A, B = (models.encoding.inputs(each, logs=True) for each in (rows, others))
        return np.sqrt(squared_distances(A, B).min(axis=1, initial=np.inf))

    chance = np.exp(log_chance)
    has_front = situation.valid.any()
    if not has_front and chance.max() <= 0.5:  # First find anything feasible.
        allowed = (distances(genes, taken.genes) > _SAME) & (distances(genes, pending) > _APART)
        for chosen in range(count):
            if not allowed.any():
                return chosen
            best = np.flatnonzero(allowed)[log_chance[allowed].argmax()]
            taken.add(genes[best])
            allowed &= distances(genes, genes[[best]]) > _APART
        return count

    hoped = models.objectives(prediction, -max(0.7 * tactic.optimism, 0.3))
    beyond = hoped[chance > 0.2] if tactic.view is View.ENDS or not has_front else None
    frame = situation.frame(tactic.view, tactic.logs, beyond)
    volume = Volume(frame, situation.front if has_front else situation.front[:0], rng)
    # Every design meets the same luck in each sample, so that two alike add no more than one.
    strata = rng.random((_SAMPLES, models.m)).argsort(axis=0)
    luck = ndtri((strata + 0.5) / _SAMPLES) - max(tactic.optimism - 1, 0)

    def sampled_reach(prediction: Prediction) -> np.ndarray:
        return volume.reach(models.objectives(prediction[:, None], luck))

    covered = np.tile(volume.covered, (_SAMPLES, 1))
    if len(pending):
        covered = np.maximum(covered, sampled_reach(models.predict(pending)).max(axis=0))

    # With the chance as one more objective, safe designs stay beside daring ones.
    short = front_of(np.column_stack([hoped, -np.round(chance, 1)]))
    rough = gain(volume.reach(hoped[short]), covered.mean(axis=0)) * chance[short]
    short = short[np.argsort(-rough, kind="stable")[: _SHORTLIST + 4 * count]]
    genes, chance, reach = genes[short], chance[short], sampled_reach(prediction[short])
    doubt = np.clip(1 - min(models.quality[: models.m]) / _TRUSTED, 0, 1)
    apart = max(doubt * _APART_IF_UNTRUSTED, _SAME)
    allowed = (distances(genes, taken.genes) > _SAME) & (distances(genes, pending) > apart)
    for chosen in range(count):
        scores = gain(reach, covered) * chance * allowed
        best = scores.argmax()
        if scores[best] <= 1e-9:
            return chosen
        taken.add(genes[best])
        covered = np.maximum(covered, reach[best])
        allowed &= distances(genes, genes[[best]]) > apart
    return count
