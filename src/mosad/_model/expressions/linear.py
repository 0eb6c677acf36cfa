"""A condition as ranges for sums of names, where it is that simple."""

from __future__ import annotations

import math
from typing import NamedTuple

from mosad._errors import InputError
from mosad._model.expressions.evaluation import numbers, why_not_finite
from mosad._model.expressions.tree import Node

#: Each name's coefficient. The constant has the key None.
_Sum = dict[str | None, float]


class NotLinear(InputError):
    """The condition is sound, but it is not a linear one."""


class Comparison(NamedTuple):
    """`low <= sum of coefficient * name <= high`, with `<` in place of `<=` if it is strict."""

    coefficients: dict[str, float]
    low: float
    high: float
    strict: bool


def as_comparison(clause: Node) -> Comparison:
    """One clause of a condition. A tolerance just for rounding is left to the caller."""
    if clause.kind != "compare":
        raise NotLinear("it is not linear, as it has words, alternatives or a negation.")
    (sign, absolute, relative), (left, right) = clause.value, map(_terms, clause.parts)
    difference = _add(dict(left), right, -1.0)
    if not all(map(math.isfinite, difference.values())):
        raise InputError("a number in it is not finite. Check the numbers.")
    limit = 0.0 - difference.pop(None, 0.0)
    coefficients = {name: value for name, value in difference.items() if name and value}
    if not coefficients:
        raise InputError(
            "it compares only numbers. Put a name that looks like a number in quotes, as in "
            "\"'7' <= 0.1\"."
        )
    room = 0.0
    if sign == "==" and (absolute or relative > 1e-9):
        if relative and right.keys() != {None}:
            raise NotLinear("it is not linear, because its tolerance is a share of a name.")
        room = absolute + relative * (abs(right.get(None, 0.0)) or 1.0)
    low, high = -math.inf if "<" in sign else limit, math.inf if ">" in sign else limit
    return Comparison(coefficients, low - room, high + room, sign in ("<", ">"))


def _terms(node: Node) -> _Sum:
    if not node.names():
        if math.isnan(value := float(numbers(node, {}, 1)[0, 0])):
            raise InputError(f"it {why_not_finite(node, {})}. Check the numbers.")
        return {None: value}
    if node.kind == "name":
        return {node.value: 1.0}
    if node.kind not in ("sum", "product"):
        what = node.value if node.kind == "call" else node.kind
        raise NotLinear(f"it is not linear, because of its {what}.")
    total: _Sum = {None: float(node.kind == "product")}
    for sign, part in zip(node.value, map(_terms, node.parts), strict=True):
        if sign in "+-":
            _add(total, part, 1.0 if sign == "+" else -1.0)
        elif part.keys() == {None}:
            if sign == "/" and not part[None]:
                raise InputError("it divides by zero. Check the numbers.")
            total = {n: v * part[None] if sign == "*" else v / part[None] for n, v in total.items()}
        elif sign == "*" and total.keys() == {None}:
            total = _add({}, part, total[None])
        else:
            what = "multiplies two variables" if sign == "*" else "divides by a variable"
            raise NotLinear(f"it is not linear, because it {what}.")
    return total


def _add(total: _Sum, terms: _Sum, factor: float) -> _Sum:
    for name, value in terms.items():
        total[name] = total.get(name, 0.0) + factor * value
    return total
