"""Where the table lies among a file's rows: below titles and units, above totals and footnotes."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._files.cells import Grid, fold, is_text, is_value, label, named_in
from mosad._files.dates import DATE_HEADINGS
from mosad._files.numbers import is_gap, is_number

MAX_ROWS_ABOVE = 100
_MOST_TITLE_ROWS = 8

#: What data frames and spreadsheets head a column that only numbers the rows.
ROW_LABELS = frozenset({"", "#", "id", "index", "no", "no.", "unnamed: 0", "...1"})

_UNIT = re.compile(
    r"[(\[].*[)\]]|\W*|units?|in \S+|[kcm]?[gml]|t|lbs?|oz|mi|ft|h|min|s|m[23]|kwh?|deg(rees)?|pcs"
    r"|hours|days|points|pts|k?(usd|eur|gbp|chf|jpy|[$€£])"
)
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|average|mean|summe|gesamt"
    r"|totale|totaal|somme|suma|итого|合计|合計) ?:?"
)


@dataclass(frozen=True)
class Layout:
    """Places in a grid's rows. A header of two levels has both its rows in `levels`."""

    header: int | None
    body: list[int]
    levels: tuple[int, ...] = ()


def sections(grid: Grid) -> list[Grid]:
    """The tables one below another: after rows of numbers come empty lines, then a new header."""
    rows, steps = grid.rows, np.diff(grid.numbers)
    starts = [0]
    gaps: list[int] = np.flatnonzero(steps > np.median(steps)).tolist() if len(steps) else []
    for place in (gap + 1 for gap in gaps):
        below = rows[place : place + _MOST_TITLE_ROWS]
        heads = list(itertools.takewhile(_is_heading, below))
        above = rows[max(place - 2, 0) : place]
        if (
            len(heads) < len(below)
            and any(_spans(row, below[len(heads)]) for row in heads)
            and all(sum(map(is_value, row)) > 1 for row in above)
            and heads != [rows[starts[-1]]]  # The same header again continues the table.
        ):
            starts.append(place)
    return [grid.part(*ends) for ends in itertools.pairwise([*starts, len(rows)])]


def find_layout(
    grid: Grid, data_words: Collection[str] = (), headed: Sequence[str] = ()
) -> Layout | None:
    """The header and the rows of data, or None if the grid has no column of numbers or dates.

    Args:
        data_words: Folded words that mark a row as data, whatever else it looks like.
        headed: Names that mark a row as the header.
    """
    rows = grid.rows
    columns = _value_columns(rows)
    if not columns:
        return None

    def is_data(place: int) -> bool:
        return any(fold(label(cell)) in data_words for cell in rows[place])

    header = _header(rows, columns, is_spaced=grid.delimiter == " ")
    if headed:
        counts = [named_in(row, headed) for row in rows[:MAX_ROWS_ABOVE]]
        found = 0 if header is None else named_in(rows[header], headed)
        header = counts.index(max(counts)) if max(counts) > found else header
    levels = () if header is None else _levels(rows, header, columns)
    start = _first_data_row(rows, columns) if header is None else max([header, *levels]) + 1
    while header is not None and start < len(rows) and not is_data(start):
        if not (_is_units(rows[start]) or _is_corner(rows[start], columns)):
            break
        start += 1
    end = len(rows)
    while end > start and _is_footer(grid, end - 1, columns) and not is_data(end - 1):
        end -= 1
    # Joined files and printed pages repeat the header.
    again = rows[header] if header is not None and not any(map(is_value, rows[header])) else None
    body = [p for p in range(start, end) if not _is_comment(rows[p]) and rows[p] != again]
    if body and header is None and [c for c in rows[body[0]] if c != ""] == [str(len(body) - 1)]:
        body = body[len(columns) > 1 :]  # A first line that counts the rows.
    return Layout(header, body, levels)


def headings(grid: Grid, layout: Layout) -> list[str]:
    """Each column's name. Of two levels, both are used where one would not do: "Close AAA"."""
    if layout.header is None:
        return [""] * len(grid.rows[0])
    names = [label(cell) for cell in grid.rows[layout.header]]
    names[0] = names[0].removeprefix("# ")
    if not layout.levels:
        return names
    joined, counts = _joined(*(grid.rows[place] for place in layout.levels)), Counter(names)
    for row in grid.rows[layout.levels[1] + 1 : layout.body[0]][:1]:
        if row.count("") == len(row) - 1:  # It holds the index's name.
            names = [label(cell) or name for cell, name in zip(row, names, strict=True)]
            joined = [label(cell) or name for cell, name in zip(row, joined, strict=True)]
    is_lower = layout.header == layout.levels[1]
    return [a if is_lower and counts[a] == 1 else b for a, b in zip(names, joined, strict=True)]


def _joined(upper: list[Any], lower: list[Any]) -> list[str]:
    # A merged cell is empty in all but its first column.
    spread = [label(upper[0])]
    for cell in upper[1:]:
        spread.append(label(cell) or spread[-1])
    return [f"{a} {b}".strip() if b else "" for a, b in zip(spread, map(label, lower), strict=True)]


def _levels(rows: list[list[Any]], header: int, columns: list[int]) -> tuple[int, ...]:
    """The header with the row above or below it, if only the two together name the columns."""
    own = [rows[header][column] for column in columns[1:]]
    # pandas writes the index's name on a row of its own below a header of several levels.
    has_corner = any(_is_corner(row, columns) for row in rows[header + 2 : header + 3])
    for top in (header - 1, header):
        pair = rows[top : top + 2] if top >= 0 else []
        wanted = len(set(own)) < len(own) or (has_corner and top == header)
        if wanted and len(pair) == 2 and all(_is_heading(r) and not _is_units(r) for r in pair):
            joined = _joined(*pair)
            if len({joined[column] for column in columns[1:]} - {""}) == len(own):
                return top, top + 1
    return ()


def _leading_comments(rows: list[list[Any]]) -> int:
    return sum(1 for _ in itertools.takewhile(lambda row: str(row[0]).startswith("# "), rows))


def _value_columns(rows: list[list[Any]]) -> list[int]:
    """The columns that hold numbers or dates, judged on the lower half, clear of any titles."""
    rows = rows[_leading_comments(rows) :] or rows
    lower = rows[len(rows) // 2 :]
    sample = [row for row in lower[:: max(len(lower) // 12, 1)] if any(map(is_value, row))]
    columns = []
    for column, cells in enumerate(zip(*sample, strict=True)):
        filled = [cell for cell in cells if not is_gap(cell)]
        if filled and 2 * sum(map(is_text, filled)) <= len(filled):
            columns.append(column)
    return columns


def _count(row: list[Any], columns: list[int]) -> tuple[int, int]:
    """How many of these columns hold words in this row, and how many hold values."""
    filled = [row[column] for column in columns if not is_gap(row[column])]
    words = sum(map(is_text, filled))
    return words, len(filled) - words


def _header(rows: list[list[Any]], columns: list[int], *, is_spaced: bool) -> int | None:
    """Of the rows above the data that span the table, the last with the most distinct names.

    Split at spaces, a title has as many names as words, so there it is simply the last.
    """
    best, most = None, (False, 0)
    for place, row in enumerate(rows[: _leading_comments(rows) + MAX_ROWS_ABOVE]):
        words, values = _count(row, columns)
        if values > words and 2 * values > len(columns):
            numbered = _is_numbered_header(rows[place : place + 2], columns, best is None)
            return place if numbered else best
        # A data frame's index has no heading.
        spans = 2 * (words + values + (row[columns[0]] == "")) > len(columns)
        rank = not _is_units(row), 0 if is_spaced else len({cell for cell in row if is_text(cell)})
        # "#" may head the rows' numbers, but among comments it begins one more.
        is_comment = row[0] == "#" and place > 0 and str(rows[place - 1][0]).startswith("#")
        is_names = spans and words >= max(values, 1) and not _has_fractions(row, columns)
        if is_names and not is_comment and rank >= most:
            best, most = place, rank
    return best


def _is_numbered_header(rows: list[list[Any]], columns: list[int], only_choice: bool) -> bool:
    """Whether the first row's numbers name the columns, as in "date,7203,6758" or ",1,2,3"."""
    corner, *names = (label(rows[0][column]) for column in columns)
    if fold(corner) in DATE_HEADINGS:
        return True
    if not only_choice or len(set(names)) < len(names) or _has_fractions(rows[0], columns):
        return False
    if any(map(is_text, [corner, *names])):
        return True
    if corner or not names or not all(map(str.isdecimal, names)):
        return False
    # A bare matrix of costs may have an empty corner too, but then its whole diagonal is empty.
    diagonal = len(names) > 2 and len(rows) > 1 and not is_gap(rows[1][columns[1]])
    return diagonal or any(names == [str(i + k) for i in range(len(names))] for k in (0, 1))


def _has_fractions(row: list[Any], columns: list[int]) -> bool:
    """A heading may be a whole number, such as a year, but no other."""
    return any(is_number(row[c]) and not label(row[c]).isdecimal() for c in columns)


def _first_data_row(rows: list[list[Any]], columns: list[int]) -> int:
    for place, row in enumerate(rows):
        words, values = _count(row, columns)
        if values and (not words or values + words > 2 or len(columns) <= 2):
            return place
    return 0


def _is_heading(row: list[Any]) -> bool:
    """Whether the row has more words than values, and does not begin with a value."""
    return not is_value(row[0]) and sum(map(is_text, row)) > sum(map(is_value, row))


def _spans(header: list[Any], row: list[Any]) -> bool:
    """Whether the header has words above half of the row's values, its first cell aside."""
    above = [is_text(a) for a, b in zip(header[1:], row[1:], strict=True) if is_value(b)]
    return 2 * sum(above) >= len(above) > 0


def _is_units(row: list[Any]) -> bool:
    cells = [fold(str(cell)) for cell in row if cell != ""]
    return not any(map(is_value, row)) and all(_UNIT.fullmatch(cell) for cell in cells)


def _is_corner(row: list[Any], columns: list[int]) -> bool:
    """A lone word above a first column of dates or numbers."""
    filled = [column for column, cell in enumerate(row) if cell != ""]
    if len(filled) > 1 or not is_text(row[filled[0]]):
        return False
    return fold(row[filled[0]]) in DATE_HEADINGS or (filled == columns[:1] == [0] and len(row) > 1)


def _is_comment(row: list[Any]) -> bool:
    first = row[0]
    marked = isinstance(first, str) and first.startswith(("#", "```"))
    return marked and not any(map(is_value, row))


def _is_footer(grid: Grid, place: int, columns: list[int]) -> bool:
    row = grid.rows[place]
    words = [cell for cell in row if isinstance(cell, str) and is_text(cell)]
    if _TOTAL.fullmatch(fold(str(next(cell for cell in row if cell != "")))):
        return True
    if not words or any(map(is_value, row)):
        return False
    # A lone name may be a row cut short, which must be reported and not dropped.
    set_apart = grid.numbers[place] > grid.numbers[place - 1] + 1
    sentence = len(words) == 1 and (":" in words[0] or row.index(words[0]) in columns)
    return set_apart or sentence or _is_comment(row)
