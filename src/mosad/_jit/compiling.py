"""The four ways to compile a function, and a cache key that cannot go stale."""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mosad._jit.internals import NO_ALLOCATION, NO_WRAPPERS, enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (mosad[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
# fastmath stays off, because it breaks the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, **NO_ALLOCATION}


def subroutine(function: Function) -> Function:
    """Compile, as a function of its own, one that only compiled code calls."""
    return cast(Function, numba.njit(**NO_WRAPPERS, **_OPTIONS)(function))


def llvm_inlined(function: Function) -> Function:
    """For a few lines on a hot path: they are compiled once, and copied into each caller."""
    return cast(Function, numba.njit(forceinline=True, **NO_WRAPPERS, **_OPTIONS)(function))


def numba_inlined(function: Function) -> Function:
    """For a function that has one caller and mostly calls others: it is compiled in its caller.

    LLVM optimises a subroutine again in every compiled function above it, so each level of calls
    that is saved here saves seconds of the first run.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls, and keep it on disk."""
    # Numba keys its cache on the function's own file, and so misses a change to a subroutine in
    # another. The name goes into the cache's file name, so the name carries the digest.
    function.__qualname__ += "_" + _digest(function.__module__)
    return cast(Function, enable_cache(numba.njit(nogil=True, **_OPTIONS)(function)))


@functools.cache
def _digest(module: str) -> str:
    """A digest of all that a kernel of this module can draw on, and of the bounds checking."""
    text = repr((sorted(_sources(module).items()), numba.config.BOUNDSCHECK))  # type: ignore[attr-defined]
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _sources(module: str) -> dict[str, str]:
    """The text of a module, and of all in mosad that it imports at its top, however indirectly."""
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        base = _ROOT.joinpath(*name.split("."))
        path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if name not in found and path.is_file():
            found[name] = path.read_text(encoding="utf-8")
            for origin, names in _IMPORT.findall(found[name]):
                # What is imported from a package may itself be a module.
                waiting += [origin, *(f"{origin}.{word}" for word in re.findall(r"\w+", names))]
    return found
