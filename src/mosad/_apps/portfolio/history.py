"""Tables of prices or returns, as returns in date order with notes on what was done."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mosad._apps.lines import check_count
from mosad._apps.portfolio.moments import inner_gaps, price_returns
from mosad._apps.portfolio.prices import erratic
from mosad._apps.portfolio.series import Series, one_asset_error, periods_or_monthly
from mosad._errors import InputError
from mosad._files.options import columns_option, listing, option
from mosad._files.size import check_size
from mosad._files.table import Table

MAX_ASSETS = 3_000
KINDS = ("prices", "returns", "percent")
# A price that changes by more than this factor from one row to the next is a mistake.
_LARGEST_JUMP = 20
# In separate files, each asset must have this share of all the dates between its first and last.
_LEAST_SHARED = 0.6


@dataclass(frozen=True)
class History:
    """Returns by period and asset, NaN where unknown. `dates` are those of the tables' rows."""

    returns: np.ndarray
    assets: list[str]
    dates: np.ndarray | None
    source: str
    notes: list[str]


def read_history(parts: list[Series], kind: str | None) -> History:
    """The returns in one or several tables, with notes on what was assumed or left out."""
    first, source = parts[0].table, listing([part.table.source for part in parts], most=3)
    names = [name for part in parts for name in part.assets]
    if len(names) < 2:
        raise one_asset_error(first, [])
    check_count(len(names), "assets", 2, MAX_ASSETS, source)
    _check_agreement(source, parts, names)
    values, dates = _by_date(parts, [part.values for part in parts])
    if len(values) < 3:
        raise InputError(f"{source} needs at least three rows of prices or returns.")
    notes = [note for part in parts for note in part.table.notes]
    if empty := sum(np.count_nonzero(np.isnan(part.values).all(axis=1)) for part in parts):
        notes.append(f"Rows with no values were left out: {empty:,}.")
    is_told, kind = kind is not None, kind or _kind(source, parts[0], values)
    if kind == "prices":
        for part in parts:
            _check_prices(part)
        returns = price_returns(values)
    else:
        returns = values = _by_date(parts, [_as_fractions(part, kind) for part in parts])[0]
    if not first.options.columns:
        odd = _odd_prices(values, dates, is_told) if kind == "prices" else _odd_returns(values)
        if odd.any():
            usual = [
                first.title(c)
                for c, is_odd in zip(parts[0].columns, odd, strict=False)
                if not is_odd
            ]
            example = columns_option(*usual[:2] or [first.title(parts[0].columns[0])])
            raise InputError(
                f"{source}: the values of {listing(_named(names, odd))} move as no asset's do, and "
                "would give an absurd result. Check for volumes, unadjusted splits and mistyped "
                f"values, or choose the columns to use as they are, as in {example}."
            )
    usable = np.count_nonzero(~np.isnan(returns), axis=0) >= 2
    assets = _named(names, usable)
    if not usable.all():
        notes.append(f"Left out, with fewer than two returns: {listing(_named(names, ~usable))}.")
    check_count(len(assets), "assets with a history", 2, MAX_ASSETS, source)
    if len(parts) > 1:
        _check_calendars(source, values[:, usable], assets)
    notes += _gap_notes(values[:, usable], assets, kind)
    return History(returns[:, usable], assets, dates, source, notes)


def _named(names: list[str], chosen: np.ndarray) -> list[str]:
    return [names[place] for place in np.flatnonzero(chosen)]


def _by_date(parts: list[Series], blocks: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray | None]:
    """A block of values for each part as one matrix, with a row for each date that has any."""
    filled = [np.flatnonzero(~np.isnan(block).all(axis=1)) for block in blocks]
    if len(parts) == 1 and parts[0].dates is None:
        return blocks[0][filled[0]], None
    own = []
    for part, rows in zip(parts, filled, strict=True):
        if part.dates is None:
            raise InputError(f"{part.table.source} needs dates, to be matched with the others.")
        own.append(part.dates[rows])
    # Exchanges close at different hours, so daily prices are matched by the day.
    days = [dates.astype("M8[D]") for dates in own]
    if all(len(np.unique(a)) == len(np.unique(b)) for a, b in zip(own, days, strict=True)):
        own = days
    dates = np.unique(np.concatenate(own)).astype("M8[s]")
    check_size(parts[0].table.source, len(dates), sum(len(part.assets) for part in parts))
    matrices = []
    for part, block, rows, when in zip(parts, blocks, filled, own, strict=True):
        places = np.searchsorted(dates, when)
        owners = 0 if part.owners is None else part.owners[rows]
        _refuse_repeats(part, rows, places + len(dates) * owners)
        matrices.append(np.full((len(dates), len(part.assets)), np.nan))
        if part.owners is None:
            matrices[-1][places] = block[rows]
        else:
            matrices[-1][places, owners] = block[rows, 0]
    return np.hstack(matrices), dates


def _check_agreement(source: str, parts: list[Series], names: list[str]) -> None:
    """Tables with the same headings must have been read alike, and assets must differ."""
    readings = {(tuple(part.table.names), tuple(part.columns)) for part in parts}
    twice = [name for name, count in Counter(names).items() if count > 1]
    if twice or len(readings) > len(dict(readings)):
        doubt = f"two assets are called {twice[0]!r}" if twice else "the price column is in doubt"
        example = columns_option(parts[0].table.title(parts[0].columns[0]))
        raise InputError(f"{source}: {doubt}. If each holds one asset, give its price: {example}.")


def _refuse_repeats(part: Series, rows: np.ndarray, keys: np.ndarray) -> None:
    order = np.argsort(keys, kind="stable")
    for repeat in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
        first, second = rows[order[repeat : repeat + 2]]
        each = "date" if part.owners is None else "date and asset"
        fault = f"is also in row {part.table.row_numbers[first]}. Give one row for each {each}."
        raise part.table.bad_cell(second, part.date_column, fault)


def _check_prices(part: Series) -> None:
    fault = "is not above zero, as a price must be. Leave a cell empty where there is no price"
    advice = option("values", "returns")
    part.table.refuse(part.values <= 0, part.columns, f"{fault}, or give {advice}.")
    part.table.refuse(part.values < 1e-30, part.columns, "is too small to be a price.")


def _odd_prices(values: np.ndarray, dates: np.ndarray | None, is_told: bool) -> np.ndarray:
    wild = erratic(values, periods_or_monthly(dates))
    jumps = np.abs(np.log1p(np.maximum(price_returns(values), 1e-9 - 1))) > np.log(_LARGEST_JUMP)
    return (wild & ~(is_told & wild.all())) | jumps.any(axis=0)


def _odd_returns(returns: np.ndarray) -> np.ndarray:
    """Prices or volumes among returns: they gain a third or more in every period."""
    vast = ~(returns < 1 / 3).any(axis=0) & (returns > 0).any(axis=0)
    return np.logical_and(vast, (returns < 0).any())


def _check_calendars(source: str, values: np.ndarray, assets: list[str]) -> None:
    known = np.count_nonzero(~np.isnan(values), axis=0)
    sparse = known < _LEAST_SHARED * (known + inner_gaps(values).sum(axis=0))
    if sparse.any():
        raise InputError(
            f"{source}: {listing(_named(assets, sparse))} lacks too many of the others' dates. "
            "Give every asset at the same spacing, and on the same days of the week or month."
        )


def _has_percent_signs(table: Table, column: int) -> bool:
    cells = table.columns[column]
    return not isinstance(cells, np.ndarray) and any(
        isinstance(cell, str) and "%" in cell for cell in cells
    )


def _kind(source: str, part: Series, values: np.ndarray) -> str:
    """Prices or returns, where the numbers leave no doubt."""
    known = values[~np.isnan(values)]
    if _has_percent_signs(part.table, part.columns[0]):
        return "returns"
    if np.count_nonzero(known < 0) > max(0.05 * known.size, 1):
        if known.min() >= -1 and np.median(np.abs(known[known != 0])) < 0.15:
            return "returns"
        doubt = "holds returns, but they may be fractions or per cent"
        raise InputError(f"{source} {doubt}. Give {option('values', 'percent', 'returns')}.")
    if known.max() < 1.5 and _is_memoryless(values):
        raise InputError(
            f"{source} may hold prices or returns. Give "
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


def _as_fractions(part: Series, kind: str) -> np.ndarray:
    table, columns, values = part.table, part.columns, part.values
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
