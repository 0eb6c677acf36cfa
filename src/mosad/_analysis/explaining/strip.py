"""`Finding`: a sentence about one variable or limit, with a small picture of its values."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

_BINS = 40
#: The label of a strip whose scale is logarithmic.
LOG = (50.0, "log")


@dataclass(frozen=True)
class Strip:
    """A histogram over a range. Places run from 0 to 100, and heights from 0 to 1.

    Attributes:
        labels: The place and the text of each label.
        bars: The place and the height of each bar.
        barred: The stretches, as a place and a length, that a limit rules out.
    """

    labels: list[tuple[float, str]]
    bars: list[tuple[float, float]]
    barred: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Finding:
    """What the front shows of one variable or limit. `tags` put it in a word or two."""

    label: str
    text: str
    tags: tuple[str, ...] = ()
    strip: Strip | None = None


def bars(places: np.ndarray) -> list[tuple[float, float]]:
    """The histogram of places from 0 to 1. The first and the last bar stand on the ends."""
    counts = np.bincount(np.rint(places.clip(0, 1) * _BINS).astype(int))
    return [
        (100 * int(place) / _BINS, round(float(np.sqrt(counts[place] / counts.max())), 2))
        for place in np.flatnonzero(counts)
    ]


def how_many(count: int, total: int) -> str:
    """Such as "all 100 designs" or "12 of the 100 designs"."""
    if total == 1:
        return "the one design"
    if count == total:
        return "both designs" if total == 2 else f"all {total:,} designs"
    return f"{count:,} of the {total:,} designs"
