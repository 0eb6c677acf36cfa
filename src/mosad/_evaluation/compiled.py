"""A user's `njit` functions in the form that the compiled loop calls."""

from __future__ import annotations

import functools
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from mosad._anneal.loop import OBJECTIVE
from mosad._model.spec import ProblemSpec


class WrongLength(Exception):
    """A compiled function returned another number of values than it did at first."""


def can_compile(spec: ProblemSpec) -> bool:
    """Whether the problem's functions are compiled ones of a single vector of real numbers."""
    functions: list[Any] = [spec.function, spec.constraint_function or spec.function]
    plain = spec.space.is_box and not (spec.vectorized or spec.limits or spec.space.is_discrete)
    plain = plain and spec.formulas is None
    return plain and all(is_jitted(function) for function in functions)


def compiled_objective(spec: ProblemSpec, n_obj: int) -> Any:
    """`void(genes, out)` for the problem, or None where its answer has no compiled form."""
    return _adapt(spec.function, spec.constraint_function, n_obj)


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
