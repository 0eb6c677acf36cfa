"""A column's cells as numbers, the way that a lab writes them: "92%", "<0.05", "yes" or "n.d."."""

from __future__ import annotations

import dataclasses
import math
import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mosad._earlier.sources import Source
from mosad._files.csv_out import unprotect
from mosad._files.numbers import Percent, is_gap, is_number
from mosad._model.expressions import truth_of
from mosad._model.goals import FALSE, TRUE
from mosad._model.spec import ProblemSpec, percents_in

FAILED = re.compile(r"fail|error|crash|#(div/0|value|num)!", re.IGNORECASE)
_BOUND = re.compile(r"(<=?|>=?|[≤≥＜＞~≈]) *(?=[-+.,\d])")


def is_word(cell: Any) -> bool:
    """Whether the cell is text without a number in it."""
    return isinstance(cell, str) and not any(map(str.isdigit, cell.removeprefix("#DIV/0")))


def read_numbers(spec: ProblemSpec, source: Source, place: int, name: str) -> np.ndarray:
    """The column of a variable or an output, with NaN where a cell has no number."""
    table, cells = source.table, list(source.table.columns[place])
    unit = (spec.units or {}).get(name) or source.unit(place, name)
    # Where the problem gives no unit, its "<= 5%" means 0.05, whatever the sheet's heading says.
    is_share = (
        "%" in unit and name not in (spec.units or ()) and "%" in spec.limit_texts.get(name, "")
    )
    if set(map(type, cells)) <= {float, int, type(None)} and not (
        source.style.hides_percents or is_share
    ):
        return np.array(cells, dtype=float)
    table.refuse_uncalculated(place)
    is_flag, bounds, percents = spec.limits.get(name) in (TRUE, FALSE), {}, []
    for row, cell in enumerate(cells):
        if isinstance(cell, Percent) or (isinstance(cell, str) and cell.endswith(("%", "％"))):
            percents.append(row)
        if not isinstance(cell, str):
            is_plain = isinstance(cell, Real | Decimal | np.bool_)
            cells[row] = float(cell) if is_plain else "" if cell is None else str(cell)
        elif is_flag and truth_of(cell) is not None:
            cells[row] = float(bool(truth_of(cell)))
        elif not cell[-1:].isdigit() or not cell[:1].isdigit():
            text = unprotect(cell).strip()
            text = text.removesuffix(unit).strip() if unit[-1:].isalpha() else text
            if bound := _BOUND.match(text):
                bounds[row], text = bound[1], text[bound.end() :]
            cells[row] = "" if is_word(text) else text
    columns = [cells if each == place else other for each, other in enumerate(table.columns)]
    tidied = dataclasses.replace(table, columns=columns)
    values = tidied.numbers([place], gaps=True, largest=math.inf)[:, 0]
    percents = [row for row in percents if math.isfinite(values[row])]
    if percents:
        _read_percents(spec, source, name, values, percents, bool(percents_in({name: unit})))
    elif source.style.hides_percents and "%" in unit and 0 < np.nanmax(values, initial=0) <= 1:
        table.notes.append(
            f"{source.name}: {name} was read in per cent as it is stored, at most 1. If its cells "
            "are formatted as percentages, save the workbook as xlsx, which shows that."
        )
    if is_share:
        values = _shifted(values, -2)
        table.notes.append(
            f"{source.name}: {name} is in per cent, and was read as a fraction, as its limit is."
        )
    for row, sign in bounds.items():
        values[row] = _bounded(
            spec, source, row, name, sign, values[row], table.columns[place][row]
        )
    return values


def read_vectors(source: Source, place: int, name: str) -> list[Any] | None:
    """The cells as arrays or None, if some hold several numbers, as `front.csv` writes them."""
    cells = source.table.columns[place]
    if not any(np.ndim(c) or (isinstance(c, str) and " " in c and not is_number(c)) for c in cells):
        return None
    vectors, mark = [], source.style.decimal
    for row, cell in enumerate(cells):
        words = unprotect(cell).replace(mark, ".").split() if isinstance(cell, str) else cell
        try:
            is_empty = cell is None or is_gap(cell) or is_word(cell)
            vectors.append(None if is_empty else np.array(words, dtype=float).ravel())
        except (TypeError, ValueError):
            return None  # Such as "< 5", which `read_numbers` takes, or refuses.
        if isinstance(cell, str) and " " in cell and is_number(cell):
            source.remark(row, f"{name} is {cell!r}, which was read as several values.", name)
    return vectors


def _read_percents(
    spec: ProblemSpec, source: Source, name: str, values: np.ndarray, rows: list[int], is_unit: bool
) -> None:
    """They hold fractions so far. Where the unit does not settle it, the other numbers do."""
    variable = spec.space.variables.get(name)
    possible = (variable._bounds if variable else (spec.ranges or {}).get(name)) or ()
    others = np.abs([*np.delete(values, rows), *spec.limits.get(name, ()), *possible])
    scale, own = others[np.isfinite(others)].max(initial=0), np.abs(values[rows])
    # In per cent they are a hundred times as large, which may be nearer to the others.
    is_nearer = scale > 10 * np.median(own) or own.max() <= 1 < scale / 2
    is_nearer &= max(possible, default=0) != 1
    last = rows[int(own.argmax())]
    shown = f"{100 * values[last]:g}%"
    if is_unit or is_nearer:
        values[rows] = _shifted(values[rows], 2)
    if not is_unit:
        why = "That fits its other numbers." if is_nearer else "If its unit is %, say so in units."
        text = f"{name} is in per cent, and {shown} was read as {values[last]:g}. {why}"
        for row in rows:
            source.remark(row, text)


def _shifted(values: np.ndarray, places: int) -> np.ndarray:
    """Move the decimal point. A product would turn 0.07 into 7.000000000000001."""
    return np.array([float(Decimal(repr(value)).scaleb(places)) for value in values.tolist()])


def _bounded(
    spec: ProblemSpec, source: Source, row: int, name: str, sign: str, value: float, cell: str
) -> float:
    """What "<0.05" stands for: its bound. `Outputs` checks whether that settles the limits."""
    side = -1 if sign[0] in "<≤＜" else 1 if sign[0] in ">≥＞" else 0
    low, high = spec.limits.get(name, (-math.inf, math.inf))
    beyond = math.nextafter(value, side * math.inf) if sign in "<>＜＞" else value
    # What is measured to be below some positive bound, such as an impurity, is not negative.
    far = value * 1e-6 if side < 0 < value else value + side * 1e3 * max(abs(value), 1)
    source.open_ends.setdefault(row, {})[name] = np.clip(
        far, *(spec.ranges or {}).get(name, (-np.inf, np.inf))
    )
    source.remark(row, f"{name} is {cell!r}, and was read as {value:g}.", (name, cell))
    return value if (low <= beyond <= high) == (low <= value <= high) else beyond
