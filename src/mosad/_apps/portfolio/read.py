"""A portfolio problem from OR-Library's format, a history of prices or returns, or moments."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from mosad._apps.lines import check_count, claimed_size, line_numbers, numbered_lines
from mosad._apps.portfolio.history import KINDS, MAX_ASSETS, read_history
from mosad._apps.portfolio.moments import consistent, moments, periods_a_year
from mosad._apps.portfolio.series import Series, read_series
from mosad._errors import InputError, one_of, real_number
from mosad._files.archives import stem
from mosad._files.cells import Document, open_document
from mosad._files.memory import finite_array, is_path, memory_table, other_frame
from mosad._files.options import TableOptions, listing, option
from mosad._files.reading import document_table
from mosad._files.table import Table

# Given correlations that need a larger repair than this are wrong, and not merely rounded.
_ROUNDING = 0.01


@dataclass(frozen=True)
class PortfolioInstance:
    """Expected returns, and a covariance that is symmetric and positive semi-definite.

    Both are annual where `periods_per_year` is set, and per period where it is None.
    """

    mean: np.ndarray
    covariance: np.ndarray
    assets: tuple[str, ...]
    periods_per_year: float | None
    notes: tuple[str, ...]


def read_portfolio(
    source: Any,
    *,
    values: str | None = None,
    periods_per_year: float | None = None,
    options: TableOptions | None = None,
) -> PortfolioInstance:
    """Read a path, a data frame or an array; or a dict of paths or data frames by asset."""
    options = options or TableOptions()
    if values is not None:
        one_of("values", values, KINDS)
    if periods_per_year is not None:
        periods_per_year = real_number("periods_per_year", periods_per_year, 0.01, 1e8)
    if isinstance(source, Mapping) and _are_tables(source.values()):
        tables = {
            str(name): _table(each, f"the table of {name}", options)
            for name, each in source.items()
        }
        return _from_series(
            [read_series(t, name) for name, t in tables.items()], values, periods_per_year
        )
    if not is_path(source):
        table = memory_table(source, "the table of assets", options)
    elif _is_or_library(document := open_document(source, options)):
        if values is not None or periods_per_year is not None:
            raise InputError(
                f"{document.name} is in OR-Library's format, whose figures stay per period. "
                "Leave out the options for values and periods per year."
            )
        return _or_library(document)
    else:
        table = document_table(document, options, first_will_do=True)
    return _from_series([read_series(table)], values, periods_per_year)


def by_asset(history: Any) -> Any:
    """A list of tables as a dict, with each file under its name. Anything else as it is."""
    if not isinstance(history, list | tuple) or not _are_tables(history):
        return history
    names = [stem(each) if is_path(each) else f"asset{k + 1}" for k, each in enumerate(history)]
    if len(set(names)) < len(names):
        raise InputError(f"Files name their assets, so they must differ: {listing(names)}.")
    return dict(zip(names, history, strict=True)) if len(names) > 1 else history[0]


def _are_tables(sources: Collection[Any]) -> bool:
    return bool(sources) and all(
        is_path(each) or hasattr(type(each), "columns") for each in sources
    )


def _table(source: Any, name: str, options: TableOptions) -> Table:
    if not is_path(source):
        return memory_table(source, name, options)
    return document_table(open_document(source, options), options, first_will_do=True)


def portfolio_from_moments(mean: Any, covariance: Any) -> PortfolioInstance:
    """Figures used as given. A pandas series and frame name the assets, and are matched by name."""
    if hasattr(mean, "loc") and hasattr(covariance, "loc"):
        labels = list(mean.index)
        if not set(labels) == set(covariance.index) == set(covariance.columns):
            raise InputError("mean and covariance must name the same assets.")
        covariance = covariance.loc[labels, labels]
    assets = (
        mean.index
        if hasattr(mean, "loc")
        else (other_frame(covariance) or getattr(covariance, "columns", None))
    )
    means, matrix = finite_array("mean", mean, 1), finite_array("covariance", covariance, 2)
    size = len(means)
    names = _numbered(size) if assets is None else [str(asset) for asset in assets]
    if matrix.shape != (size, size):
        raise InputError(f"covariance must be {size} by {size}, but its shape is {matrix.shape}.")
    if not len(names) == len(set(names)) == size:
        raise InputError(f"assets must be {size} different names, one for each mean.")
    deviation = np.sqrt(np.maximum(np.diag(matrix), 0))
    scale = np.outer(deviation, deviation)
    if (np.abs(matrix - matrix.T) > 1e-6 * scale).any() or matrix[scale == 0].any():
        raise InputError("covariance must be symmetric and positive semi-definite.")
    correlation = np.divide(matrix + matrix.T, 2 * scale, out=np.eye(size), where=scale > 0)
    notes = ["Returns and risks are for the period of the figures given: nothing was annualised."]
    return _instance("covariance", means, deviation, correlation, names, notes)


def _numbered(size: int) -> list[str]:
    return [f"asset{place + 1}" for place in range(size)]


def _instance(
    source: str,
    mean: np.ndarray,
    deviation: np.ndarray,
    correlation: np.ndarray,
    assets: list[str],
    notes: list[str],
    periods: float | None = None,
    largest_repair: float = _ROUNDING,
) -> PortfolioInstance:
    check_count(len(assets), "assets", 2, MAX_ASSETS, source)
    correlation, change = consistent(correlation)
    if change > largest_repair:
        raise InputError(
            f"{source}: the correlations contradict each other (the matrix is not positive "
            "semi-definite), so some portfolios would have a negative variance. Check the figures."
        )
    if change:
        notes.append(
            "The correlations were made consistent (positive semi-definite), "
            f"which changed none by more than {change:.2g}."
        )
    scale = periods or 1
    covariance = (correlation + correlation.T) / 2 * np.outer(deviation, deviation) * scale
    return PortfolioInstance(mean * scale, covariance, tuple(assets), periods, tuple(notes))


def _from_series(parts: list[Series], kind: str | None, periods: float | None) -> PortfolioInstance:
    history = read_history(parts, kind)
    notes, reason = history.notes, "as asked"
    if history.dates is None:
        notes.append("There are no dates, so the rows were taken to run from oldest to newest.")
    elif periods is None:
        periods, spacing = periods_a_year(history.dates)
        first, last = history.dates[[0, -1]].astype("M8[D]")
        reason = f"as the dates from {first} to {last} are {spacing}"
    if periods is None:
        notes.append(f"Figures are per row. To annualise, give {option('periods_per_year', 252)}.")
    else:
        notes.append(
            f"Annualised with {periods:.5g} periods a year, {reason}: "
            "the arithmetic mean and the covariance of simple returns were multiplied by that."
        )
    mean, deviation, correlation, unknown = moments(history.returns)
    if unknown:
        notes.append(
            f"Pairs of assets that share too few dates count as uncorrelated: {unknown:,}."
        )
    if len(history.returns) <= len(history.assets):
        notes.append("There are no more periods than assets, so the lowest risks are understated.")
    return _instance(
        history.source, mean, deviation, correlation, history.assets, notes, periods, np.inf
    )


def _is_or_library(document: Document) -> bool:
    """A lone count on the first line, and then a pair of numbers or nothing."""
    top = [text.split() for _, text in islice(numbered_lines(document), 2)]
    if not top or len(top[0]) != 1 or not top[0][0].lstrip("-").isdecimal():
        return False
    return len(top) == 1 or (len(top[1]) == 2 and not top[1][0][0].isalpha())


def _or_library(document: Document) -> PortfolioInstance:
    name, lines = document.name, numbered_lines(document)
    number, text = next(lines)
    size = claimed_size(text, "assets", MAX_ASSETS, f"{name}, line {number}")
    figures = []
    for line in islice(lines, size):
        figures.append(
            line_numbers(line, name, 2, f"the mean and deviation of one of {size} assets")
        )
        if figures[-1][1] < 0:
            raise InputError(f"{name}, line {line[0]}: the standard deviation is negative.")
    if len(figures) < size:
        raise InputError(f"{name} claims {size:,} assets, but ends after {len(figures):,}.")
    correlation = np.full((size, size), np.nan)
    np.fill_diagonal(correlation, 1)
    for line in lines:
        i, j, value = line_numbers(line, name, 3, "two assets' numbers and their correlation")
        if not all(k.is_integer() and 1 <= k <= size for k in (i, j)) or abs(value) > 1:
            raise InputError(
                f"{name}, line {line[0]}: assets run from 1 to {size}, "
                "and correlations from -1 to 1."
            )
        row, column = int(i) - 1, int(j) - 1
        if abs(correlation[row, column] - value) > 1e-5:
            raise InputError(
                f"{name}, line {line[0]}: this correlation is already {correlation[row, column]:g}."
            )
        correlation[row, column] = correlation[column, row] = value
    if np.isnan(correlation).any():
        i, j = np.argwhere(np.isnan(correlation))[0] + 1
        raise InputError(
            f"{name} has no correlation for assets {i} and {j}. Check that it is whole."
        )
    mean, deviation = np.array(figures).T
    notes = ["Returns and risks are per period, as OR-Library gives them: nothing was annualised."]
    return _instance(name, mean, deviation, correlation, _numbered(size), notes)
