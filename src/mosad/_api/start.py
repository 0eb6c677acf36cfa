"""Known designs to begin from."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mosad._analysis.choosing.pick import Pick
from mosad._api.result import Result
from mosad._errors import InputError
from mosad._files.csv_out import unprotect
from mosad._model.columns import as_cell, variable_heading
from mosad._model.space import Space
from mosad._model.variables import Choice, Permutation, Subset, Variable

if TYPE_CHECKING:
    import pandas as pd

Start: TypeAlias = "Result | Pick | pd.DataFrame | Mapping[str, Any] | Sequence[Any] | np.ndarray"


def starting_genes(space: Space, start: Any) -> np.ndarray:
    """Distinct rows of genes from one design, many, a data frame or an earlier result."""
    rows: dict[bytes, np.ndarray] = {}
    designs = _designs(space, start)
    for i, design in enumerate(designs):
        try:
            genes = space.encode(design) + 0.0  # -0.0 and 0.0 are one design.
        except InputError as error:
            raise InputError(f"start{f'[{i}]' if len(designs) > 1 else ''}: {error}") from None
        rows.setdefault(genes.tobytes(), genes)
    return np.array(list(rows.values())).reshape(len(rows), space.n_genes)


def _designs(space: Space, start: Any) -> list[Any]:
    if start is None:
        return []
    if isinstance(start, Result):
        return list(start.designs)
    if isinstance(start, Pick):
        return [start.design]
    if hasattr(start, "columns") and hasattr(start, "to_dict"):
        return _from_frame(space, start)
    if isinstance(start, Mapping):
        return [start]
    if hasattr(start, "to_frame"):  # One row of a data frame.
        return _from_frame(space, start.to_frame().T)
    if isinstance(start, str | bytes) or not isinstance(start, Iterable):
        raise InputError(
            f"start must be a design, a list of them, a data frame or a Result, not {start!r}. "
            "For a run folder, use start=mosad.load(folder)."
        )
    entries = list(start)
    many = all(isinstance(entry, Iterable) and not isinstance(entry, str) for entry in entries)
    return entries if many else [entries]


def _from_frame(space: Space, frame: Any) -> list[Any]:
    """The variables' columns by name; other columns, such as the objectives, are left aside."""
    columns = {}
    for name, variable in space.variables.items():
        for heading in (name, variable_heading(name)):
            if heading in frame.columns:
                columns[name] = [_from_cell(variable, cell) for cell in frame[heading].tolist()]
    if not columns and space.is_box and len(frame.columns) == space.n_genes:
        return frame.to_numpy().tolist()
    missing = [name for name in space.variables if name not in columns]
    if missing:
        raise InputError(
            f"start: the data frame has no column {missing[0]!r}. Give one for every variable."
        )
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _from_cell(variable: Variable, cell: Any) -> Any:
    """The value that a cell stands for, where it may have been through front.csv and pandas."""
    if not isinstance(variable, Choice | Permutation | Subset) or isinstance(cell, list | tuple):
        return cell
    if isinstance(variable, Choice) and any(cell is item for item in variable.items):
        return cell
    by_text = {"" if item is None else str(as_cell(item)): item for item in variable.items}
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        text = "" if "" in by_text or isinstance(variable, Subset) else "None"
    elif isinstance(cell, float) and cell.is_integer() and str(cell) not in by_text:
        text = str(int(cell))
    else:
        text = str(cell) if str(cell) in by_text else unprotect(str(cell))
    if isinstance(variable, Choice):
        same = [item for item in variable.items if type(item) is type(cell) and item == cell]
        return same[0] if same else by_text.get(text, cell)
    words = text.split()
    if text.startswith("[") and not all(word in by_text for word in words):
        with contextlib.suppress(ValueError):
            words = [str(item) for item in json.loads(text)]
    return [by_text.get(word, word) for word in words]
