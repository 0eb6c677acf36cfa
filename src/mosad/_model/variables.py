"""The kinds of variable, and how each is held as numbers for the search."""

from __future__ import annotations

import collections
import copy
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from mosad._errors import InputError, real_number, suggest, whole_number
from mosad._model.plain import from_plain, native, to_plain
from mosad._model.steps import Steps

_LARGEST_INTEGER = 2**52
#: Beyond this, a whole number cannot be had back from its logarithm.
_LARGEST_LOG_INTEGER = 10**12
#: No budget reaches so many designs.
_COUNTLESS = 2**100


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

    def _gene_kind(self) -> str:
        """What the genes are to the search. A count of steps is an "integer", for example."""
        return self._kind

    def _detail(self) -> Sequence[int]:
        """What else the search must know of the genes; see `_anneal/setup.py`."""
        return ()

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


class _Number(Variable):
    """Its gene is the number itself, its logarithm, or the count of steps from `low`."""

    low: float
    high: float
    log: bool
    step: float | None
    #: Any number is taken, as in an earlier result. One between two steps has a fractional gene.
    _is_open: ClassVar[bool] = False

    @functools.cached_property
    def _steps(self) -> Steps | None:
        return None if self.step is None else Steps(self.low, self.high, self.step)

    def _check(self, low: float, high: float) -> None:
        if low > high:
            raise InputError(
                f"the lower bound {low} is above the upper bound {high}. "
                "Give each pair as (low, high)."
            )
        if high - low > 1e300:
            raise InputError(f"the range from {low} to {high} is too wide. Give tighter bounds.")
        if self.log and low <= 0:
            raise InputError(
                f"a log scale needs a lower bound above 0, but it is {low}. "
                "Raise the bound, or leave out log=True."
            )
        if self.log and self.step is not None:
            raise InputError(
                "step and log do not go together. Leave one out, or list the values in a Choice."
            )
        vars(self).update(low=low, high=high)
        _ = self._steps  # This checks the step.

    def _ranges(self) -> list[tuple[float, float]]:
        if self._steps:
            return [(0, self._steps.last)]
        return [(math.log(self.low), math.log(self.high)) if self.log else (self.low, self.high)]

    def _gene(self, number: float) -> float:
        if self._steps:
            return self._steps.count(number, strict=not self._is_open)
        return math.log(number) if self.log else number

    def _opened(self) -> Variable:
        wide = copy.copy(self)
        vars(wide)["_is_open"] = True
        return wide


@dataclass(frozen=True, repr=False)
class Real(_Number):
    """A float from `low` to `high`.

    Args:
        log: Every factor of ten is searched alike.
        step: The values are `low`, `low + step`, and so on, as one would type them.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, `log` has `low` <= 0, or `step`
            does not fit the range or comes with `log`.

    Examples:
        >>> import mosad
        >>> mosad.Real(0.001, 10, log=True)
        Real(low=0.001, high=10.0, log=True)
        >>> mosad.Real(10, 20, step=0.1)
        Real(low=10.0, high=20.0, log=False, step=0.1)
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    _kind: ClassVar[str] = "real"
    _optional: ClassVar[tuple[str, ...]] = ("step",)

    def __post_init__(self) -> None:
        if self.step is not None:
            vars(self)["step"] = real_number("step", native(self.step))
        self._check(
            real_number("the lower bound", native(self.low)),
            real_number("the upper bound", native(self.high)),
        )

    def _count(self) -> float:
        ((low, high),) = self._ranges()
        return high + 1 if self.step else 1 if low == high else math.inf

    def _gene_kind(self) -> str:
        return "integer" if self.step else "real"

    def _decode(self, genes: Sequence[float]) -> float:
        if self._steps:
            return self._steps.value(genes[0])
        if not self.log:
            return genes[0]
        # exp(log(v)) misses v in the last digits; rounding gives back bounds and starting values.
        return min(max(float(f"{math.exp(genes[0]):.13g}"), self.low), self.high)

    def _encode(self, value: Any) -> list[float]:
        bounds = () if self.step else (self.low, self.high)
        return [self._gene(real_number("the value", native(value), *bounds))]

    def _unbounded(self) -> Variable:
        return (
            self._opened() if self.step else Real(1e-299 if self.log else -1e299, 1e299, self.log)
        )


@dataclass(frozen=True, repr=False)
class Integer(_Number):
    """An int from `low` to `high`, both included.

    Args:
        log: Every factor of ten is searched alike. `high` is then at most 10**12.
        step: The values are `low`, `low + step`, and so on.

    Raises:
        InputError: A bound is not a whole number within ±2**52, `low` is above `high`, `log` has
            `low` <= 0, or `step` does not fit the range or comes with `log`.

    Examples:
        >>> import mosad
        >>> mosad.Integer(1, 8)
        Integer(low=1, high=8)
        >>> mosad.Integer(80, 200, step=10)
        Integer(low=80, high=200, step=10)
    """

    low: int
    high: int
    log: bool = False
    step: int | None = None
    _kind: ClassVar[str] = "integer"
    _optional: ClassVar[tuple[str, ...]] = ("log", "step")

    def __post_init__(self) -> None:
        step = 1 if self.step is None else whole_number("step", self.step, 1)
        vars(self).update(step=step if step > 1 else None, log=bool(self.log))
        limits = (-_LARGEST_INTEGER, _LARGEST_LOG_INTEGER if self.log else _LARGEST_INTEGER)
        self._check(
            whole_number("the lower bound", self.low, *limits),
            whole_number("the upper bound", self.high, *limits),
        )

    def _count(self) -> float:
        return (self.high - self.low) // (self.step or 1) + 1

    def _gene_kind(self) -> str:
        return "log integer" if self.log else "integer"

    def _all_genes(self) -> Iterable[Sequence[float]]:
        return [self._encode(value) for value in range(self.low, self.high + 1, self.step or 1)]

    def _decode(self, genes: Sequence[float]) -> int:
        if self.step:
            return self.low + round(genes[0] * self.step)
        return round(math.exp(genes[0])) if self.log else int(genes[0])

    def _encode(self, value: Any) -> list[float]:
        bounds = (-_LARGEST_INTEGER, _LARGEST_INTEGER) if self._is_open else (self.low, self.high)
        return [self._gene(whole_number("the value", value, *bounds))]

    def _unbounded(self) -> Variable:
        if self.log:
            return Integer(1, _LARGEST_LOG_INTEGER, log=True)
        return self._opened() if self.step else Integer(-_LARGEST_INTEGER, _LARGEST_INTEGER)


@dataclass(frozen=True, init=False, repr=False)
class _Listed(Variable):
    """A variable made from a list of items."""

    items: tuple[Any, ...]
    _may_repeat: ClassVar[bool] = False

    def __init__(self, items: Iterable[Any]) -> None:
        kind = type(self).__name__
        if isinstance(items, str | bytes | set | frozenset) or not isinstance(items, Iterable):
            # A set's order changes between processes, and a seed's result would with it.
            raise InputError(f"{kind} needs a list of items, but it was given {items!r}.")
        listed = tuple(native(item) for item in items)
        if not listed:
            raise InputError(f"{kind} needs at least one item, but the list is empty.")
        vars(self)["items"] = listed
        for i, first in enumerate(self._firsts):
            if first < i and not self._may_repeat:
                raise InputError(f"{kind} lists {listed[i]!r} twice. Give each item once.")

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
    """One of the items, which have no order. The function receives the item itself.

    Raises:
        InputError: There are no items, one is repeated, or they are given as a set or a string.

    Examples:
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
    """All the items as a list, in some order. An item that is listed twice appears twice.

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

    def __init__(self, items: Iterable[Any], size: int | Sequence[int] | None = None) -> None:
        super().__init__(items)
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
        return self if self.size is None else Subset(self.items)


def from_description(description: Mapping[str, Any]) -> Variable:
    """The variable that `Variable._describe` described."""
    kinds = {kind._kind: kind for kind in (Real, Integer, Choice, Permutation, Subset)}
    stated = {key: from_plain(value) for key, value in description.items() if key != "kind"}
    return kinds[description["kind"]](**stated)


def _same(item: Any, value: Any) -> bool:
    if isinstance(item, np.ndarray) or isinstance(value, np.ndarray):
        return bool(np.array_equal(item, value))
    return item is value or bool(item == value)
