"""`Problem`: a function, its variables, its objectives and its constraints."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, cast

import numpy as np

from mosad._errors import InputError, refuse_unknown
from mosad._model.formulas import read_formula_texts
from mosad._model.goals import read_objectives, read_ranges, read_units
from mosad._model.rules import Require, read_rules
from mosad._model.space import Bounds, Space
from mosad._model.spec import ProblemSpec, percents_in
from mosad._model.variables import Variable

_KEYWORDS = (
    "bounds",
    "variables",
    "objectives",
    "constraints",
    "require",
    "vectorized",
    "name",
    "units",
    "formulas",
    "ranges",
)


class Problem:
    """What to optimise.

    Args:
        evaluate: Takes a design and returns its objective values, in a sequence or a dict.
            It may be None where designs are evaluated through `Optimizer.ask` and `tell`.
        bounds: A (low, high) for each variable. A design is then a NumPy vector.
        variables: Instead of `bounds`, variables by name. A design is then a dict. A number or
            a text in a variable's place is a constant.
        objectives: Each objective's name with "min" or "max". Without it, all are minimised.
        constraints: Limits on named outputs, as in {"stress": "<= 250"}; or a second function
            of the design, which is feasible where every value is at most 0.
        require: Rules on the design alone: text, such as "inner <= outer - 2" or "kind != oak";
            SciPy's `LinearConstraint`; a function of the design whose values must all be at most
            0; or a list of those. They cost no budget, and no design that breaks one is evaluated.
        vectorized: The functions take many designs at once, and return a row for each.
        name: Shown in reports, and checked when a run resumes. By default, the function's.
        units: Units by name, as in {"mass": "kg"}, for variables, objectives and other outputs.
            They label summaries, reports and figures; no value is converted.
        formulas: Values by name that are worked out from variables, outputs and each other, as in
            {"error": "max(abs(gain - 20))"}. They may be objectives, and may be constrained.
        ranges: What outputs can possibly be, as in {"yield": (0, 100)}. Predictions stay within
            them, and a result outside them is pointed out.

    Raises:
        InputError: An argument is unknown or malformed, or there are both `bounds` and `variables`,
            or neither; or no design meets the linear rules.

    Examples:
        >>> import mosad
        >>> def beam(design):
        ...     depth, ribs = design["depth"], design["ribs"]
        ...     return {"mass": depth + ribs, "stiffness": depth**3, "stress": 90 / depth**2}
        >>> problem = mosad.Problem(
        ...     beam,
        ...     variables={"depth": mosad.Real(1, 5), "ribs": mosad.Integer(0, 3)},
        ...     objectives={"mass": "min", "stiffness": "max"},
        ...     constraints={"stress": "<= 20"},
        ... )
        >>> problem
        <Problem beam: 2 variables, 2 objectives>
        >>> problem.evaluate({"depth": 3.0, "ribs": 1})
        {'mass': 4.0, 'stiffness': 27.0, 'stress': 10.0}
    """

    def __init__(
        self,
        evaluate: Callable[[Any], Any] | None = None,
        bounds: Bounds | None = None,
        *,
        variables: Mapping[str, Variable | float | str] | None = None,
        objectives: Mapping[str, str] | Sequence[str] | None = None,
        constraints: Mapping[str, str] | Callable[[Any], Any] | None = None,
        require: Require | None = None,
        vectorized: bool = False,
        name: str | None = None,
        units: Mapping[str, str] | None = None,
        formulas: Mapping[str, str] | None = None,
        ranges: Mapping[str, Sequence[float | None]] | None = None,
        **unknown: Any,
    ) -> None:
        refuse_unknown(unknown, _KEYWORDS)
        if evaluate is not None and not callable(evaluate):
            raise InputError(
                f"The objective must be a function, but it is {evaluate!r}. "
                "For a benchmark, use mosad.problems.get(name)."
            )
        if (bounds is None) == (variables is None):
            raise InputError(
                "Give either bounds=[(low, high), ...] or variables={name: mosad.Real(low, high)}."
            )
        if formulas and objectives is None:
            raise InputError("Formulas need objectives by name, as in objectives={'cost': 'min'}.")
        units = read_units(units)
        space = (
            Space.box(cast(Bounds, bounds))
            if variables is None
            else Space(variables, percents=percents_in(units))
        )
        self._spec = ProblemSpec(
            space,
            getattr(evaluate, "__name__", None) if name is None else str(name),
            function=evaluate,
            constraint_function=constraints if callable(constraints) else None,
            has_constraint_function=callable(constraints),
            vectorized=bool(vectorized),
            objectives={} if objectives is None else read_objectives(objectives),
            limit_texts=_limit_texts(constraints, named=objectives is not None),
            units=units,
            formula_texts=read_formula_texts(formulas, space.variables) or None,
            ranges=read_ranges(ranges),
        )
        if require is not None:
            self._spec.rules = read_rules(
                require, space, self._spec.formulas, vectorized=bool(vectorized)
            )

    @property
    def name(self) -> str | None:
        """What summaries and reports call the problem."""
        return self._spec.name

    @name.setter
    def name(self, name: str | None) -> None:
        self._spec.name = name

    @property
    def bounds(self) -> np.ndarray:
        """The least and the greatest value of each column of `X`, with shape (n, 2)."""
        return self._spec.space.matrix(self._spec.space.ranges.T).T.copy()

    @property
    def variables(self) -> dict[str, Variable]:
        """The variables by name. Those of a box are x1, x2, ..."""
        return dict(self._spec.space.variables)

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return len(self._spec.space.variables)

    @property
    def n_obj(self) -> int | None:
        """The number of objectives, or None where only the function's answer will tell."""
        return self._spec.n_obj

    def evaluate(self, design: Any, /) -> Any:
        """Call the function on a design, or on many if it is vectorised, and return its answer.

        Raises:
            InputError: The problem has no function.
        """
        if self._spec.function is None:
            raise InputError("This problem has no function. Give one, or use ask and tell.")
        return self._spec.function(design)

    def pareto_front(self) -> np.ndarray | None:
        """Return points of the true front, a row each, or None. The search never asks for it."""
        return None

    def __repr__(self) -> str:
        objectives = f", {m} objective{'s' * (m > 1)}" if (m := self._spec.n_obj) else ""
        return f"<Problem {self.name or 'without a name'}: {self.n_var} variables{objectives}>"

    def __getstate__(self) -> dict[str, Any]:
        # The statement is copied, so that `copy.copy(problem)` can be given another name.
        return {**vars(self), "_spec": copy.copy(self._spec)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_spec" not in state:  # Pickles of format 1 hold each part as a private attribute.
            state["_name"] = state.pop("name")
            state["_objectives"] = state.pop("_objectives_by_name") or {}
            names = [field.name for field in fields(ProblemSpec) if f"_{field.name}" in state]
            parts = {name: state.pop(f"_{name}") for name in names}
            state["_spec"] = ProblemSpec(**parts)
        vars(self).update(state)


def spec_of(problem: Problem) -> ProblemSpec:
    """The problem's statement, for the rest of mosad."""
    return problem._spec


def problem_from(spec: ProblemSpec) -> Problem:
    """The inverse of `spec_of`."""
    problem = Problem.__new__(Problem)
    problem._spec = spec
    return problem


def _limit_texts(constraints: Any, *, named: bool) -> dict[str, str]:
    if constraints is None or callable(constraints):
        return {}
    if not isinstance(constraints, Mapping) or not all(isinstance(n, str) for n in constraints):
        raise InputError(
            "constraints must be one function, or a dict such as {'stress': '<= 250'}, "
            f"but it is {constraints!r}."
        )
    if constraints and not named:
        raise InputError(
            "Constraints by name need objectives by name, as in objectives={'mass': 'min', ...}, "
            "and a function that returns a dict."
        )
    return dict(constraints)
