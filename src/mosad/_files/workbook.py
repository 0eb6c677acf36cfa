"""The sheets of a workbook, cut into cells."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from mosad._errors import InputError, suggest
from mosad._files.cells import Document, Grid, fold
from mosad._files.numbers import Percent, Uncalculated, is_gap
from mosad._files.size import MAX_CELLS, check_size

MAX_UNPACKED_BYTES = 2**30

_CLAIMED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
_PERCENT_FORMAT = re.compile(rb'<xf numFmtId="(9|10)"|formatCode="[^"]*%')
_FORMULA, _FORMULA_VALUE = re.compile(rb"<f[ >]"), re.compile(rb"(</f>|<f [^>]*/>)<v")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def sheet_grids(document: Document, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The name and cells of the sheet asked for, or else of every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        may_be_stale = _check_archive(document)
        book = CalamineWorkbook.from_filelike(io.BytesIO(document.raw))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        else:
            names = [_find(sheet, [each.name for each in sheets], document.name)]
        for name in names:
            where = f"{document.name}, sheet {name!r}" if len(sheets) > 1 else document.name
            cells = book.get_sheet_by_name(name)
            if cells.end is not None:
                check_size(where, cells.end[0] + 1, cells.end[1] + 1)
            rows = cells.to_python(skip_empty_area=False)
            if may_be_stale or (document.marks_percents and _has_percents(document)):
                _mark_cells(rows, document, name, may_be_stale)
            yield name, _grid(where, rows)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"{document.name} cannot be read as a workbook ({error}). It may be damaged, protected "
            "by a password or an archive of other files. Save the table again as xlsx or CSV."
        ) from None


def _find(sheet: str | int, names: list[str], file: str) -> str:
    for name in names:
        if isinstance(sheet, str) and fold(name) == fold(sheet):
            return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"{file} has no sheet {sheet!r}. {suggest(sheet, names)}")


def _grid(name: str, all_rows: list[list[Any]]) -> Grid:
    rows, numbers = [], []
    for number, row in enumerate(all_rows, start=1):
        cells = [str(cell).strip() if type(cell) in (str, bool) else cell for cell in row]
        if cells.count("") < len(cells) and not all(c == "" or c != c for c in cells):
            rows.append(cells)
            numbers.append(number)
    return Grid(name, rows, numbers)


def _mark_cells(rows: list[list[Any]], document: Document, name: str, may_be_stale: bool) -> None:
    """Add what calamine does not tell: formats of per cent, and formulas without a value."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it lacks.
        sheet = load_workbook(io.BytesIO(document.raw), read_only=True)[name]
        formulas = []
        width = len(rows[0]) if rows else 0
        for row, cells in zip(rows, sheet.iter_rows(1, len(rows), 1, width), strict=False):
            for place, cell in enumerate(cells):
                formulas += [(row, place)] * (cell.data_type == "f")
                # A sign in quotes, or behind a backslash, is only shown.
                form = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
                if document.marks_percents and "%" in form and type(row[place]) in (int, float):
                    row[place] = Percent(row[place])
    # Programs that write formulas store 0 or nothing for each, and leave the rest to a spreadsheet.
    if may_be_stale and all(row[place] == 0 or is_gap(row[place]) for row, place in formulas):
        for row, place in formulas:
            row[place] = Uncalculated(math.nan)


def _has_percents(document: Document) -> bool:
    if not document.raw.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
        return bool(_PERCENT_FORMAT.search(_member(archive, "xl/styles.xml")))


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""


def _check_archive(document: Document) -> bool:
    """Look before calamine does: it allocates a sheet's whole rectangle, and aborts if it can't.

    Returns whether there are formulas that may never have been calculated.
    """
    if not document.raw.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{document.name} unpacks to more than the limit of "
                f"{MAX_UNPACKED_BYTES // 2**30} GiB. Save the table alone, as CSV."
            )
        is_due, may_be_stale = b'fullCalcOnLoad="1"' in _member(archive, "xl/workbook.xml"), False
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                check_size(document.name, *_extent(xml := archive.read(member)))
                if _FORMULA.search(xml):
                    may_be_stale |= is_due or not _FORMULA_VALUE.search(xml)
    return may_be_stale


def _extent(xml: bytes) -> tuple[int, int]:
    claimed = _CLAIMED_CORNER.search(xml[:4096])
    if claimed and int(claimed[2]) * _column_number(claimed[1]) <= MAX_CELLS:
        return int(claimed[2]), _column_number(claimed[1])
    # Formatting alone can stretch the claim, so see where the values end.
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    return rows, max(map(_column_number, letters), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
