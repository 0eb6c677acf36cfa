"""A knapsack problem from Zitzler and Thiele's format, a table of items, or arrays."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from mosad._apps.lines import Line, check_count, claimed_size, line_numbers, numbered_lines
from mosad._errors import InputError, real_number
from mosad._files.cells import Document, fold, is_text, open_document
from mosad._files.memory import finite_array, is_path, memory_table
from mosad._files.options import TableOptions, listing
from mosad._files.table import Table, document_table

MAX_ITEMS = 100_000
MAX_KNAPSACKS = 100

_TITLE = re.compile(r"knapsack\s+problem\s+specification", re.IGNORECASE)
_SIZES = re.compile(r"\(\s*(\S+)\s+knapsacks?\s*,\s*(\S+)\s+items?\s*\)", re.IGNORECASE)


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
    if not is_path(source):
        table = memory_table(source, "the table of items", options)
    elif _TITLE.search((document := open_document(source, options)).text[:2000]):
        if columns or capacities or name:
            raise InputError(
                f"{document.name} gives its own profits and capacities. "
                "Leave out the options that name columns."
            )
        return _zitzler_thiele(document)
    else:
        table = document_table(document, options, wanted=[str(column) for column in columns])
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
    gains, loads = _distinct(table, profits), _distinct(table, list(capacities))
    limits = [real_number(f"The capacity for {key}", limit, 0) for key, limit in capacities.items()]
    values = table.numbers(gains + loads)
    table.refuse(values[:, len(gains) :] < 0, loads, "is negative, which a weight cannot be.")
    if _ends_with_sums(table, values):
        table.notes.append(f"{table.source}: row {table.row_numbers[-1]} was left out as totals.")
        table.columns = [cells[:-1] for cells in table.columns]
        table.row_numbers, values = table.row_numbers[:-1], values[:-1]
    items = _item_names(table) if name is None else table.distinct_texts(table.find(name))
    return _instance(
        table.source,
        values[:, : len(gains)].T,
        values[:, len(gains) :].T,
        np.array(limits),
        objectives=[table.names[column] for column in gains],
        resources=[table.names[column] for column in loads],
        items=items,
        notes=table.notes,
    )


def _distinct(table: Table, names: list[str]) -> list[int]:
    columns = [table.find(name) for name in names]
    if len(set(columns)) < len(columns):
        raise InputError(f"A column is named twice in {listing([str(name) for name in names])}.")
    return columns


def _ends_with_sums(table: Table, values: np.ndarray) -> bool:
    """A row of sums with no label would pass for a very large item."""
    if len(values) < 6 or any(is_text(cells[-1]) for cells in table.columns):
        return False
    return bool(values[-1].all() and np.allclose(values[:-1].sum(axis=0), values[-1], atol=0))


def _item_names(table: Table) -> list[str]:
    """The column that tells the items apart, if there is one."""
    headed = table.matching(["name", "item", "project", "label", "id"])
    for column in [*headed, *range(len(table.names))]:
        if column not in headed and not table.holds_text(column):
            continue
        names = table.texts(column)
        if all(names) and len(set(names)) == len(names):
            table.notes.append(f"Items are named by {table.title(column)!r}.")
            return names
    table.notes.append("No column gives every item its own name, so they are numbered from 1.")
    return []


def _zitzler_thiele(document: Document) -> KnapsackInstance:
    name = document.name
    lines = (line for line in numbered_lines(document) if line[1].strip("="))
    number, title = next((line for line in lines if _TITLE.search(line[1])), (1, ""))
    sizes = _SIZES.search(title)
    if not sizes:
        raise InputError(f"{name}, line {number} must end as in '(2 knapsacks, 100 items)'.")
    count = claimed_size(sizes[1], "knapsacks", MAX_KNAPSACKS, f"{name}, line {number}")
    size = claimed_size(sizes[2], "items", MAX_ITEMS, f"{name}, line {number}")
    capacities, values = np.empty(count), np.empty((2, count, size))
    for knapsack in range(count):
        _expect(lines, f"knapsack {knapsack + 1}", name)
        capacities[knapsack] = _amount(lines, "capacity", name)
        for item in range(size):
            _expect(lines, f"item {item + 1}", name)
            values[:, knapsack, item] = (
                _amount(lines, "weight", name),
                _amount(lines, "profit", name),
            )
    if extra := next(lines, None):
        raise InputError(f"{name}, line {extra[0]}: there is more here than the first line claims.")
    return _instance(name, values[1], values[0], capacities)


def _expect(lines: Iterator[Line], key: str, name: str) -> Line:
    """What follows the colon on the next line, which must begin with the key."""
    line = next(lines, None)
    if line is None:
        raise InputError(f"{name} ends where '{key}:' should follow. Check that the file is whole.")
    found, _, rest = line[1].partition(":")
    if fold(found) != key:
        raise InputError(f"{name}, line {line[0]}: expected '{key}:', but found {line[1][:60]!r}.")
    return line[0], rest.strip()


def _amount(lines: Iterator[Line], key: str, name: str) -> float:
    line = _expect(lines, key, name)
    (value,) = line_numbers(line, name, 1, f"one number for the {key}")
    if value < 0 and key != "profit":
        raise InputError(f"{name}, line {line[0]}: the {key} is negative.")
    return value
