"""Explaining the wait, once in a process, when compiling takes more than two seconds."""

from __future__ import annotations

import contextlib
import gc
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

from mosad._jit.cache import writable_folder

_PATIENCE_SECONDS = 2.0
# Stretches of compiling with shorter pauses between them are one wait.
_PAUSE_SECONDS = 1.0

_silent = ContextVar("silent", default=False)
_under_way = ContextVar("compiling", default=False)


class _Wait:
    began, ended, explained = 0.0, -math.inf, False


@contextlib.contextmanager
def silently() -> Iterator[None]:
    """Compile with no notice."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Around all that compiles, or waits for another process to. It may be nested."""
    if _under_way.get():
        yield
        return
    with contextlib.ExitStack() as stack:
        stack.callback(_under_way.reset, _under_way.set(True))
        if gc.isenabled():  # Compiling makes millions of objects, which each collection visits.
            stack.callback(gc.enable)
            gc.disable()
        now = time.monotonic()
        if now > _Wait.ended + _PAUSE_SECONDS:
            _Wait.began = now
        stack.callback(lambda: setattr(_Wait, "ended", time.monotonic()))
        if not (_Wait.explained or _silent.get()):
            timer = threading.Timer(_Wait.began + _PATIENCE_SECONDS - now, _explain)
            timer.start()
            stack.callback(timer.join)
            stack.callback(timer.cancel)
        yield


def _explain() -> None:
    _Wait.explained = True
    later = "Later runs will reuse it."
    if writable_folder() is None:
        later = "To keep it for later runs, set NUMBA_CACHE_DIR to a folder that can be written."
    if sys.stderr is not None:
        print(f"mosad is compiling the code that it needs. {later}", file=sys.stderr, flush=True)
