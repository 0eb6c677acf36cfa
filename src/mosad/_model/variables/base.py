"""What every kind of variable provides."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np

from mosad._errors import InputError
from mosad._model.expressions import Holding
from mosad._model.plain import to_plain


class Variable:
    """One named value of a design. The search holds it as one or more floats, its genes."""

    _kind: ClassVar[str]
    #: Fields that a description leaves out while they are not set, as older ones always did.
    _optional: ClassVar[tuple[str, ...]] = ()
    #: Any value is taken, as in an earlier result. Its gene may then be fractional or out of range.
    _is_open: ClassVar[bool] = False
    #: The condition under which a design has it, and its value in earlier results that lack it.
    when: str | None = None
    was: Any = None

    @property
    def _bounds(self) -> tuple[float, float] | None:
        """Its least and greatest value, if it is always one number."""
        return None

    @property
    def _is_range(self) -> bool:
        """Whether it is a `Real` or an `Integer`."""
        return False

    @property
    def _is_log(self) -> bool:
        return False

    @property
    def _step(self) -> float | None:
        return None

    @property
    def _items(self) -> tuple[Any, ...]:
        """Those that it is made from, if it is listed."""
        return ()

    @property
    def _choices(self) -> tuple[Any, ...]:
        """The same, if it is one of them."""
        return ()

    def _holding(self) -> Holding | None:
        """What it is to an expression; None for a number."""
        return None

    def _resting(self) -> list[float]:
        """Its genes in a design that does not have it."""
        raise NotImplementedError

    def _from_cell(self, cell: Any) -> Any:
        """The value that a cell stands for, where it may have been through a file or a sheet."""
        return cell

    def _without_steps(self) -> Variable:
        """The same with any value between its bounds."""
        return self

    def _check_when_and_was(self) -> None:
        if self.when is not None and not isinstance(self.when, str):
            raise InputError(f"when must be text such as 'kind == steel', not {self.when!r}.")
        if self.was is not None:
            try:
                self._unbounded()._encode(self.was)
            except InputError as error:
                raise InputError(f"was: {error}") from None

    def _ranges(self) -> list[tuple[float, float]]:
        """The least and the greatest value of each gene."""
        raise NotImplementedError

    def _count(self) -> float:
        """How many values there are. A count that no budget could reach may be understated."""
        raise NotImplementedError

    def _decode(self, genes: Sequence[float]) -> Any:
        raise NotImplementedError

    def _encode(self, value: Any) -> list[float]:
        raise NotImplementedError

    def _encode_loosely(self, value: Any) -> list[float]:
        """The same for any number, which may give a gene that is out of range or not whole."""
        return self._encode(value)

    def _gene_kind(self) -> str:
        """What the genes are to the search. A count of steps is an "integer", for example."""
        return self._kind

    def _detail(self) -> Sequence[int]:
        """What else the search must know of the genes; see `_anneal/setup.py`."""
        return ()

    def _listed_numbers(self) -> np.ndarray | None:
        """If its gene is a position in a list of ordered numbers, those numbers."""
        return None

    def _all_genes(self) -> Iterable[Sequence[float]]:
        """The genes of each value, where there are few."""
        ranges = [np.arange(low, high + 1) if low < high else [low] for low, high in self._ranges()]
        return itertools.product(*ranges)

    def _unbounded(self) -> Variable:
        """A variable with the same genes, but with no bounds to speak of."""
        return self

    def _opened(self) -> Variable:
        wide = copy.copy(self)
        vars(wide)["_is_open"] = True
        return wide

    def _stated(self) -> dict[str, Any]:
        stated = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        unset = [name for name in self._optional if stated[name] is None or stated[name] is False]
        unset += [name for name in ("when", "was") if stated[name] is None]
        return {name: value for name, value in stated.items() if name not in unset}

    def _describe(self) -> dict[str, Any]:
        stated = self._stated().items()
        plain = {key: to_plain(list(v) if isinstance(v, tuple) else v) for key, v in stated}
        return {"kind": self._kind, **plain}

    def __repr__(self) -> str:
        stated = ", ".join(f"{name}={value!r}" for name, value in self._stated().items())
        return f"{type(self).__name__}({stated})"
