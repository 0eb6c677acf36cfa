"""A table of prices or returns, as returns in date order with notes on what was done."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mosad._apps.lines import check_count
from mosad._apps.portfolio.moments import inner_gaps, price_returns
from mosad._errors import InputError
from mosad._files.cells import fold
from mosad._files.dates import DATE_HEADINGS, is_date, to_date
from mosad._files.options import listing, option
from mosad._files.table import Table

MAX_ASSETS = 3_000
KINDS = ("prices", "returns", "percent")


@dataclass(frozen=True)
class History:
    """Returns by period and asset, NaN where unknown. `dates` are those of the table's rows."""

    returns: np.ndarray
    assets: list[str]
    dates: np.ndarray | None


def read_history(table: Table, kind: str | None) -> History:
    """The table's returns. What was assumed or left out is added to its notes."""
    dated = _date_columns(table)
    columns = _asset_columns(table, dated)
    values = table.numbers(columns, gaps=True)
    filled = ~np.isnan(values).all(axis=1)
    if np.count_nonzero(filled) < 3:
        raise InputError(f"{table.source} needs at least three rows of prices or returns.")
    rows, dates = np.flatnonzero(filled), None
    if dated:
        rows, dates = _in_date_order(table, dated, rows)
    if not filled.all():
        table.notes.append(f"Rows with no values were left out: {np.count_nonzero(~filled):,}.")
    kind = kind or _kind(table, columns, values[rows])
    if kind == "prices":
        fault = "is not above zero, as a price must be. Leave a cell empty where there is no price"
        table.refuse(values <= 0, columns, f"{fault}, or give {option('values', 'returns')}.")
        table.refuse(values < 1e-30, columns, "is too small to be a price.")
        returns = price_returns(values[rows])
    else:
        values = _as_fractions(table, columns, values, kind)
        returns = values[rows]
    names = [table.names[column] or f"asset{k}" for k, column in enumerate(columns, start=1)]
    usable = np.count_nonzero(~np.isnan(returns), axis=0) >= 2
    assets = _named(names, usable)
    if not usable.all():
        table.notes.append(
            f"Left out, with fewer than two returns: {listing(_named(names, ~usable))}."
        )
    check_count(len(assets), "assets with a history", 2, MAX_ASSETS, table.source)
    table.notes.extend(_gap_notes(values[rows][:, usable], assets, kind))
    return History(returns[:, usable], assets, dates)


def _named(names: list[str], chosen: np.ndarray) -> list[str]:
    return [names[place] for place in np.flatnonzero(chosen)]


def _date_columns(table: Table) -> list[int]:
    step = max(len(table) // 5, 1)
    written = [
        column
        for column, cells in enumerate(table.columns)
        if 2 * sum(map(is_date, cells[::step])) > len(cells[::step])
    ]
    if written:
        return written
    # Bare numbers are dates only under a heading that says so, or under none in the first column.
    headed = table.matching(DATE_HEADINGS)[:1]
    for column in headed or ([0] if table.has_header and not table.names[0] else []):
        if to_date(table.columns[column][0], "ymd"):
            return [column]
    return []


def _asset_columns(table: Table, dated: list[int]) -> list[int]:
    others = [column for column in range(len(table.names)) if column not in dated]
    ignored = [column for column in others if _is_no_asset(table, column)]
    if ignored:
        titles = listing([table.title(column) for column in ignored])
        table.notes.append(f"Left out, as they hold no prices or returns: {titles}.")
    columns = [column for column in others if column not in ignored]
    names = [fold(table.names[column]) for column in columns]
    if len(columns) < 2 or {"open", "high", "low"} <= {name.split(" ")[0] for name in names}:
        raise InputError(
            f"{table.source} needs a row for each date and one column for each of at least two "
            f"assets, but its columns are: {listing([*map(table.title, range(len(table.names)))])}."
        )
    check_count(len(columns), "assets", 2, MAX_ASSETS, table.source)
    for column in columns if table.has_header else []:
        if not table.names[column]:
            raise InputError(f"{table.source}: {table.title(column)} needs the asset's name.")
        if table.names.count(table.names[column]) > 1:
            table.find(table.names[column])
    return columns


def _is_no_asset(table: Table, column: int) -> bool:
    """Remarks, or a count of the rows. A column with a name and some numbers is an asset."""
    cells, name = table.columns[column], fold(table.names[column])
    if table.has_header and (name in ("", "#", "index", "unnamed: 0") or name in DATE_HEADINGS):
        texts = table.texts(column)
        whole = all(text.isdecimal() and len(text) < 10 for text in texts)
        if whole and (np.abs(np.diff([*map(int, texts)])) == 1).all():
            return True
    if not table.holds_text(column):
        return False
    if name in DATE_HEADINGS:
        raise table.bad_cell(0, column, "is not a date. Write it as 2024-01-31.")
    # Prices in a spelling that is not known must be reported, and not dropped as remarks.
    digits = sum(character.isdigit() for cell in cells for character in str(cell))
    return 2 * digits < sum(len(str(cell)) for cell in cells)


def _in_date_order(table: Table, dated: list[int], rows: np.ndarray) -> tuple[np.ndarray, ...]:
    dates = table.dates(dated[0])
    for other in dated[1:]:
        differs = (table.dates(other) != dates)[:, None]
        table.refuse(differs, [other], "differs from the row's other date. Keep one date column.")
    rows = rows[np.argsort(dates[rows], kind="stable")]
    repeats = np.flatnonzero(dates[rows][1:] == dates[rows][:-1])
    if len(repeats):
        first, second = rows[repeats[0]], rows[repeats[0] + 1]
        fault = f"is also in row {table.row_numbers[first]}. Give one row for each date."
        raise table.bad_cell(second, dated[0], fault)
    return rows, dates[rows]


def _has_percent_signs(table: Table, column: int) -> bool:
    cells = table.columns[column]
    return not isinstance(cells, np.ndarray) and any(
        isinstance(cell, str) and "%" in cell for cell in cells
    )


def _kind(table: Table, columns: list[int], values: np.ndarray) -> str:
    """Prices or returns, where the numbers leave no doubt."""
    known = values[~np.isnan(values)]
    if _has_percent_signs(table, columns[0]):
        return "returns"
    if np.count_nonzero(known < 0) > max(0.05 * known.size, 1):
        if known.min() >= -1 and np.median(np.abs(known[known != 0])) < 0.15:
            return "returns"
        doubt = "holds returns, but they may be fractions or per cent"
        raise InputError(f"{table.source} {doubt}. Give {option('values', 'percent', 'returns')}.")
    if known.max() < 1.5 and _is_memoryless(values):
        raise InputError(
            f"{table.source} may hold prices or returns. Give "
            f"{option('values', 'prices', 'returns')}. Write a gain of 1% as 0.01, not 1.01."
        )
    return "prices"


def _is_memoryless(values: np.ndarray) -> bool:
    """Prices stay near the last price, whereas returns jump about their mean."""
    steps = np.abs(np.diff(values, axis=0))
    if not np.nansum(steps):
        return False
    if np.nanmean(steps) > 0.25 * np.nanmean(np.abs(values)):
        return True
    present = values[:, ~np.isnan(values).all(axis=0)]
    spread = np.nanmean(np.abs(present - np.nanmean(present, axis=0)))
    return len(values) >= 20 and bool(np.nanmean(steps) > 1.1 * spread)


def _as_fractions(table: Table, columns: list[int], values: np.ndarray, kind: str) -> np.ndarray:
    if kind == "percent":
        values = values / [1 if _has_percent_signs(table, column) else 100 for column in columns]
    advice = f"For returns in per cent, give {option('values', 'percent')}."
    table.refuse(values < -1, columns, f"is a loss of more than everything. {advice}")
    return values


def _gap_notes(values: np.ndarray, assets: list[str], kind: str) -> list[str]:
    read_as = {
        "prices": "prices",
        "returns": "returns (0.01 is 1%)",
        "percent": "returns in per cent",
    }
    notes = [f"The table was read as {len(values):,} rows of {read_as[kind]}."]
    gaps = inner_gaps(values)
    late, early = _named(assets, np.isnan(values[0])), _named(assets, np.isnan(values[-1]))
    if late:
        notes.append(f"Assets that start late: {listing(late)}.")
    if early:
        notes.append(f"Assets that end early: {listing(early)}.")
    if gaps.any():
        action = "the last price was carried forward" if kind == "prices" else "they were skipped"
        holders = listing(_named(assets, gaps.sum(axis=0) > 0))
        notes.append(f"There are gaps in {holders} ({gaps.sum():,} in all): {action}.")
    if late or early or (gaps.any() and kind != "prices"):
        notes.append(
            "Each asset's mean and risk use the dates that it has, "
            "and each correlation the dates that the pair shares."
        )
    elif not gaps.any():
        notes.append("There are no gaps.")
    return notes
