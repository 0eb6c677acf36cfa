"""The user's own perturbation: as one more proposer, or in place of the paper's."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._anneal.perturbation import REDRAW
from mosad._anneal.stated_parts import code_of, name_of
from mosad._errors import InputError, MosadError
from mosad._model.space import Space
from mosad._proposers.base import Designs, Proposer, Turn
from mosad._state import NO_REVIEW, SHARED, State

if TYPE_CHECKING:
    from mosad._search.history import History

#: A turn has so many designs, or a batch of them if that is more.
_TURN = 32

_brief = reprlib.Repr()
_brief.maxlist = _brief.maxtuple = _brief.maxdict = 12
_brief.maxother = _brief.maxstring = 300


def part_raised(setting: str, part: Any, error: Exception, arguments: Sequence[Any]) -> InputError:
    """The error for an exception in one of the user's parts."""
    cause = str(error) if isinstance(error, MosadError) else f"{type(error).__name__}: {error}"
    given = ", ".join(_brief.repr(each) for each in arguments)
    return InputError(f"The {setting} {name_of(part)} raised {cause}. It was given {given}.")


def part_returned(setting: str, part: Any, value: Any, remedy: object) -> InputError:
    """The error for an answer that cannot be used."""
    return InputError(f"The {setting} {name_of(part)} returned {_brief.repr(value)}: {remedy}")


class Move:
    """Calls the function on designs as the objective gets them, and turns its answer into genes."""

    def __init__(self, part: Callable[..., Any], space: Space, s: State) -> None:
        self._part, self._function, self._space, self._s = part, code_of(part) or part, space, s
        self._low, self._high = space.ranges.T.copy()
        self._redraws = s.repair == REDRAW
        self._best: np.ndarray | None = None
        self._population: Any = None

    def __call__(
        self, parent: np.ndarray, rng: np.random.Generator, *, repairs: bool = True
    ) -> np.ndarray:
        """The genes of a design that is made from this row, repaired as the settings say."""
        space, parent = self._space, parent[: self._space.n_genes]
        if self._s.best is not self._best:
            self._best = self._s.best
            genes = self._best[:, : space.n_genes]
            genes.flags.writeable = False
            self._population = genes if space.is_box else _Decoded(space, genes)
        try:
            design = self._function(space.decode(parent), self._population, rng)
        except Exception as error:
            raise part_raised("perturbation", self._part, error, [space.decode(parent)]) from error
        genes = self._genes(design)
        if not repairs:
            return genes
        inside = np.minimum(np.maximum(genes, self._low), self._high)
        if self._redraws and (is_out := inside != genes).any():
            inside[is_out] = rng.uniform(self._low[is_out], self._high[is_out])
        return space.nearest(inside[None])[0]  # type: ignore[no-any-return]

    def _genes(self, design: Any) -> np.ndarray:
        is_vector = type(design) is np.ndarray and design.dtype == float and self._space.is_box
        if is_vector and design.shape == self._low.shape and math.isfinite(sum(design.tolist())):
            return design  # type: ignore[no-any-return]
        try:
            if design is None:
                raise InputError("it must return the new design.")
            return self._space.encode(design, loosely=True)
        except InputError as error:
            raise part_returned("perturbation", self._part, design, error) from None


class _Decoded(Sequence[Any]):
    """Rows of genes as a list of designs, of which only those that are read are made."""

    def __init__(self, space: Space, genes: np.ndarray) -> None:
        self._space, self._genes = space, genes

    def __len__(self) -> int:
        return len(self._genes)

    def __getitem__(self, place: Any) -> Any:
        genes = self._genes[place]
        return self._space.decode(genes) if genes.ndim == 1 else [*map(self._space.decode, genes)]


@dataclass
class OwnMove(Proposer):
    """Under "auto", it changes the subproblems' best solutions, and the front's members."""

    name = "own perturbation"
    treatment = SHARED

    def attach(self, history: History) -> None:
        part = history.plan.settings.perturbation
        self._move = code_of(part) and Move(part, history.space, history.state)  # type: ignore[arg-type]

    def turn(self, history: History) -> Turn | None:
        if not self._move:
            self.due = NO_REVIEW
        elif not history.state.sampling:
            return Turn(weight=1, length=max(_TURN, history.state.size), tolerance=2.0)
        return None

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs | None:
        s, move = history.state, self._move
        assert move
        pools = s.best, s.archive[: s.archive_count] if s.archive_count else s.best
        parents = [pools[rng.integers(2)] for _ in range(count)]
        return Designs(np.array([move(rows[rng.integers(len(rows))], rng) for rows in parents]))
