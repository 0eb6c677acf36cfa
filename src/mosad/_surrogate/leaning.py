"""How much of the budget goes to the plain annealer, which needs no model to be right."""

from __future__ import annotations

import zlib

import numpy as np

from mosad._surrogate.gain import Volume

#: The latest evaluations, by whose gains the two sources of designs are judged.
WINDOW = 160
_MOST = 0.75
_TRIAL = 0.2


def fingerprint(genes: np.ndarray) -> int:
    """Enough to know a design again when its result arrives."""
    return zlib.crc32((genes + 0.0).tobytes())


def gains_in_turn(volume: Volume, F: np.ndarray) -> np.ndarray:
    """What each row of `F` added to `volume` and the rows before it."""
    covered = np.maximum.accumulate(np.vstack([volume.covered, volume.reach(F)]))
    return np.diff(covered, axis=0).mean(axis=1, dtype=float)


def annealer_share(gains: np.ndarray, by_annealer: np.ndarray, quality: float) -> float:
    """The share that the annealer has earned, from the latest gains and who made them.

    Args:
        quality: The least R^2 among the objectives' models.
    """
    # Newer results count for more, and roots keep one lucky design from deciding alone.
    weights = np.linspace(0.1, 1.0, len(gains))
    rewards = weights * np.sqrt(gains)
    mean = rewards.sum() / weights.sum()
    misses = (
        np.average(gains[~by_annealer] <= 0, weights=weights[~by_annealer])
        if (~by_annealer).any()
        else 1.0
    )
    doubt = float(np.clip(max((0.9 - quality) / 0.6, (misses - 0.5) / 0.3), 0, 1))
    if mean <= 0:
        return 0.5
    annealer, models = (
        (rewards[rows].sum() + 2 * mean) / (weights[rows].sum() + 2)
        for rows in (by_annealer, ~by_annealer)
    )
    earned = annealer**2 / (annealer**2 + models**2)
    return doubt * float(np.clip(earned, _TRIAL, _MOST))
