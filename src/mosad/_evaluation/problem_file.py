"""Reading a problem file: a program or a function, its variables, and the choices for its run."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mosad._errors import InputError, one_of, real_number, refuse_unknown, whole_number
from mosad._evaluation.jobs import Supervised, check_time_and_retries
from mosad._evaluation.programs.command import Command
from mosad._evaluation.programs.patterns import Pattern
from mosad._evaluation.programs.program import Program
from mosad._evaluation.programs.templates import Placeholders, Template
from mosad._evaluation.queue.settings import read_queue
from mosad._evaluation.user_code import load_object, split_target
from mosad._files.text import read_bytes
from mosad._files.toml import read_toml
from mosad._model.goals import SENSES
from mosad._model.plain import to_plain
from mosad._model.problem import Problem, spec_of
from mosad._model.spec import ProblemSpec
from mosad._model.variables import Choice, Integer, Permutation, Real, Subset, Variable, as_variable

#: The keys that are keywords of `optimize`, or make up its `algorithm`.
_RUN_KEYS = (
    *("budget", "seed", "points", "patience", "max_time", "workers", "on_error"),
    *("algorithm", "settings", "prefer", "start", "evaluated"),
    *("surrogate", "batch_size", "noisy", "asynchronous"),
)
_PROGRAM_KEYS = (
    *("templates", "copy", "output", "patterns", "keep", "keep_failures"),
    *("vectors", "stdin", "exit_codes", "queue"),
)
_KEYS = (
    *("command", "function", "name", "timeout", "retries"),
    *("variables", "objectives", "constraints", "require", "units", "formulas", "ranges"),
    *(*_PROGRAM_KEYS, *_RUN_KEYS),
)
#: The first of these tables bring in the user's names, and the second say more about them.
_NAMING_TABLES = ("variables", "objectives", "constraints")
_DESCRIBING_TABLES = ("units", "formulas", "ranges")
_TABLES = (
    *(*_NAMING_TABLES, "templates", "patterns", "settings", "prefer"),
    *(*_DESCRIBING_TABLES, "queue"),
)
_TEXT_KEYS = (
    *("require", "command", "function", "name", "copy", "output", "stdin"),
    *("points", "on_error", "algorithm"),
)
_LEAST = {"budget": 0, "seed": 0, "points": 1, "patience": 1, "workers": 1}
_LISTS = {"choices": Choice, "permutation": Permutation, "subset": Subset}
_RANGE_KEYS = ("low", "high", "type", "log", "step")


@dataclass(frozen=True)
class ProblemFile:
    """The problem, and those of the run's choices that the file makes."""

    problem: Problem
    choices: dict[str, Any]


def read_problem_file(
    path: str | os.PathLike[str],
    *,
    evaluates: bool = True,
    on_import: Callable[[str], object] = str,
) -> ProblemFile:
    """The checked file. With `function`, the user's module is run.

    Without `evaluates`, the program or function is neither needed nor looked at. A function among
    the rules is always loaded, after a call of `on_import` with its name.
    """
    content, file = read_toml(path), Path(path).expanduser().resolve()
    with _at(os.fspath(path)):
        _check_keys(content, evaluates)
        variables = {}
        for name, entry in content["variables"].items():
            with _at(f"variables.{name}"):
                variables[name] = _variable(entry)
        has_rules = "require" in content
        problem = Problem(
            variables=variables,
            objectives=content["objectives"],
            constraints=content.get("constraints") or None,
            require=_rules(content["require"], file.parent, on_import) if has_rules else None,
            name=content.get("name", file.stem),
            units=content.get("units"),
            formulas=content.get("formulas"),
            ranges=content.get("ranges"),
        )
        choices = _choices(content)
        if "evaluated" in choices:
            with _at("evaluated"):
                names = choices["evaluated"]
                names = names if isinstance(names, list) else [names]
                choices["evaluated"] = [file.parent / Path(_text(n)).expanduser() for n in names]
        if evaluates:
            build = _program if "command" in content else _function
            spec_of(problem).function = build(content, problem, file.parent)
    spec_of(problem).source = {"target": str(file), "choices": to_plain(_choices(content))}
    return ProblemFile(problem, choices)


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    """Say where a mistake is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def _check_keys(content: dict[str, Any], evaluates: bool) -> None:
    refuse_unknown(content, _KEYS, "key")
    for table in _TABLES:
        entries = content.get(table, {})
        if not isinstance(entries, dict):
            raise InputError(f"{table} must be a table: a line [{table}], then name = value lines.")
        for key, value in entries.items():
            if key in _KEYS and not _belongs(content, table, key, value):
                raise InputError(
                    f"{key} is under [{table}], so it counts as part of that table. "
                    "Move it above the first line in square brackets."
                )
    if evaluates and ("command" in content) == ("function" in content):
        raise InputError(
            'give either command = ["python", "simulate.py"] or function = "model.py:evaluate".'
        )
    for table in ("variables", "objectives"):
        if not content.get(table):
            raise InputError(f"there is no [{table}] table. `mosad init` writes an example.")


def _belongs(content: dict[str, Any], table: str, key: str, value: Any) -> bool:
    """Whether this is the user's own name, which happens to be one of the file's keys too."""
    if table in _DESCRIBING_TABLES and any(key in content.get(t, {}) for t in _NAMING_TABLES):
        return True
    text = value.strip().lower() if isinstance(value, str) else ""
    if table == "objectives" and text in SENSES:
        return True
    if table == "constraints" and text.startswith(tuple("<>=!≤≥≠")):
        return True
    if table in ("templates", "units", "formulas") and text and key not in _TEXT_KEYS:
        return True
    return table in ("prefer", "patterns") or isinstance(value, dict)


def _variable(entry: Any) -> Variable:
    if isinstance(entry, int | float | str):
        return as_variable(entry)
    if not isinstance(entry, dict):
        raise InputError(
            f"{entry!r} is no variable. Write {{ low = 0, high = 1 }}, {{ choices = [...] }} or, "
            "for a constant, its value."
        )
    if "unit" in entry or "units" in entry:
        raise InputError('units have their own table: a line [units], then lines such as x = "mm".')
    refuse_unknown(entry, [*_RANGE_KEYS, *_LISTS, "size", "when", "was"], "key")
    shared = {key: entry[key] for key in ("when", "was") if key in entry}
    for key, kind in _LISTS.items():
        if key in entry:
            size = {"size": entry["size"]} if kind is Subset and "size" in entry else {}
            if len(entry) > 1 + len(size) + len(shared) or not isinstance(entry[key], list):
                but = " but size" if kind is Subset else ""
                raise InputError(f"{key} takes a list, and goes with no other key{but}.")
            return kind(entry[key], **size, **shared)
    if "size" in entry:
        raise InputError("size goes with subset. For a number, give low, high and perhaps step.")
    for key in ("low", "high"):
        if key not in entry:
            raise InputError(f"{key} is missing. Give both low and high.")
    log = entry.get("log", False)
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, but it is {log!r}.")
    is_real = one_of("type", entry.get("type", "real"), ("real", "integer")) == "real"
    return (Real if is_real else Integer)(
        entry["low"], entry["high"], log, entry.get("step"), **shared
    )


def _rules(entries: Any, here: Path, on_import: Callable[[str], object]) -> list[Any]:
    rules = []
    for entry in entries if isinstance(entries, list) else [entries]:
        with _at("require"):
            if isinstance(entry, dict) and list(entry) == ["function"]:
                path, name = split_target(_text(entry["function"]), default="require")
                on_import(entry["function"])
                rules.append(load_object(here / path, name))
            elif isinstance(entry, str):
                rules.append(entry)
            else:
                raise InputError(
                    f'{entry!r} is no rule. Write require = ["a + b <= 1"], above the first line '
                    'in square brackets. A function is { function = "rules.py:name" }.'
                )
    return rules


def _choices(content: dict[str, Any]) -> dict[str, Any]:
    choices = {key: content[key] for key in _RUN_KEYS if key in content}
    for key, least in _LEAST.items():
        if key in choices:
            everything = key == "points" and choices[key] == "all"
            choices[key] = None if everything else whole_number(key, choices[key], least)
    if "max_time" in choices:
        real_number("max_time", choices["max_time"], 0)
    if "on_error" in choices:
        one_of("on_error", choices["on_error"], ("raise", "skip"))
    return choices


def _time_and_retries(content: dict[str, Any]) -> tuple[float | None, int]:
    return check_time_and_retries(content.get("timeout"), content.get("retries", 0))


def _function(content: dict[str, Any], problem: Problem, here: Path) -> Any:
    for key in _PROGRAM_KEYS:
        if key in content:
            raise InputError(f"{key} goes with command, not with function. Leave it out.")
    timeout, retries = _time_and_retries(content)
    with _at("function"):
        path, name = split_target(_text(content["function"]), default="evaluate")
        function = load_object(here / path, name)
        if not callable(function):
            raise InputError(f"{name} is not a function. Name one that takes a design.")
    return Supervised(function, timeout, retries) if timeout or retries else function


def _program(content: dict[str, Any], problem: Problem, here: Path) -> Program:
    spec = spec_of(problem)
    exact = spec.formulas.exact if spec.formulas else []
    placeholders = Placeholders([*problem.variables, *exact])
    sample = {"evaluation": 1, "scratch": "", "here": "", "worker": 0} | dict.fromkeys(exact, 0.5)
    for name, variable in problem.variables.items():
        sample[name] = variable._decode(spec.space.ranges[spec.space.genes[name], 1].tolist())
    with _at("command"):
        words = _words(content["command"])
        for word in words:
            placeholders.check(word, sample)
    templates = {}
    for name, source in content.get("templates", {}).items():
        with _at(f"templates.{name}"):
            if isinstance(source, dict):
                raise InputError('put a name with a dot in quotes: "input.dat" = "input.template".')
            template = templates[_inside(name)] = Template.from_bytes(
                read_bytes(here / _text(source))
            )
            placeholders.check(template.text, sample)
    with _at("copy"):
        copies = _copies(content.get("copy", []), here)
    with _at("output"):
        output = _inside(content["output"]) if "output" in content else None
    patterns = {}
    for name, text in content.get("patterns", {}).items():
        with _at(f"patterns.{name}"):
            if name in _KEYS and "(" not in str(text):
                raise InputError("move this line above the first line in square brackets.")
            patterns[name] = Pattern(text)
    in_scratch = frozenset([*templates, *copies, *filter(None, [output])])
    with _at("stdin"):
        stdin = _inside(content["stdin"]) if "stdin" in content else None
        is_copied = stdin and any(stdin.is_relative_to(each) for each in copies)
        if stdin and stdin not in templates and not (is_copied and (here / stdin).is_file()):
            raise InputError(
                f"{stdin} is not in the scratch folder. List it under [templates] or copy."
            )
    with _at("vectors"):
        vectors = _vectors(content.get("vectors", []), spec)
    codes = content.get("exit_codes", [0])
    if not isinstance(codes, list) or not codes or any(type(code) is not int for code in codes):
        raise InputError(f"exit_codes must list whole numbers, as in [0, 1], but it is {codes!r}.")
    with _at("queue"):
        queue = read_queue(content["queue"]) if "queue" in content else None
    timeout, retries = _time_and_retries(content)
    return Program(
        Command(words, here, placeholders, in_scratch),
        needed=tuple(dict.fromkeys([*spec.expected_outputs, *vectors])),
        templates=templates,
        copies=copies,
        output=output,
        patterns=patterns,
        limits={name: ends for name, ends in spec.limits.items() if name in spec.expected_outputs},
        vectors=vectors,
        formulas=spec.formulas,
        stdin=stdin,
        exit_codes=tuple(codes),
        queue=queue,
        timeout=timeout,
        retries=retries,
        keep=one_of("keep", content.get("keep", "none"), ("none", "front", "all")),
        keep_failures=whole_number("keep_failures", content.get("keep_failures", 20), 0),
    )


def _vectors(given: Any, spec: ProblemSpec) -> dict[str, int | None]:
    if isinstance(given, dict):
        vectors: dict[str, int | None] = {n: whole_number(n, c, 1) for n, c in given.items()}
    elif isinstance(given, list) and all(isinstance(name, str) for name in given):
        vectors = dict.fromkeys(given)
    else:
        raise InputError('list the outputs, as in ["gain"], or count them, as in { gain = 9 }.')
    for name in vectors.keys() & spec.objectives:
        raise InputError(
            f"{name!r} is an objective, which is one number. Name a formula such as "
            f'worst = "max({name})" under [formulas], and make that the objective.'
        )
    return vectors


def _words(command: Any) -> tuple[str, ...]:
    plain = isinstance(command, list) and all(type(word) in (str, int, float) for word in command)
    if not plain or not command or not command[0]:
        raise InputError(
            f"{command!r} is not a list of arguments. No shell is involved, so give each on its "
            'own, as in ["python", "simulate.py", "--width", "{width}"].'
        )
    return tuple(map(str, command))


def _copies(names: Any, here: Path) -> tuple[Path, ...]:
    copies = tuple(map(_inside, names if isinstance(names, list) else [names]))
    for name in copies:
        if not (here / name).exists():
            raise InputError(f"there is no {name} in {here}. Check the path.")
    return copies


def _inside(name: Any) -> Path:
    path = Path(_text(name))
    if path.anchor or ".." in path.parts or not path.parts:
        raise InputError(f"{name!r} is not inside the scratch folder. Give a plain file name.")
    return path


def _text(value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{value!r} is not a file name. Give one, in quotes.")
    return value
