"""A program's reports of its outputs, and whether the last ones make up one whole answer."""

from __future__ import annotations

import itertools
import math
import reprlib
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from mosad._evaluation.programs.output import UNUSABLE
from mosad._model.answers import Failure

PATTERN_ADVICE = "If its output is right, say which lines count under [patterns]."


class Report(NamedTuple):
    """One output's value, or the text that stood in its place, on one line.

    Reports of one `style` look alike but for their numbers, as the lines of a progress log do.
    One without a style has no value, but says where the value was lost.
    """

    value: Any
    line: int
    style: str


class Reports:
    """For each output, how often it was reported, and its first, previous and last report."""

    def __init__(self) -> None:
        self.last: dict[str, Report] = {}
        self._previous: dict[str, Report] = {}
        self._first_line: dict[str, int] = {}
        self._count: dict[str, int] = {}

    def add(self, name: str, report: Report) -> None:
        """Note a later report. One for the same line as the last corrects it."""
        last = self.last.get(name)
        self.last[name] = report
        self._first_line.setdefault(name, report.line)
        if not last or last.line < report.line:
            self._count[name] = self._count.get(name, 0) + 1
            if last:
                self._previous[name] = last

    def number(self, name: str, *, may_be_list: bool = False) -> float | list[float] | Failure:
        """The finite number that was last reported for an output, or a list of them."""
        value, _, style = self.last[name]
        if not style:
            return Failure(f"{UNUSABLE}for {name!r} is {value}.")
        is_list = may_be_list and isinstance(value, list) and value
        for each in value if is_list else [value]:
            if each is None or (isinstance(each, float) and not math.isfinite(each)):
                return Failure(f"the program gave {name} = {each}")
            if not isinstance(each, int | float) or abs(each) > 1e308:
                shown = repr(value[:80]) if isinstance(value, str) else reprlib.repr(value)
                return Failure(f"{UNUSABLE}for {name!r} is {shown}, which is no number.")
        return list(map(float, value)) if is_list else float(value)

    def answer(self, needed: Sequence[str], vectors: Collection[str]) -> dict[str, Any] | Failure:
        """The number for each of these outputs, all of which have been reported."""
        values = {}
        for name in needed:
            values[name] = value = self.number(name, may_be_list=name in vectors)
            if isinstance(value, Failure):
                return value
        for newer, older in itertools.permutations(needed, 2):
            if self._was_left_behind(older, newer):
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
