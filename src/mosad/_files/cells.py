"""A file cut into cells: delimited text here, and workbooks in `workbook`."""

from __future__ import annotations

import csv
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import Any

from mosad._errors import InputError
from mosad._files.archives import unpacked
from mosad._files.csv_out import unprotect
from mosad._files.dates import is_date
from mosad._files.numbers import is_gap, is_number
from mosad._files.options import TableOptions, option
from mosad._files.size import LARGE_BYTES, check_size, estimated_rows, window
from mosad._files.text import decode, read_bytes

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# In order of precedence: a comma may also be a decimal mark, and the others cannot.
_DELIMITERS = "\t;|,"
_LINES_FOR_DELIMITER = 100
_WITH_UNIT = re.compile(r"(.+?) ?(?:\((.+)\)|\[(.+)\]|(?: / | in |, )(\S+)|(%))")


@dataclass(frozen=True)
class Document:
    """A file read once, so that a pipe serves too. A workbook has `raw`; any other has `text`.

    `about_rows` estimates the filled rows of a large text, and is 0 for any other file.
    With `marks_percents`, a workbook's cells that are shown in per cent are told from the others.
    """

    name: str
    text: str = ""
    raw: bytes = b""
    notes: tuple[str, ...] = ()
    about_rows: int = 0
    marks_percents: bool = False


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, all of one length, and their numbers as an editor shows them.

    `lengths` counts the cells that each row of a text file had before it was filled out.
    """

    name: str
    rows: list[list[Any]]
    numbers: list[int]
    delimiter: str | None = None
    lengths: Sequence[int] = ()

    def part(self, start: int, end: int | None = None) -> Grid:
        """Some of the rows."""
        rows = slice(start, end)
        return Grid(
            self.name, self.rows[rows], self.numbers[rows], self.delimiter, self.lengths[rows]
        )


def open_document(path: str | os.PathLike[str], options: TableOptions) -> Document:
    """The file, told apart by its contents and never by its extension."""
    name = os.fspath(path)
    raw = unpacked(read_bytes(path), name)
    if raw.startswith(_WORKBOOK_SIGNATURES):
        return Document(name, raw=raw)
    rows = 0
    if len(raw) > LARGE_BYTES:
        rows = estimated_rows(name, raw, options.delimiter or _delimiter(window(raw, 0)))
    text, guessed = decode(raw, name, options.encoding)
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    note = (
        f"{name} is not UTF-8, and was read as {guessed}. If names look wrong, "
        f"give its encoding, as in {option('encoding', 'cp1250')}."
    )
    return Document(name, text, notes=(note,) if guessed else (), about_rows=rows)


def is_value(cell: Any) -> bool:
    """Whether the cell is a number or a date."""
    if isinstance(cell, str) and not any(map(str.isdigit, cell)):
        return False
    return is_number(cell) or is_date(cell)


def is_text(cell: Any) -> bool:
    """Whether the cell holds words, as a heading or a name does."""
    return not is_gap(cell) and not is_number(cell) and not is_date(cell)


def label(cell: Any) -> str:
    """The cell as a name. A workbook holds the name 7 as 7.0."""
    if isinstance(cell, float):
        return "" if is_gap(cell) else repr(float(cell)).removesuffix(".0")
    return " ".join(unicodedata.normalize("NFC", unprotect(str(cell))).split())


def fold(name: str) -> str:
    """The form in which names are compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in "Yield (%)", "mass [kg]", "T / K" or "yield %"; else no unit."""
    found = _WITH_UNIT.fullmatch(heading[:300])
    return (found[1], next(filter(None, found.groups()[1:])).strip()) if found else (heading, "")


def named_in(row: Sequence[Any], wanted: Sequence[str]) -> int:
    """How many of these names head a cell of the row, with or without a unit."""
    names = [label(cell) for cell in row if isinstance(cell, str)]
    found = {fold(form) for name in names for form in (name, split_unit(name)[0])}
    return len(found.intersection(map(fold, wanted)))


def names_all(row: Sequence[Any], wanted: Sequence[str]) -> bool:
    """Whether each of these names heads a cell of the row."""
    return named_in(row, wanted) == len(set(map(fold, wanted)))


def lines(text: str) -> Iterator[str]:
    """The lines with their endings, one at a time, so that the text is never copied whole."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def text_grid(document: Document, options: TableOptions) -> Grid:
    """The cells of a delimited file."""
    text, delimiter = document.text, options.delimiter
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = delimiter or _delimiter(text)
    rows, numbers, width = [], [], 0
    for number, row in _rows(text, delimiter, document.name):
        if any(row):
            rows.append(row)
            numbers.append(number)
            width = max(width, len(row))
            check_size(document.name, len(rows), width)
    lengths = [len(row) for row in rows]
    for row in rows:
        row.extend([""] * (width - len(row)))
    return Grid(document.name, rows, numbers, delimiter, lengths)


def _rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from _spaced_rows(text)
        return
    ended = False

    def watched_lines() -> Iterator[str]:
        nonlocal ended
        yield from lines(text)
        ended = True

    # A tour or a list of items can pass the 131,072 characters that `csv` allows at first.
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))
    reader = csv.reader(watched_lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            # The reader looks past the last line within a row only when a quote is still open.
            if ended:
                raise csv.Error
            yield number, list(map(str.strip, row))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, row {number}: a quotation mark is never closed.") from None


def _spaced_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    at_top = True
    for number, (line, following) in enumerate(pairwise(chain(lines(text), [""])), start=1):
        if line.lstrip().startswith("#"):
            # NumPy writes its header as the comment just above the data.
            words = line.lstrip("# \t").split()
            is_last = not following.lstrip().startswith("#")
            if (
                at_top
                and is_last
                and len(words) == len(following.split())
                and all(map(is_text, words))
            ):
                yield number, words
        elif '"' in line:
            yield number, [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
        else:
            at_top = at_top and not line.strip()
            yield number, line.split()


def _delimiter(text: str) -> str:
    """The delimiter that leaves the most digits in cells that are numbers or dates."""
    filled = (line[:400] for line in lines(text) if line.strip() and not line.startswith("# "))
    top = list(islice(filled, _LINES_FOR_DELIMITER)) or [""]
    scores = {
        delimiter: sum(
            _digits_in_values(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            for line in top
        )
        for delimiter in _DELIMITERS
    }
    best = max(scores, key=lambda delimiter: scores[delimiter])
    spaced = [line.split() for line in top]
    if scores[best] == 0:
        if not any(map(_digits_in_values, spaced)):
            return max(_DELIMITERS, key="".join(top).count)
        return " "
    bare = sum(_digits_in_values(row) for row in spaced if all(map(is_value, row)))
    # "1, 2" splits at its space into two numbers as well, but no better than at its comma.
    return " " if bare > scores[best] and not re.search(r"\d[,;] ", top[-1]) else best


def _digits_in_values(row: list[str]) -> int:
    if len(row) < 2:
        return 0
    return sum(sum(map(str.isdigit, cell)) for cell in row if is_value(cell.strip()))
