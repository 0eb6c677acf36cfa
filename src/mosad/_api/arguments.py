"""Checking what the user passes to start a run."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad import problems
from mosad._anneal.settings import Settings
from mosad._errors import InputError, real_number, refuse_unknown, whole_number
from mosad._model.from_pymoo import from_pymoo, is_pymoo_problem
from mosad._model.problem import Problem, spec_of

MOST_EVALUATIONS = 10**15


@dataclass(frozen=True)
class Plan:
    """The choices that decide a run's result, as they are stored with it."""

    settings: Settings
    budget: int
    seed: int
    points: int | None
    patience: int | None = None


def as_problem(
    problem: Any, bounds: Any = None, constraints: Any = None, vectorized: bool = False
) -> Problem:
    """A `Problem` from one, from pymoo's, from a benchmark's name, or from a function."""
    if isinstance(problem, str):
        problem = problems.get(problem)
    elif is_pymoo_problem(problem):
        problem = from_pymoo(problem)
    if not isinstance(problem, Problem):
        return Problem(problem, bounds, constraints=constraints, vectorized=vectorized)
    if (
        bounds is not None
        or constraints is not None
        or (vectorized and not spec_of(problem).vectorized)
    ):
        raise InputError(
            "A Problem has its own bounds, constraints and vectorized. "
            "Give them to mosad.Problem, or pass the bare function here."
        )
    return problem


def make_plan(
    problem: Problem, algorithm: Any, budget: Any, seed: Any, points: Any, patience: Any = None
) -> Plan:
    """The checked choices. A seed is drawn where none is given."""
    return Plan(
        settings=algorithm if isinstance(algorithm, Settings) else Settings.preset(algorithm),
        budget=check_budget(spec_of(problem).default_budget if budget is None else budget),
        seed=secrets.randbits(31) if seed is None else whole_number("seed", seed, 0),
        points=None if points is None else whole_number("points", points, 1),
        patience=None if patience is None else whole_number("patience", patience, 1),
    )


def check_budget(budget: Any) -> int:
    """The budget as an int."""
    return whole_number("budget", budget, 1, MOST_EVALUATIONS)


def check_preference(problem: Problem, prefer: Any) -> list[float | None] | None:
    """A hoped-for value, or None, for each objective, in the user's signs."""
    if prefer is None:
        return None
    names = list(
        spec_of(problem).objectives or [f"f{j + 1}" for j in range(spec_of(problem).n_obj or 20)]
    )
    if isinstance(prefer, Mapping):
        refuse_unknown(prefer, names, "objective in prefer:")
        last = max((names.index(name) for name in prefer), default=0)
        values = [prefer.get(name) for name in names[: spec_of(problem).n_obj or last + 1]]
    elif isinstance(prefer, list | tuple | np.ndarray):
        values = list(prefer)
        if len(values) != (spec_of(problem).n_obj or len(values)):
            raise wrong_preference_length(len(values), len(names))
    else:
        raise InputError(f"prefer must be a list of values or a dict by name, not {prefer!r}.")
    if all(value is None for value in values):
        raise InputError("prefer holds no value. Give one for some objective, or leave it out.")
    return [None if v is None else real_number("each value of prefer", v) for v in values]


def wrong_preference_length(given: int, n_obj: int) -> InputError:
    """The error for a preference that does not fit the objectives."""
    return InputError(
        f"prefer is for {given} objectives, but there are {n_obj}. Name only those that exist, "
        "or list a value for each, with None where any will do."
    )
