"""What the allocator asks of a method. docs/architecture.md shows how to add one.

A method is a dataclass of numbers, arrays and plain data, and a checkpoint holds its fields.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from mosad._state import KEPT_APART

if TYPE_CHECKING:
    from mosad._search.history import History


class Turn(NamedTuple):
    """What a proposer asks for."""

    #: Its designs for each of the population's. With infinity, it takes all the room it can fill.
    weight: float
    #: The turn ends after so many of its designs.
    length: float = np.inf
    #: It then rests if the others have gained so many times as much for each evaluation,
    tolerance: float = np.inf
    #: or if it has added less than this share of the front's hypervolume.
    least_gain: float = 0.0


class Designs(NamedTuple):
    """Rows of genes and, if the proposer wants to know them again, a whole number for each."""

    genes: np.ndarray
    tags: np.ndarray | int = 0


def no_array() -> np.ndarray:
    """The default of a field that is to hold an array."""
    return np.zeros(0)


@dataclasses.dataclass
class Method:
    """Something that looks at the search between two batches, and may steer it."""

    #: Its name in a checkpoint, and in the summary.
    name: ClassVar[str]
    #: Raise this when its fields change. A stored one of another version starts afresh.
    version: ClassVar[int] = 1

    #: It has nothing to do before so many evaluations have been absorbed.
    due: int = 0

    def attach(self, history: History) -> None:
        """It has been made, or restored, for this search."""

    def review(self, history: History, batch: np.ndarray) -> None:
        """Look at the search, which has just absorbed these solutions."""

    def begin_stage(self, history: History) -> None:
        """The run now plans for another number of evaluations."""
        self.due = 0

    def obstacle(self, history: History) -> str | None:
        """The limit that keeps it out of this run, as a clause for the summary, if one does."""
        return None

    def export(self) -> dict[str, Any]:
        """Its fields, which its class takes as keywords."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


@dataclasses.dataclass
class Proposer(Method):
    """A method that makes designs. They are rounded, repaired and made new afterwards."""

    #: What becomes of its results; see `_state.py`.
    treatment: ClassVar[int] = KEPT_APART

    def turn(self, history: History) -> Turn | None:
        """The turn that it wants now, if any. Otherwise it is asked again when it is `due`."""
        raise NotImplementedError

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs | None:
        """Up to so many designs, without waiting for any result; or None, to end the turn."""
        raise NotImplementedError

    def tell(self, history: History, rows: np.ndarray, tags: np.ndarray) -> None:
        """Take some of its own results, as solutions. They may come late, or never."""

    def end_turn(self, history: History) -> None:
        """Its turn is over."""
