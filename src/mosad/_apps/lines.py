"""What the research formats share: lines of plain numbers, below a header that claims a size."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mosad._errors import InputError
from mosad._files.cells import Document, lines
from mosad._files.table import LARGEST

Line = tuple[int, str]
# A table within this factor of its limit is parsed, and then counted exactly.
_ESTIMATE_MARGIN = 1.2


def numbered_lines(document: Document) -> Iterator[Line]:
    """The lines that are neither blank nor comments, trimmed, with their numbers from 1."""
    for number, line in enumerate(lines(document.text), start=1):
        if (text := line.strip()) and not text.startswith(("#", "```")):
            yield number, text


def claimed_size(text: str, what: str, limit: int, where: str) -> int:
    """A count from a header, checked before anything of that size is made."""
    if not text.isdecimal() or len(text) > 12 or not 1 <= int(text) <= limit:
        raise InputError(
            f"{where} claims {text[:30] or 'no'} {what}. "
            f"The number must be whole, from 1 to the limit of {limit:,}."
        )
    return int(text)


def check_count(count: int, what: str, least: int, limit: int, where: str) -> None:
    """Refuse an instance that is too small to search or too large to hold."""
    if not least <= count <= limit:
        raise InputError(
            f"{where}: there must be {least} to {limit:,} {what}, but it has {count:,}."
        )


def check_rows(document: Document, what: str, limit: int) -> None:
    """Refuse a table with a row for each city or item, and far too many, before it is parsed."""
    if document.about_rows > _ESTIMATE_MARGIN * limit:
        raise InputError(
            f"{document.name}: there must be at most {limit:,} {what}, "
            f"but it has about {round(document.about_rows, -3):,} rows."
        )


def line_numbers(line: Line, name: str, count: int | None = None, meaning: str = "") -> list[float]:
    """The line's finite numbers. With `count`, there must be that many, which `meaning` names."""
    number, text = line
    words = text.replace("−", "-").split()
    if count is not None and len(words) != count:
        raise InputError(f"{name}, line {number}: expected {meaning}, but found {text[:60]!r}.")
    values = []
    for place, word in enumerate(words, start=1):
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) <= LARGEST:
            advice = " This format takes a decimal point and no commas." if "," in word else ""
            raise InputError(
                f"{name}, line {number}, column {place}: "
                f"{word[:60]!r} is not a finite number.{advice}"
            )
        values.append(value)
    return values
