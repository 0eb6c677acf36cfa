"""Which compiler is used: mosad's own pipeline, or stock Numba where that fails a self-check."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from numba.core import event

#: The pipeline is tested with these two versions of Numba. Any outside them is checked.
_TESTED = ((0, 61), (0, 68))


def _sample(values: np.ndarray, rows: np.ndarray) -> float:
    for j in range(len(values)):
        rows[1, j] = max(values[j], rows[0, j]) ** 2
    return float(rows[1][-1] + rows.size)


def _passes(dispatchers: Any) -> bool:
    """Whether the pipeline compiles, stores and loads a small function, which then is right."""
    arguments = np.array([1.0, 3.0]), np.array([[2.0, 2.0], [0.0, 0.0]])
    twice = (dispatchers.new_dispatcher(_sample, from_python=True) for _ in range(2))
    return all(compiled(*arguments) == _sample(*arguments) for compiled in twice)


def _choose() -> Any:
    version = tuple(numba.version_info[:2])
    with contextlib.suppress(Exception):
        if not os.environ.get("MOSAD_STOCK_NUMBA"):
            from mosad._jit.internals import dispatchers

            if _TESTED[0] <= version <= _TESTED[1] or _passes(dispatchers):
                return dispatchers
    from mosad._jit.internals import stock

    return stock


_chosen = _choose()
new_dispatcher, is_cached, translate = _chosen.new_dispatcher, _chosen.is_cached, _chosen.translate


@contextlib.contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify`, once, if a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        waiting = True

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].__module__
            is_adapter = module == "mosad._evaluation.compiled"  # One is made for each function.
            if self.waiting and module.startswith("mosad.") and not is_adapter:
                self.waiting = False
                notify()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
