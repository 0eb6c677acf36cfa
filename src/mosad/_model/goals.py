"""Objectives and constraints as users write them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mosad._errors import InputError, suggest
from mosad._model.expressions import Node, truth_of
from mosad._model.expressions.linear import NotLinear, as_comparison

MOST_OBJECTIVES = 20
#: An equality with no stated tolerance holds within this share of its value (of 1, at zero).
EQUALITY_TOLERANCE = 1e-4

SENSES = {"min": "min", "minimise": "min", "minimize": "min"}
SENSES |= {"max": "max", "maximise": "max", "maximize": "max"}
#: The ranges of "== true" and "== false", for an output that is 1 or 0.
TRUE, FALSE = (0.5, math.inf), (-math.inf, 0.5)


def read_objectives(objectives: Any) -> dict[str, str]:
    """Each objective's name with "min" or "max". A list of names minimises them all."""
    objectives = [objectives] if isinstance(objectives, str) else objectives
    if isinstance(objectives, list | tuple) and all(isinstance(n, str) for n in objectives):
        if len(set(objectives)) < len(objectives):
            raise InputError(f"objectives: a name is repeated in {objectives!r}. Give each once.")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping) or not all(isinstance(n, str) for n in objectives):
        raise InputError(
            f"objectives must be a dict such as {{'mass': 'min', 'range': 'max'}}, "
            f"but it is {objectives!r}."
        )
    if not 1 <= len(objectives) <= MOST_OBJECTIVES:
        raise InputError(
            f"objectives: mosad takes from 1 to {MOST_OBJECTIVES}, not {len(objectives)}."
        )
    senses = {}
    for name, sense in objectives.items():
        word = str(sense).strip().lower()
        if word not in SENSES:
            hint = suggest(sense, ["min", "max"])
            raise InputError(f"objectives[{name!r}]: {sense!r} is no direction. {hint}")
        senses[name] = SENSES[word]
    return senses


def read_units(units: Any) -> dict[str, str] | None:
    """Units by name. Any name may have one, since only its answers show a function's outputs."""
    if units is None:
        return None
    if not isinstance(units, Mapping) or not all(isinstance(name, str) for name in units):
        raise InputError(f"units must be a dict such as {{'mass': 'kg'}}, but it is {units!r}.")
    for name, unit in units.items():
        if not isinstance(unit, str):
            raise InputError(f"units[{name!r}] is {unit!r}. Give the unit as text, such as 'kg'.")
    return {name: " ".join(unit.split()) for name, unit in units.items()}


def range_of(name: str, condition: Node) -> tuple[float, float] | None:
    """The least and the greatest value that it allows the name; None if it says more than that."""
    low, high = -math.inf, math.inf
    for clause in condition.clauses():
        inner = clause.parts[0] if clause.kind == "not" else clause
        if inner.kind == "is" and inner.names() == [name]:
            if (word := str(inner.parts[1].value).lower()) not in ("true", "false"):
                return None
            least, most = TRUE if truth_of(word) == (inner is clause) else FALSE
        else:
            try:
                coefficients, least, most, is_strict = as_comparison(clause)
            except NotLinear:
                return None
            if list(coefficients) != [name]:
                return None
            least, most = sorted(end / coefficients[name] + 0.0 for end in (least, most))
            if is_strict:
                least, most = (
                    e if math.isinf(e) else math.nextafter(e, to)
                    for e, to in ((least, most), (most, least))
                )
        low, high = max(low, least), min(high, most)
    if low > high:
        raise InputError("no value meets it. Check the signs.")
    return low, high


def breaks_a_limit(values: Iterable[float], limits: Iterable[tuple[float, float]]) -> bool:
    """Whether some finite value is outside its range."""
    pairs = zip(values, limits, strict=True)
    return any(math.isfinite(value) and not low <= value <= high for value, (low, high) in pairs)


def worst_value(values: Sequence[float], low: float, high: float) -> float:
    """Of a vector under one limit, the value that is farthest outside it, or else nearest to it."""
    if not all(map(math.isfinite, values)):
        return math.nan
    least, most = min(values), max(values)
    return least if low - least > most - high else most


def read_ranges(ranges: Any) -> dict[str, tuple[float, float]] | None:
    """What outputs can possibly be. Either end may be None or infinite."""
    if ranges is None:
        return None
    if not isinstance(ranges, Mapping):
        raise InputError(f"ranges must be a dict such as {{'yield': (0, 100)}}, not {ranges!r}.")
    found = {}
    for name, ends in ranges.items():
        try:
            low, high = ends
            found[name] = (
                float(-math.inf if low is None else low),
                float(math.inf if high is None else high),
            )
        except (TypeError, ValueError):
            found[name] = math.nan, math.nan
        if not found[name][0] < found[name][1]:
            raise InputError(f"ranges[{name!r}] is {ends!r}. Give (low, high), as in (0, 100).")
    return found
