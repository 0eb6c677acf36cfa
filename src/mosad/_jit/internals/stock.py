"""Compiling with Numba as it comes, where mosad's own pipeline does not fit its version.

The results are the same. Compiling takes longer, and the code is a little slower.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import extending

from mosad._jit.internals import lanes


def new_dispatcher(function: Callable[..., Any], *, from_python: bool) -> Any:
    """A function that is compiled on first use, and kept in Numba's cache if that has a folder."""
    options: dict[str, Any] = {"error_model": "numpy", "nogil": from_python}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def is_cached(dispatcher: Any, signature: Any) -> bool:
    """Numba does not say. It is taken to be, so that no run starts processes to compile."""
    return True


@functools.cache
def translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    """A subroutine for these types of argument."""
    dispatcher: Any = numba.njit(error_model="numpy", forceinline=inline)(function)
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


def _allow_lanes(function: Any, symbol: str) -> None:
    @extending.intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(first, second)
        return kind(kind, kind), lambda _, builder, __, two: lanes.choose(
            builder, kind, symbol, *two
        )

    def chosen(first: Any, second: Any) -> Any:
        return choose(first, second)  # type: ignore[call-arg]

    @extending.overload(function)
    def of_lanes(first: Any, second: Any) -> Any:
        return chosen if isinstance(first, lanes.Lanes) or isinstance(second, lanes.Lanes) else None


_allow_lanes(min, "<")
_allow_lanes(max, ">")
