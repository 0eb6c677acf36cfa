"""How much of the budget goes to the plain annealer, which needs no model to be right."""

from __future__ import annotations

import zlib

import numpy as np

from mosad._surrogate.gain import Frame, Volume, front_of
from mosad._surrogate.observations import LARGEST, Observations
from mosad._surrogate.situation import Situation

#: The latest evaluations, by whose gains the two sources of designs are judged.
WINDOW = 160
#: Where the models are in doubt, each source keeps enough designs to prove itself again.
_LEAST, _MOST = 0.2, 0.75


def fingerprint(genes: np.ndarray) -> int:
    """Enough to know a design again when its result arrives."""
    return zlib.crc32((genes + 0.0).tobytes())


def annealer_share(
    seen: Observations,
    situation: Situation,
    frame: Frame,
    n_starting: int,
    annealed: list[int],
    quality: float,
    rng: np.random.Generator,
) -> float:
    """The share of the next designs that the annealer gets.

    It has none while the models predict well and most of their designs improve the front.
    Otherwise the two share by what their latest designs gained.

    Args:
        n_starting: How many of the first designs came from neither.
        annealed: The fingerprints of the annealer's designs.
        quality: The least R^2 among the objectives' models.
    """
    first = max(n_starting, len(seen.genes) - WINDOW)
    if len(seen.genes) - first < 10:
        return 0.0
    # The annealer finds little in its first evaluations, so even poor models beat it there.
    readiness = min(len(seen.genes) / 200, 1.0)
    F = np.where(situation.valid[:, None], seen.F.clip(-LARGEST, LARGEST), LARGEST)
    volume = Volume(frame, F[front_of(F[:first])], rng)
    covered = np.maximum.accumulate(np.vstack([volume.covered, volume.reach(F[first:])]))
    gains = np.diff(covered, axis=0).mean(axis=1, dtype=float)
    by_annealer = np.isin([fingerprint(row) for row in seen.genes[first:]], annealed)
    if not gains.any() or by_annealer.all():
        return 0.5 * readiness

    # Newer results count for more, and roots keep one lucky design from deciding alone.
    weights = np.linspace(0.1, 1.0, len(gains))
    rewards = weights * np.sqrt(gains)
    mean = rewards.sum() / weights.sum()
    annealer, models = (
        (rewards[rows].sum() + 2 * mean) / (weights[rows].sum() + 2)
        for rows in (by_annealer, ~by_annealer)
    )
    earned = np.clip(annealer**2 / (annealer**2 + models**2), _LEAST, _MOST)
    misses = np.average(gains[~by_annealer] == 0, weights=weights[~by_annealer])
    doubt = np.clip(max((0.9 - quality) / 0.6, (misses - 0.5) / 0.3), 0, 1)
    return float(readiness * doubt * earned)
