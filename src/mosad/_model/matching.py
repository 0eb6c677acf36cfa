"""Telling which design each row of an answer belongs to, by the variables that it repeats."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Pair
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._model.tables import Columns, designs_in, frame_columns, variable_headings
from mosad._model.variables.cells import is_empty

#: A real value may have been rounded by this share of its variable's range.
_ROUNDING = 0.01
#: Below this share, a difference comes from storing the number, and is no other design.
_NOISE = 1e-6


class Matches(NamedTuple):
    """For each row of a table: its design's place in the batch, and the genes that it states.

    The genes are None unless the row gives every variable, and rounds some.
    """

    places: list[int]
    genes: list[np.ndarray | None]


def match_rows(
    spec: ProblemSpec, genes: np.ndarray, answer: Any, *, in_order_if_near: bool = False
) -> Matches | None:
    """How the rows of an answer match the designs. None if it has no variable's column.

    Args:
        in_order_if_near: Keep the rows' order if they are rounded, and could be in order.

    Raises:
        InputError: A row of the table is none of the designs, or could be several.
    """
    records = isinstance(answer, list | tuple) and all(isinstance(a, Mapping) for a in answer)
    columns = _record_columns(answer) if records else _table_columns(answer)
    outputs = [*spec.senses(spec.n_obj or 0), *spec.needed_outputs]
    headings = variable_headings(spec.space, columns or (), outputs)
    if not columns or not headings:
        return None
    try:
        return _match(spec, genes, columns, headings, in_order_if_near)
    except InputError as error:
        if records and len(answer) == len(genes):  # A function's own outputs may have such names.
            return None
        raise InputError(
            f"The table has the variables' columns ({', '.join(list(headings)[:5])}), but {error} "
            "Give the variables as they were asked for, or leave out their columns and keep the "
            "batch's order."
        ) from None


def without_variables(spec: ProblemSpec, answer: Any) -> list[Any]:
    """The rows of an answer that `match_rows` has matched, with only their outputs."""
    records = answer
    if not isinstance(answer, list | tuple):
        columns = _table_columns(answer) or {}
        records = [dict(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True)]
    if not records:
        return []
    headings = variable_headings(
        spec.space, records[0], [*spec.objectives, *spec.needed_outputs]
    ).values()
    rows = [{name: v for name, v in record.items() if name not in headings} for record in records]
    if spec.objectives:
        return rows
    # Without names, the columns are called as in front.csv.
    objectives, limits = (_numbered(letter, rows[0]) for letter in "fg")
    if not objectives:
        raise InputError(
            "The problem names no objectives, so the table's columns for them must be called f1, "
            "f2, ... Or name them, as in mosad.Problem(..., objectives=['cost', 'mass'])."
        )
    values = [[row[name] for name in objectives] for row in rows]
    if not limits:
        return values
    return [Pair(F, [row[name] for name in limits]) for F, row in zip(values, rows, strict=True)]


def _numbered(letter: str, row: Mapping[str, Any]) -> list[str]:
    return list(itertools.takewhile(row.__contains__, (f"{letter}{j}" for j in itertools.count(1))))


def _table_columns(answer: Any) -> Columns | None:
    if not isinstance(answer, Mapping):
        return frame_columns(answer)
    return {name: list(cells) for name, cells in answer.items() if hasattr(cells, "__len__")}


def _record_columns(records: Any) -> Columns:
    shared = [name for name in (records[0] if records else ()) if all(name in r for r in records)]
    return {name: [record[name] for record in records] for name in shared}


def _match(
    spec: ProblemSpec,
    genes: np.ndarray,
    columns: Columns,
    headings: Mapping[str, str],
    in_order_if_near: bool,
) -> Matches:
    from scipy.optimize import linear_sum_assignment

    space = spec.space
    places = np.r_[tuple(space.genes[name] for name in headings)]
    wide = space.unbounded()
    stated = np.array([_genes(wide, row) for row in designs_in(space, columns, headings)])
    asked, stated = genes[:, places], stated.reshape(-1, len(places))
    if len(stated) > len(asked):
        raise InputError(f"it has {len(stated)} rows for {len(asked)} designs.")
    # Any difference in a variable that is not real makes another design.
    is_real, spans = space.kinds == "real", np.ptp(space.ranges, axis=1)
    units = np.where(is_real & (spans > 0), spans, np.where(space.kinds == "log integer", 1e-12, 1))
    gaps = np.array([(abs(asked - row) / units[places]).max(axis=1) for row in stated])
    gaps = gaps.reshape(len(stated), len(asked))
    rows = np.arange(len(stated))
    in_order = len(stated) == len(asked) and (gaps.diagonal() <= gaps.min(axis=1) + 1e-12).all()
    if in_order_if_near and gaps.min(axis=1).max() > _NOISE:
        in_order = in_order or gaps.diagonal().max() <= _ROUNDING
    found = rows if in_order else linear_sum_assignment(np.minimum(gaps, 1.0))[1]
    whole = len(headings) == len(space.variables)
    for row, gap in enumerate(gaps[rows, found]):
        if gap > _ROUNDING:
            raise InputError(f"its row {row + 1} is none of the designs, or repeats one.")
        if not (in_order or whole) and (gaps[row] <= 2 * gap).sum() > 1:
            raise InputError(f"they do not tell which design its row {row + 1} is.")
    # A rounded design is what was evaluated, so the result is credited to it.
    rounded = whole & (gaps[rows, found] > _NOISE)
    inside = np.where(is_real[places], np.clip(stated, *space.ranges[places].T), asked[found])
    if rounded.any():  # Unless the rounding breaks a rule, which no design of the front may do.
        rounded &= spec.allows(inside)
    return Matches(found.tolist(), [inside[row] if rounded[row] else None for row in rows])


def _genes(space: Space, values: Mapping[str, Any]) -> list[float]:
    genes = []
    for name, value in values.items():
        try:
            is_inactive = name in space.conditions and is_empty(value)
            genes += space.resting[name] if is_inactive else space.encode_value(name, value)
        except InputError as error:
            raise InputError(f"it cannot be read: {error}") from None
    return genes
