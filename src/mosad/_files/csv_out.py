"""Results as CSV: exact numbers, and text that a spreadsheet leaves as text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

# Text that already has apostrophes before such a start gets one more, so that the step inverts.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def protect(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """The exact inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_line(row: Iterable[Any]) -> str:
    """One row with its line ending. Floats keep every digit, and None is an empty cell."""
    values = row.tolist() if hasattr(row, "tolist") else row
    cells = [repr(value) if type(value) is float else _cell(value) for value in values]
    return ('""' if cells == [""] else ",".join(cells)) + "\n"


def csv_text(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """The whole table, to be written as UTF-8 with its line endings untouched."""
    return csv_line(header) + "".join(map(csv_line, rows))


def _cell(value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return ""
    if isinstance(value, int | float):
        return str(value)
    text = protect(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
