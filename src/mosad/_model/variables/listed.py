"""Variables that are made from a list of items."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import json
import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mosad._errors import InputError, suggest, whole_number
from mosad._files.csv_out import unprotect
from mosad._model.expressions import Holding
from mosad._model.plain import Described, native
from mosad._model.variables.base import Variable
from mosad._model.variables.cells import as_cell, is_empty, item_spelt

#: No budget reaches so many designs.
_COUNTLESS = 2**100
#: So few are quickly tried one by one, and may be names, as those of alloys are.
_FEW_NUMBERS = 8
#: What an earlier result's choice is called, where today's problem does not offer it.
NO_LONGER_OFFERED = Described("(no longer offered)")


@dataclass(frozen=True, init=False, repr=False)
class _Listed(Variable):
    """A variable made from a list of items."""

    items: tuple[Any, ...]
    when: str | None = field(default=None, kw_only=True)
    was: Any = field(default=None, kw_only=True)
    _may_repeat: ClassVar[bool] = False

    def __init__(self, items: Iterable[Any], *, when: str | None = None, was: Any = None) -> None:
        kind = type(self).__name__
        if isinstance(items, str | bytes | set | frozenset) or not isinstance(items, Iterable):
            # A set's order changes between processes, and a seed's result would with it.
            raise InputError(f"{kind} needs a list of items, but it was given {items!r}.")
        listed = tuple(native(item) for item in items)
        if not listed:
            raise InputError(f"{kind} needs at least one item, but the list is empty.")
        vars(self).update(items=listed, when=when, was=was)
        for i, first in enumerate(self._firsts):
            if first < i and not self._may_repeat:
                raise InputError(f"{kind} lists {listed[i]!r} twice. Give each item once.")
        self._check_when_and_was()

    @property
    def _items(self) -> tuple[Any, ...]:
        return self.items

    @functools.cached_property
    def _by_text(self) -> dict[str, Any]:
        return {"" if item is None else str(as_cell(item)): item for item in self.items}

    def _holding(self) -> Holding | None:
        has_numbers = any(isinstance(item, Real | list | tuple) for item in self.items)
        return Holding(tuple(map(str, self.items)), has_numbers, is_list=not self._choices)

    def _from_cell(self, cell: Any) -> Any:
        if isinstance(cell, list | tuple):
            return cell
        text = "" if is_empty(cell) else str(as_cell(cell))
        text = text if text in self._by_text else unprotect(text)
        words = text.split()
        if text.startswith("[") and not all(word in self._by_text for word in words):
            with contextlib.suppress(ValueError):
                words = [str(item) for item in json.loads(text)]
        return [item_spelt(self._by_text, word, word) for word in words]

    @functools.cached_property
    def _firsts(self) -> list[int]:
        """For each item, where it first occurs."""
        places: dict[tuple[type, str], int] = {}
        return [places.setdefault((type(item), repr(item)), i) for i, item in enumerate(self.items)]

    def _position(self, value: Any) -> int:
        value = native(value)
        equal = [i for i, item in enumerate(self.items) if _same(item, value)]
        if not equal:
            hint = suggest(value, map(str, self.items))
            raise InputError(f"{value!r} is not among the items. {hint}")
        # True equals 1, yet both may be listed.
        return next((i for i in equal if type(self.items[i]) is type(value)), equal[0])

    def _positions(self, values: Any) -> list[int]:
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the value must be a list of items, but it is {values!r}.")
        return [self._position(value) for value in values]


class Choice(_Listed):
    """One of the items. The function receives the item itself.

    More than eight numbers, such as the sizes in a catalogue, are searched in the order of their
    values. Other items have no order. Consecutive whole numbers count as labels, and have none.
    `when` and `was` are as for `Real`.

    Raises:
        InputError: There are no items, one is repeated, or they are given as a set or a string.

    Examples:
        >>> import mosad
        >>> mosad.Choice(["steel", "oak"])
        Choice(items=('steel', 'oak'))
    """

    _kind: ClassVar[str] = "choice"

    @property
    def _choices(self) -> tuple[Any, ...]:
        return self.items

    @property
    def _bounds(self) -> tuple[float, float] | None:
        are_numbers = all(isinstance(item, Real) and math.isfinite(item) for item in self.items)
        return (min(self.items), max(self.items)) if are_numbers else None

    def _holding(self) -> Holding | None:
        is_number = self._bounds and not any(isinstance(item, bool) for item in self.items)
        return None if is_number else super()._holding()

    def _from_cell(self, cell: Any) -> Any:
        if isinstance(cell, list | tuple):
            return cell
        for item in self.items:
            is_alike = type(item) is type(cell) and isinstance(cell, str | int | float)
            if cell is item or (is_alike and item == cell):
                return item
        text = str(as_cell(cell))
        if is_empty(cell):
            text = "" if "" in self._by_text else "None"
        return item_spelt(self._by_text, text if text in self._by_text else unprotect(text), cell)

    def _unbounded(self) -> Variable:
        # The models go by the listed numbers, so those cannot be added to.
        return self._opened() if self._listed_numbers() is None else self

    def _resting(self) -> list[float]:
        return [0.0]

    def _ranges(self) -> list[tuple[float, float]]:
        return [(0, len(self.items) - 1)]

    def _count(self) -> float:
        return len(self.items)

    def _decode(self, genes: Sequence[float]) -> Any:
        return self.items[int(genes[0])] if genes[0] < len(self.items) else NO_LONGER_OFFERED

    def _encode(self, value: Any) -> list[float]:
        try:
            return [self._position(value)]
        except InputError:
            if not self._is_open or is_empty(value):
                raise
        # A value that is not listed has a gene of its own, beyond the items.
        return [len(self.items) + zlib.crc32(str(value).encode(errors="replace"))]

    def _listed_numbers(self) -> np.ndarray | None:
        are_numbers = all(type(item) in (int, float) and abs(item) < 1e100 for item in self.items)
        if len(self.items) <= _FEW_NUMBERS or not are_numbers:
            return None
        numbers = np.array(self.items, dtype=float)
        return None if (np.diff(np.sort(numbers)) == 1).all() else numbers


class Permutation(_Listed):
    """All the items as a list, in some order. An item that is listed twice appears twice.

    `when` and `was` are as for `Real`.

    Raises:
        InputError: There are no items, or they are given as a set or a string.

    Examples:
        >>> import mosad
        >>> mosad.Permutation(range(3))
        Permutation(items=(0, 1, 2))
    """

    _kind: ClassVar[str] = "permutation"
    _may_repeat: ClassVar[bool] = True

    def _ranges(self) -> list[tuple[float, float]]:
        return [(0, max(self._firsts))] * len(self.items)

    def _count(self) -> float:
        count, placed = 1, 0
        for repeats in collections.Counter(self._firsts).values():
            placed += repeats
            count = min(count * math.comb(placed, repeats), _COUNTLESS)
        return count

    def _detail(self) -> Sequence[int]:
        return self._firsts

    def _resting(self) -> list[float]:
        return list(self._firsts)

    def _all_genes(self) -> Iterable[Sequence[float]]:
        orders: list[tuple[int, ...]] = [()]
        for item in self._firsts:
            longer = ((*o[:i], item, *o[i:]) for o in orders for i in range(len(o) + 1))
            orders = list(dict.fromkeys(longer))
        return orders

    def _decode(self, genes: Sequence[float]) -> list[Any]:
        return [self.items[int(gene)] for gene in genes]

    def _encode(self, value: Any) -> list[float]:
        positions = self._positions(value)
        if sorted(positions) != sorted(self._firsts):
            often = (
                "once" if len(self.items) == len(set(self._firsts)) else "as often as it is listed"
            )
            raise InputError(f"the value must hold every item {often}, but it is {value!r}.")
        return list(positions)


@dataclass(frozen=True, init=False, repr=False)
class Subset(_Listed):
    """Some of the items, as a list in their declared order.

    Args:
        size: How many, or (fewest, most). By default any number, perhaps none.
        when: As for `Real`.
        was: As for `Real`.

    Raises:
        InputError: There are no items, one is repeated, they are given as a set or a string, or
            no subset has the size.

    Examples:
        >>> import mosad
        >>> mosad.Subset(["north", "east", "west"], size=2)
        Subset(items=('north', 'east', 'west'), size=2)
    """

    size: int | tuple[int, int] | None = None
    _kind: ClassVar[str] = "subset"
    _optional: ClassVar[tuple[str, ...]] = ("size",)

    def __init__(
        self,
        items: Iterable[Any],
        size: int | Sequence[int] | None = None,
        *,
        when: str | None = None,
        was: Any = None,
    ) -> None:
        super().__init__(items, when=when, was=was)
        if size is None:
            return
        ends = list(size) if isinstance(size, list | tuple) else [size, size]
        if len(ends) != 2:
            raise InputError(f"size must be a number or (fewest, most), but it is {size!r}.")
        fewest, most = (whole_number("size", end, 0, len(self.items)) for end in ends)
        if fewest > most:
            raise InputError(f"size is {size!r}. Give the smaller number first.")
        vars(self)["size"] = most if fewest == most else (fewest, most)

    def _detail(self) -> tuple[int, int]:
        if self.size is None:
            return 0, len(self.items)
        return self.size if isinstance(self.size, tuple) else (self.size, self.size)

    def _ranges(self) -> list[tuple[float, float]]:
        fewest, most = self._detail()
        return [(int(fewest == len(self.items)), min(most, 1))] * len(self.items)

    def _count(self) -> float:
        (fewest, most), count = self._detail(), 0
        for size in range(fewest, most + 1):
            count += math.comb(len(self.items), size)
            if count >= _COUNTLESS:
                return _COUNTLESS
        return count

    def _all_genes(self) -> Iterable[Sequence[float]]:
        if self.size is None:
            return super()._all_genes()
        (fewest, most), places = self._detail(), range(len(self.items))
        return [
            [float(i in chosen) for i in places]
            for size in range(fewest, most + 1)
            for chosen in itertools.combinations(places, size)
        ]

    def _decode(self, genes: Sequence[float]) -> list[Any]:
        return [item for item, gene in zip(self.items, genes, strict=True) if gene]

    def _encode(self, value: Any) -> list[float]:
        chosen, (fewest, most) = set(self._positions(value)), self._detail()
        if not fewest <= len(chosen) <= most:
            size = most if fewest == most else f"from {fewest} to {most}"
            raise InputError(f"the value must hold {size} items, but it holds {len(chosen)}.")
        return [float(i in chosen) for i in range(len(self.items))]

    def _unbounded(self) -> Variable:
        return self if self.size is None else Subset(self.items, when=self.when)

    def _resting(self) -> list[float]:
        return [float(i < self._detail()[0]) for i in range(len(self.items))]


def _same(item: Any, value: Any) -> bool:
    if isinstance(item, np.ndarray) or isinstance(value, np.ndarray):
        return bool(np.array_equal(item, value))
    return item is value or bool(item == value)
