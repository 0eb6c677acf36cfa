"""A sheet that a user fills in by hand: reading it, and writing more rows in its style."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._files.archives import unpacked
from mosad._files.atomic import write_atomically
from mosad._files.cells import Document, Grid, is_value, label, names_all, open_document, text_grid
from mosad._files.csv_out import protect
from mosad._files.numbers import decimal_mark
from mosad._files.options import TableOptions
from mosad._files.reading import document_table
from mosad._files.table import Table
from mosad._files.text import decode, read_bytes
from mosad._files.workbook import sheet_grids

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")
_BYTE_ORDER_MARK = "\ufeff"
#: The header is looked for among so many characters.
_HEAD = 20_000


@dataclass(frozen=True)
class Style:
    """How a sheet was saved."""

    is_workbook: bool = False
    delimiter: str = ","
    decimal: str = "."
    newline: str = "\n"
    encoding: str = "ascii"
    #: What comes before the header: a byte-order mark, or Excel's line that names the delimiter.
    preamble: str = ""
    #: A workbook other than xlsx, whose formats are not read.
    hides_percents: bool = False

    @classmethod
    def given(cls, options: TableOptions, is_workbook: bool = False) -> Style:
        """The style that the options ask for, where there is no sheet to follow."""
        delimiter = options.delimiter or (";" if options.decimal == "," else ",")
        decimal = options.decimal or ("," if delimiter == ";" else ".")
        encoding = options.encoding or "ascii"
        decode(b"    ", "", encoding)  # It refuses an unknown name.
        return cls(is_workbook, delimiter, decimal, encoding=encoding)


def read_sheet(
    path: str | os.PathLike[str],
    options: TableOptions,
    wanted: Sequence[str],
    data_words: Sequence[str] = (),
) -> tuple[Table, Style]:
    """The table that has the `wanted` columns, and its style. It may have no rows yet."""
    document = replace(open_document(path, options), marks_percents=True)
    options = replace(options, delimiter=options.delimiter or _delimiter(document.text, wanted))
    try:
        table = document_table(document, options, wanted, data_words=data_words, headed=wanted)
    except InputError:
        blank = _table_without_numbers(document, options, wanted)
        if blank is None:
            raise
        table = blank
    if document.raw:
        return table, Style(is_workbook=True, hides_percents=b"xl/workbook.xml" not in document.raw)

    raw = unpacked(read_bytes(path), document.name)
    marked = [codec for codec in _UNICODE if raw.startswith(_BYTE_ORDER_MARK.encode(codec))]
    encoding = options.encoding or decode(raw, document.name)[1]
    if marked or (not encoding and b"\0" in raw):
        encoding, mark = (marked or ["utf-16-le"])[0], _BYTE_ORDER_MARK
    else:
        encoding, mark = encoding or ("ascii" if raw.isascii() else "utf-8"), ""
    delimiter = table.delimiter or ","
    newline = "\r\n" if b"\r" in raw else "\n"
    declared = f"sep={delimiter}{newline}" if re.match('"?sep=', document.text, re.I) else ""
    numeric = [c for place, c in enumerate(table.columns) if not table.holds_text(place)]
    shown = [decimal for decimal, _ in map(decimal_mark, numeric) if decimal]
    # Spreadsheets use semicolons in the countries where the comma is the decimal mark.
    usual = max(shown, key=shown.count) if shown else "," if delimiter == ";" else "."
    style = Style(False, delimiter, options.decimal or usual, newline, encoding, mark + declared)
    return table, style


def write_sheet(path: Path, rows: Sequence[Sequence[Any]], style: Style) -> None:
    """Write a workbook if the name ends in .xlsx, and else text. None is an empty cell."""
    if path.suffix.lower() == ".xlsx":
        write_atomically(path, _as_workbook(rows))
        return
    text = "".join(
        (style.delimiter.join(_as_text(cell, style) for cell in row) or '""') + style.newline
        for row in rows
    )
    try:
        content = (style.preamble + text).encode(style.encoding)
    except UnicodeEncodeError:  # Excel needs the mark to take a file for UTF-8.
        content = text.encode("utf-8-sig", errors="replace")
    write_atomically(path, content)


def _delimiter(text: str, wanted: Sequence[str]) -> str | None:
    """The one that parts a line into the wanted headings. A new sheet has few numbers to go by."""
    for line in text[:_HEAD].splitlines():
        for delimiter in "\t;|,":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if len(cells) > 1 and names_all(cells, wanted):
                return delimiter
    return None


def _table_without_numbers(
    document: Document, options: TableOptions, wanted: Sequence[str]
) -> Table | None:
    """A header alone, or above rows of words. The table reader finds a table by its numbers."""
    grids: list[Grid] = (
        [grid for _, grid in sheet_grids(document, options.sheet)]
        if document.raw
        else [text_grid(document, options)]
    )
    for grid in grids:
        for place, row in enumerate(grid.rows):
            names, body = [label(cell) for cell in row], grid.rows[place + 1 :]
            if names_all(names, wanted):
                if any(is_value(cell) for below in body for cell in below):
                    return None
                columns = [[below[column] for below in body] for column in range(len(names))]
                numbers = grid.numbers[place + 1 :], range(1, len(names) + 1)
                return Table(grid.name, names, columns, *numbers, options, grid.delimiter)
    return None


def _as_text(cell: Any, style: Style) -> str:
    """Python's own writer leaves a lone carriage return unquoted, which would split the row."""
    if isinstance(cell, float):
        text = repr(float(cell)).removesuffix(".0").replace(".", style.decimal)
    else:
        text = "" if cell is None else str(cell) if isinstance(cell, int) else protect(str(cell))
    is_plain = style.delimiter != " " and not set(text) & {style.delimiter, '"', "\r", "\n"}
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _as_workbook(rows: Sequence[Sequence[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, content = Workbook(), io.BytesIO()
    for i, row in enumerate(rows, start=1):
        for j, value in enumerate(row, start=1):
            cell = book.active.cell(i, j)
            if value is None or isinstance(value, int | float):
                cell.value = value
            else:
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
                cell.data_type = "s"  # Text that begins with = is no formula.
    book.save(content)
    return content.getvalue()
