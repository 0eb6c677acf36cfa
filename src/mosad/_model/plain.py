"""Users' values as JSON and back, so that nothing stored needs pickle."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

# Python's JSON reader takes about 1,000 levels, and a dict here takes three.
_DEEPEST = 100
# Python converts no int of more than 4,300 digits to or from decimal text.
_MOST_BITS = 14_280


class Described(str):
    """The description of an object that could not be stored as data."""


def native(value: Any) -> Any:
    """A NumPy scalar as Python's own; anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def to_plain(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Strict JSON for the value. What JSON lacks is tagged, and an unknown object is described.

    Args:
        within: The ids of the containers that the value is in.
    """
    value = native(value)
    if type(value) is int and value.bit_length() > _MOST_BITS:
        return {"int": hex(value)}
    if value is None or type(value) in (bool, int, str):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {"float": repr(float(value))}
    if id(value) in within or len(within) >= _DEEPEST:
        return {"object": "..."}
    within += (id(value),)
    if isinstance(value, list):
        return [to_plain(item, within) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [to_plain(item, within) for item in value]}
    if isinstance(value, np.ndarray):
        return {"array": to_plain(value.tolist(), within)}
    if isinstance(value, Mapping):
        return {"dict": [[to_plain(k, within), to_plain(v, within)] for k, v in value.items()]}
    return {"object": str(value) if isinstance(value, Described) else describe(value)}


def describe(value: Any) -> Described:
    """The value's `repr` or, where that fails, its type."""
    try:
        # An address would differ in the next process, where the description must still match.
        return Described(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value)))
    except Exception:
        return Described(f"<{type(value).__name__}>")


def from_plain(plain: Any) -> Any:
    """The inverse of `to_plain`."""
    try:
        if isinstance(plain, list):
            return [from_plain(item) for item in plain]
        return _untagged(*plain.items()) if isinstance(plain, dict) else plain
    except RecursionError:  # Format 1 set no limit on the depth.
        return Described("...")


def _untagged(tagged: tuple[str, Any]) -> Any:
    tag, content = tagged
    if tag == "float":
        return float(content)
    if tag == "int":
        return int(content, 16)
    if tag == "tuple":
        return tuple(from_plain(item) for item in content)
    if tag == "array":
        return _array(from_plain(content))
    if tag == "dict":
        return {_hashable(from_plain(key)): from_plain(item) for key, item in content}
    return Described(content)


def _array(content: Any) -> np.ndarray:
    """The items' own type where they share one, and otherwise an array of objects."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        array = np.array(content)
        if array.dtype.kind != "U":
            return array
        objects = np.array(content, dtype=object)  # NumPy makes text of a number beside text.
        return array if all(isinstance(item, str) for item in objects.ravel()) else objects
    return np.fromiter(content, dtype=object)


def _hashable(key: Any) -> Any:
    """A key such as a frozen mapping comes back as a dict, which cannot be a key."""
    try:
        hash(key)
    except TypeError:
        return describe(key)
    return key
