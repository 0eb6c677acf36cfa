"""Objectives and constraints as users write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mosad._errors import InputError, suggest

MOST_OBJECTIVES = 20
#: An equality with no stated tolerance holds within this share of its value (of 1, at zero).
EQUALITY_TOLERANCE = 1e-4

SENSES = {"min": "min", "minimise": "min", "minimize": "min"}
SENSES |= {"max": "max", "maximise": "max", "maximize": "max"}
_NUMBER = r"(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LIMIT = re.compile(
    rf"\s*(<=|>=|==|≤|≥)\s*([-+]?{_NUMBER})\s*(?:(?:\+-|\+/-|±|within)\s*({_NUMBER})\s*)?"
)


def read_objectives(objectives: Any) -> dict[str, str]:
    """Each objective's name with "min" or "max". A list of names minimises them all."""
    if isinstance(objectives, list | tuple) and all(isinstance(n, str) for n in objectives):
        if len(set(objectives)) < len(objectives):
            raise InputError(f"objectives: a name is repeated in {objectives!r}. Give each once.")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping) or not all(isinstance(n, str) for n in objectives):
        raise InputError(
            f"objectives must be a dict such as {{'mass': 'min', 'range': 'max'}}, "
            f"but it is {objectives!r}."
        )
    if not 2 <= len(objectives) <= MOST_OBJECTIVES:
        raise InputError(
            f"objectives: mosad needs from 2 to {MOST_OBJECTIVES}, but {len(objectives)} were "
            "given. For a single objective, use a tool such as scipy.optimize."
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


def read_limit(name: str, text: Any) -> tuple[float, float]:
    """The least and the greatest allowed value, from text such as "<= 250" or ">= 1, <= 5"."""
    low, high = -math.inf, math.inf
    for piece in re.split(r",|\band\b", text) if isinstance(text, str) else [""]:
        match = _LIMIT.fullmatch(piece)
        if not match or (match[3] and match[1] != "=="):
            raise InputError(
                f"constraints[{name!r}]: {text!r} is not a limit. "
                "Write '<= 250', '>= 0.5', '>= 1, <= 5' or '== 1 +- 0.001'."
            )
        value, tolerance = float(match[2]), 0.0
        if match[1] == "==":
            tolerance = float(match[3]) if match[3] else EQUALITY_TOLERANCE * (abs(value) or 1)
        if match[1] not in ("<=", "≤"):
            low = max(low, value - tolerance)
        if match[1] not in (">=", "≥"):
            high = min(high, value + tolerance)
    if low > high:
        raise InputError(f"constraints[{name!r}]: no value meets {text!r}. Check the signs.")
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
