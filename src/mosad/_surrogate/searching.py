"""Searching the models with the annealer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mosad._anneal.annealer import Annealer
from mosad._anneal.settings import Settings
from mosad._model.space import Space

POPULATION = 48


def anneal(
    space: Space,
    ranges: np.ndarray,
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    starts: np.ndarray,
    steps: int,
    seed: int,
) -> None:
    """Run the annealer within `ranges` on `evaluate`, which gives objectives and constraints."""
    settings = Settings.preset("auto", population=POPULATION, archive_size=100)
    variables = [(v._kind, len(v._ranges())) for v in space.variables.values()]
    annealer = Annealer.create(settings, variables, ranges, POPULATION * steps, seed, starts=starts)
    while count := annealer.advance():
        F, G = evaluate(annealer.genes[:count].copy())
        if not annealer.state.m:
            annealer.set_outputs(settings, [1.0] * F.shape[1], [(-np.inf, 0.0)] * G.shape[1])
        annealer.values[:count] = np.hstack([F, G])
