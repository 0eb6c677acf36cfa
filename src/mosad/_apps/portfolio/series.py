"""One table of prices or returns: its dates, its assets, and the cells that hold their values."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mosad._apps.portfolio.columns import (
    date_columns,
    drop_summaries,
    may_be_asset,
    read_dates,
    ticker_column,
)
from mosad._apps.portfolio.moments import periods_a_year
from mosad._apps.portfolio.prices import asset_fields, price_columns
from mosad._errors import InputError
from mosad._files.cells import fold, label
from mosad._files.options import columns_option, listing
from mosad._files.structure import drop_counting_header
from mosad._files.table import Table

_ASSETS_SAMPLED, _COLUMNS_SAMPLED = 9, 64
_NINES = re.compile(r"-?(?:0\.9{4,}|9+\.?9*)")


@dataclass(frozen=True)
class Series:
    """`values` has a row for each of the table's rows, and a column for each of `columns`.

    Attributes:
        owners: In a long table, which has one column of values, the asset of each row.
    """

    table: Table
    columns: list[int]
    values: np.ndarray
    assets: list[str]
    dates: np.ndarray | None
    date_column: int
    owners: np.ndarray | None


def read_series(table: Table, own_name: str | None = None) -> Series:
    """A table with a column for each asset or each asset's field, or a row for each date and asset.

    Args:
        own_name: Where there are several tables, the asset's name if this one has just one.
    """
    drop_counting_header(table, lambda: False)
    chosen = table.find_all(table.options.columns or ())
    dated = date_columns(table, chosen)
    drop_summaries(table, dated)
    dates = read_dates(table, dated)
    key = ticker_column(table, dated, dates, chosen)
    rest = [c for c in chosen or range(len(table.names)) if c not in dated + key]
    columns = rest if chosen else [c for c in rest if may_be_asset(table, c, dated, dates)]
    rows = np.arange(len(table)) if dates is None else np.argsort(dates, kind="stable")
    assets: list[str] = []
    owners = None
    if key:
        tickers = table.texts(key[0])
        table.refuse(np.array(tickers)[:, None] == "", key, "needs the asset's name.")
        assets, owners = _distinct(tickers)
        rows = rows[owners[rows] == np.bincount(owners).argmax()]
    sample = _Sample(table, rows, dates)
    if key or own_name:
        columns = sample.narrowed(columns, is_one_asset=bool(key))
    if own_name and not key and len(columns) == 1:
        assets = [own_name]
    elif not key:
        by_asset = (not chosen and sample.price_of_each(columns)) or _by_name(table, columns)
        assets, columns = list(by_asset), list(by_asset.values())
        if not chosen and (fields := sample.price_columns(columns, known=False)):
            raise one_asset_error(table, fields)
    table.note_columns(dates=dated, assets=key, values=columns)
    return Series(
        table, columns, _without_codes(table, columns), assets, dates, min(dated, default=0), owners
    )


def one_asset_error(table: Table, prices: list[int]) -> InputError:
    """The error for a table that is not of two or more assets."""
    titles = listing([*map(table.title, range(len(table.names)))], most=12)
    seems = (
        f" It seems to hold one asset's prices, in {table.title(prices[0])}."
        if len(prices) == 1
        else ""
    )
    return InputError(
        f"{table.source} needs a row for each date and one column for each of at least two assets, "
        f"but its columns are: {titles}.{seems} Give a file for each asset or, if these are "
        "separate assets, name them with --columns (in Python, columns=[...])."
    )


@dataclass(frozen=True)
class _Sample:
    """Rows of a table in date order, from which its columns are judged."""

    table: Table
    rows: np.ndarray
    dates: np.ndarray | None

    def price_columns(
        self, columns: list[int], *, known: bool, names: list[str] | None = None
    ) -> list[int]:
        by_column = dict(zip(columns, names or map(self.table.title, columns), strict=True))
        numeric = [c for c in columns[:_COLUMNS_SAMPLED] if not self.table.holds_text(c)]
        values = self.table.numbers(numeric, gaps=True)[self.rows]
        periods = periods_or_monthly(None if self.dates is None else self.dates[self.rows])
        found = price_columns([by_column[c] for c in numeric], values, periods, known=known)
        return [numeric[place] for place in found]

    def narrowed(self, columns: list[int], *, is_one_asset: bool) -> list[int]:
        """The price column, if these are one asset's columns; else all of them."""
        prices = columns if len(columns) == 1 else self.price_columns(columns, known=True)
        if len(prices) > 1 or (is_one_asset and not prices):
            titles = [*map(self.table.title, prices or columns or range(len(self.table.names)))]
            raise InputError(
                f"{self.table.source}: it is not clear which of {listing(titles, 12)} holds the "
                f"price or return. Choose one, as in {columns_option(titles[-1])}."
            )
        return prices or columns

    def price_of_each(self, columns: list[int]) -> dict[str, int]:
        """Each asset's price column, where headings name an asset and a field; else nothing."""
        for grid in (
            asset_fields([self.table.names[column] for column in columns]) if columns else ()
        ):
            votes: list[str | None] = []
            for fields in list(grid.values())[:_ASSETS_SAMPLED]:
                own = {columns[place]: field for field, place in fields.items()}
                found = self.price_columns(list(own), known=False, names=list(own.values()))
                votes.append(own[found[0]] if len(found) == 1 else None)
            field, count = Counter(votes).most_common(1)[0]
            if field and 2 * count > len(votes):
                used = {place for fields in grid.values() for place in fields.values()}
                others = {
                    self.table.title(c): c for place, c in enumerate(columns) if place not in used
                }
                return {asset: columns[fields[field]] for asset, fields in grid.items()} | others
        return {}


def periods_or_monthly(dates: np.ndarray | None) -> float:
    """The periods a year by which to judge whether values move as prices do."""
    distinct = np.unique([] if dates is None else dates)
    return periods_a_year(distinct)[0] if len(distinct) > 2 else 12


def _distinct(tickers: list[str]) -> tuple[list[str], np.ndarray]:
    """The assets as first spelt, and each row's. Letter case and a full stop do not count."""
    keys = {ticker: fold(ticker).rstrip(".") for ticker in dict.fromkeys(tickers)}
    places = {key: place for place, key in enumerate(dict.fromkeys(keys.values()))}
    spellings = {key: ticker for ticker, key in reversed(keys.items())}
    return [spellings[key] for key in places], np.array([places[keys[t]] for t in tickers])


def _by_name(table: Table, columns: list[int]) -> dict[str, int]:
    counts = Counter(table.names)
    for column in columns if table.has_header else []:
        if not table.names[column]:
            raise InputError(f"{table.source}: {table.title(column)} needs the asset's name.")
        if counts[table.names[column]] > 1:
            table.find(table.names[column])
    return {table.names[c] or f"asset{k}": c for k, c in enumerate(columns, start=1)}


def _without_codes(table: Table, columns: list[int]) -> np.ndarray:
    """The values, with NaN for a code such as -99.99: all nines, and far from any other value."""
    values = table.numbers(columns, gaps=True)
    extreme = np.unique(values[(values <= -0.9999) | (values >= 999)])
    nines = [value for value in extreme.tolist() if _NINES.fullmatch(label(value))]
    reach = np.abs(values[~np.isin(values, nines) & ~np.isnan(values)]).max(initial=0)
    if codes := [value for value in nines if value <= -99 or abs(value) > 5 * reach]:
        values[np.isin(values, codes)] = np.nan
        table.notes.append(
            f"{table.source}: {listing([*map(label, codes)])} was taken to mark a gap."
        )
    return values
