"""Searching the models with the annealer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mosad._anneal import setup
from mosad._anneal.loop import step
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
    s = setup.new_state(settings, variables, ranges, None, POPULATION * steps, seed)
    s.starts = starts
    while count := step(s.header):
        F, G = evaluate(s.candidates[:count, : s.n].copy())
        if not s.m:
            setup.set_outputs(s, settings, [1.0] * F.shape[1], [(-np.inf, 0.0)] * G.shape[1])
        s.candidates[:count, s.n : -2] = np.hstack([F, G])
