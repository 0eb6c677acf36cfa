"""A search as data, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._anneal.setup import restored_state
from mosad._api.arguments import Plan
from mosad._errors import InputError
from mosad._model.answers import Failure
from mosad._model.plain import from_plain, to_plain
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._model.spec import ProblemSpec
from mosad._search.search import Search
from mosad._search.stagnation import Stagnation
from mosad._storage.npz import Bundle


def capture(search: Search) -> Bundle:
    """A copy of everything that decides how the search goes on."""
    search.forget_extras()
    fields = search.state.export()
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    failure = search.first_failure
    facts = {
        "problem": spec_of(search.problem).describe(),
        "plan": write_plan(search.plan),
        "numbers": {name: to_plain(v) for name, v in fields.items() if name not in arrays},
        "open": list(search.open),
        "extras": to_plain(search.extras),
        "first_failure": failure and [failure[0], failure[1].cause],
        "preference": [search.preference, search.preference_is_whole],
        "stagnation": to_plain(vars(search.stagnation)),
        "notes": list(search.notes),
        "elapsed": search.elapsed,
    }
    return Bundle("checkpoint", facts, arrays)


def restore(checkpoint: Bundle, problem: Problem | None = None) -> Search:
    """The captured search. Without `problem`, it has no function, as for ask and tell."""
    facts = checkpoint.facts
    if problem is None:
        problem = problem_from(ProblemSpec.from_description(facts["problem"]))
    else:
        _check_same_problem(facts["problem"], problem, facts["numbers"]["m"])
    numbers = {name: from_plain(value) for name, value in facts["numbers"].items()}
    search = Search(
        problem, read_plan(facts["plan"]), restored_state({**numbers, **checkpoint.arrays})
    )
    search.open = dict.fromkeys(facts["open"])
    search.extras = from_plain(facts["extras"])
    if facts["first_failure"]:
        number, cause = facts["first_failure"]
        search.first_failure = number, Failure(cause)
    search.preference, search.preference_is_whole = facts["preference"]
    search.stagnation = Stagnation(**from_plain(facts["stagnation"]))
    search.notes, search.elapsed = list(facts["notes"]), facts["elapsed"]
    return search


def write_plan(plan: Plan) -> dict[str, Any]:
    """The plan as JSON."""
    return {**vars(plan), "settings": dict(vars(plan.settings))}


def read_plan(stored: dict[str, Any]) -> Plan:
    """The inverse of `write_plan`."""
    return Plan(**{**stored, "settings": Settings(**stored["settings"])})


def _check_same_problem(stored: dict[str, Any], problem: Problem, n_obj: int) -> None:
    given = spec_of(problem).describe()
    difference = None
    for key, words in (("space", "variables"), ("objectives",) * 2, ("limits", "constraints")):
        if given[key] != stored[key]:
            difference = difference or f"its {words} differ"
    if stored["constraint_function"] and not given["constraint_function"]:
        difference = "it has a constraint function, and this one has none"
    if n_obj and spec_of(problem).n_obj not in (None, n_obj):
        difference = f"it has {n_obj} objectives, not {spec_of(problem).n_obj}"
    if not difference and given["name"] and stored["name"] not in (None, given["name"]):
        difference = (
            f"it is named {stored['name']!r}, not {given['name']!r} (if only the name has "
            f"changed, pass name={stored['name']!r} to mosad.Problem)"
        )
    if difference:
        raise InputError(
            f"The checkpoint is of another problem: {difference}. Resume with the original one, "
            "or begin a new run from its designs with start=mosad.load(folder)."
        )
