"""What every kind of variable provides."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np

from mosad._model.plain import to_plain


class Variable:
    """One named value of a design. The search holds it as one or more floats, its genes."""

    _kind: ClassVar[str]
    #: Fields that a description leaves out while they are not set, as older ones always did.
    _optional: ClassVar[tuple[str, ...]] = ()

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

    def _stated(self) -> dict[str, Any]:
        stated = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        unset = [name for name in self._optional if stated[name] is None or stated[name] is False]
        return {name: value for name, value in stated.items() if name not in unset}

    def _describe(self) -> dict[str, Any]:
        stated = self._stated().items()
        plain = {key: to_plain(list(v) if isinstance(v, tuple) else v) for key, v in stated}
        return {"kind": self._kind, **plain}

    def __repr__(self) -> str:
        stated = ", ".join(f"{name}={value!r}" for name, value in self._stated().items())
        return f"{type(self).__name__}({stated})"
