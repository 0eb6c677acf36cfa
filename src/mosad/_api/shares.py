"""What share of a run's evaluations, and of its gain in hypervolume, each proposer had."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mosad._analysis.view import Share
from mosad._model.plain import from_plain

if TYPE_CHECKING:
    from mosad._api.result import Result

_DIRECTIONS, _ROWS_AT_ONCE = 128, 1024
_NAMES = {"chains": "discrete chains"}


def shares_of(result: Result) -> list[Share]:
    """The greatest gain first; nothing for a search that had only its population."""
    saved = result._checkpoint
    tally = saved and from_plain(saved.metadata["state"].get("allocator.tally"))
    if saved is None or not tally or not result.feasible or not any(list(tally.values())[1:]):
        return []
    # Until the first model is fitted, the designs are only spread over the space.
    memory = from_plain(saved.metadata["state"].get("surrogate models.memory"))
    if not memory and tally.get("surrogate models") == sum(tally.values()):
        return []
    trail, front = saved.arrays["trail"], result.F * result._spec.signs(result.F.shape[1])
    sources = trail[:, 1].astype(int) + 1
    gains = np.bincount(sources, added_in_turn(trail[:, 2:], front), len(tally) + 1)[1:]
    # The first sample is where the gain is measured from, so it has a share of neither.
    return sorted(
        (
            Share(_NAMES.get(name, name), count / sum(tally.values()), gain / (gains.sum() or 1))
            for (name, count), gain in zip(tally.items(), gains.tolist(), strict=False)
            if count
        ),
        key=lambda share: -share.gain,
    )


def added_in_turn(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """The hypervolume that each row adds to those before it, up to a common factor.

    The reference point lies beyond the front by its range. The volume is summed over rays from that
    point, as the length of each ray to the power of the number of objectives.
    """
    m, added = F.shape[1], np.zeros(len(F))
    with np.errstate(over="ignore", invalid="ignore"):
        best, span = front.min(axis=0), np.ptp(front, axis=0)
        if not span.all():  # A single point is measured from the typical solution on its way.
            span = np.where(span > 0, span, np.median(F, axis=0) - best if len(F) else 0)
        room = np.nan_to_num(2 - (F - best) / np.where(span > 0, span, 1)).clip(0, 2)
    rays = abs(np.random.default_rng(0).standard_normal((m, _DIRECTIONS)))
    rays /= np.linalg.norm(rays, axis=0)
    reached = np.zeros((1, _DIRECTIONS))
    for first in range(0, len(F), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        lengths = (room[rows].T[:, :, None] / rays[:, None]).min(axis=0)
        reached = np.maximum.accumulate(np.vstack([reached[-1], lengths]))
        added[rows] = np.diff((reached**m).sum(axis=1))
    return added
