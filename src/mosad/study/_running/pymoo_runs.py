"""pymoo's algorithms in a study, held to the same budget. pymoo is imported on first use."""

from __future__ import annotations

import copy
import functools
import importlib
import importlib.util
import inspect
import re
from typing import Any

import numpy as np

from mosad._errors import EvaluationError, InputError, refuse_unknown, whole_number
from mosad._model.problem import spec_of
from mosad.study._running.records import Record, RunOutput, best_of, curve_of
from mosad.study._spec.design import Algorithm, Rules, Trial

# Each name's module under pymoo.algorithms.moo, and its class.
_CLASSES = {
    "nsga2": ("nsga2", "NSGA2"),
    "nsga3": ("nsga3", "NSGA3"),
    "sms-emoa": ("sms", "SMSEMOA"),
    "moead": ("moead", "MOEAD"),
    "spea2": ("spea2", "SPEA2"),
}
NAMES = tuple(_CLASSES)
_WITH_DIRECTIONS = ("nsga3", "moead")
_POPULATION = 100


def recognise(given: Any, options: dict[str, Any]) -> str | None:
    """The name of one of pymoo's algorithms, however it is spelt, or of an instance; else None."""
    if not isinstance(given, str):
        if not any(kind.__module__ == "pymoo.core.algorithm" for kind in type(given).__mro__):
            return None
        if options:
            raise InputError(f"give {', '.join(options)} to the algorithm when you create it.")
        return type(given).__name__
    folded = re.sub(r"[-_/ ]", "", given.casefold()).replace("iii", "3").replace("ii", "2")
    name = next((name for name in NAMES if name.replace("-", "") == folded), None)
    if name is None:
        return None
    if importlib.util.find_spec("pymoo") is None:
        raise InputError(f"{given} needs pymoo. Run: pip install pymoo")
    keywords = set(inspect.signature(_class(name)).parameters) - {"kwargs"}
    refuse_unknown(options, sorted({"pop_size", *keywords}), f"setting of {name}:")
    whole_number("pop_size", options.get("pop_size", _POPULATION), 2, 5_000)
    return name


def run_pymoo(trial: Trial, rules: Rules) -> RunOutput:
    """Run by ask and tell: pymoo's own termination would finish a generation over the budget."""
    from pymoo.core.population import Population
    from pymoo.termination.max_eval import MaximumFunctionCallTermination

    from mosad.study._running.to_pymoo import MosadProblem

    case = trial.case
    problem = MosadProblem(case.problem, skip_errors=trial.skips_errors(rules))
    search = _build(trial.algorithm, problem)
    # Some algorithms pace themselves by the termination's progress.
    ending = MaximumFunctionCallTermination(case.budget)
    search.setup(problem, termination=ending, seed=trial.seed, verbose=False)
    n_evals = 0
    while n_evals < case.budget and search.has_next():
        infills = search.ask()
        if isinstance(infills, Population):
            infills = infills[: case.budget - n_evals]
            if not len(infills):
                break
        elif infills is None:
            break
        search.evaluator.eval(problem, infills, algorithm=search)
        search.tell(infills=infills)
        n_evals = search.evaluator.n_eval
    if problem.n_failed == n_evals:
        raise EvaluationError(f"All {n_evals:,} evaluations failed.")
    F, X = _measured(search.pop, rules)
    designs = [spec_of(case.problem).space.decode(genes) for genes in problem.genes(X)]
    made = np.vstack(problem.if_feasible)
    is_feasible = ~np.isnan(made[:, 0])
    curve = curve_of(np.flatnonzero(is_feasible) + 1, made[is_feasible], case.budget, rules)
    return Record(F, int(n_evals), curve), designs


def _measured(population: Any, rules: Rules) -> tuple[np.ndarray, Any]:
    from mosad.study._running.to_pymoo import FAILED

    F, X, violation = population.get("F", "X", "CV")
    rows = np.flatnonzero((violation[:, 0] <= 0) & (F < FAILED).all(axis=1))
    if rules.measure == "front":
        rows = rows[best_of(F[rows], rules.points)]
    return F[rows], X[rows]


def _build(algorithm: Algorithm, problem: Any) -> Any:
    name = algorithm.definition
    if not isinstance(name, str):
        return copy.deepcopy(name)
    if name == "moead" and (problem.has_constraints() or problem.operators()):
        raise InputError("pymoo's MOEA/D takes only real variables, and no constraints.")
    keywords = {"pop_size": _POPULATION, **problem.operators(), **algorithm.options}
    if name in _WITH_DIRECTIONS:
        size = int(keywords.pop("pop_size"))
        given = keywords.get("ref_dirs")
        keywords["ref_dirs"] = np.array(
            _directions(problem.n_obj, size) if given is None else given
        )
    # pymoo's default operators are shared between instances, and some of them keep state.
    return copy.deepcopy(_class(name)(**keywords))


def _class(name: str) -> Any:
    module, kind = _CLASSES[name]
    return getattr(importlib.import_module(f"pymoo.algorithms.moo.{module}"), kind)


@functools.cache
def _directions(n_obj: int, count: int) -> np.ndarray:
    from pymoo.util.ref_dirs import get_reference_directions

    if n_obj == 2:
        return np.asarray(get_reference_directions("uniform", 2, n_points=count))
    return np.asarray(get_reference_directions("energy", n_obj, count, seed=1))
