"""Choosing rows of a table by limits such as "mass <= 3 and alloy == steel"."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mosad._analysis.columns import plain_column
from mosad._analysis.summary import shown
from mosad._errors import InputError
from mosad._files.options import listing
from mosad._model.expressions import Holding, Node, Vocabulary, holds, parse_condition

Columns = Mapping[str, Sequence[Any]]

_FORMS = "Write limits such as 'mass <= 3', '1 < ribs < 5, alloy == steel' or 'items has tent'."


class NothingFits(InputError):
    """The limits were understood, but no design is within them."""


def rows_within(where: Any, columns: Columns, percents: Collection[str] = ()) -> np.ndarray:
    """The indices of the rows that meet every limit. Where there is none, an error says why.

    Args:
        percents: The columns whose unit is %.
    """
    count, conditions = len(next(iter(columns.values()))), clauses_of(where, columns, percents)
    meets = [holds(condition, columns, count) for condition in conditions]
    for condition, met in zip(conditions, meets, strict=True):
        if not met.any():
            extents = "; ".join(_extent(name, columns[name]) for name in condition.names())
            raise NothingFits(
                f"No design on the front meets {condition.text}: {extents}. Relax the limit."
            )
    rows = np.flatnonzero(np.logical_and.reduce([np.ones(count, dtype=bool), *meets]))
    if not len(rows):
        alone = [f"{met.sum():,} meet {c.text}" for c, met in zip(conditions, meets, strict=True)]
        raise NothingFits(
            f"No design on the front meets all the limits at once ({'; '.join(alone)}). Relax one."
        )
    return rows


def clauses_of(where: Any, columns: Columns, percents: Collection[str] = ()) -> list[Node]:
    """The conditions that must all hold. A dict has them as a problem's constraints are written."""
    texts = [where] if isinstance(where, str) else where
    if isinstance(where, Mapping):
        stated = [(str(name), str(text)) for name, text in where.items()]
    elif isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
        stated = [("", text) for text in texts]
    else:
        raise InputError(f"where must be text or a list of texts, not {where!r}. {_FORMS}")
    holdings = {name: holding for name, cells in columns.items() if (holding := _holding(cells))}
    noun, found = "objective, variable or output", []
    known = Vocabulary(columns, holdings, percents, noun, checks_words=False)
    for subject, text in stated:
        try:
            if subject not in columns:
                text, subject = f"{subject} {text}".strip(), ""
            found += parse_condition(text, known, subject or None).clauses()
        except InputError as error:
            forms = "" if re.search("Did you mean|Choose from", str(error)) else f" {_FORMS}"
            raise InputError(f"where: {text!r} is not a limit: {error}{forms}") from None
    return found


def _holding(cells: Sequence[Any]) -> Holding | None:
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        return None
    is_list = any(isinstance(cell, list | np.ndarray) for cell in cells)
    items = [i for cell in cells for i in (cell if isinstance(cell, list | np.ndarray) else [cell])]
    words = dict.fromkeys(str(item) for item in items if not isinstance(item, float))
    return Holding(tuple(words), any(isinstance(item, Real) for item in items), is_list)


def _extent(name: str, cells: Sequence[Any]) -> str:
    numbers = [cell for cell in cells if type(cell) in (int, float) and not math.isnan(cell)]
    if numbers:
        column = plain_column(name, numbers)
        low, high = (shown(column.tidy(end)) for end in (min(numbers), max(numbers)))
        return f"{name} runs from {low} to {high}"
    items = (item for cell in cells for item in (cell if isinstance(cell, list) else [cell]))
    words = sorted({shown(item) for item in items if item is not None}, key=lambda w: (len(w), w))
    return f"{name} takes only {listing(words, most=12)}" if words else f"none has {name}"
