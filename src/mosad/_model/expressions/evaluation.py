"""The value of a tree, for many designs at once.

A value has a row for each design and a column for each element, where either count may be 1 for
all alike. What is missing, or has no value, is NaN, and so is all that is made from it.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from mosad._errors import InputError
from mosad._model.expressions.tree import CONDITIONS, Node

#: By name, a cell for each design, or else a matrix of floats with a row for each.
Columns: TypeAlias = Mapping[str, Sequence[Any] | np.ndarray]

_AS_IN_NUMPY = "abs sign sqrt exp log log10 log2 sin cos tan sinh cosh tanh floor ceil round"
_OF_EACH: dict[str, Callable[..., np.ndarray]] = {n: getattr(np, n) for n in _AS_IN_NUMPY.split()}
_OF_EACH |= {"ln": np.log, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OF_ALL: dict[str, Callable[..., np.ndarray]] = {
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "mean": np.mean,
    "std": np.std,
    "rms": lambda values, **how: np.sqrt(np.mean(values * values, **how)),
}
#: Each function's fewest and most arguments.
FUNCTIONS = dict.fromkeys([*_OF_EACH, "count"], (1, 1)) | dict.fromkeys(_OF_ALL, (1, 10_000))
FUNCTIONS |= {"hypot": (2, 2), "atan2": (2, 2), "if": (3, 3)}
_OF_EACH |= {"hypot": np.hypot, "atan2": np.arctan2}

_TRUTHS = dict.fromkeys(["true", "t", "yes", "y", "on", "1"], True)
_TRUTHS |= dict.fromkeys(["false", "f", "no", "n", "off", "0"], False)
_TINY = 1e-300


class _Ragged(Exception):
    """A column holds vectors of different lengths."""


def truth_of(value: Any) -> bool | None:
    """What a value says, as Python, a sheet or a program writes it: True, yes, .TRUE. or 1."""
    if isinstance(value, str):
        return _TRUTHS.get(value.strip(" .'\",;").lower())
    return bool(value) if isinstance(value, Real | np.bool_) and value in (0, 1) else None


def numbers(tree: Node, columns: Columns, count: int) -> np.ndarray:
    """Its value for each of so many designs."""
    return _for_each(_value, tree, columns, count)


def margins(tree: Node, columns: Columns, count: int) -> np.ndarray:
    """By how much each design meets a condition: below 0 where it does not, and NaN if unknown."""
    return _for_each(_margin, tree, columns, count)[:, 0]


def holds(tree: Node, columns: Columns, count: int) -> np.ndarray:
    """Which designs are known to meet a condition."""
    return margins(tree, columns, count) >= 0


def why_not_finite(node: Node, columns: Columns) -> str:
    """For one design: the first operation that gives no finite number, as a clause."""
    with np.errstate(all="ignore"):
        parts = [part for part in node.parts if part.kind != "word"]
        if node.kind == "call" and node.value == "if":
            parts = [parts[0], parts[1 if _margin(parts[0], columns)[0, 0] >= 0 else 2]]
        values = [_value(part, columns) for part in parts]
    for part, value in zip(parts, values, strict=True):
        if not np.isfinite(value).all():
            return why_not_finite(part, columns)
    if node.kind == "name":
        return f"uses {node.value!r}, which has no value in this design"
    if node.kind == "product":
        divisors = [value for sign, value in zip(node.value, values, strict=True) if sign == "/"]
        return "overflows" if all(value.all() for value in divisors) else "divides by zero"
    given = " and ".join(f"{value.min():g}" if value.size else "nothing" for value in values)
    return f"takes {node.value if node.kind == 'call' else f'a {node.kind}'} of {given}"


def _for_each(
    how: Callable[[Node, Columns], np.ndarray], tree: Node, columns: Columns, count: int
) -> np.ndarray:
    with np.errstate(all="ignore"):
        try:
            found = how(tree, columns)
        except _Ragged:
            rows = ({name: columns[name][i : i + 1] for name in tree.names()} for i in range(count))
            found = np.vstack([_for_each(how, tree, row, 1) for row in rows])
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError("it combines vectors of different lengths.") from None
    return found if len(found) == count else np.repeat(found, count, axis=0)


def _value(node: Node, columns: Columns) -> np.ndarray:
    kind, value = node.kind, node.value
    if kind == "name":
        return _as_matrix(columns[value])
    if kind in ("number", "percent"):
        return np.array([[value / 100 if kind == "percent" else value]])
    if kind in CONDITIONS:
        return np.heaviside(_margin(node, columns), 1.0)
    if kind == "margin":
        return _margin(node.parts[0], columns)
    if kind == "call" and value == "count" and node.parts[0].kind == "name":
        cells = columns[node.parts[0].value]
        return np.array([[math.nan if _is_absent(cell) else np.size(cell)] for cell in cells])
    parts = [_value(part, columns) for part in node.parts]
    if kind in ("sum", "product"):
        total = -parts[0] if value[0] == "-" else parts[0]
        for sign, part in zip(value[1:], parts[1:], strict=True):
            total = _OPERATORS[sign](total, part)
        return total
    if kind == "power":
        return np.asarray(np.power(*parts) + 0 * parts[0])  # NumPy has 1 for NaN ** 0.
    if kind == "index":
        if not -parts[0].shape[1] <= value < parts[0].shape[1] and np.isfinite(parts[0]).all():
            raise InputError(
                f"[{value}] is beyond a vector of {parts[0].shape[1]}. It starts at 0."
            )
        return parts[0].take([value], axis=1, mode="wrap")
    return _called(value, parts)


_OPERATORS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda above, below: above / np.where(below == 0, np.nan, below),
}


def _called(function: str, parts: list[np.ndarray]) -> np.ndarray:
    if function == "if":
        return np.asarray(np.where(parts[0] > 0, parts[1], parts[2]) + 0 * parts[0])
    if function in _OF_EACH:
        return _OF_EACH[function](*parts)
    count = max(map(len, parts))
    joined = np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])
    if function == "count" or not joined.size:
        return np.full((count, 1), joined.shape[1] if function in ("count", "sum") else np.nan)
    return _OF_ALL[function](joined, axis=1, keepdims=True)


def _margin(node: Node, columns: Columns) -> np.ndarray:
    """A vector must meet a comparison in every element."""
    if node.kind in ("is", "has"):
        return _word_margin(node, columns)
    if node.kind == "compare":
        sign, absolute, relative = node.value
        left, right = (_value(part, columns) for part in node.parts)
        if sign == "==":
            room = absolute + relative * np.where(right == 0, 1, abs(right)) - abs(left - right)
        else:
            room = right - left if "<" in sign else left - right
        room = room.min(axis=1, keepdims=True, initial=np.inf)
        return np.where(room == 0, -_TINY, room) if sign in ("<", ">") else room
    parts = [_margin(part, columns) for part in node.parts]
    if node.kind == "not":
        return np.where(parts[0] == 0, -_TINY, -parts[0])
    # One part can settle the matter, although another is unknown.
    known = functools.reduce(np.fmin if node.kind == "and" else np.fmax, parts)
    is_settled = known < 0 if node.kind == "and" else known >= 0
    return np.where(
        is_settled | ~functools.reduce(np.logical_or, map(np.isnan, parts)), known, np.nan
    )


def _word_margin(node: Node, columns: Columns) -> np.ndarray:
    left, right = node.parts
    cells = columns[left.value]
    cells = cells[:, 0].tolist() if isinstance(cells, np.ndarray) and cells.ndim == 2 else cells
    words = columns[right.value] if right.kind == "name" else [right.value] * len(cells)

    def margin(cell: Any, word: Any) -> float:
        if _is_absent(cell) or _is_absent(word):
            return math.nan
        if not isinstance(cell, list | np.ndarray):
            return 1.0 if node.kind == "is" and _is_same(cell, str(word)) else -1.0
        if node.kind == "has":
            return 1.0 if any(_is_same(item, word) for item in cell) else -1.0
        is_each = len(cell) and all(_is_same(item, str(word)) for item in cell)
        return 1.0 if is_each or " ".join(map(str, cell)) == word else -1.0

    return np.array(list(map(margin, cells, words))).reshape(-1, 1)


def _is_same(cell: Any, word: str) -> bool:
    if isinstance(cell, bool | np.bool_) or word.lower() in ("true", "false"):
        return truth_of(cell) is not None and truth_of(cell) == truth_of(word)
    if isinstance(cell, Real):
        with contextlib.suppress(ValueError):
            return math.isclose(float(cell), float(word), rel_tol=1e-12)
    return word.lower() == "none" if cell is None else str(cell) == word


def _is_absent(cell: Any) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def _as_matrix(cells: Sequence[Any] | np.ndarray) -> np.ndarray:
    if isinstance(cells, np.ndarray) and cells.dtype == float:
        return cells.reshape(len(cells), -1)
    rows = [
        [_as_float(each) for each in np.ravel(cell).tolist()]
        if isinstance(cell, list | tuple) or np.ndim(cell)
        else [_as_float(cell)]
        for cell in cells
    ]
    if len(set(map(len, rows))) > 1:
        raise _Ragged
    return np.array(rows)


def _as_float(cell: Any) -> float:
    value = truth_of(cell) if isinstance(cell, str) else cell
    if isinstance(value, np.ndarray):
        value = value.item()
    return float(value) if isinstance(value, Real | Decimal | np.bool_) else math.nan
