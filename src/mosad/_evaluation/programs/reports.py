"""A program's reports of its outputs, and whether the last ones make up one whole answer."""

from __future__ import annotations

import itertools
import math
import re
import reprlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from mosad._evaluation.programs.output import UNUSABLE
from mosad._evaluation.programs.values import as_number
from mosad._model.answers import Failure
from mosad._model.expressions import truth_of

PATTERN_ADVICE = "If its output is right, say which lines count under [patterns]."
LONGEST_VECTOR = 100_000


class Report(NamedTuple):
    """One output's value, or the text that stood in its place, on one line.

    Reports of one `style` look alike but for their numbers, as the lines of a progress log do.
    One without a style has no value, but says where the value was lost.
    """

    value: Any
    line: int
    style: str


class Reports:
    """For each output, how often it was reported, and its first, previous and last report.

    Args:
        vectors: The outputs whose every report counts, each with their number if that is fixed.
    """

    def __init__(self, vectors: Mapping[str, int | None] | None = None) -> None:
        self.last: dict[str, Report] = {}
        #: The least and the greatest number that was reported before the last.
        self.earlier: dict[str, tuple[float, float]] = {}
        self._vectors = vectors or {}
        self._all: dict[str, dict[int, Report]] = {name: {} for name in self._vectors}
        self._previous: dict[str, Report] = {}
        self._first_line: dict[str, int] = {}
        self._count: dict[str, int] = {}

    def add(self, name: str, report: Report) -> None:
        """Note a later report. One for the same line as the last corrects it."""
        last = self.last.get(name)
        self.last[name] = report
        self._first_line.setdefault(name, report.line)
        if name in self._all and len(self._all[name]) <= LONGEST_VECTOR:
            self._all[name][report.line] = report
        if not last or last.line < report.line:
            self._count[name] = self._count.get(name, 0) + 1
            if last:
                self._previous[name] = last
            if last and isinstance(last.value, int | float):
                least, most = self.earlier.get(name, (last.value, last.value))
                self.earlier[name] = min(least, last.value), max(most, last.value)

    def take(self, name: str, other: Reports) -> None:
        """Add what counts of another's reports of an output."""
        for report in other._all[name].values() if name in other._all else [other.last[name]]:
            self.add(name, report)

    def number(self, name: str, *, may_be_list: bool = False) -> float | list[float] | Failure:
        """The finite number that was last reported for an output, or a list of them."""
        found: list[float] = []
        is_list = name in self._all
        for value, _, style in self._all[name].values() if is_list else [self.last[name]]:
            if not style:
                return Failure(f"{UNUSABLE}for {name!r} is {value}.")
            given = _as_list(value) if name in self._all and isinstance(value, str) else value
            has_many = bool(may_be_list and isinstance(given, list) and given)
            for each in map(_truth_or_itself, given if has_many else [value]):
                if each is None or (isinstance(each, float) and not math.isfinite(each)):
                    return Failure(f"the program gave {name} = {each}")
                if not isinstance(each, int | float) or abs(each) > 1e308:
                    shown = repr(value[:80]) if isinstance(value, str) else reprlib.repr(value)
                    return Failure(f"{UNUSABLE}for {name!r} is {shown}, which is no number.")
                found.append(float(each))
            is_list |= has_many
        wanted = self._vectors.get(name) or min(len(found), LONGEST_VECTOR)
        if name in self._all and len(found) != wanted:
            return Failure(f"{UNUSABLE}has {len(found):,} values of {name!r}, not {wanted:,}.")
        return found if is_list else found[0]

    def answer(
        self, needed: Sequence[str], lists: Collection[str], words: Collection[str] = ()
    ) -> dict[str, Any] | Failure:
        """The value of each of these outputs, all of which have been reported."""
        values = {}
        for name in needed:
            values[name] = value = self.number(name, may_be_list=name in lists)
            if name in words and self.last[name].style:
                values[name] = self.last[name].value
            elif isinstance(value, Failure):
                return value
        for newer, older in itertools.permutations(needed, 2):
            is_repeated_alone = newer in self._all and older not in self._all
            if not is_repeated_alone and self._was_left_behind(older, newer):
                return Failure(
                    f"{UNUSABLE}seems cut off: it ends with a new {newer!r}, but no new "
                    f"{older!r}. {PATTERN_ADVICE}"
                )
        return values

    def _was_left_behind(self, older: str, newer: str) -> bool:
        """Whether the two were reported together, until `newer` came once more alone.

        An output may well be printed once and another in every iteration after it. So they count
        as together only if they shared a line, took turns, or shared a style that has changed.
        """
        old, new, previous = self.last[older], self.last[newer], self._previous.get(newer)
        surplus = self._count[newer] - self._count[older]
        if not previous or surplus < 1 or new.line <= old.line or previous.style != old.style:
            return False
        if new.style != old.style:
            return bool(new.value != previous.value)
        took_turns = surplus == 1 and self._first_line[newer] < self._first_line[older]
        return took_turns or previous.line == old.line


def _as_list(text: str) -> list[Any]:
    """The numbers of a line such as "1.5 2 2.5" or "[1.5, 2, 2.5]"."""
    return list(map(as_number, re.split(r"[,;]\s+|\s+|;", text.strip(" []()"))))


def _truth_or_itself(value: Any) -> Any:
    return value if not isinstance(value, str) or truth_of(value) is None else truth_of(value)
