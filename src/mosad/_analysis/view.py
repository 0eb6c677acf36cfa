"""`RunView`: a result as plain values, which is all that summaries and pictures know of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mosad._analysis.columns import Column

MOST_TRUE_POINTS = 6_000


class Share(NamedTuple):
    """A proposer's share of the evaluations, and of the gain in hypervolume, from 0 to 1."""

    name: str
    evaluations: float
    gain: float


@dataclass(frozen=True, kw_only=True)
class RunView:
    """The front, in the user's signs, and how the run went. The fields are those of `Result`."""

    name: str | None
    objectives: dict[str, str]
    F: np.ndarray
    feasible: bool
    improving: bool | None
    #: None for a front that was read from a sheet.
    algorithm: str | None
    seed: int
    n_evals: int
    n_failed: int
    first_failure: str | None
    stop_reason: str
    notes: list[str]
    history: np.ndarray
    #: The objectives, with their units and scales.
    columns: list[Column]
    shares: Sequence[Share] = ()
    #: With one objective: the best design's values as text, and the best value after each gain.
    best_design: Mapping[str, str] | None = None
    course: Sequence[tuple[int, float]] = ()

    @property
    def title(self) -> str:
        """The problem's name, where it has one worth showing."""
        return title_of(self.name)

    @property
    def signs(self) -> np.ndarray:
        """The factors that make every objective one to minimise."""
        return signs_of(self.objectives)


def title_of(name: str | None) -> str:
    """A problem's name, where it has one worth showing."""
    return "Unnamed problem" if name in (None, "", "<lambda>") else str(name)


def signs_of(objectives: dict[str, str]) -> np.ndarray:
    """-1 for each maximised objective, and 1 for the others."""
    return np.array([-1.0 if sense == "max" else 1.0 for sense in objectives.values()])


def scaled(F: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Minimised values, with 0 at the front's best and 1 at its worst in each objective."""
    F, front = F / 2, front / 2  # The range of the largest floats would overflow.
    span = np.ptp(front, axis=0)
    # An objective that varies only by rounding is constant: its noise must not be magnified.
    varies = span > 1e-14 * np.abs(front).max(axis=0)
    return (F - front.min(axis=0)) / np.where(varies, span, np.inf)


def sample(rows: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows; at random, because every k-th point of a lattice makes stripes."""
    if len(rows) <= most:
        return rows
    return rows[np.random.default_rng(0).permutation(len(rows))[:most]]
