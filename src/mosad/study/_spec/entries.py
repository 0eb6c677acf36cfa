"""Reading the lists of problems, algorithms and seeds, from Python or from a study file."""

from __future__ import annotations

import inspect
import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mosad import problems
from mosad._anneal.settings import ALGORITHMS, Settings, shown
from mosad._api.arguments import as_problem, check_budget, make_plan
from mosad._api.stored_parts import with_functions
from mosad._errors import InputError, real_number, refuse_unknown, suggest, whole_number
from mosad._evaluation.problem_file import read_problem_file
from mosad._evaluation.user_code import load_object, split_target
from mosad._files.front import read_front
from mosad._model.from_pymoo import is_pymoo_problem
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad.study._running import pymoo_runs
from mosad.study._spec.design import Algorithm, Case, minimised, split_options

_RUNS, MOST_SEEDS = 30, 10_000
_PROBLEM_KEYS = ("problem", "label", "n_obj", "n_var", "budget", "reference_point", "front")


class Entries:
    """Turns what the user wrote into cases and algorithms. Paths are relative to `base`."""

    def __init__(self, base: Path = Path()) -> None:
        self.base = base
        self._modules: dict[Path, Any] = {}

    def cases(self, given: Any, budget: Any) -> list[Case]:
        """A case for each problem, size and budget."""
        groups = _read_each("problem", given, lambda entry: list(self._cases(entry, budget)))
        return [case for group in groups for case in group]

    def algorithms(self, given: Any) -> list[Algorithm]:
        """An algorithm for each entry."""
        return list(_read_each("algorithm", given, self._algorithm))

    def _cases(self, entry: dict[str, Any], budget: Any) -> Iterator[Case]:
        refuse_unknown(entry, _PROBLEM_KEYS, "key")
        for n_obj in _one_or_many("n_obj", entry.get("n_obj")):
            problem, choices = self._problem(entry["problem"], n_obj, entry.get("n_var"))
            usual = choices.get("budget", spec_of(problem).default_budget)
            skips = choices.get("on_error") == "skip"
            label = _label(entry, problem.name or "problem")
            point = _reference_point(entry.get("reference_point"), problem)
            front = self._front(entry.get("front"), problem)
            for each in _one_or_many("budget", entry.get("budget", budget)):
                total = check_budget(usual if each is None else each)
                yield Case(label, problem, total, point, front, skips_errors=skips)

    def _problem(self, given: Any, n_obj: Any, n_var: Any) -> tuple[Problem, dict[str, Any]]:
        """The problem, and the choices that a problem file makes."""
        choices: dict[str, Any] = {}
        if isinstance(given, str | os.PathLike):
            path, name = split_target(os.fspath(given), default="problem")
            if not path.suffix:
                return problems.get(str(given), n_obj, n_var), choices
            if ".toml" in map(str.lower, path.suffixes):
                stated = read_problem_file(self.base / path)
                given, choices = stated.problem, stated.choices
            else:
                given = self._load(path, name)
        if n_obj is not None or n_var is not None:
            raise InputError("n_obj and n_var are for benchmarks given by name. Leave them out.")
        if callable(given) and not is_pymoo_problem(given):
            raise InputError(
                "it is a function, which has no bounds. Give mosad.Problem(f, bounds=[...])."
            )
        problem = as_problem(given)
        if spec_of(problem).function is None:
            raise InputError("the problem has no function, so a study cannot run it. Give it one.")
        return problem, choices

    def _front(self, given: Any, problem: Problem) -> np.ndarray | None:
        if given is None:
            return None
        if isinstance(given, str | os.PathLike):
            given = read_front(self.base / given, objectives=problem.n_obj).F
        try:
            front = np.array(given, dtype=float)
        except (TypeError, ValueError):
            front = np.empty(0)
        if front.ndim != 2 or not front.size or not np.isfinite(front).all():
            raise InputError("front must be a file or a matrix of finite numbers, a row a point.")
        _check_width("front", front.shape[1], problem)
        return minimised(front, problem)

    def _algorithm(self, entry: dict[str, Any]) -> Algorithm:
        given = entry["algorithm"]
        options = {key: value for key, value in entry.items() if key not in ("algorithm", "label")}
        if isinstance(given, str) and ".py" in given:
            path, name = split_target(given, default="algorithm")
            given = self._load(path, name)
        if isinstance(given, Settings):
            given, changes = given._nearest_preset()
            options = changes | options
        if isinstance(given, str) and given in ALGORITHMS:
            options = with_functions(options, self._load)
            keywords, changes = split_options(options)
            settings = Settings.preset(given, **changes)
            make_plan(ProblemSpec(Space.box([(0, 1)])), settings, None, 0, None, **keywords)
            kind, name = "annealer", given
        elif known := pymoo_runs.recognise(given, options):
            kind, name = "pymoo", known
            given = known if isinstance(given, str) else given
        elif callable(given):
            _check_call(given, options)
            kind, name = "function", getattr(given, "__name__", type(given).__name__)
        else:
            raise InputError(
                f"{given!r} is not an algorithm. {suggest(given, [*ALGORITHMS, *pymoo_runs.NAMES])}"
                " Your own is a function, or file.py:name."
            )
        plain = kind == "annealer" or all(
            isinstance(value, str | int | float | None) for value in options.values()
        )
        listed = ", ".join(f"{key}={shown(value)}" for key, value in options.items() if plain)
        label = _label(entry, f"{name} ({listed})" if listed else name)
        return Algorithm(label, kind, given, options)

    def _load(self, path: Path, name: str) -> Any:
        """A file that holds several problems or algorithms is run only once."""
        file = (self.base / path).resolve()
        if file not in self._modules:
            self._modules[file] = sys.modules[load_object(self.base / path, "__name__")]
        if hasattr(self._modules[file], name):
            return getattr(self._modules[file], name)
        return load_object(self.base / path, name)  # For its message.


def read_seeds(runs: Any, seeds: Any) -> list[int]:
    """The given seeds, or else 1 to `runs`."""
    if seeds is None:
        count = whole_number("runs", _RUNS if runs is None else runs, 1, MOST_SEEDS)
        return list(range(1, count + 1))
    if runs is not None:
        raise InputError("Give either runs, for the seeds 1 to that number, or seeds: not both.")
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list, not {seeds!r}. For a number of seeds, use runs.")
    found = [whole_number("each seed", s, 0) for s in itertools.islice(seeds, MOST_SEEDS + 1)]
    if not 0 < len(found) <= MOST_SEEDS or len(set(found)) < len(found):
        raise InputError(f"seeds must hold from 1 to {MOST_SEEDS:,} seeds, each only once.")
    return found


def _read_each(noun: str, given: Any, read: Callable[[dict[str, Any]], Any]) -> Iterator[Any]:
    """Read each entry as a dict, and name its place in any error. A dict of entries has labels."""
    items: list[tuple[Any, Any]]
    by_label = isinstance(given, Mapping) and noun not in given
    if by_label:
        items = list(given.items())
    else:
        items = list(enumerate([given] if isinstance(given, Mapping) else _one_or_many("", given)))
    if not items or given is None:
        raise InputError(f"{noun}s is empty. A study needs at least one {noun}.")
    for index, item in items:
        place = f"{noun}s[{index!r}]"
        entry = dict(item) if isinstance(item, Mapping) else {noun: item}
        if noun not in entry:
            raise InputError(f'{place} does not say which {noun}. Add {noun} = "NAME".')
        try:
            yield read({"label": index, **entry} if by_label else entry)
        except InputError as error:
            raise type(error)(f"{place}: {error}") from error.__cause__


def _one_or_many(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if name and not values:
        raise InputError(f"{name} is an empty list. Give a value, or leave it out.")
    return values


def _label(entry: dict[str, Any], default: str) -> str:
    label = entry.get("label", default)
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise InputError(f"label must be one line of text, but it is {label!r}.")
    return label


def _reference_point(given: Any, problem: Problem) -> np.ndarray | None:
    if given is None:
        return None
    values = _one_or_many("reference_point", given)
    _check_width("reference_point", len(values), problem)
    point = np.array([real_number("each value of reference_point", value) for value in values])
    return minimised(point, problem)


def _check_width(name: str, width: int, problem: Problem) -> None:
    if width != (problem.n_obj or max(width, 1)):
        raise InputError(
            f"{name} has {width} values a point, but there are {problem.n_obj or 'more'} "
            "objectives. Give one for each."
        )


def _check_call(function: Any, options: dict[str, Any]) -> None:
    try:
        inspect.signature(function).bind(None, 0, 0, **options)
    except TypeError as error:
        raise InputError(
            f"an algorithm is called as f(problem, budget, seed, **options), and this one cannot "
            f"be: {error}."
        ) from None
    except ValueError:  # Some compiled functions do not tell their signature.
        pass
