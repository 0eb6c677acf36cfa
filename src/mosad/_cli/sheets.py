"""Laying out suggestions and predictions, as the rows of a sheet and as lines on the screen."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mosad._analysis.summary import aligned, shortened, shown
from mosad._api.shelf import Shelf
from mosad._api.suggestions import Suggestions
from mosad._earlier.reading import Rows
from mosad._earlier.sources import Source
from mosad._files.cells import fold
from mosad._files.csv_out import unprotect
from mosad._files.numbers import Percent, decimal_mark, to_number
from mosad._model.columns import variable_heading
from mosad._model.spec import ProblemSpec
from mosad._model.variables.cells import as_cell

#: Digits with a leading zero, or more than a float holds, are a code, which stays text.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][-+]?\d+)?")


def prediction_rows(asked: Source, predicted: Mapping[str, Iterable[float]]) -> list[Any]:
    """A header, and each row that was asked about, followed by its predictions."""
    header = [f"{name} (given)" if name in predicted else name for name in asked.table.names]
    columns = [_copied(asked, place, range(len(asked.table))) for place in range(len(header))]
    for values in predicted.values():
        columns.append([None if math.isnan(v) else float(f"{v:.6g}") for v in values])
    return [[*header, *predicted], *zip(*columns, strict=True)]


def suggestion_rows(
    spec: ProblemSpec, done: Rows | None, found: Suggestions, shelf: Shelf | None
) -> list[list[Any]]:
    """A header and the designs, with every column where the sheet has it, so that rows paste."""
    header, places = _layout(spec, done)
    rows = [{places[n]: as_cell(v) for n, v in d.items() if n in places} for d in found.designs]
    if shelf:
        for place, name in _other_columns(shelf).items():
            if place in map(shelf.source.find, [*spec.objectives, *spec.expected_outputs]):
                name += " (shelf)"  # It must not pass for a result.
            alike = (p for p, heading in enumerate(header) if fold(heading) == fold(name))
            target = next((p for p in alike if p not in places.values()), len(header))
            if target == len(header):
                header.append(name)
            for row, cell in zip(rows, _copied(shelf.source, place, found.shelf_rows), strict=True):
                row[target] = cell
    return [header, *([row.get(place) for place in range(len(header))] for row in rows)]


def suggestion_lines(spec: ProblemSpec, found: Suggestions, shelf: Shelf | None) -> list[str]:
    """The designs and their predicted ranges. The shelf's first other column names each."""
    if not found.designs:
        return []
    columns = []
    if shelf and (others := _other_columns(shelf)):
        place = min(others)
        texts = shelf.source.table.texts(place)
        labels = ("" if row is None else shortened(texts[row], 40) for row in found.shelf_rows)
        columns.append([others[place], *labels])
    for name in spec.space.variables:
        columns.append([name, *(shown(d[name]) if name in d else "" for d in found.designs)])
    for name, ranges in found.ranges.items():
        if ranges is not None:
            columns.append([name, *(_range(low, high) for low, _, high in ranges.T.tolist())])
    lines = [*aligned([list(row) for row in zip(*columns, strict=True)], left=0), ""]
    return lines + ["Expect eight or nine results in ten within the ranges."] * bool(found.ranges)


def _layout(spec: ProblemSpec, done: Rows | None) -> tuple[list[str], dict[str, int]]:
    """The header, and each variable's place in it."""
    variables, outputs = spec.space.variables, spec.expected_outputs
    if done is None:
        header = [variable_heading(name) if name in outputs else name for name in variables]
        return header + outputs, {name: place for place, name in enumerate(variables)}
    table = done.source.table
    headings = dict(zip(table.column_numbers, table.names, strict=True))
    header = [headings.get(number, "") for number in range(1, max(headings) + 1)]
    places = {name: table.column_numbers[place] - 1 for name, place in done.variables.items()}
    for name, variable in variables.items():
        if name not in places and variable._count() > 1:
            places[name] = len(header)
            header.append(name)
    return header, places


def _other_columns(shelf: Shelf) -> dict[int, str]:
    """Those of the shelf that hold no variable, such as a name or a supplier."""
    names = enumerate(shelf.source.table.names)
    return {place: name for place, name in names if name and place not in shelf.columns.values()}


def _copied(source: Source, place: int, rows: Iterable[int | None]) -> list[Any]:
    """A user's cells, to be written again. A number stays one, even if it is negative."""
    cells = source.table.columns[place]
    mark = source.table.options.decimal or decimal_mark(cells)[0] or source.style.decimal

    def copied(cell: Any) -> Any:
        if isinstance(cell, Percent):
            return f"{100 * cell:.12g}%"
        if not isinstance(cell, str):
            return cell
        if not _NUMBER.fullmatch(cell):
            return unprotect(cell)
        # The column's mark goes first, since "1,250" is a number with either.
        number = to_number(cell, mark)
        return to_number(cell, "," if mark == "." else ".") if number is None else number

    return [None if row is None else copied(cells[row]) for row in rows]


def _range(low: float, high: float) -> str:
    """With enough digits to tell the ends apart, from three to six."""
    size = max(abs(low), abs(high))
    digits = 2 + math.ceil(math.log10(size / (high - low))) if high > low else 6
    ends = (f"{float(f'{end:.{min(max(digits, 3), 6)}g}'):g}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends))
