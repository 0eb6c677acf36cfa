"""Checking what the user passes to start a run."""

from __future__ import annotations

import dataclasses
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mosad import problems
from mosad._anneal.settings import Settings
from mosad._anneal.setup import check_weights
from mosad._errors import InputError, real_number, refuse_unknown, whole_number
from mosad._model.from_pymoo import from_pymoo, is_pymoo_problem
from mosad._model.goals import MOST_OBJECTIVES
from mosad._model.problem import Problem, spec_of
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.encoding import why_not
from mosad._search.plan import (
    MOST_EVALUATIONS,
    NO_PREFERENCE,
    Plan,
    check_budget,
    wrong_preference_length,
)

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem

#: `auto` uses surrogates in a stage of at most so many evaluations, unless it is told otherwise.
_MOST_MODELLED = 20_000
_LARGEST_BATCH = 5_000

ProblemLike: TypeAlias = "Problem | PymooProblem | Callable[[Any], Any] | str"
Preference: TypeAlias = Sequence[float | None] | Mapping[str, float | None] | np.ndarray


def as_problem(
    problem: Any,
    bounds: Any = None,
    constraints: Any = None,
    vectorized: bool = False,
    require: Any = None,
) -> Problem:
    """A `Problem` from one, from pymoo's, from a benchmark's name, or from a function."""
    if isinstance(problem, str):
        problem = problems.get(problem)
    elif is_pymoo_problem(problem):
        problem = from_pymoo(problem)
    if not isinstance(problem, Problem):
        return Problem(
            problem, bounds, constraints=constraints, require=require, vectorized=vectorized
        )
    if (
        any(part is not None for part in (bounds, constraints, require))
        or vectorized > spec_of(problem).vectorized
    ):
        raise InputError(
            "A Problem has its own bounds, constraints, require and vectorized. "
            "Give them to mosad.Problem, or pass the bare function here."
        )
    return problem


def as_settings(algorithm: str | Settings) -> Settings:
    """The settings themselves, or those of the named preset."""
    return algorithm if isinstance(algorithm, Settings) else Settings.preset(algorithm)


def make_plan(
    spec: ProblemSpec,
    algorithm: str | Settings,
    budget: Any,
    seed: Any,
    points: Any,
    patience: Any = None,
    prefer: Any = None,
    surrogate: Any = None,
    batch_size: Any = None,
    noisy: Any = False,
) -> Plan:
    """The checked choices. A seed is drawn where none is given."""
    settings = as_settings(algorithm)
    if settings.perturbation == "moves" and spec.moves is None:
        raise InputError(
            "perturbation='moves' is for mosad.tsp, knapsack and portfolio, which supply them. "
            "Choose 'adaptive', 'de' or 'cgo'."
        )
    check_weights(settings, spec.n_obj)
    if not isinstance(noisy, bool | np.bool_):
        raise InputError(f"noisy must be True or False, but it is {noisy!r}.")
    if noisy and spec.moves is not None:
        raise InputError("noisy=True does not apply here: these values are exact. Leave it out.")
    if noisy:  # Repeats are chosen for a whole batch at once.
        settings = dataclasses.replace(settings, order="lockstep")
    budget = check_budget(spec.default_budget if budget is None else budget)
    return Plan(
        settings=settings,
        budget=budget,
        seed=secrets.randbits(31) if seed is None else whole_number("seed", seed, 0),
        points=None if points is None else whole_number("points", points, 1),
        patience=None if patience is None else whole_number("patience", patience, 1),
        prefer=None if prefer is None else _check_preference(spec, prefer),
        prefer_is_whole=not isinstance(prefer, Mapping),
        batch_size=None
        if batch_size is None
        else whole_number("batch_size", batch_size, 1, _LARGEST_BATCH),
        surrogate_up_to=surrogate_limit(spec, settings, surrogate),
        noisy=bool(noisy),
    )


def surrogate_limit(spec: ProblemSpec, settings: Settings, surrogate: Any) -> int:
    """The largest budget at which this run is to use surrogates; 0 for none."""
    if surrogate is None:
        return _MOST_MODELLED * (settings._is_adaptive and settings.archive_size > 0)
    if not isinstance(surrogate, bool | np.bool_):
        raise InputError(f"surrogate must be True, False or None, but it is {surrogate!r}.")
    if surrogate and (obstacle := why_not(spec.space)):
        raise InputError(f"surrogate=True does not apply here: {obstacle}. Leave it out.")
    return MOST_EVALUATIONS * bool(surrogate)


def _check_preference(spec: ProblemSpec, prefer: Any) -> list[float | None]:
    if spec.n_obj == 1:
        raise InputError(NO_PREFERENCE)
    names = list(spec.senses(spec.n_obj or MOST_OBJECTIVES))
    if isinstance(prefer, Mapping):
        refuse_unknown(prefer, names, "objective in prefer:")
        last = max((names.index(name) for name in prefer), default=0)
        values = [prefer.get(name) for name in names[: spec.n_obj or last + 1]]
    elif isinstance(prefer, list | tuple | np.ndarray):
        values = list(prefer)
        if len(values) != (spec.n_obj or len(values)):
            raise wrong_preference_length(len(values), len(names))
    else:
        raise InputError(f"prefer must be a list of values or a dict by name, not {prefer!r}.")
    if all(value is None for value in values):
        raise InputError("prefer holds no value. Give one for some objective, or leave it out.")
    return [None if v is None else real_number("each value of prefer", v) for v in values]
