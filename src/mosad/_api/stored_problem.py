"""The problem of a stored run, and whether a given one is the same."""

from __future__ import annotations

import warnings
from typing import Any

from mosad import problems
from mosad._api.arguments import as_problem
from mosad._earlier.changes import warn_of_changes
from mosad._errors import InputError
from mosad._evaluation.digests import code_digests
from mosad._model.plain import from_plain
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._model.spec import ProblemSpec
from mosad._storage.stored_run import StoredRun


def stored_problem(stored: StoredRun) -> Problem:
    """A benchmark as itself, and any other problem without its functions. No user's code runs."""
    description = stored.description["problem"]
    source = description["source"] or {}
    if "benchmark" in source:
        return problems.get(source["benchmark"], source["n_obj"], source["n_var"])
    return problem_from(ProblemSpec.from_description(description))


def problem_to_resume(stored: StoredRun, given: Any) -> Problem:
    """The run's problem with its functions, from a whole problem, a bare function or nothing."""
    if given is not None and not callable(given):
        return same_problem(stored, as_problem(given))
    problem = stored_problem(stored)
    spec = spec_of(problem)
    if given is not None:
        told_constraints = _counts(stored)[1] and not spec.limits
        has_rule_functions = spec.rules is not None and spec.rules.lacks_functions
        if (
            told_constraints
            or has_rule_functions
            or spec.has_constraint_function
            or spec.kernel is not None
        ):
            raise InputError("This run needs more than one function. Pass its whole Problem.")
        spec.function, name = given, getattr(given, "__name__", None)
        if name and spec.name not in (None, name):  # A repaired function may have another name.
            warnings.warn(
                f"The run of {spec.name!r} goes on with the function {name!r}. Its earlier results "
                "are taken to hold for this function too.",
                stacklevel=3,
            )
    if spec.function is None and (app := (spec.source or {}).get("app")):
        raise InputError(
            f"To go on with this run, repeat its call: mosad.{app}(..., out=folder, resume=True). "
            "Or use `mosad resume DIR`."
        )
    if spec.function is None:
        raise InputError(
            "A run folder holds no code. Pass the problem or its function: "
            "mosad.resume(folder, problem), or mosad resume DIR --problem model.py:problem."
        )
    return same_problem(stored, problem)


def changes_to_resume(stored: StoredRun, spec: ProblemSpec) -> list[str]:
    """Warn of other units or code, and return that as notes. The run goes on with today's."""
    before = stored.description["problem"]
    notes = warn_of_changes(spec, "the run", before.get("units", {}), before.get("code"))
    spec.code = code_digests(spec) or spec.code
    return notes


def same_problem(stored: StoredRun, problem: Problem) -> Problem:
    """The problem, if it is that of the run."""
    before, given = stored.description["problem"], spec_of(problem).describe()
    n_obj, difference = _counts(stored)[0], None
    for key, words in (("space", "variables"), ("objectives",) * 2, ("limits", "constraints")):
        if given[key] != before[key]:
            difference = difference or f"its {words} differ"
    if given.get("formulas") != before.get("formulas"):
        difference = difference or "its formulas differ"
    if _rules(given) != _rules(before):
        difference = difference or "its rules (require) differ"
    if before["constraint_function"] and not given["constraint_function"]:
        difference = "it has a constraint function, and this one has none"
    if n_obj and problem.n_obj not in (None, n_obj):
        difference = f"it has {n_obj} objectives, not {problem.n_obj}"
    if not difference and given["name"] and before["name"] not in (None, given["name"]):
        difference = (
            f"it is named {before['name']!r}, not {given['name']!r} (if only the name has "
            f"changed, pass name={before['name']!r} to mosad.Problem)"
        )
    if difference:
        raise InputError(
            f"The checkpoint is of another problem: {difference}. Resume with the original one, "
            "or begin a new run that reuses its evaluations: evaluated=folder (--evaluated DIR)."
        )
    if (rules := spec_of(problem).rules) is not None and rules.lacks_functions:
        raise InputError(
            "This run has a function among its rules (require), which a checkpoint does not hold. "
            "Pass its whole Problem."
        )
    return problem


def _rules(description: dict[str, Any]) -> Any:
    """What they say, however they were worded."""
    rules = description.get("rules")
    if not rules:
        return None
    conditions = list(map(_without_text, from_plain(rules.get("conditions", []))))
    return rules["functions"], [row[1:] for row in rules["rows"]], conditions


def _without_text(node: tuple[Any, ...]) -> tuple[Any, ...]:
    kind, parts, value, _ = node
    return kind, list(map(_without_text, parts)), value


def _counts(stored: StoredRun) -> tuple[int, int]:
    """The numbers of objectives and constraints, or zeros where the checkpoint does not say."""
    state = stored.checkpoint.metadata["state"] if stored.checkpoint else {}
    return state.get("m", 0), state.get("k", 0)
