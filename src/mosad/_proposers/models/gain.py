"""How much hypervolume a design would add to the front, for any number of objectives.

Seen from the reference point, the dominated region reaches some distance along each direction, and
its volume is in proportion to the mean m-th power of that reach (Shang, Ishibuchi and Ni, 2020).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import moocore
import numpy as np

_DIRECTIONS = 384


@dataclass(frozen=True)
class Frame:
    """The box within which hypervolume counts."""

    ideal: np.ndarray
    #: An objective is on a log scale from about this far from the ideal point; 0 if it is linear.
    log_units: np.ndarray
    #: From the ideal point to the reference point, on those scales.
    sides: np.ndarray

    def scale(self, F: np.ndarray) -> np.ndarray:
        """Objective values as 0 at the ideal point, and 1 at the reference point."""
        offsets = F - self.ideal
        for j in np.flatnonzero(self.log_units):
            offsets[..., j] = self.log_units[j] * np.arcsinh(offsets[..., j] / self.log_units[j])
        return offsets / self.sides


def front_of(F: np.ndarray) -> np.ndarray:
    """Indices of the rows that no other dominates."""
    if F.shape[1] == 1 or not len(F):
        return np.argsort(F[:, 0], kind="stable")[:1]
    return np.flatnonzero(moocore.is_nondominated(F))


def frame_around(
    front: np.ndarray, spread: np.ndarray, log_units: np.ndarray, trade_off: float
) -> Frame:
    """A frame for the part of `front` where no gain costs more than `trade_off` times its size.

    `spread` stands in for the range of an objective in which the front has none.
    """
    ones = np.ones(front.shape[1])
    for last in (False, False, False, True):
        frame = Frame(front.min(axis=0), log_units, ones)
        offsets = frame.scale(front)
        ranges = offsets.max(axis=0)
        ranges = np.where(ranges > 1e-9 * spread, ranges, spread)
        scaled = offsets / ranges
        kept = front_of(scaled + scaled.sum(axis=1, keepdims=True) / trade_off)
        if last or len(kept) == len(front) or len(kept) < 3:
            break
        front = front[kept]
    return replace(frame, sides=(1.1 + 1 / len(front)) * ranges)


def narrowed(frame: Frame, front: np.ndarray, aim: np.ndarray, width: float) -> Frame:
    """The part of `frame` around where the line from its ideal point to `aim` meets `front`.

    `aim` is scaled to the frame, and is NaN for an objective that is free.
    """
    given = ~np.isnan(aim)
    line = aim[given]
    if np.maximum(line, 0).sum() < 0.02 and given.all():
        line = line + (1 - line.sum()) / len(line)  # Out of reach, so each gives up as much.
    line = np.maximum(line, 1e-3)
    scaled = np.maximum(frame.scale(front)[:, given], 0)
    # With a free objective, the line has no one place to meet the front: the values are the aim.
    length = max((scaled / line).max(axis=1).min(), 0.0 if given.all() else 1.0)
    corner = np.ones(len(aim))
    corner[given] = np.minimum(length * line, 1.0) + width
    # One free objective is to be as good as the aim allows, which is also one place on the front.
    if (~given).sum() == 1 and (within := (scaled <= length * line).all(axis=1)).any():
        corner[~given] = np.clip(frame.scale(front)[within][:, ~given].min(), 0.0, 1.0) + width
    return replace(frame, sides=corner * frame.sides)


class Volume:
    """The region that a front dominates within a frame, measured along random directions."""

    def __init__(self, frame: Frame, front: np.ndarray, rng: np.random.Generator) -> None:
        self._frame = frame
        m = len(frame.ideal)
        if m == 2:
            angles = (np.arange(_DIRECTIONS) + rng.uniform(0.1, 0.9)) * np.pi / 2 / _DIRECTIONS
            directions = np.array([np.cos(angles), np.sin(angles)])
        else:
            directions = np.abs(rng.normal(size=(m, 2 * _DIRECTIONS))) + 1e-6
            directions /= np.linalg.norm(directions, axis=0)
        self._inverses = (1 / directions).astype(np.float32)
        # With many objectives the true power would leave all the weight to a few directions.
        self._power = min(m, 4)
        self.covered = self.reach(front).max(axis=0, initial=0.0)

    def reach(self, F: np.ndarray) -> np.ndarray:
        """What each point dominates along each direction, which becomes the last axis."""
        return self.reach_scaled(self._frame.scale(F))

    def reach_scaled(self, scaled: np.ndarray) -> np.ndarray:
        """The same for values that are scaled to the frame already."""
        room = np.clip(1 - scaled, 0, 100).astype(np.float32)
        lengths = room[..., :1] * self._inverses[0]
        for j in range(1, room.shape[-1]):
            np.minimum(lengths, room[..., j : j + 1] * self._inverses[j], out=lengths)
        powers = lengths
        for _ in range(self._power - 1):
            powers = powers * lengths
        return powers


def gain(reach: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """For each row of `reach`, the mean of what it adds to `covered`."""
    added = reach - covered
    return np.maximum(added, 0, out=added).reshape(len(reach), -1).mean(axis=1).astype(float)
