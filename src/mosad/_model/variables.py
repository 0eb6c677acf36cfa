"""The kinds of variable, and how each is held as numbers for the search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mosad._errors import InputError, real_number, suggest, whole_number
from mosad._model.plain import from_plain, native, to_plain

_LARGEST_INTEGER = 2**52


class Variable:
    """One named value of a design. The search holds it as one or more floats, its genes."""

    _kind: ClassVar[str]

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

    def _unbounded(self) -> Variable:
        """A variable with the same genes, but with no bounds to speak of."""
        return self

    def _describe(self) -> dict[str, Any]:
        fields = {
            key: to_plain(list(v) if isinstance(v, tuple) else v) for key, v in vars(self).items()
        }
        return {"kind": self._kind, **fields}


@dataclass(frozen=True)
class Real(Variable):
    """A float from `low` to `high`. With `log`, every factor of ten is searched alike.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, or `log` has `low` <= 0.

    Example:
        >>> import mosad
        >>> mosad.Real(0.001, 10, log=True)
        Real(low=0.001, high=10.0, log=True)
    """

    low: float
    high: float
    log: bool = False
    _kind: ClassVar[str] = "real"

    def __post_init__(self) -> None:
        _set_bounds(
            self,
            real_number("the lower bound", native(self.low)),
            real_number("the upper bound", native(self.high)),
        )
        if self.log and self.low <= 0:
            raise InputError(
                f"a log scale needs a lower bound above 0, but it is {self.low}. "
                "Raise the bound, or leave out log=True."
            )

    def _ranges(self) -> list[tuple[float, float]]:
        return [(math.log(self.low), math.log(self.high)) if self.log else (self.low, self.high)]

    def _count(self) -> float:
        ((low, high),) = self._ranges()
        return 1 if low == high else math.inf

    def _decode(self, genes: Sequence[float]) -> float:
        if not self.log:
            return genes[0]
        # exp(log(v)) misses v in the last digits; rounding gives back bounds and starting values.
        return min(max(float(f"{math.exp(genes[0]):.13g}"), self.low), self.high)

    def _encode(self, value: Any) -> list[float]:
        number = real_number("the value", native(value), self.low, self.high)
        return [math.log(number) if self.log else number]

    def _unbounded(self) -> Variable:
        return Real(1e-299 if self.log else -1e299, 1e299, self.log)


@dataclass(frozen=True)
class Integer(Variable):
    """An int from `low` to `high`, both included.

    Raises:
        InputError: A bound is not a whole number within ±2**52, or `low` is above `high`.

    Example:
        >>> import mosad
        >>> mosad.Integer(1, 8)
        Integer(low=1, high=8)
    """

    low: int
    high: int
    _kind: ClassVar[str] = "integer"

    def __post_init__(self) -> None:
        limits = (-_LARGEST_INTEGER, _LARGEST_INTEGER)
        _set_bounds(
            self,
            whole_number("the lower bound", self.low, *limits),
            whole_number("the upper bound", self.high, *limits),
        )

    def _ranges(self) -> list[tuple[float, float]]:
        return [(self.low, self.high)]

    def _count(self) -> float:
        return self.high - self.low + 1

    def _decode(self, genes: Sequence[float]) -> int:
        return int(genes[0])

    def _encode(self, value: Any) -> list[float]:
        return [whole_number("the value", value, self.low, self.high)]

    def _unbounded(self) -> Variable:
        return Integer(-_LARGEST_INTEGER, _LARGEST_INTEGER)


@dataclass(frozen=True, init=False)
class _Listed(Variable):
    """A variable made from a list of distinct items."""

    items: tuple[Any, ...]

    def __init__(self, items: Iterable[Any]) -> None:
        kind = type(self).__name__
        if isinstance(items, str | bytes | set | frozenset) or not isinstance(items, Iterable):
            # A set's order changes between processes, and a seed's result would with it.
            raise InputError(f"{kind} needs a list of items, but it was given {items!r}.")
        listed = tuple(native(item) for item in items)
        if not listed:
            raise InputError(f"{kind} needs at least one item, but the list is empty.")
        seen = set()
        for item in listed:
            if (type(item), repr(item)) in seen:
                raise InputError(f"{kind} lists {item!r} twice. Give each item once.")
            seen.add((type(item), repr(item)))
        object.__setattr__(self, "items", listed)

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
    """One of the items, which have no order. The function receives the item itself.

    Raises:
        InputError: There are no items, one is repeated, or they are given as a set or a string.

    Example:
        >>> import mosad
        >>> mosad.Choice(["steel", "oak"])
        Choice(items=('steel', 'oak'))
    """

    _kind: ClassVar[str] = "choice"

    def _ranges(self) -> list[tuple[float, float]]:
        return [(0, len(self.items) - 1)]

    def _count(self) -> float:
        return len(self.items)

    def _decode(self, genes: Sequence[float]) -> Any:
        return self.items[int(genes[0])]

    def _encode(self, value: Any) -> list[float]:
        return [self._position(value)]


class Permutation(_Listed):
    """All the items as a list, in some order.

    Raises:
        InputError: There are no items, one is repeated, or they are given as a set or a string.

    Example:
        >>> import mosad
        >>> mosad.Permutation(range(3))
        Permutation(items=(0, 1, 2))
    """

    _kind: ClassVar[str] = "permutation"

    def _ranges(self) -> list[tuple[float, float]]:
        return [(0, len(self.items) - 1)] * len(self.items)

    def _count(self) -> float:
        return math.factorial(min(len(self.items), 30))

    def _decode(self, genes: Sequence[float]) -> list[Any]:
        return [self.items[int(gene)] for gene in genes]

    def _encode(self, value: Any) -> list[float]:
        positions = self._positions(value)
        if sorted(positions) != list(range(len(self.items))):
            raise InputError(f"the value must hold every item once, but it is {value!r}.")
        return list(positions)


class Subset(_Listed):
    """Any of the items, perhaps none, as a list in their declared order.

    Raises:
        InputError: There are no items, one is repeated, or they are given as a set or a string.

    Example:
        >>> import mosad
        >>> mosad.Subset(["north", "east", "west"])
        Subset(items=('north', 'east', 'west'))
    """

    _kind: ClassVar[str] = "subset"

    def _ranges(self) -> list[tuple[float, float]]:
        return [(0, 1)] * len(self.items)

    def _count(self) -> float:
        return 2 ** min(len(self.items), 100)

    def _decode(self, genes: Sequence[float]) -> list[Any]:
        return [item for item, gene in zip(self.items, genes, strict=True) if gene]

    def _encode(self, value: Any) -> list[float]:
        chosen = set(self._positions(value))
        return [float(i in chosen) for i in range(len(self.items))]


def from_description(description: Mapping[str, Any]) -> Variable:
    """The variable that `Variable._describe` described."""
    kinds = {kind._kind: kind for kind in (Real, Integer, Choice, Permutation, Subset)}
    fields = {key: from_plain(value) for key, value in description.items() if key != "kind"}
    return kinds[description["kind"]](**fields)


def _set_bounds(variable: Variable, low: float, high: float) -> None:
    if low > high:
        raise InputError(
            f"the lower bound {low} is above the upper bound {high}. Give each pair as (low, high)."
        )
    if high - low > 1e300:
        raise InputError(f"the range from {low} to {high} is too wide. Give tighter bounds.")
    object.__setattr__(variable, "low", low)
    object.__setattr__(variable, "high", high)


def _same(item: Any, value: Any) -> bool:
    if isinstance(item, np.ndarray) or isinstance(value, np.ndarray):
        return bool(np.array_equal(item, value))
    return item is value or bool(item == value)
