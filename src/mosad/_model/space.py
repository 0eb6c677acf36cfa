"""The design space: all the variables, and the conversion between designs and rows of genes."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mosad._errors import InputError, suggest
from mosad._model.variables import Real, Subset, Variable, from_description

#: A (low, high) for each variable: pairs in a list or from `zip`, or an array of shape (n, 2).
Bounds: TypeAlias = Iterable[Iterable[float]]


class Space:
    """Named variables, whose designs are dicts, or a box, whose designs are vectors."""

    def __init__(self, variables: Mapping[str, Variable], *, is_box: bool = False) -> None:
        _check_variables(variables)
        self.variables = dict(variables)
        self.is_box = is_box
        self.genes: dict[str, slice] = {}
        ranges: list[tuple[float, float]] = []
        for name, variable in self.variables.items():
            first = len(ranges)
            ranges += variable._ranges()
            self.genes[name] = slice(first, len(ranges))
        self.ranges = np.array(ranges, dtype=float)
        self.n_genes = len(ranges)
        #: How many designs there are; infinite with any real variable that is free to vary.
        self.count = math.prod(float(v._count()) for v in self.variables.values())
        self.is_discrete = all(v._count() < math.inf for v in self.variables.values())

    @classmethod
    def box(cls, bounds: Bounds) -> Space:
        """The space of vectors within `bounds`, which holds a (low, high) for each variable."""
        pairs = list(bounds) if isinstance(bounds, Iterable) else []
        if not pairs or isinstance(bounds, str | Mapping):
            raise InputError(
                f"bounds must be a list of (low, high) pairs, one for each variable, but it is "
                f"{bounds!r}. For variables with names, use mosad.Problem(f, variables=...)."
            )
        variables = {}
        for i, pair in enumerate(pairs):
            try:
                low, high = pair
            except (TypeError, ValueError):
                raise InputError(
                    f"bounds[{i}]: {pair!r} is not a pair. Give a (low, high) for each variable, "
                    "as in bounds=[(0, 1), (-5, 5)]."
                ) from None
            try:
                variables[f"x{i + 1}"] = Real(low, high)
            except InputError as error:
                raise InputError(f"bounds[{i}]: {error}") from None
        return cls(variables, is_box=True)

    @property
    def log_genes(self) -> list[int]:
        """The genes that are logarithms of real variables."""
        return [k for k, variable in self._converted if variable._gene_kind() == "real"]

    @functools.cached_property
    def layout(self) -> list[tuple[str, int, Sequence[int]]]:
        """The variables as the annealer takes them."""
        return [(v._gene_kind(), len(v._ranges()), v._detail()) for v in self.variables.values()]

    @functools.cached_property
    def listed_numbers(self) -> dict[int, np.ndarray]:
        """By gene, the items of each choice that is among ordered numbers."""
        found = {self.genes[name].start: v._listed_numbers() for name, v in self.variables.items()}
        return {gene: numbers for gene, numbers in found.items() if numbers is not None}

    @functools.cached_property
    def ordered_layout(self) -> list[tuple[str, int, Sequence[int]]]:
        """The same, with a list of rising or falling numbers as an integer, its position."""
        layout = list(self.layout)
        for place, genes in enumerate(self.genes.values() if self.listed_numbers else ()):
            numbers = self.listed_numbers.get(genes.start)
            if numbers is not None and not np.ptp(np.sign(np.diff(numbers))):
                layout[place] = "integer", 1, ()
        return layout

    @functools.cached_property
    def kinds(self) -> np.ndarray:
        """Each gene's kind, in the words of `layout`."""
        return np.array([kind for kind, length, _ in self.layout for _ in range(length)])

    @functools.cached_property
    def is_whole(self) -> np.ndarray:
        """Which genes are whole numbers."""
        return ~np.isin(self.kinds, ["real", "log integer"])

    @functools.cached_property
    def sized_subsets(self) -> list[tuple[slice, int, int]]:
        """The genes of each subset that has a size, with its fewest and most items."""
        subsets = {n: v for n, v in self.variables.items() if isinstance(v, Subset)}
        return [(self.genes[n], *v._detail()) for n, v in subsets.items() if v.size is not None]

    @functools.cached_property
    def _converted(self) -> list[tuple[int, Variable]]:
        """The numbers whose genes are logarithms or counts of steps."""
        return [
            (self.genes[name].start, variable)
            for name, variable in self.variables.items()
            if getattr(variable, "log", False) or getattr(variable, "step", None)
        ]

    def contains(self, genes: Any) -> bool:
        """Whether a row of genes keeps to the bounds, the steps and the subsets' sizes."""
        return bool(self.inside(np.array([genes]))[0])

    def inside(self, rows: np.ndarray) -> np.ndarray:
        """`contains` for each row."""
        fits = (self.ranges[:, 0] <= rows) & (rows <= self.ranges[:, 1])
        inside: np.ndarray = (fits & ((rows == np.floor(rows)) | ~self.is_whole)).all(axis=1)
        for genes, fewest, most in self.sized_subsets:
            sizes = rows[:, genes].sum(axis=1)
            inside &= (fewest <= sizes) & (sizes <= most)
        return inside

    def nearest(self, rows: np.ndarray) -> np.ndarray:
        """The nearest designs to rows of any numbers. Permutations must be valid already."""
        near: np.ndarray = np.clip(np.where(self.is_whole, np.rint(rows), rows), *self.ranges.T)
        for k, variable in self._converted:
            if variable._gene_kind() == "log integer":
                near[:, k] = [math.log(round(math.exp(gene))) for gene in near[:, k].tolist()]
        for genes, fewest, most in self.sized_subsets:
            ranks = (-rows[:, genes]).argsort(axis=1, kind="stable").argsort(axis=1)
            near[:, genes] = ranks < near[:, genes].sum(axis=1, keepdims=True).clip(fewest, most)
        return near + 0.0

    def all_designs(self) -> np.ndarray:
        """The rows of a small discrete space."""
        each = itertools.product(*(v._all_genes() for v in self.variables.values()))
        return np.array([list(itertools.chain(*parts)) for parts in each], dtype=float)

    def unbounded(self) -> Space:
        """The same variables with the widest bounds, for designs of earlier runs and tables."""
        return Space({n: v._unbounded() for n, v in self.variables.items()}, is_box=self.is_box)

    def decode(self, genes: np.ndarray) -> Any:
        """The design as the function receives it. It shares no memory with the genes."""
        if self.is_box:
            return genes.copy()
        values = genes.tolist()
        return {name: v._decode(values[self.genes[name]]) for name, v in self.variables.items()}

    def encode(self, design: Any, *, loosely: bool = False) -> np.ndarray:
        """The genes of a design, given by name or as values in the variables' order.

        Args:
            loosely: Take numbers that are out of bounds or between steps, for the caller to repair.
        """
        if hasattr(design, "keys"):
            for name in design.keys():  # noqa: SIM118 - a pandas row iterates over its values
                if name not in self.variables:
                    raise InputError(f"{name!r} is no variable. {suggest(name, self.variables)}")
            for name in self.variables:
                if name not in design:
                    raise InputError(f"{name!r} is missing. Give a value for every variable.")
            values = [design[name] for name in self.variables]
        else:
            values = list(design) if isinstance(design, Iterable) else [design]
        if len(values) != len(self.variables):
            raise InputError(
                f"it has {len(values)} values, but there are {len(self.variables)} variables."
            )
        genes: list[float] = []
        for name, value in zip(self.variables, values, strict=True):
            genes += self.encode_value(name, value, loosely=loosely)
        return np.array(genes, dtype=float)

    def encode_value(self, name: str, value: Any, *, loosely: bool = False) -> list[float]:
        """The genes of one variable's value."""
        variable = self.variables[name]
        try:
            return variable._encode_loosely(value) if loosely else variable._encode(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def matrix(self, genes: np.ndarray) -> np.ndarray:
        """Rows of genes as users see them in `X`: a copy, with log scales and steps undone."""
        X = np.array(genes, dtype=float, order="C")
        for k, variable in self._converted:
            X[:, k] = [variable._decode([gene]) for gene in X[:, k].tolist()]
        return X

    def key(self, genes: Any) -> tuple[float, ...]:
        """A value that is equal for two rows of genes if the function receives the same design."""
        return tuple(self.matrix(np.array([genes]))[0].tolist())

    def describe(self) -> dict[str, Any]:
        """The space as JSON."""
        variables = [[name, variable._describe()] for name, variable in self.variables.items()]
        return {"is_box": self.is_box, "variables": variables}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Space:
        """The inverse of `describe`."""
        variables = {name: from_description(v) for name, v in description["variables"]}
        return cls(variables, is_box=description["is_box"])


def _check_variables(variables: Any) -> None:
    if not isinstance(variables, Mapping) or not variables:
        raise InputError(
            f"variables must be a dict such as {{'width': mosad.Real(0, 1)}}, not {variables!r}."
        )
    for name, variable in variables.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"variables: a name must be text, but one is {name!r}.")
        if not isinstance(variable, Variable):
            raise InputError(
                f"variables[{name!r}] is {variable!r}. "
                "Use mosad.Real, Integer, Choice, Permutation or Subset."
            )
