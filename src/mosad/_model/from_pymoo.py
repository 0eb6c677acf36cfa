"""A pymoo problem as a `Problem`."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Reading
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.variables import Choice, Integer, Real, Variable

_OUTPUTS = ("F", "G", "H")
# pymoo's own default tolerance for an equality.
_EQUALITY = "== 0 +- 1e-4"


def is_pymoo_problem(candidate: Any) -> bool:
    """Whether it is one. This does not import pymoo: whoever has such a problem already has."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(candidate, module.Problem)


def from_pymoo(problem: Any) -> Problem:
    """The problem with objectives f1, f2, ... and constraints g1, ... and h1, ...

    Its `pareto_front` is left alone, since pymoo downloads many of them.
    """
    from pymoo.core.problem import LoopedElementwiseEvaluation

    space = _named_space(problem.vars) if getattr(problem, "vars", None) else _box(problem)
    limits = {f"g{j + 1}": "<= 0" for j in range(problem.n_ieq_constr)}
    limits |= {f"h{j + 1}": _EQUALITY for j in range(problem.n_eq_constr)}
    # An elementwise problem with a parallel runner needs whole batches to keep it busy.
    looped = isinstance(problem.elementwise_runner, LoopedElementwiseEvaluation)
    vectorized = not (problem.elementwise and looped)
    function = PymooFunction(problem, space)
    stated = Problem(
        function.many if vectorized else function.one,
        variables=space.variables,
        objectives=[f"f{j + 1}" for j in range(problem.n_obj)],
        constraints=limits,
        vectorized=vectorized,
        name=problem.name() if callable(problem.name) else problem.name,
    )
    spec_of(stated).space, spec_of(stated).n_con = space, len(limits)
    return stated


class PymooFunction:
    """Evaluates mosad's designs with a pymoo problem."""

    def __init__(self, problem: Any, space: Space) -> None:
        self.problem = problem
        self.keys = None if space.is_box else list(problem.vars)
        self.dtype = _vector_type(problem)

    def as_X(self, designs: Any) -> np.ndarray:
        """Designs as pymoo's own algorithms pass them: a matrix, or an array of dicts."""
        if self.keys is None:
            return np.array(designs, dtype=self.dtype)
        return np.array([dict(zip(self.keys, d.values(), strict=True)) for d in designs])

    def genes(self, space: Space, x: Any) -> np.ndarray:
        """The genes of one of pymoo's designs."""
        try:
            return space.encode(
                np.asarray(x, float) if self.keys is None else [x[k] for k in self.keys]
            )
        except InputError as error:
            raise InputError(
                f"A told design lies outside the problem's variables: {error}"
            ) from None

    def many(self, designs: Any) -> Any:
        """An answer for each design."""
        problem, X = self.problem, self.as_X(designs)
        # As pymoo's own evaluator does. A problem that wraps another goes by this list.
        out = problem.evaluate(X, return_values_of=list(_OUTPUTS), return_as_dictionary=True)
        blocks = [
            np.reshape(out[key], (len(X), -1)) for key in _OUTPUTS if np.size(out.get(key, ()))
        ]
        if len(blocks) == 1 and out.keys() <= set(_OUTPUTS):
            return blocks[0]
        rows = with_finite_slack(np.hstack(blocks), problem).tolist()
        extras = {
            str(key): column.tolist()
            for key, column in out.items()
            if key not in _OUTPUTS and np.shape(column)[:1] == (len(rows),)
        }
        return [
            Reading(row, {key: column[i] for key, column in extras.items()} or None)
            for i, row in enumerate(rows)
        ]

    def one(self, design: Any) -> Any:
        """The answer for one design."""
        return self.many([design])[0]


def with_finite_slack(values: np.ndarray, problem: Any) -> np.ndarray:
    """To pymoo, an inequality of minus infinity is kept. To mosad, it would be a failure."""
    values = np.array(values, dtype=float)
    inequalities = values[..., problem.n_obj : problem.n_obj + problem.n_ieq_constr]
    inequalities[inequalities == -np.inf] = -1e100
    return values


def _vector_type(problem: Any) -> type:
    kind = np.dtype(problem.vtype).kind if isinstance(problem.vtype, type | np.dtype) else "f"
    return {"b": bool, "i": int, "u": int}.get(kind, float)


def _box(problem: Any) -> Space:
    vector_type, low, high = _vector_type(problem), problem.xl, problem.xu
    if vector_type is bool and (low is None or high is None):
        low, high = np.zeros(max(problem.n_var, 0)), np.ones(max(problem.n_var, 0))
    if low is None or high is None or problem.n_var < 1:
        raise InputError("The pymoo problem has no bounds. Give it n_var, xl and xu, or vars.")
    box = Space.box(np.column_stack([np.ravel(low), np.ravel(high)]).tolist())
    if vector_type is float:
        return box
    pairs = zip(box.variables, box.ranges.tolist(), strict=True)
    return Space({n: Integer(math.ceil(a), math.floor(b)) for n, (a, b) in pairs}, is_box=True)


def _named_space(variables: Any) -> Space:
    converted = {}
    for key, variable in variables.items():
        try:
            converted[str(key)] = _variable(variable)
        except InputError as error:
            raise InputError(f"vars[{key!r}] of the pymoo problem: {error}") from None
    return Space(converted)


def _variable(variable: Any) -> Variable:
    from pymoo.core import variable as kinds

    if isinstance(variable, kinds.Binary):
        return Choice([False, True])
    if isinstance(variable, kinds.Choice):
        return Choice(variable.options)
    if isinstance(variable, kinds.Integer):
        return Integer(*variable.bounds)
    if isinstance(variable, kinds.Real):
        return Real(*variable.bounds)
    raise InputError(
        f"{type(variable).__name__} is not known. Use Real, Integer, Binary or Choice."
    )
