"""The research formats of knapsacks: Zitzler and Thiele's, and vOptLib's."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from mosad._apps.lines import Line, claimed_size, line_numbers, numbered_lines
from mosad._errors import InputError
from mosad._files.cells import Document, fold

MAX_ITEMS = 100_000
MAX_KNAPSACKS = 100

_TITLE = re.compile(r"knapsack\s+problem\s+specification", re.IGNORECASE)
_SIZES = re.compile(r"\(\s*(\S+)\s+knapsacks?\s*,\s*(\S+)\s+items?\s*\)", re.IGNORECASE)

#: Profits and weights, with a column for each item, and capacities.
Figures = tuple[np.ndarray, np.ndarray, np.ndarray]


def research_format(document: Document) -> Callable[[Document], Figures] | None:
    """The reader for the file, unless it is a table."""
    if _TITLE.search(document.text[:2000]):
        return _zitzler_thiele
    top = [text.split("#")[0].strip() for _, text in islice(numbered_lines(document), 3)]
    return _voptlib if len(top) == 3 and all(map(str.isdecimal, top)) else None


def _voptlib(document: Document) -> Figures:
    """The numbers of items, objectives and constraints; each objective's profits; and then each
    constraint's weights with its capacity.
    """
    name = document.name
    lines = ((number, text.split("#")[0].strip()) for number, text in numbered_lines(document))
    limits = {"items": MAX_ITEMS, "objectives": MAX_KNAPSACKS, "constraints": MAX_KNAPSACKS}
    size, n_obj, n_con = (
        claimed_size(text, what, limits[what], f"{name}, line {number}")
        for what, (number, text) in zip(limits, lines, strict=False)
    )
    needed = n_obj * size + n_con * (size + 1)
    numbers = (value for line in lines for value in line_numbers(line, name))
    values = np.array(list(islice(numbers, needed + 1)))
    if len(values) != needed:
        raise InputError(
            f"{name} begins as vOptLib's files do, with {size:,} items, {n_obj} objectives and "
            f"{n_con} constraints. Those take {needed:,} more numbers, but it has "
            f"{'more' if len(values) > needed else len(values)}. Check that it is whole."
        )
    constraints = values[n_obj * size :].reshape(n_con, size + 1)
    weights, capacities = constraints[:, :-1], constraints[:, -1]
    if constraints.min() < 0 or (n_con > 1 and (weights.max(axis=1) > capacities).any()):
        raise InputError(
            f"{name}: weights must not be negative, and each constraint's must be followed by its "
            "capacity."
        )
    return values[: n_obj * size].reshape(n_obj, size), weights, capacities


def _zitzler_thiele(document: Document) -> Figures:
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
    return values[1], values[0], capacities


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
