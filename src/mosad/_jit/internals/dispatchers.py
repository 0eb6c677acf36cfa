"""Kernels as Numba's dispatchers, with mosad's pipeline and cache in place of Numba's own."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize, sigutils
from numba.core.registry import cpu_target

from mosad._jit import cache
from mosad._jit.internals.pipeline import Pipeline, config, translate

__all__ = ["is_cached", "new_dispatcher", "translate"]


class _Cache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._sources = cache.digest(function)

    def entry(self, signature: Any) -> cache.Entry:
        machine = cpu_target.target_context.codegen().magic_tuple()
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        options = config.BOUNDSCHECK, int(config.OPT), config.LOOP_VECTORIZE
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        return cache.Entry(self._name, self._sources, repr((arguments, machine, versions, options)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (content := self.entry(sig).read()) is None:
            return None
        # Numba would first import all that it can compile, which takes a third of a second.
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Their addresses hold in this process alone.
            self.entry(sig).write(serialize.dumps(result._reduce()))


def new_dispatcher(function: Callable[..., Any], *, from_python: bool) -> Any:
    """A function that is compiled on first use, and kept on disk."""
    # fastmath stays off, because it breaks the checks for NaN.
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    options |= {"nogil": True} if from_python else {"no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(pipeline_class=Pipeline, **options)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


def is_cached(dispatcher: Any, signature: Any) -> bool:
    """Whether the cache has the function."""
    return bool(dispatcher._cache.entry(signature).exists())
