"""Users' tables of designs, from pandas, polars or a file: their columns and their values."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Collection, Mapping
from typing import Any

from mosad._files.cells import fold
from mosad._files.csv_out import unprotect
from mosad._model.columns import as_cell, variable_heading
from mosad._model.space import Space
from mosad._model.variables import Choice, Permutation, Subset, Variable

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
        [cell_value(space.variables[name], cell) for cell in columns[heading]]
        for name, heading in headings.items()
    ]
    return [dict(zip(headings, row, strict=True)) for row in zip(*values, strict=True)]


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def cell_value(variable: Variable, cell: Any) -> Any:
    """The value that a cell stands for, where it may have been through a file or a spreadsheet."""
    if not isinstance(variable, Choice | Permutation | Subset) or isinstance(cell, list | tuple):
        return cell
    if isinstance(variable, Choice):
        for item in variable.items:
            if cell is item or (
                type(item) is type(cell) and isinstance(cell, _PLAIN) and item == cell
            ):
                return item
    by_text = {"" if item is None else str(as_cell(item)): item for item in variable.items}
    text = str(as_cell(cell))
    if is_empty(cell):
        text = "" if "" in by_text or isinstance(variable, Subset) else "None"
    elif text not in by_text:
        text = unprotect(text)
    if isinstance(variable, Choice):
        return _item(by_text, text, cell)
    words = text.split()
    if text.startswith("[") and not all(word in by_text for word in words):
        with contextlib.suppress(ValueError):
            words = [str(item) for item in json.loads(text)]
    return [_item(by_text, word, word) for word in words]


_PLAIN = (str, int, float)


def _item(by_text: Mapping[str, Any], text: str, otherwise: Any) -> Any:
    """A spreadsheet may change an item's letter case (TRUE), or respell its number (2.50, 2,5)."""
    if text in by_text:
        return by_text[text]
    alike = [item for key, item in by_text.items() if _plainly(key) == _plainly(text)]
    return alike[0] if len(alike) == 1 else otherwise


def _plainly(text: str) -> str | float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return fold(text)
