"""Users' tables of designs, from pandas, polars or a file: their columns and their values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from mosad._model.columns import variable_heading
from mosad._model.space import Space

Columns = dict[Any, list[Any]]


def collected(table: Any) -> Any:
    """A lazy frame's content, and anything else as it is. Its rows' order may differ each time."""
    is_lazy = hasattr(type(table), "collect_schema") and hasattr(type(table), "collect")
    return table.collect() if is_lazy else table


def frame_columns(table: Any) -> Columns | None:
    """A data frame's cells by heading, with None for a missing one. None if it is no data frame."""
    table = collected(table)
    if not hasattr(table, "columns") and not hasattr(table, "column_names"):
        return None
    if hasattr(table, "iloc"):  # pandas, whose index may hold variables.
        if any(name is not None and name not in table.columns for name in table.index.names):
            table = table.reset_index()
        cells = table.astype(object).where(table.notna(), None)
        return {name: cells.iloc[:, place].tolist() for place, name in enumerate(table.columns)}
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    return frame.to_dict(as_series=False) if isinstance(frame, narwhals.DataFrame) else None


def is_unnamed(columns: Mapping[Any, Any]) -> bool:
    """Whether a table's headings are those that polars makes up."""
    return list(columns) == [f"column_{j}" for j in range(len(columns))]


def variable_headings(
    space: Space, headings: Collection[Any], outputs: Collection[str] = ()
) -> dict[str, str]:
    """For each variable that a table has, its heading. An output has first claim to its name."""
    found = {}
    for name in space.variables:
        if variable_heading(name) in headings:
            found[name] = variable_heading(name)
        elif name in headings and name not in outputs:
            found[name] = name
    return found


def designs_in(space: Space, columns: Columns, headings: Mapping[str, str]) -> list[dict[str, Any]]:
    """Each row's values of the variables that have these headings."""
    values = [
        [space.variables[name]._from_cell(cell) for cell in columns[heading]]
        for name, heading in headings.items()
    ]
    return [dict(zip(headings, row, strict=True)) for row in zip(*values, strict=True)]
