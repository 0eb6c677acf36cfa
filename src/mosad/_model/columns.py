"""A front as named columns, for data frames and CSV files."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from mosad._files.csv_out import csv_text
from mosad._model.plain import describe, native
from mosad._model.space import Space
from mosad._model.variables.cells import as_cell


def variable_heading(name: str) -> str:
    """The heading of a variable that shares its name with an objective."""
    return f"{name} (variable)"


def columns_of(
    space: Space,
    objectives: Mapping[str, list[float]],
    designs: Sequence[Any],
    constraints: Mapping[str, list[float]],
    extras: Sequence[Mapping[str, Any]],
) -> dict[str, list[Any]]:
    """Objectives, then variables, then constraint values, then other outputs."""
    columns: dict[str, list[Any]] = dict(objectives)
    for k, (name, variable) in enumerate(space.variables.items()):
        values = [variable._decode([float(d[k])]) if space.is_box else d.get(name) for d in designs]
        columns[variable_heading(name) if name in columns else name] = values
    outputs: dict[str, list[Any]] = {n: v for n, v in constraints.items() if n not in objectives}
    for name in dict.fromkeys(name for extra in extras for name in extra):
        outputs[name] = [_printable(native(extra.get(name))) for extra in extras]
    for name, values in outputs.items():
        columns[f"{name} (output)" if name in columns else name] = values
    return columns


def as_frame(space: Space, columns: Mapping[str, list[Any]]) -> Any:
    """A pandas data frame, in which a choice of words is categorical."""
    import pandas as pd

    typed: dict[str, Any] = dict(columns)
    for name, variable in space.variables.items():
        heading = variable_heading(name) if variable_heading(name) in columns else name
        kinds = {type(item) for item in variable._choices}
        if kinds == {str}:
            others = dict.fromkeys(cell for cell in columns[heading] if cell is not None)
            categories = list(dict.fromkeys(variable._choices) | others)
            typed[heading] = pd.Categorical(columns[heading], categories=categories)
        elif len(kinds) > 1:  # pandas would turn 1 into 1.0 beside a float, and None into NaN.
            typed[heading] = pd.Series(columns[heading], dtype=object)
        elif variable.when and {type(cell) for cell in columns[heading]} == {int, type(None)}:
            typed[heading] = pd.array(columns[heading], dtype="Int64")
    return pd.DataFrame(typed)


def as_csv(columns: Mapping[str, list[Any]]) -> str:
    """A table of named columns, as text."""
    return csv_text(columns, zip(*(map(as_cell, c) for c in columns.values()), strict=True))


def _printable(output: Any) -> Any:
    """The output, or its description where a table could not show it."""
    try:
        if isinstance(output, list):
            json.dumps(output, default=str, skipkeys=True)  # It refuses a list that holds itself.
        elif not isinstance(output, float):
            str(output)
    except Exception:
        return describe(output)
    return output
