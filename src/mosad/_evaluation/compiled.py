"""A user's `njit` functions in the form that the compiled loop calls."""

from __future__ import annotations

import functools
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from mosad._anneal.loop import OBJECTIVE
from mosad._model.problem import Problem, spec_of


class WrongLength(Exception):
    """A compiled function returned another number of values than it did at first."""


def can_compile(problem: Problem) -> bool:
    """Whether the problem's functions are compiled ones of a single vector."""
    functions: list[Any] = [
        spec_of(problem).function,
        spec_of(problem).constraint_function or spec_of(problem).function,
    ]
    plain = (
        spec_of(problem).space.is_box
        and not spec_of(problem).vectorized
        and not spec_of(problem).limits
    )
    return plain and all(is_jitted(function) for function in functions)


def compiled_objective(problem: Problem, n_obj: int) -> Any:
    """`void(genes, out)` for the problem, or None where its answer has no compiled form."""
    return _adapt(spec_of(problem).function, spec_of(problem).constraint_function, n_obj)


@functools.lru_cache(maxsize=32)
def _adapt(function: Any, constraint_function: Any, n_obj: int) -> Any:
    def objectives_only(genes: np.ndarray, out: np.ndarray) -> None:
        _write(function(genes), out)

    def with_constraints(genes: np.ndarray, out: np.ndarray) -> None:
        untouched = genes.copy()
        _write(function(genes), out[:n_obj])
        _write(constraint_function(untouched), out[n_obj:])

    try:
        adapter = objectives_only if constraint_function is None else with_constraints
        return numba.njit(OBJECTIVE)(adapter)
    except (NumbaError, TypeError):
        # Such as a tuple of an int and a float. Python calls the function instead.
        return None


@numba.njit
def _write(values: Any, out: np.ndarray) -> None:
    if len(values) != out.size:
        raise WrongLength
    for j in range(out.size):
        out[j] = values[j]
