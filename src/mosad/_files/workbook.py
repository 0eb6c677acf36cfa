"""The sheets of a workbook, cut into cells."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from mosad._errors import InputError, suggest
from mosad._files.cells import Document, Grid, fold
from mosad._files.size import MAX_CELLS, check_size

MAX_UNPACKED_BYTES = 2**30

_CLAIMED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>')


def sheet_grids(document: Document, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The name and cells of the sheet asked for, or else of every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_archive(document)
        book = CalamineWorkbook.from_filelike(io.BytesIO(document.raw))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if sheet is None:
            names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        else:
            names = [_find(sheet, [each.name for each in sheets], document.name)]
        for name in names:
            where = f"{document.name}, sheet {name!r}" if len(sheets) > 1 else document.name
            yield name, _grid(where, book.get_sheet_by_name(name))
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


def _grid(name: str, sheet: Any) -> Grid:
    if sheet.end is not None:
        check_size(name, sheet.end[0] + 1, sheet.end[1] + 1)
    rows, numbers = [], []
    for number, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
        cells = [str(cell).strip() if type(cell) in (str, bool) else cell for cell in row]
        if cells.count("") < len(cells):
            rows.append(cells)
            numbers.append(number)
    return Grid(name, rows, numbers)


def _check_archive(document: Document) -> None:
    """Look before calamine does: it allocates a sheet's whole rectangle, and aborts if it can't."""
    if not document.raw.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{document.name} unpacks to more than the limit of "
                f"{MAX_UNPACKED_BYTES // 2**30} GiB. Save the table alone, as CSV."
            )
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                check_size(document.name, *_extent(archive.read(member)))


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
