"""Evaluating compiled functions on threads of this process, which takes no time to set up."""

from __future__ import annotations

import functools
import inspect
import time
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from mosad._evaluation.inline import Call
from mosad._evaluation.jobs import FunctionJob, Outcome
from mosad._model.spec import ProblemSpec

# The modules whose objects are functions of a library in C, which may not be safe on two threads.
_FOREIGN = ("ctypes", "_ctypes", "cffi", "_cffi_backend", "numba.core.types")


class ThreadJob(FunctionJob):
    """Calls a problem's compiled functions without the GIL."""

    takes_chunks = True

    def __init__(self, spec: ProblemSpec, retries: int) -> None:
        function, constraints = map(_without_gil, (spec.function, spec.constraint_function))
        super().__init__(Call(function, constraints, retries), spec.space)

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        began = time.thread_time()  # The wait to take the GIL back must not count.
        return Outcome(super().run(number, genes).answer, time.thread_time() - began)


def suits_threads(spec: ProblemSpec) -> bool:
    """Whether the problem's functions are compiled, and can safely run side by side."""
    functions: list[Any] = [spec.function, spec.constraint_function or spec.function]
    compiled = spec.space.is_box and all(map(is_jitted, functions))
    return spec.kernel is not None or (compiled and not _needs_own_process(functions))


def _needs_own_process(functions: list[Any]) -> bool:
    """Whether they, or what they call, start threads of their own or call a library in C."""
    waiting, seen = list(functions), set()
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen.add(id(thing))
        if is_jitted(thing) and thing.targetoptions.get("parallel"):
            return True
        if callable(thing) and type(thing).__module__.startswith(_FOREIGN):
            if not isinstance(thing, type | numba.types.Number | numba.types.Boolean):
                return True
        elif is_jitted(thing):
            waiting += _named_by(thing.py_func)
    return False


def _named_by(function: Any) -> list[Any]:
    """The values of the names that a function uses, also as attributes of modules."""
    codes, names = [function.__code__], set()
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
        names.update(code.co_names)
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__globals__.get(name) for name in names]
    modules = []
    for value in values:
        if inspect.ismodule(value) and value not in modules:
            modules.append(value)
            values += [vars(value).get(name) for name in names]
    return values


def _without_gil(function: Any) -> Any:
    holds_it = is_jitted(function) and not function.targetoptions.get("nogil")
    return _wrapped(function) if holds_it else function


@functools.lru_cache(maxsize=32)
def _wrapped(function: Any) -> Any:
    return numba.njit(nogil=True)(lambda design: function(design))
