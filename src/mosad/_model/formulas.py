"""`Formulas`: values that are worked out from the variables, the outputs and each other."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.expressions import Node, in_order_of_use, numbers, why_not_finite
from mosad._model.expressions.evaluation import Columns

MOST_FORMULAS, LONGEST_FORMULA = 500, 10_000


def read_formula_texts(formulas: Any, variables: Collection[str]) -> dict[str, str]:
    """The checked names and texts."""
    if formulas is None:
        return {}
    if not isinstance(formulas, Mapping) or len(formulas) > MOST_FORMULAS:
        raise InputError(
            f"formulas must be a dict of at most {MOST_FORMULAS}, such as {{'ratio': 'a / b'}}."
        )
    for name, text in formulas.items():
        if not (isinstance(name, str) and name and isinstance(text, str)):
            raise InputError(f"formulas[{name!r}] is {text!r}. Give a name and text, as 'a / b'.")
        if name in variables:
            raise InputError(f"formulas[{name!r}] has the name of a variable. Rename one.")
        if len(text) > LONGEST_FORMULA:
            raise InputError(
                f"formulas[{name!r}] has over {LONGEST_FORMULA:,} characters. Split it up."
            )
    return dict(formulas)


class Formulas:
    """The user's own, and one for each constraint that is more than a range.

    Attributes:
        trees: By name, each after those that it uses.
        leaves: For each formula, the variables and the outputs that it comes down to.
        variables, outputs: All of those.
        words: The outputs that need not be numbers, each with a word that it is compared with.
    """

    def __init__(self, trees: Mapping[str, Node], variables: Collection[str]) -> None:
        self.trees, self.leaves = in_order_of_use(trees, "formulas"), dict[str, list[str]]()
        for name, tree in self.trees.items():
            found = (leaf for each in tree.names() for leaf in self.leaves.get(each, [each]))
            self.leaves[name] = list(dict.fromkeys(found))
        used = dict.fromkeys(leaf for leaves in self.leaves.values() for leaf in leaves)
        self.variables = [name for name in used if name in variables]
        self.outputs = [name for name in used if name not in variables]
        self.words = {
            node.parts[0].value: str(node.parts[1].value)
            for tree in trees.values()
            for node in tree.walk()
            if node.kind in ("is", "has") and node.parts[0].value in self.outputs
        }

    @property
    def exact(self) -> list[str]:
        """The formulas over variables alone, which are known before a design is evaluated."""
        return [n for n, leaves in self.leaves.items() if set(leaves) <= set(self.variables)]

    def outputs_behind(self, names: Iterable[str]) -> list[str]:
        """What an evaluation must give for these objectives and limits to be known."""
        leaves = (
            leaf
            for name in names
            for leaf in self.leaves.get(name, [name])
            if leaf in self.outputs or name not in self.trees
        )
        return list(dict.fromkeys(leaves))

    def of_columns(self, columns: Columns, count: int) -> dict[str, np.ndarray]:
        """For many designs, each formula whose variables and outputs are among the columns."""
        known, found = dict(columns), {}
        for name, tree in self.trees.items():
            if all(leaf in columns for leaf in self.leaves[name]):
                try:
                    known[name] = found[name] = numbers(tree, known, count)
                except InputError as error:
                    raise InputError(
                        f"The formula {name!r} cannot be worked out: {error}"
                    ) from None
        return found

    def of(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> dict[str, Any]:
        """Every formula for one design, as a float or a vector; NaN where it has no value."""
        columns, found = self._columns(design, outputs), {}
        for name, (values, *_) in self.of_columns(columns, 1).items():
            found[name] = float(values[0]) + 0.0 if len(values) == 1 else values
            # A limit that speaks of an inactive variable does not apply.
            is_absent = any(n in self.variables and n not in design for n in self.leaves[name])
            if is_absent and self.trees[name].kind == "margin" and math.isnan(found[name]):
                found[name] = 0.0
        return found

    def why_missing(self, name: str, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> str:
        """Why a formula has no finite value for one design, as a clause."""
        columns = self._columns(design, outputs)
        values = self.of_columns(columns, 1)
        for inner in self.trees[name].names():
            if inner in values and not np.isfinite(values[inner]).all():
                return self.why_missing(inner, design, outputs)
        return f"the formula {name!r} {why_not_finite(self.trees[name], columns | values)}"

    def _columns(self, design: Mapping[str, Any], outputs: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: [outputs.get(name)] for name in self.outputs}
        given = {name: [math.nan] if cell[0] is None else cell for name, cell in given.items()}
        return given | {name: [design.get(name, math.nan)] for name in self.variables}
