"""Rows and columns that hold no data, told by their numbers and so in any language."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable

import numpy as np

from mosad._errors import InputError
from mosad._files.cells import label
from mosad._files.table import Table

# A displayed sum may be this far from the sum of what is displayed; and a mean, by this share of
# the column's standard deviation.
_SUM_ROUNDING, _MEAN_ROUNDING = 2e-3, 0.05
_MOST_FOOTERS, _LARGEST_GROUP = 3, 1_000
# A column runs evenly if this share of its steps are within this share of the usual step.
_EVEN_SHARE, _EVEN_TOLERANCE = 0.6, 0.15
_OVERRIDE = "(--all-rows keeps them)"


def readable(table: Table, column: int) -> np.ndarray | None:
    """The column's values with NaN for gaps, or None if it is not all numbers."""
    with contextlib.suppress(InputError):
        return table.numbers([column], gaps=True, largest=np.inf)[:, 0]
    return None


def is_whole(values: np.ndarray) -> bool:
    """Whether every value that is there is a whole number."""
    return not (np.floor(values) < values).any()


def even_step(values: np.ndarray, tolerance: float = _EVEN_TOLERANCE) -> float:
    """The step by which the values mostly go on, and never go back; else 0.

    They may pause, skip or start again, as dates and counters do in a table of several series.
    """
    if not np.isfinite(values).all() or not np.ptp(values):
        return 0.0
    steps = np.diff(values)
    steps = steps[steps != 0]
    usual = np.sort(steps)[(len(steps) - (steps[0] > 0)) // 2]
    forward, back = (np.abs(steps - each) <= tolerance * abs(usual) for each in (usual, -usual))
    return float(usual) if forward.mean() >= _EVEN_SHARE and not back.any() else 0.0


def is_numbered(names: list[str]) -> bool:
    """Whether headings only count their columns, as 0, 1, ... and V1, V2, ... do."""
    prefix = re.sub(r"\d+$", "", names[0])
    return any(names == [f"{prefix}{i + k}" for i in range(len(names))] for k in (0, 1))


def drop_counting_header(table: Table, could_be_data: Callable[[], bool]) -> None:
    """Leave out a first row of 0, 1, ..., with which pandas heads columns that have no names.

    It is a header for certain where it is spelt unlike the floats below it.
    """
    if table.has_header or table.options.all_rows or min(len(table), len(table.names)) < 2:
        return
    if [label(cells[0]) for cells in table.columns] != [*map(str, range(len(table.names)))]:
        return
    if not isinstance(table.columns[0], tuple):  # Data in memory has no header among its rows.
        return
    floats = (
        all(isinstance(cell, str) and not cell.lstrip("-").isdecimal() for cell in cells[1:])
        for cells in table.columns
    )
    if (table.delimiter != " " and any(floats)) or not could_be_data():
        table.drop_rows([0], f"as a header of 0, 1, ... {_OVERRIDE}")


def drop_totals(table: Table, values: np.ndarray, fewest: int, *, means: bool) -> np.ndarray:
    """Leave out the rows that sum others in all these columns, and return the values that remain.

    Args:
        fewest: A sum of fewer rows than this may be a coincidence, and stays.
        means: Last rows that average the others go too.
    """
    if table.options.all_rows:
        return values
    with np.errstate(all="ignore"):  # Values that are too large are refused later, by their cell.
        rows = np.setdiff1d(np.arange(len(values)), _subtotals(values, fewest))
        rows = np.delete(rows, _grand_totals(values[rows], fewest, means))
    table.drop_rows(np.setdiff1d(np.arange(len(values)), rows).tolist(), f"as totals {_OVERRIDE}")
    return values[rows]


def _agree(rows: np.ndarray, close: np.ndarray) -> np.ndarray:
    """For each row: every filled cell is close, and at least two of them are not zero."""
    return np.all(close | np.isnan(rows), axis=-1) & ((close & (rows != 0)).sum(axis=-1) > 1)


def _near(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a - b) <= _SUM_ROUNDING * np.abs(b)


def _grand_totals(values: np.ndarray, fewest: int, means: bool) -> list[int]:
    for n_body in range(max(len(values) - _MOST_FOOTERS, fewest), len(values)):
        body, footers = np.nan_to_num(values[:n_body]), values[n_body:]
        close = _near(footers, body.sum(axis=0))
        if means and np.count_nonzero(np.ptp(body, axis=0)) > 1:
            close |= np.abs(footers - body.mean(axis=0)) <= _MEAN_ROUNDING * body.std(axis=0)
        if _agree(footers, close).all():
            return list(range(n_body, len(values)))
    # Sorting puts the total anywhere. Among values of both signs, some row is the sum by chance.
    if len(values) <= fewest or (values < 0).any():
        return []
    anywhere = np.flatnonzero(_agree(values, _near(values, np.nansum(values, axis=0) - values)))
    return anywhere.tolist() if len(anywhere) == 1 else []


def _subtotals(values: np.ndarray, fewest: int) -> list[int]:
    """The rows that sum those since the last such row, if they do so for much of the table."""
    sums = np.nancumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
    for smallest_group in (1, 2):
        ends = [-1]
        while (start := ends[-1] + 1) + smallest_group < len(values):
            rows = slice(start + smallest_group, min(start + _LARGEST_GROUP, len(values)))
            hits = _agree(values[rows], _near(values[rows], sums[rows] - sums[start]))
            if not hits.any():
                break
            ends.append(rows.start + int(hits.argmax()))
        groups = np.diff(ends) - 1
        if groups.sum() >= fewest and groups.max() > 1 and 3 * ends[-1] >= len(values):
            return ends[1:]
    return []
