"""The kinds of variable, and how each is held as numbers for the search."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mosad._errors import InputError
from mosad._model.plain import from_plain, native
from mosad._model.variables.base import Variable
from mosad._model.variables.listed import Choice, Permutation, Subset
from mosad._model.variables.numbers import Integer, Real

__all__ = [
    "Choice",
    "Integer",
    "Permutation",
    "Real",
    "Subset",
    "Variable",
    "as_variable",
    "from_description",
]


def as_variable(given: Any) -> Variable:
    """A variable itself or, for a constant, a variable that has just that value."""
    value = native(given)
    if isinstance(value, Variable):
        return value
    if type(value) is float:
        return Real(value, value)
    if type(value) is int and abs(value) <= 2**52:
        return Integer(value, value)
    if isinstance(value, str | int):
        return Choice([value])
    raise InputError(
        "Use mosad.Real, Integer, Choice, Permutation or Subset. A constant is a number or text."
    )


def from_description(description: Mapping[str, Any]) -> Variable:
    """The variable that `Variable._describe` described."""
    kinds = {kind._kind: kind for kind in (Real, Integer, Choice, Permutation, Subset)}
    stated = {key: from_plain(value) for key, value in description.items() if key != "kind"}
    return kinds[description["kind"]](**stated)
