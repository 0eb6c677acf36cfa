"""How mosad compiles: Numba's options, and a cache that cannot go stale."""

from __future__ import annotations

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_SHARED_PARTS = "_anneal"

# Without reference counting (_nrt) a kernel cannot allocate arrays, but it compiles faster and
# pays nothing to slice one. fastmath stays off, because it breaks the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "_nrt": False}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def subroutine(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(**_INNER)(function))


def llvm_inlined(function: Function) -> Function:
    """Like `subroutine`, for a few lines on a hot path: the body is copied into each caller."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def numba_inlined(function: Function) -> Function:
    """For a function with one caller that mostly calls parts: it is compiled as part of its caller.

    LLVM optimises a part again in every compiled function above it, so each level of calls that
    is saved here saves seconds of the first run.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls, and keep it on disk."""
    # Numba keys its cache on the function's own file, and so misses a change to a part in
    # another. The name goes into the cache's file name, so the name carries the digest.
    function.__qualname__ += "_" + _digest(function.__module__.split(".")[1])
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        # No folder is writable. A shared temporary one would let others plant code there.
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@contextlib.contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify`, once, if a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        waiting = True

        def on_start(self, started: Any) -> None:
            if self.waiting and started.data["dispatcher"].__module__.startswith("mosad._a"):
                self.waiting = False
                notify()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _digest(package: str) -> str:
    """A digest of every source that a kernel can draw on: its top-level package, with all of its
    subfolders, and the packages of `_SHARED_PARTS` that those sources import.
    """
    sources = sorted((_PACKAGE / package).rglob("*.py"))
    text = b"".join(path.read_bytes() for path in (Path(__file__), *sources))
    if package != _SHARED_PARTS and f"mosad.{_SHARED_PARTS}".encode() in text:
        text += _digest(_SHARED_PARTS).encode()
    return hashlib.sha256(text).hexdigest()[:12]
