"""Limits such as "mass <= 3 and alloy == steel". They are parsed, and never run as code."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mosad._analysis.columns import plain_column
from mosad._analysis.summary import shortened, shown
from mosad._errors import InputError, suggest
from mosad._files.options import listing

Columns = Mapping[str, Sequence[Any]]

_ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "=": "=="}
_MIRRORED = str.maketrans("<>", "><")
_SIGN = r"<=|>=|==|!=|[<>=≤≥≠]"
_NUMBER = r"[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_END = r"(?:\s*(?:,|&&?)\s*|\s+(?i:and)\s+|\s*\Z)"
_FORMS = "Write limits such as 'mass <= 3', '1 < ribs < 5, alloy == steel' or 'items has tent'."


class NothingFits(InputError):
    """The limits were understood, but no design is within them."""


@dataclass(frozen=True)
class Condition:
    """One comparison of a column with a value, which is kept as it was typed."""

    name: str
    sign: str
    value: str

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {self.value}"

    def holds(self, cells: Sequence[Any]) -> np.ndarray:
        """For each cell, whether it meets the condition. A missing value never does."""
        present = [cell for cell in cells if cell is not None]
        if self.sign == "has":
            if not any(isinstance(cell, list) for cell in present):
                raise InputError(f"where: {self.name!r} is not a list of items. Use ==.")
            met = [isinstance(cell, list) and any(map(self._equals, cell)) for cell in cells]
        elif self.sign in _ORDERS:
            limit, compare = self._limit(), _ORDERS[self.sign]
            if not any(isinstance(cell, Real) for cell in present):
                raise InputError(f"where: {self.name!r} holds no numbers. Use ==, != or has.")
            met = [isinstance(cell, Real) and compare(cell, limit) for cell in cells]
        else:
            if all(type(cell) in (int, float) for cell in cells):
                self._limit()
            met = [self._equals(cell) == (self.sign == "==") for cell in cells]
        return np.array(met, dtype=bool)

    def _limit(self) -> float:
        if not re.fullmatch(_NUMBER, self.value):
            raise InputError(f"where: in '{self}', {self.value!r} is not a number. {_FORMS}")
        return _as_float(self.value)

    def _equals(self, cell: Any) -> bool:
        if cell is None or isinstance(cell, bool):
            return str(cell).lower() == self.value.lower()
        if isinstance(cell, int | float) and re.fullmatch(_NUMBER, self.value):
            return math.isclose(cell, _as_float(self.value), rel_tol=1e-12)
        return shown(cell) == self.value


def rows_within(where: Any, columns: Columns) -> np.ndarray:
    """The indices of the rows that meet every limit. Where there is none, an error says why."""
    conditions = [each for text in _texts(where) for each in parse(text, list(columns))]
    meets = [condition.holds(columns[condition.name]) for condition in conditions]
    for condition, met in zip(conditions, meets, strict=True):
        if not met.any():
            raise NothingFits(
                f"No design on the front meets {condition}: "
                f"{_extent(condition.name, columns[condition.name])}. Relax the limit."
            )
    everything = np.ones(len(next(iter(columns.values()))), dtype=bool)
    rows = np.flatnonzero(np.logical_and.reduce([everything, *meets]))
    if not len(rows):
        alone = [f"{met.sum():,} meet {c}" for c, met in zip(conditions, meets, strict=True)]
        raise NothingFits(
            f"No design on the front meets all the limits at once ({'; '.join(alone)}). Relax one."
        )
    return rows


def parse(text: str, names: Sequence[str]) -> list[Condition]:
    """The conditions in the text. Names are matched whole, so they may hold any character."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    name = rf"(?P<quote>[`'\"]?)(?P<name>{known})(?P=quote)"
    before = rf"(?P<first>{_NUMBER})\s*(?P<first_sign>{_SIGN})\s*"
    after = rf"""\s*(?P<sign>{_SIGN}|(?<=\s)has\s)\s*(?P<value>"[^"]*"|'[^']*'|[^\s<>=!][^<>=]*?)"""
    clause = re.compile(rf"(?:{before})?{name}(?:{after})?(?(first)|(?(sign)|(?!))){_END}")
    conditions: list[Condition] = []
    rest = text.strip()
    while rest or not conditions:
        match = clause.match(rest)
        if not match:
            raise _not_understood(rest, names)
        if match["first"]:
            sign = _plain(match["first_sign"]).translate(_MIRRORED)
            conditions.append(Condition(match["name"], sign, match["first"]))
        if match["sign"]:
            value = re.sub(r"""\A(["'])(.*)\1\Z""", r"\2", match["value"])
            conditions.append(Condition(match["name"], _plain(match["sign"]), value))
        rest = rest[match.end() :]
    return conditions


def _plain(sign: str) -> str:
    return _SPELLINGS.get(sign, sign.strip())


def _as_float(text: str) -> float:
    return float(text.replace("_", ""))


def _texts(where: Any) -> list[str]:
    texts = [where] if isinstance(where, str) else where
    if isinstance(where, Mapping):  # As a problem's constraints are written.
        texts = [f"{name} {part}" for name in where for part in str(where[name]).split(",")]
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"where must be text or a list of texts, not {where!r}. {_FORMS}")
    return list(texts)


def _not_understood(text: str, names: Sequence[str]) -> InputError:
    match = re.match(rf"(?:{_NUMBER}\s*(?:{_SIGN}))?(.+?)(?:{_SIGN}|\shas\s)", text)
    name = match[1].strip(" `'\"") if match else ""
    if name and name not in names:
        hint = shortened(suggest(name, names), 300)
        return InputError(f"where: {name!r} is no objective, variable or output. {hint}")
    return InputError(f"where: {text!r} is not a limit. {_FORMS}")


def _extent(name: str, cells: Sequence[Any]) -> str:
    numbers = [cell for cell in cells if type(cell) in (int, float) and not math.isnan(cell)]
    if numbers:
        column = plain_column(name, numbers)
        low, high = (shown(column.tidy(end)) for end in (min(numbers), max(numbers)))
        return f"{name} runs from {low} to {high}"
    items = (item for cell in cells for item in (cell if isinstance(cell, list) else [cell]))
    words = sorted(set(map(shown, items)), key=lambda word: (len(word), word))
    return f"{name} takes only {listing(words, most=12)}"
