"""Data frames, dictionaries of columns and arrays, as the table that a file would give."""

from __future__ import annotations

import os
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mosad._errors import InputError
from mosad._files.cells import label
from mosad._files.options import TableOptions
from mosad._files.size import check_size
from mosad._files.table import LARGEST, Table

#: A file, a data frame, an array or a dictionary of columns.
Data: TypeAlias = str | os.PathLike[str] | ArrayLike | Mapping[Any, Any]


def is_path(source: Any) -> bool:
    """Whether the source names a file, as opposed to holding data."""
    return isinstance(source, str | os.PathLike)


def other_frame(data: Any) -> dict[str, list[Any]] | None:
    """The columns of a data frame from polars or the like. None for pandas' and for all else."""
    if hasattr(data, "iloc") or not (hasattr(type(data), "columns") or hasattr(data, "columns")):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, narwhals.DataFrame):
        return frame.to_dict(as_series=False)
    return {column: list(data[column]) for column in data.columns}


def memory_table(data: Any, name: str, options: TableOptions) -> Table:
    """The data as a table. A data frame's index is its first column, unless it only counts rows."""
    import pandas as pd

    data = other_frame(data) or data
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a path, a data frame, a dictionary of equally long columns or a "
            f"two-dimensional array, but it is a {type(data).__name__} ({error})."
        ) from None
    if frame.empty:
        raise InputError(f"{name} is empty.")
    check_size(name, *frame.shape)
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    names = ["" if unnamed else _heading(column) for column in frame.columns]
    columns = [_cells(frame.iloc[:, place]) for place in range(frame.shape[1])]
    numbers = list(range(1, len(columns) + 1))
    index = frame.index
    labels_a_matrix = not unnamed and index.equals(frame.columns)
    if index.name is not None or index.dtype.kind not in "iu" or labels_a_matrix:
        names[:0] = ["" if level is None else label(level) for level in index.names]
        columns[:0] = [_cells(index.get_level_values(k).to_series()) for k in range(index.nlevels)]
        numbers[:0] = [0] * index.nlevels
    return Table(name, names, columns, range(1, len(frame) + 1), numbers, options, delimiter=",")


def as_rows(data: Any) -> Any:
    """The data in a form that NumPy takes, whichever library's data frame it may be."""
    columns = other_frame(data)
    return data if columns is None else np.transpose(list(columns.values()))


def finite_array(name: str, data: Any, dimensions: int) -> np.ndarray:
    """A copy of the data as floats, with leading axes added up to `dimensions`."""
    try:
        array = np.array(as_rows(data), dtype=float, ndmin=dimensions, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None
    if array.ndim != dimensions or array.size == 0:
        raise InputError(
            f"{name} must be a filled {dimensions}-dimensional array, "
            f"but its shape is {array.shape}."
        )
    bad = np.argwhere(~(np.abs(array) <= LARGEST))
    if len(bad):
        raise InputError(f"{name}{bad[0].tolist()} is {array[tuple(bad[0])]}. Give finite numbers.")
    return array


def _heading(column: Any) -> str:
    return " ".join(map(label, column)).strip() if isinstance(column, tuple) else label(column)


def _cells(series: Any) -> Any:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=float, na_value=np.nan)
    return [
        "" if absent else _cell(value) for value, absent in zip(series, series.isna(), strict=True)
    ]


def _cell(value: Any) -> Any:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return float(value)
    if hasattr(value, "to_timestamp"):
        return value.to_timestamp()
    return value if isinstance(value, date) else str(value).strip()
