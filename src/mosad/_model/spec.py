"""`ProblemSpec`: all that the rest of mosad may know about a problem."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.expressions import Node, parse_condition, parse_formula
from mosad._model.formulas import Formulas
from mosad._model.goals import EQUALITY_TOLERANCE, range_of
from mosad._model.plain import from_plain, to_plain
from mosad._model.rules import Rules, allowed
from mosad._model.space import Space


@dataclass(eq=False)
class ProblemSpec:
    """The checked statement behind a `Problem`. `spec_of(problem)` returns it.

    Attributes:
        objectives: Each objective's name with "min" or "max"; empty where they have no names.
        limit_texts: The limits on named outputs, as the user wrote them.
        has_constraint_function: True even where the function is absent, as in a stored run.
        n_obj, n_con: The counts, where they are known before the first answer.
        kernel: A compiled `void(genes, out)` that writes the objectives, then the constraints.
        moves: Moves with a known cost, which an application supplies; see `_anneal/moves.py`.
        source: JSON from which the command builds the problem again, to resume a run.
        units: The unit of each variable or output that has one. They are only ever shown.
        rules: What `require=` says, if anything.
        ranges: What each output that has one can possibly be.
        code: Digests of the functions or files that its latest run evaluated with.
        limits: The least and the greatest allowed value of each named output. A constraint that is
            more than such a range is a formula for its margin, which must be at least 0.
    """

    space: Space
    name: str | None = None
    function: Callable[[Any], Any] | None = None
    constraint_function: Callable[[Any], Any] | None = None
    has_constraint_function: bool = False
    vectorized: bool = False
    objectives: dict[str, str] = field(default_factory=dict)
    limit_texts: dict[str, str] = field(default_factory=dict)
    n_obj: int | None = None
    n_con: int | None = None
    default_budget: int = 10_000
    kernel: Any = None
    moves: Any = None
    source: dict[str, Any] | None = None
    units: dict[str, str] | None = None
    rules: Rules | None = None
    formula_texts: dict[str, str] | None = None
    ranges: dict[str, tuple[float, float]] | None = None
    code: dict[str, str] | None = None
    formulas: Formulas | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.limits: dict[str, tuple[float, float]] = {}
        if self.limit_texts or self.formula_texts:
            self._read_formulas_and_limits(self.formula_texts or {})
        self.n_obj = len(self.objectives) or self.n_obj
        self.n_con = len(self.limits) or self.n_con

    def _read_formulas_and_limits(self, texts: dict[str, str]) -> None:
        known = dataclasses.replace(
            self.space.vocabulary,
            names={*self.space.variables, *self.objectives, *self.limit_texts, *texts},
            percents=self.percents,
            is_open=True,
        )
        trees = {}
        for name, text in texts.items():
            try:
                trees[name] = parse_formula(text, known)
            except InputError as error:
                raise InputError(f"formulas[{name!r}]: {text[:200]!r}: {error}") from None
        known = dataclasses.replace(known, tolerance=EQUALITY_TOLERANCE)
        leaves = Formulas(trees, self.space.variables).leaves
        for name, text in self.limit_texts.items():
            try:
                condition = parse_condition(text if isinstance(text, str) else "", known, name)
                ends = range_of(name, condition)
            except InputError as error:
                raise InputError(
                    f"constraints[{name!r}]: {text!r} is not a limit: {error} "
                    "Write '<= 250', '>= 1, < 5', '== 1 +- 0.001' or '== true'."
                ) from None
            # Only a margin can say that a limit on an inactive variable does not apply.
            if ends is None or self.space.conditions.keys() & set(leaves.get(name, ())):
                name, ends = margin_of(name), (0.0, math.inf)
                trees[name] = Node("margin", (condition,))
            self.limits[name] = ends
        self.formulas = Formulas(trees, self.space.variables) if trees else None

    @property
    def percents(self) -> list[str]:
        """The names whose unit is %."""
        return percents_in(self.units)

    @property
    def needed_outputs(self) -> list[str]:
        """The outputs that the objectives and the limits come down to."""
        return self.outputs_behind([*self.objectives, *self.limits])

    def outputs_behind(self, names: Iterable[str]) -> list[str]:
        """What an evaluation must give for these objectives and limits to be known."""
        return self.formulas.outputs_behind(names) if self.formulas else list(dict.fromkeys(names))

    @property
    def expected_outputs(self) -> list[str]:
        """Those, and the outputs of the formulas that are only shown."""
        return list(
            dict.fromkeys(self.needed_outputs + (self.formulas.outputs if self.formulas else []))
        )

    def named(self, genes: np.ndarray) -> dict[str, Any]:
        """A design by its variables' names, even if the function gets it as a vector."""
        design = self.space.unbounded().decode(genes)
        return dict(zip(self.space.variables, design, strict=True)) if self.space.is_box else design

    def senses(self, n_obj: int) -> dict[str, str]:
        """Each objective's name with "min" or "max". Those without a name are f1, f2, ..."""
        return dict(self.objectives) or {f"f{j + 1}": "min" for j in range(n_obj)}

    def signs(self, n_obj: int) -> list[float]:
        """The factors that turn every objective into one to minimise."""
        return [-1.0 if sense == "max" else 1.0 for sense in self.senses(n_obj).values()]

    def allowed_ranges(self, n_con: int) -> dict[str, tuple[float, float]]:
        """Each constraint's name with its allowed range. Those without a name are g1, g2, ..."""
        return dict(self.limits) or {f"g{j + 1}": (-math.inf, 0.0) for j in range(n_con)}

    def allowed_ends(self, n_con: int) -> np.ndarray:
        """Two rows: the least and the greatest allowed value of each constraint."""
        return np.reshape(list(self.allowed_ranges(n_con).values()), (-1, 2)).T

    def allows(self, genes: Any) -> np.ndarray:
        """Which rows of genes, perhaps from elsewhere, lie in the space and meet the rules."""
        return allowed(self.space, self.rules, genes)

    def without_functions(self) -> ProblemSpec:
        """A copy that can be pickled whatever the user's functions are."""
        rules = self.rules and dataclasses.replace(self.rules, functions=())
        return dataclasses.replace(
            self, function=None, constraint_function=None, moves=None, rules=rules
        )

    def describe(self) -> dict[str, Any]:
        """All but the functions, as JSON."""
        return {
            "name": self.name,
            "space": self.space.describe(),
            "objectives": [list(pair) for pair in self.objectives.items()],
            "limits": [list(pair) for pair in self.limit_texts.items()],
            "vectorized": self.vectorized,
            "constraint_function": self.has_constraint_function,
            "source": self.source,
            **({"units": self.units} if self.units else {}),
            **({"rules": self.rules.describe()} if self.rules else {}),
            **({"formulas": self.formula_texts} if self.formula_texts else {}),
            **({"ranges": to_plain(self.ranges)} if self.ranges else {}),
            **({"code": self.code} if self.code else {}),
        }

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> ProblemSpec:
        """The inverse of `describe`."""
        space, rules = Space.from_description(description["space"]), description.get("rules")
        return cls(
            space,
            description["name"],
            has_constraint_function=description["constraint_function"],
            vectorized=description["vectorized"],
            objectives=dict(description["objectives"]),
            limit_texts=dict(description["limits"]),
            source=description["source"],
            units=description.get("units"),
            rules=Rules.from_description(rules, space) if rules else None,
            formula_texts=description.get("formulas"),
            ranges=from_plain(description.get("ranges")),
            code=description.get("code"),
        )


def margin_of(name: str) -> str:
    """The heading of a constraint that is more than a range."""
    return f"{name} (margin)"


def percents_in(units: Mapping[str, str] | None) -> list[str]:
    """The names whose unit is a percentage, such as "%" or "wt%"."""
    return [name for name, unit in (units or {}).items() if "%" in unit and "/" not in unit]
