"""A knapsack problem from a research format, a table of items, or arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from mosad._apps.knapsack.formats import MAX_ITEMS, MAX_KNAPSACKS, research_format
from mosad._apps.lines import (
    check_count,
    check_rows,
)
from mosad._errors import InputError, real_number
from mosad._files.cells import open_document
from mosad._files.memory import finite_array, is_path, memory_table
from mosad._files.options import TableOptions, listing
from mosad._files.reading import document_table
from mosad._files.structure import drop_counting_header, drop_totals
from mosad._files.table import Table

# One item may well be the sum of two others.
_FEWEST_SUMMED = 3


@dataclass(frozen=True)
class KnapsackInstance:
    """`profits` (objectives by items) are maximised while `weights @ chosen <= capacities`.

    Weights (resources by items) and capacities are at least 0; a profit may have either sign.
    `items` are the user's names, or "1", "2", ...
    """

    profits: np.ndarray
    weights: np.ndarray
    capacities: np.ndarray
    objectives: tuple[str, ...]
    resources: tuple[str, ...]
    items: tuple[str, ...]
    notes: tuple[str, ...]


def read_knapsack(
    source: Any,
    *,
    profits: Sequence[str] | None = None,
    capacities: Mapping[str, float] | None = None,
    name: str | None = None,
    options: TableOptions | None = None,
) -> KnapsackInstance:
    """Read a path or a data frame. A table needs its profit columns, and capacities by column."""
    options = options or TableOptions()
    columns = [] if profits is None else [profits] if isinstance(profits, str) else list(profits)
    if capacities is not None and not isinstance(capacities, Mapping):
        raise InputError("capacities must map columns to their limits, as in {'weight': 50}.")
    if options.columns:
        raise InputError("A knapsack's columns are chosen with profits, capacities and name.")
    if not is_path(source):
        table = memory_table(source, "the table of items", options)
    elif reader := research_format(document := open_document(source, options)):
        if columns or capacities or name:
            raise InputError(
                f"{document.name} gives its own profits and capacities. "
                "Leave out the options that name columns."
            )
        return _instance(document.name, *reader(document))
    else:
        check_rows(document, "items", MAX_ITEMS)
        table = document_table(document, options, wanted=[str(column) for column in columns])
        drop_counting_header(table, lambda: False)
    return _from_table(table, columns, capacities or {}, name)


def knapsack_from_arrays(profits: Any, weights: Any, capacities: Any) -> KnapsackInstance:
    """Profits and weights have a row for each objective or resource, and a column for each item."""
    gains, loads = finite_array("profits", profits, 2), finite_array("weights", weights, 2)
    limits = finite_array("capacities", capacities, 1)
    if loads.shape != (len(limits), gains.shape[1]):
        raise InputError(
            f"weights must have a row for each of the {len(limits)} capacities and a column for "
            f"each of the {gains.shape[1]} items in profits, but its shape is {loads.shape}."
        )
    if loads.min() < 0 or limits.min() < 0:
        raise InputError("Weights and capacities must not be negative.")
    return _instance("profits", gains, loads, limits)


def _instance(
    source: str,
    profits: np.ndarray,
    weights: np.ndarray,
    capacities: np.ndarray,
    *,
    objectives: Sequence[str] = (),
    resources: Sequence[str] = (),
    items: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> KnapsackInstance:
    check_count(profits.shape[1], "items", 1, MAX_ITEMS, source)
    check_count(len(profits), "profits", 1, MAX_KNAPSACKS, source)
    check_count(len(weights), "capacities", 1, MAX_KNAPSACKS, source)
    items = items or [str(item + 1) for item in range(profits.shape[1])]
    too_large = list(compress(items, np.any(weights > capacities[:, None], axis=0).tolist()))
    if len(too_large) == len(items):
        raise InputError(f"{source}: no item fits within the capacities. Check their units.")
    if too_large:
        notes = [*notes, f"Too large to fit even alone, so never chosen: {listing(too_large)}."]
    return KnapsackInstance(
        profits=np.ascontiguousarray(profits),
        weights=np.ascontiguousarray(weights),
        capacities=capacities,
        objectives=tuple(objectives or (f"profit{k + 1}" for k in range(len(profits)))),
        resources=tuple(resources or (f"weight{k + 1}" for k in range(len(weights)))),
        items=tuple(items),
        notes=tuple(notes),
    )


def _from_table(
    table: Table, profits: list[str], capacities: Mapping[str, float], name: str | None
) -> KnapsackInstance:
    if not profits or not capacities:
        headings = listing([heading for heading in table.names if heading], most=20)
        raise InputError(
            f"{table.source}: name the profit columns and the capacities, as in --profit value "
            "--profit comfort --capacity weight=50 (in Python, profits=['value', 'comfort'], "
            f"capacities={{'weight': 50}}). Its columns are: {headings or 'not named'}."
        )
    gains, loads = table.find_all(profits), table.find_all(capacities)
    limits = [real_number(f"The capacity for {key}", limit, 0) for key, limit in capacities.items()]
    used = list(dict.fromkeys(gains + loads))
    drop_totals(table, table.numbers(used, gaps=True), _FEWEST_SUMMED, means=True)
    values = table.numbers(gains + loads)
    table.refuse(values[:, len(gains) :] < 0, loads, "is negative, which a weight cannot be.")
    named = _name_column(table) if name is None else [table.find(name)]
    table.note_columns(names=named, profits=gains, weights=loads)
    return _instance(
        table.source,
        values[:, : len(gains)].T,
        values[:, len(gains) :].T,
        np.array(limits),
        objectives=[table.title(column) for column in gains],
        resources=[table.title(column) for column in loads],
        items=table.distinct_texts(named[0]) if named else (),
        notes=table.notes,
    )


def _name_column(table: Table) -> list[int]:
    """The column that tells the items apart, if there is one."""
    headed = table.matching(["name", "item", "project", "label", "id"])
    for column in [*headed, *range(len(table.names))]:
        if column in headed or table.holds_text(column):
            names = table.texts(column)
            if all(names) and len(set(names)) == len(names):
                return [column]
    table.notes.append("No column gives every item its own name, so they are numbered from 1.")
    return []
