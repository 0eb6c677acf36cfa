"""The first designs of a search, from which the report learns where a run has no journal."""

from __future__ import annotations

import numpy as np

from mosad._anneal.state import NUMBER, VIOLATION, State
from mosad._model.spec import ProblemSpec

_MOST_DESIGNS, _MOST_GENES = 200, 100


class FirstDesigns:
    """Rows of solutions, in the user's signs. They cover the space, as later designs do not.

    They play no part in the search, so no checkpoint holds them.
    """

    def __init__(self, spec: ProblemSpec) -> None:
        is_wanted = spec.kernel is None and spec.moves is None and spec.space.n_genes <= _MOST_GENES
        self.room = _MOST_DESIGNS if is_wanted else 0
        self.batches: list[np.ndarray] = []

    def add(self, s: State, first_number: int) -> None:
        """Keep the batch that has just been evaluated, before the annealer takes it in."""
        if s.m:
            rows = s.candidates[: min(s.count, self.room)].copy()
            rows[:, NUMBER] = first_number + np.arange(len(rows))
            rows[:, VIOLATION] = np.where(np.isfinite(rows[:, :VIOLATION]).all(axis=1), 0, np.inf)
            self.batches.append(rows)
            self.room -= len(rows)
