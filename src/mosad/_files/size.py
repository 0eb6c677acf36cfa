"""The limit on a table's size, and estimating a file's size without parsing it."""

from __future__ import annotations

import re

from mosad._errors import InputError

MAX_CELLS = 30_000_000
#: A smaller file is quickly parsed, and so needs no estimate.
LARGE_BYTES = 2**20
_WINDOWS, _WINDOW_BYTES = 64, 2**14


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that would not fit in memory."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows by {columns:,} columns, above the limit of "
            f"{MAX_CELLS:,} cells. Delete any stray cells far from the table."
        )


def window(raw: bytes, start: int) -> str:
    """A short stretch of a file, in which digits and delimiters are right in any encoding."""
    return (
        raw[start : start + _WINDOW_BYTES].decode("latin-1").replace("\0", "").replace("\r", "\n")
    )


def estimated_rows(name: str, raw: bytes, delimiter: str) -> int:
    """About how many rows are filled, from stretches all through the file.

    Raises:
        InputError: The file has too many cells.
    """
    rows = cells = 0
    for k in range(_WINDOWS):
        text = window(raw, k * (len(raw) - _WINDOW_BYTES) // (_WINDOWS - 1))
        lines = re.sub(r'"[^"\n]*"', "q", text).split("\n")
        filled = [line for line in lines if line.strip(delimiter + " \t") and line[:2] != "# "]
        rows += max(len(filled) - 1, 0)
        cells += sum(len(line.split(delimiter.strip(" ") or None)) for line in filled) - bool(
            filled
        )
    scale = len(raw) / (_WINDOWS * _WINDOW_BYTES)
    if cells * scale > MAX_CELLS:
        raise InputError(
            f"{name} has about {round(cells * scale, -5):,.0f} cells, above the limit of "
            f"{MAX_CELLS:,} cells. Keep only the rows and columns that you need."
        )
    return round(rows * scale)
