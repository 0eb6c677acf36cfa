"""`ProblemSpec`: all that the rest of mosad may know about a problem."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mosad._model.goals import read_limit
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

    def __post_init__(self) -> None:
        #: The least and the greatest allowed value of each named output.
        self.limits = {name: read_limit(name, text) for name, text in self.limit_texts.items()}
        self.n_obj = len(self.objectives) or self.n_obj
        self.n_con = len(self.limits) or self.n_con

    def senses(self, n_obj: int) -> dict[str, str]:
        """Each objective's name with "min" or "max". Those without a name are f1, f2, ..."""
        return dict(self.objectives) or {f"f{j + 1}": "min" for j in range(n_obj)}

    def signs(self, n_obj: int) -> list[float]:
        """The factors that turn every objective into one to minimise."""
        return [-1.0 if sense == "max" else 1.0 for sense in self.senses(n_obj).values()]

    def allowed_ranges(self, n_con: int) -> dict[str, tuple[float, float]]:
        """Each constraint's name with its allowed range. Those without a name are g1, g2, ..."""
        return dict(self.limits) or {f"g{j + 1}": (-math.inf, 0.0) for j in range(n_con)}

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
        )
