"""The columns of a price table that are no asset: dates, tickers, counters and remarks."""

from __future__ import annotations

import re

import numpy as np

from mosad._files.cells import fold, is_value, label
from mosad._files.dates import DATE_HEADINGS, is_date, to_date, whole_digits
from mosad._files.layout import ROW_LABELS
from mosad._files.numbers import is_gap
from mosad._files.structure import drop_totals, even_step, is_whole, readable
from mosad._files.table import Table

# In fewer rows than this, a price may rise by 1 each time.
_ROWS_TO_COUNT = 10
_CALENDAR_DAYS = (7, 14, 30, 91, 182, 365)


def date_columns(table: Table, chosen: list[int]) -> list[int]:
    """The columns of dates: all that are written as dates, or else the first of bare numbers."""
    step = max(len(table) // 5, 1)
    written = [
        column
        for column, cells in enumerate(table.columns)
        if 2 * sum(map(is_date, cells[::step])) > len(cells[::step])
    ]
    bare = (c for c in range(len(table.names)) if _holds_bare_dates(table, c, c in chosen))
    if written or (first := next(bare, None)) is None:
        return written
    # A year may have its month, and then its day, in the next columns.
    dated = [first]
    for most in (12, 31) if len(label(table.columns[first][0])) == 4 else ():
        part = readable(table, dated[-1] + 1) if dated[-1] + 1 < len(table.names) else None
        if (
            part is None
            or not set(part) <= set(range(1, most + 1))
            or abs(even_step(part, 0)) not in (1, 3)
        ):
            break
        dated.append(dated[-1] + 1)
    return dated


def _holds_bare_dates(table: Table, column: int, is_chosen: bool) -> bool:
    """Numbers are dates under a heading that says so, or if they run as dates do."""
    cells, name = table.columns[column], fold(table.names[column])
    first = next((cell for cell in cells if not is_gap(cell)), "")
    if not to_date(first, "ymd"):
        return False
    if name in DATE_HEADINGS or (column == 0 and table.has_header and not name):
        return True
    filled = [cell for cell in cells[:1000] if is_value(cell)]
    if not all(whole_digits(label(cell)) and to_date(cell, "ymd") for cell in filled[:3]):
        return False
    dates = np.array([to_date(cell, "ymd") for cell in filled], "M8[s]")
    if np.isnat(dates).any() or len(set(dates)) < 2:
        return False
    # 202401 and 20240131 are seldom anything else, but 2024 and 45322 could be prices.
    days = abs(even_step(dates.astype(float))) / 86_400
    is_calendar = 0 < days <= 1 or any(abs(days / each - 1) < 0.05 for each in _CALENDAR_DAYS)
    return len(whole_digits(label(first))) in (6, 8) or (is_calendar and not is_chosen)


def drop_summaries(table: Table, dated: list[int]) -> None:
    """A last row without a date may sum or average the others."""
    if not dated or not is_value(table.columns[dated[0]][-1]):
        found = [
            v for c in table.numeric() if c not in dated and (v := readable(table, c)) is not None
        ]
        if found:
            drop_totals(table, np.column_stack(found), 3 if dated else 5, means=bool(dated))


def read_dates(table: Table, dated: list[int]) -> np.ndarray | None:
    """Each row's date, from a year, a month and a day, or from columns that must agree."""
    if not dated:
        return None
    dates = table.dates(dated[0])
    if not is_date(table.columns[dated[-1]][len(table) // 2]):
        for column, unit in zip(dated[1:], "MD", strict=False):
            dates = dates.astype(f"M8[{unit}]") + table.numbers([column])[:, 0].astype(int) - 1
        return dates.astype("M8[s]")
    for other in dated[1:]:
        differs = (table.dates(other) != dates)[:, None]
        table.refuse(differs, [other], "differs from the row's other date. Keep one date column.")
    return dates


def ticker_column(
    table: Table, dated: list[int], dates: np.ndarray | None, chosen: list[int]
) -> list[int]:
    """In a long table, dates come again, and one column tells the rows of a date apart."""
    if dates is None or 3 * len(np.unique(dates)) > 2 * len(dates):
        return []
    others = [c for c in range(len(table.names)) if c not in dated]
    days, found = dates.astype(int).tolist(), []
    for column in sorted(others, key=lambda c: (not table.holds_text(c), c not in chosen)):
        if fold(table.names[column]).strip("<>") in DATE_HEADINGS:
            continue
        names = table.texts(column)
        is_name = table.holds_text(column) or all(map(str.isdecimal, names))
        if (
            is_name
            and 1 < len(set(names)) <= len(names) / 2
            and not re.match(r"\d+:\d\d", names[0])
        ):
            found.append((len(set(zip(days, names, strict=True))), column))
    # A few repeated rows are the table's fault, and are reported later.
    pairs, column = max(found, key=lambda each: each[0], default=(0, 0))
    return [column] if pairs >= 0.8 * len(dates) else []


def may_be_asset(table: Table, column: int, dated: list[int], dates: np.ndarray | None) -> bool:
    """Not remarks, and not numbers that count or that run like a date."""
    cells, name = table.columns[column], fold(table.names[column])
    if table.holds_text(column):
        if name in DATE_HEADINGS and not dated:
            raise table.bad_cell(0, column, "is not a date. Write it as 2024-01-31.")
        # Prices in a spelling that is not known must be reported, and not dropped as remarks.
        digits = sum(character.isdigit() for cell in cells for character in str(cell))
        return 2 * digits >= sum(len(str(cell)) for cell in cells) and len(set(cells)) > 1
    values = readable(table, column)
    if values is None or np.isinf(values).any():
        return True
    whole, is_labelled = is_whole(values), table.has_header and name in ROW_LABELS | DATE_HEADINGS
    if whole and dated and table.has_header and (name in DATE_HEADINGS or not name):
        return False
    if _holds_bare_dates(table, column, False) or (whole and _is_part_of(dates, values)):
        return False
    step, steps = even_step(values, 1e-6), np.diff(values)
    is_steady = bool(step) and np.allclose(steps, step)
    is_before_date = bool(dated) and column < dated[0]
    if whole and (abs(step) == 1 or is_steady):
        is_long = len(values) >= _ROWS_TO_COUNT
        return not (is_labelled or is_before_date or is_long or values.min() in (0, 1))
    # A time in fractions of a year or of a day. Cash that earns interest is never 0, or so large.
    is_time = values.min() == 0 or values.min() >= 1900 or is_labelled
    return not (column == 0 and is_time and (steps != 0).all() and even_step(values))


def _is_part_of(dates: np.ndarray | None, values: np.ndarray) -> bool:
    """Whether the values are the dates' years, months or days."""
    if dates is None:
        return False
    years, months, days = (dates.astype(f"M8[{unit}]") for unit in "YMD")
    parts = (
        years.astype(int) + 1970,
        (months - years).astype(int) + 1,
        (days - months).astype(int) + 1,
    )
    return any(np.array_equal(part, values) and part.max() > 1 for part in parts)
