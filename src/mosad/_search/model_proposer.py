"""Proposing with surrogate models. The annealer still takes in every result and holds the front."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._anneal.annealer import Candidate, Evaluation
from mosad._anneal.state import NUMBER, VIOLATION, State
from mosad._model.plain import from_plain, to_plain
from mosad._model.spec import ProblemSpec
from mosad._surrogate.proposer import Observations, Surrogate, default_batch_size

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: The summary lists the fit of at most so many outputs.
_MOST_LISTED = 8


class ModelProposer:
    """Every result of a run, and the surrogate that learns from them.

    Attributes:
        observed: By number. Earlier results that lie outside the bounds are here too.
        queued: The user's starting designs, which go first.
        spare: Designs that the annealer has proposed, for when the surrogate falls back on it.
    """

    def __init__(
        self, spec: ProblemSpec, state: State, seed: int, repairer: Repairer | None
    ) -> None:
        self._spec, self._state, self._seed = spec, state, seed
        self._repairer = repairer
        self._surrogate = self._new_surrogate(None)
        self.observed: dict[int, Evaluation] = {}
        self.queued: list[Candidate] = []
        self.spare: list[Candidate] = []
        self.exhausted = False

    def propose(
        self, count: int, pending: list[Candidate], refill: Callable[[], list[Candidate]]
    ) -> list[Candidate]:
        """So many new designs, or fewer if the space runs out.

        Args:
            refill: Returns a new batch from the annealer, once it has taken in all the results.
        """
        chosen, self.queued = self.queued[:count], self.queued[count:]
        lent: dict[bytes, Candidate] = {}

        def fall_back() -> np.ndarray | None:
            self.spare = self.spare or refill()
            if not self.spare:
                return None
            candidate = self.spare.pop(0)
            return lent.setdefault(candidate.genes.tobytes(), candidate).genes

        if len(chosen) < count:
            out = np.reshape([c.genes for c in (*pending, *chosen)], (-1, self._state.n))
            rows = self._surrogate.propose(self.observations(), out, count - len(chosen), fall_back)
            chosen += [lent.get(genes.tobytes(), Candidate(genes)) for genes in rows]
        self.exhausted = len(chosen) < count
        return chosen

    def follow_budget(self) -> None:
        """Take up the annealer's new budget."""
        self._surrogate = self._new_surrogate(self._surrogate.export())

    def unused(self) -> list[Candidate]:
        """The annealer's designs that have not been evaluated. It will not propose them again."""
        seen = {each.candidate.genes.tobytes() for each in self.observed.values()}
        return [candidate for candidate in self.spare if candidate.genes.tobytes() not in seen]

    @staticmethod
    def batch_size(budget: int) -> int:
        """The default, which follows from the budget alone."""
        return default_batch_size(budget)

    def observations(self) -> Observations:
        """All the results, as the surrogate takes them."""
        s, rows = self._state, self._rows()
        return Observations(
            genes=rows[:, : s.n],
            F=rows[:, s.n : s.n + s.m] * s.sign,
            G=rows[:, s.n + s.m : VIOLATION],
            limits=np.column_stack([s.least, s.most]),
            aspiration=s.aspiration.copy() if s.aspiration.size else None,
        )

    def note(self) -> list[str]:
        """A sentence on how well the models predicted, if any has been used."""
        s, quality = self._state, self._surrogate.fit_quality()
        if quality is None:
            return []
        names = [*self._spec.senses(s.m), *self._spec.allowed_ranges(s.k)]
        return [quality_note(names, quality, s.m)]

    def export(self) -> tuple[dict[str, Any], np.ndarray]:
        """This proposer's part of a checkpoint: JSON, and the results as rows of solutions."""
        metadata = {
            "surrogate": self._surrogate.export(),
            "queued": to_plain(self.queued),
            "spare": to_plain(self.spare),
            "exhausted": self.exhausted,
        }
        return metadata, self._rows()

    def restore(self, metadata: dict[str, Any], rows: np.ndarray) -> None:
        """The inverse of `export`."""
        n, self._surrogate = self._state.n, self._new_surrogate(metadata["surrogate"])
        self.queued = [Candidate(*each) for each in from_plain(metadata["queued"])]
        self.spare = [Candidate(*each) for each in from_plain(metadata["spare"])]
        self.exhausted = metadata["exhausted"]
        for row in rows:
            values = row[n:VIOLATION].tolist()
            number, has_none = int(row[NUMBER]), np.isnan(values).all()
            self.observed[number] = Evaluation(
                number, Candidate(row[:n]), None if has_none else values
            )

    def _new_surrogate(self, stored: dict[str, Any] | None) -> Surrogate:
        return Surrogate(self._spec.space, self._state.budget, self._seed, stored, self._repairer)

    def _rows(self) -> np.ndarray:
        """In order of number, so that the order of arrival makes no difference.

        The values are in the user's signs. The violation only tells a failure, by being infinite.
        """
        s = self._state
        rows = np.full((len(self.observed), s.n + s.m + s.k + 2), np.nan)
        for row, number in zip(rows, sorted(self.observed), strict=True):
            _, candidate, values = self.observed[number]
            row[: s.n], row[NUMBER] = candidate.genes, number
            if values:
                row[s.n : VIOLATION] = values
        failed = ~np.isfinite(rows[:, s.n : VIOLATION]).all(axis=1) | (s.m == 0)
        rows[np.isinf(rows)] = np.nan
        rows[:, VIOLATION] = np.where(failed, np.inf, 0.0)
        return rows


def quality_note(names: list[str], quality: list[float], n_obj: int) -> str:
    """A sentence on how well the models predicted the objectives, then the constraints."""
    # An objective may be constrained too, and is listed once.
    fits = list(dict(zip(names, np.maximum(quality, 0), strict=False)).items())
    count = max(_MOST_LISTED, n_obj)
    listed = ", ".join(f"{name} {fit:.2f}" for name, fit in fits[:count])
    if rest := [fit for _, fit in fits[count:]]:
        listed += f", and {min(rest):.2f} or more for {len(rest)} further constraints"
    return (
        "Designs were chosen with surrogate models. Their cross-validated R² (1 is perfect, "
        f"0 is no better than the mean): {listed}."
    )
