"""The four ways to compile a function.

Compiled functions allocate nothing, and only a constant index may be negative.
"""

from __future__ import annotations

import functools
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numba import types

from mosad._jit.internals.backend import is_cached, new_dispatcher
from mosad._jit.internals.calls import address_of, indirect_call, linked_call
from mosad._jit.internals.views import View
from mosad._jit.shared import Shared

Function = TypeVar("Function", bound=Callable[..., Any])

# The annotations of a kernel or a part give its types, so that it can be compiled ahead of its
# first call. A plain `np.ndarray` is a vector of floats.
Integers = Annotated[np.ndarray, types.int64[::1]]
Matrix = Annotated[np.ndarray, types.float64[:, ::1]]
_TYPES = {
    np.ndarray: types.float64[::1],
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    type(None): types.void,
}


@dataclass(eq=False)
class Unit:
    """A kernel or a part: what is compiled, and cached, as one piece."""

    dispatcher: Any
    #: For a part: whether a search with this state is likely to call it.
    when: Callable[[Any], object] | None = None

    @property
    def name(self) -> str:
        """Its module and function."""
        return f"{self.dispatcher.__module__}:{self.dispatcher.__name__}"

    @functools.cached_property
    def signature(self) -> Any:
        """Its types, from its annotations."""
        hints = typing.get_type_hints(self.dispatcher.py_func, include_extras=True)
        *arguments, result = map(_numba_type, hints.values())
        return result(*arguments)

    @functools.cached_property
    def address(self) -> int:
        """The address of its code, which is loaded or compiled first."""
        address = address_of(self.dispatcher, self.signature)
        result = self.dispatcher.overloads[self.signature.args].signature.return_type
        if self.when and types.unliteral(result) != self.signature.return_type:
            raise TypeError(f"{self.name} returns {result}, which its annotation does not say.")
        return address

    def is_cached(self) -> bool:
        """Whether the cache has it."""
        return is_cached(self.dispatcher, self.signature)

    def is_ready(self) -> bool:
        """Whether it needs no compiling."""
        return bool(self.dispatcher.overloads) or self.is_cached()


#: Those of the modules imported so far, by name.
UNITS: dict[str, Unit] = {}


def subroutine(function: Function) -> Function:
    """For a function that only compiled code calls. It is compiled into each kernel or part."""
    return cast(Function, linked_call(function, inline=False))


def inlined(function: Function) -> Function:
    """The same for a few lines on a hot path, which are copied to the place of each call."""
    return cast(Function, linked_call(function, inline=True))


def kernel(function: Function) -> Function:
    """For a function that Python calls. It is compiled on first use, and kept on disk."""
    unit = Unit(new_dispatcher(function, from_python=True))
    UNITS[unit.name] = unit
    return cast(Function, unit.dispatcher)


def part(when: Callable[[Any], object] = lambda _: True) -> Callable[[Function], Function]:
    """For a large subroutine of the annealer. It is compiled and kept like a kernel, if it is used.

    Args:
        when: Whether a search with this state is likely to call it. Such parts are compiled
            together, on several cores, and any other at its first call.
    """

    def decorate(function: Function) -> Function:
        unit = Unit(new_dispatcher(function, from_python=False), when)
        UNITS[unit.name] = unit
        return cast(Function, indirect_call(function, lambda: unit.signature, lambda: unit.address))

    return decorate


def unit_of(function: Any) -> Unit:
    """The unit of a kernel or a part."""
    return UNITS[f"{function.py_func.__module__}:{function.py_func.__name__}"]


def _numba_type(hint: Any) -> Any:
    if isinstance(hint, type) and issubclass(hint, Shared):
        return View(hint)
    return hint.__metadata__[0] if hasattr(hint, "__metadata__") else _TYPES[hint]
