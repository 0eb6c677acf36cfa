"""The kinds of variable, and how each is held as numbers for the search."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mosad._model.plain import from_plain
from mosad._model.variables.base import Variable
from mosad._model.variables.listed import Choice, Permutation, Subset
from mosad._model.variables.numbers import Integer, Real

__all__ = ["Choice", "Integer", "Permutation", "Real", "Subset", "Variable", "from_description"]


def from_description(description: Mapping[str, Any]) -> Variable:
    """The variable that `Variable._describe` described."""
    kinds = {kind._kind: kind for kind in (Real, Integer, Choice, Permutation, Subset)}
    stated = {key: from_plain(value) for key, value in description.items() if key != "kind"}
    return kinds[description["kind"]](**stated)
