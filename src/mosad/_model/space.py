"""The design space: all the variables, and the conversion between designs and rows of genes."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mosad._errors import InputError, suggest
from mosad._model.expressions import Node, Vocabulary, holds, in_order_of_use, parse_condition
from mosad._model.variables import Real, Variable, as_variable, from_description

#: A (low, high) for each variable: pairs in a list or from `zip`, or an array of shape (n, 2).
Bounds: TypeAlias = Iterable[Iterable[float]]
_ABSENT = object()


class Space:
    """Named variables, whose designs are dicts, or a box, whose designs are vectors.

    A variable whose condition does not hold is inactive. Its genes then rest at fixed values, so
    that one design has one row of genes.

    Args:
        percents: The variables whose unit is %, which bears on the conditions.
    """

    # Pickles of earlier releases lack these two.
    #: By variable, each after those that it depends on.
    conditions: Mapping[str, Node] = {}
    percents: Sequence[str] = ()

    def __init__(
        self, variables: Mapping[str, Any], *, is_box: bool = False, percents: Collection[str] = ()
    ) -> None:
        self.variables = _read_variables(variables)
        self.percents = [name for name in percents if name in self.variables]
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
        conditions = {n: self._condition(n, v.when) for n, v in self.variables.items() if v.when}
        self.conditions = in_order_of_use(conditions, "conditions (when)")
        self.resting = {name: self.variables[name]._resting() for name in conditions}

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
        layouts = zip(self.genes.values(), self.layout, strict=True)
        return [
            (genes, detail[0], detail[1])
            for genes, (kind, length, detail) in layouts
            if kind == "subset" and tuple(detail) != (0, length)
        ]

    @functools.cached_property
    def _converted(self) -> list[tuple[int, Variable]]:
        """The numbers whose genes are logarithms or counts of steps."""
        return [
            (self.genes[name].start, variable)
            for name, variable in self.variables.items()
            if variable._is_log or variable._step
        ]

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        """The variables, for an expression."""
        holdings = {name: h for name, v in self.variables.items() if (h := v._holding())}
        return Vocabulary(self.variables, holdings, self.percents)

    def _condition(self, name: str, text: str) -> Node:
        try:
            return parse_condition(text, self.vocabulary)
        except InputError as error:
            raise InputError(f"variables[{name!r}]: when={text!r}: {error}") from None

    def active(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """For each variable that has a condition, the rows of genes whose designs have it."""
        if not len(rows):
            return dict.fromkeys(self.conditions, np.zeros(0, dtype=bool))
        found: dict[str, np.ndarray] = {}
        for name, tree in self.conditions.items():
            found[name] = holds(tree, self.columns(rows, tree.names(), found), len(rows))
        return found

    def columns(
        self, rows: np.ndarray, names: Iterable[str], active: Mapping[str, np.ndarray] | None = None
    ) -> dict[str, Any]:
        """These variables' values, for an expression. An inactive one's is NaN."""
        active = self.active(rows) if active is None else active
        columns: dict[str, Any] = {}
        for name in names:
            variable, genes = self.variables[name], rows[:, self.genes[name]]
            if variable._is_range and not (variable._is_log or variable._step):
                cells: Any = np.where(active.get(name, True), genes[:, 0], math.nan)
            else:
                pairs = zip(genes.tolist(), active.get(name, [True] * len(rows)), strict=True)
                cells = [variable._decode(each) if is_on else math.nan for each, is_on in pairs]
                cells = np.array(cells, dtype=float) if variable._is_range else cells
            columns[name] = cells
        return columns

    def at_rest(self, rows: np.ndarray) -> np.ndarray:
        """The rows with the genes of their inactive variables at rest."""
        if self.conditions and len(rows):
            rows = rows.copy()
            for name, is_active in self.active(rows).items():
                rows[~is_active, self.genes[name]] = self.resting[name]
        return rows

    def inside(self, rows: np.ndarray) -> np.ndarray:
        """Which rows of genes keep to the bounds, the steps and the subsets' sizes."""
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
        rows = np.array([list(itertools.chain(*parts)) for parts in each], dtype=float)
        return np.unique(self.at_rest(rows), axis=0) if self.conditions else rows

    def unbounded(self) -> Space:
        """The same variables with the widest bounds, for designs of earlier runs and tables."""
        return self._unbounded

    @functools.cached_property
    def _unbounded(self) -> Space:
        variables = {name: variable._unbounded() for name, variable in self.variables.items()}
        wide = Space(variables, is_box=self.is_box, percents=self.percents)
        wide.resting = {name: self.resting[name] for name in self.conditions}
        return wide

    def decode(self, genes: np.ndarray) -> Any:
        """The design as the function receives it. It shares no memory with the genes."""
        if self.is_box:
            return genes.copy()
        values = genes.tolist()
        design = {name: v._decode(values[self.genes[name]]) for name, v in self.variables.items()}
        for name, tree in self.conditions.items():
            if not holds(tree, {n: [design.get(n, math.nan)] for n in tree.names()}, 1)[0]:
                del design[name]
        return design

    def encode(self, design: Any, *, loosely: bool = False) -> np.ndarray:
        """The genes of a design, given by name or as values in the variables' order.

        Args:
            loosely: Take numbers that are out of bounds or between steps, for the caller to repair.
        """
        if hasattr(design, "keys"):
            for name in design.keys():  # noqa: SIM118 - a pandas row iterates over its values
                if name not in self.variables:
                    raise InputError(f"{name!r} is no variable. {suggest(name, self.variables)}")
            values = [design[name] if name in design else _ABSENT for name in self.variables]  # noqa: SIM401
        else:
            values = list(design) if isinstance(design, Iterable) else [design]
        if len(values) != len(self.variables):
            raise InputError(
                f"it has {len(values)} values, but there are {len(self.variables)} variables."
            )
        genes, errors = np.zeros(self.n_genes), {}
        for (name, variable), value in zip(self.variables.items(), values, strict=True):
            try:
                if value is _ABSENT and variable._count() > 1:
                    raise InputError(f"{name!r} is missing. Give a value for every variable.")
                genes[self.genes[name]] = (
                    self.encode_value(name, value, loosely=loosely)
                    if value is not _ABSENT
                    else self.ranges[self.genes[name], 0]
                )
            except InputError as error:
                if name not in self.conditions:
                    raise
                genes[self.genes[name]], errors[name] = self.resting[name], error
        if loosely or not self.conditions:  # A variable that a move has just switched on may rest.
            return genes
        for name, is_active in self.active(genes[None]).items():
            if is_active[0] and name in errors:
                raise errors[name]
        return self.at_rest(genes[None])[0]  # type: ignore[no-any-return]

    def encode_value(self, name: str, value: Any, *, loosely: bool = False) -> list[float]:
        """The genes of one variable's value."""
        variable = self.variables[name]
        try:
            return variable._encode_loosely(value) if loosely else variable._encode(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def matrix(self, genes: np.ndarray) -> np.ndarray:
        """Rows of genes as numbers: a copy, with log scales and steps undone."""
        X = np.array(genes, dtype=float, order="C")
        for k, variable in self._converted:
            X[:, k] = [variable._decode([gene]) for gene in X[:, k].tolist()]
        return X

    def shown(self, genes: np.ndarray) -> np.ndarray:
        """`matrix`, with NaN for each inactive variable."""
        X = self.matrix(genes)
        for name, is_active in self.active(genes).items():
            X[~is_active, self.genes[name]] = math.nan
        return X

    def key(self, genes: Any) -> tuple[float, ...]:
        """A value that is equal for two rows of genes if the function receives the same design."""
        return tuple(self.matrix(np.array([genes]))[0].tolist())

    def describe(self) -> dict[str, Any]:
        """The space as JSON."""
        variables = [[name, variable._describe()] for name, variable in self.variables.items()]
        percents = {"percents": list(self.percents)} if self.conditions and self.percents else {}
        return {"is_box": self.is_box, "variables": variables, **percents}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Space:
        """The inverse of `describe`."""
        variables = {name: from_description(v) for name, v in description["variables"]}
        return cls(
            variables, is_box=description["is_box"], percents=description.get("percents", ())
        )


def _read_variables(variables: Any) -> dict[str, Variable]:
    if not isinstance(variables, Mapping) or not variables:
        raise InputError(
            f"variables must be a dict such as {{'width': mosad.Real(0, 1)}}, not {variables!r}."
        )
    found = {}
    for name, variable in variables.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"variables: a name must be text, but one is {name!r}.")
        try:
            found[name] = as_variable(variable)
        except InputError as error:
            raise InputError(f"variables[{name!r}] is {variable!r}. {error}") from None
    return found
