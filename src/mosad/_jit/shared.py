"""Lets Python and compiled code share one object of numbers and arrays.

Every field has a place in one int64 array, the header: a number is stored there, and an array as
its address and shape. Compiled code receives the header alone and reads `state.name` from it. So
entering a kernel costs what one array costs, a call between subroutines passes one pointer, and
nothing is reference-counted. Indices are checked only with NUMBA_BOUNDSCHECK=1.
"""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np


class _Field:
    """A number, where `ndim` is 0, or a C-ordered array."""

    def __init__(self, dtype: type, ndim: int = 0, *, stored: bool = True) -> None:
        self.dtype = np.dtype(dtype)
        self.kind, self.ndim = self.dtype.kind, ndim
        self.stored = stored
        self.empty: np.ndarray = np.zeros((0,) * ndim, dtype)
        self.name = ""
        self.slot = 0

    def __set_name__(self, owner: type[Shared], name: str) -> None:
        self.name = name
        self.slot = sum(1 + field.ndim for field in owner.fields.values())
        owner.fields = {**owner.fields, name: self}

    def __get__(self, shared: Shared, owner: type) -> Any:
        if self.ndim:
            return shared.arrays.get(self.name, self.empty)
        return shared.views[self.kind][self.slot]

    def __set__(self, shared: Shared, value: Any) -> None:
        if self.ndim:
            self.bind(shared, _aligned_copy(np.asarray(value, dtype=self.dtype)))
        else:
            number = float(value) if self.kind == "f" else int(value)
            shared.views[self.kind][self.slot] = number

    def bind(self, shared: Shared, array: np.ndarray) -> None:
        for place, number in enumerate((_address(array), *array.shape), self.slot):
            shared.views["u"][place] = number
        shared.arrays[self.name] = array


def _address(array: Any) -> int:
    """`array.ctypes.data`, in a quarter of the time."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


def _aligned_copy(array: np.ndarray) -> np.ndarray:
    """A C-ordered copy. A long one starts on a cache line, which vector loads need for speed."""
    if array.nbytes < 1024:
        return array.copy()
    room = np.empty(array.nbytes + 64, dtype=np.uint8)
    copy = np.ndarray(array.shape, array.dtype, room, offset=-_address(room) % 64)
    copy[...] = array
    return copy


def field(dtype: type, ndim: int = 0, *, stored: bool = True) -> Any:
    """Declare a field of a `Shared` class. Scratch space is not `stored`."""
    return _Field(dtype, ndim, stored=stored)


class Shared:
    """An object whose fields compiled code can read and write. They start at zero, or empty."""

    fields: dict[str, _Field] = {}  # noqa: RUF012 - each subclass gets its own

    def __init__(self) -> None:
        self.header = np.zeros(sum(1 + f.ndim for f in self.fields.values()), dtype=np.int64)
        raw = self.header.data.cast("B")
        self.views: dict[str, Any] = {"i": raw.cast("q"), "u": raw.cast("Q"), "f": raw.cast("d")}
        self.arrays: dict[str, np.ndarray] = {}

    def allocate(self, name: str, shape: tuple[int, ...]) -> None:
        """Give a field a new array with no values, which takes up memory only as it is filled."""
        self.fields[name].bind(self, np.empty(shape, self.fields[name].dtype))

    def export(self) -> dict[str, Any]:
        """A copy of every stored field, by name."""
        return {
            name: getattr(self, name).copy() if declared.ndim else getattr(self, name)
            for name, declared in self.fields.items()
            if declared.stored
        }

    def has(self, known: Mapping[str, range]) -> bool:
        """Whether these numbers, and the lengths of these arrays, lie in their ranges."""
        values = ((getattr(self, name), span) for name, span in known.items())
        return all((len(v) if isinstance(v, np.ndarray) else v) in span for v, span in values)

    def __reduce__(self) -> Any:
        raise TypeError("The state holds addresses and cannot be copied. Use save and load.")
