"""What the three applications share: their keywords, and running or resuming the search."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from mosad._api.build_result import Progress
from mosad._api.optimize import optimize, resume
from mosad._api.result import Result
from mosad._errors import InputError, refuse_unknown
from mosad._files.memory import is_path
from mosad._files.options import TableOptions
from mosad._model.goals import MOST_OBJECTIVES
from mosad._model.problem import Problem, spec_of
from mosad._model.variables import Variable
from mosad._search.running.move_evaluator import Moves
from mosad._storage.stored_run import StoredRun


class Options(TypedDict, total=False):
    """The keywords for the search, as in `optimize`, and then those for reading a table."""

    budget: int | None
    seed: int | None
    points: int | None
    max_time: float | None
    callback: Callable[[Progress], Any] | None
    progress: bool | None
    out: str | os.PathLike[str] | None
    overwrite: bool
    resume: bool
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    sheet: str | int | None
    columns: Sequence[str | int] | None
    all_rows: bool


_FOR_TABLES = [field.name for field in dataclasses.fields(TableOptions)]
_FOR_RESUMING = ("budget", "max_time", "callback", "progress")


def table_options(options: Mapping[str, Any], *own_keywords: str) -> TableOptions:
    """The keywords that say how to read a table. An unknown keyword is refused."""
    refuse_unknown(options, [*own_keywords, *Options.__annotations__])
    return TableOptions(**{key: options[key] for key in _FOR_TABLES if key in options})


def check_objectives(count: int, what: str, remedy: str) -> None:
    """Refuse too few objectives or too many, in the application's own words."""
    if not 2 <= count <= MOST_OBJECTIVES:
        raise InputError(
            f"A trade-off needs from 2 to {MOST_OBJECTIVES} {what}, not {count}."
            + (f" {remedy}" if count < 2 else "")
        )


def make_problem(
    name: str,
    variables: Mapping[str, Variable],
    objectives: Mapping[str, str],
    moves: Moves,
    notes: Iterable[str],
) -> Problem:
    """A problem that is searched by its moves."""

    def evaluate(design: Any) -> dict[str, float]:
        values = moves.values(spec_of(problem).space.encode(design)).tolist()
        pairs = zip(objectives.items(), values, strict=True)
        return {key: -value if sense == "max" else value for (key, sense), value in pairs}

    problem = Problem(evaluate, variables=variables, objectives=objectives, name=name)
    moves.notes = (*dict.fromkeys(notes), "Each move counts as one evaluation.")
    spec_of(problem).moves, spec_of(problem).default_budget = moves, moves.pace.budget
    return problem


def describe_source(
    app: str, data: Any, arguments: Mapping[str, Any], tables: TableOptions, *figures: Any
) -> dict[str, Any]:
    """What `rebuild` needs. The digest is of the figures as read, however they were saved."""
    digest = hashlib.sha256()
    for each in figures:
        digest.update(np.ascontiguousarray(each, dtype="<f8").data)
    paths = list(data.values()) if isinstance(data, Mapping) else [data]
    files = None
    if all(map(is_path, paths)):
        absolute = [str(Path(path).absolute()) for path in paths]
        files = dict(zip(data, absolute, strict=True)) if isinstance(data, Mapping) else absolute[0]
    return {
        "app": app,
        "files": files,
        "arguments": dict(arguments) if files else {},
        "tables": dataclasses.asdict(tables),
        "digest": digest.hexdigest(),
    }


def check_unchanged(problem: Problem, source: Mapping[str, Any]) -> None:
    """Refuse to go on with other figures than those that the run began with."""
    if (spec_of(problem).source or {})["digest"] != source.get("digest"):
        files = source.get("files")
        named = ", ".join(files.values()) if isinstance(files, dict) else files
        raise InputError(
            f"The input{f' ({named})' if named else ''} has changed since the run began, so it "
            "cannot go on. Restore the figures and limits that it began with, or begin a new run."
        )


def solve(problem: Problem, options: Mapping[str, Any]) -> Result:
    """Search or, with `resume`, go on with the run in `out`."""
    chosen = {key: value for key, value in options.items() if key not in _FOR_TABLES}
    if not chosen.pop("resume", False):
        settings = spec_of(problem).moves.pace.settings(spec_of(problem).space.n_genes)
        return optimize(problem, algorithm=settings, **chosen)
    folder = chosen.get("out")
    if folder is None or chosen.get("overwrite"):
        raise InputError("resume=True goes on with the run in out. Give out, and no overwrite.")
    stored = StoredRun(folder).description
    check_unchanged(problem, stored["problem"]["source"] or {})
    for key in ("seed", "points"):
        if chosen.get(key, stored["plan"][key]) != stored["plan"][key]:
            raise InputError(f"The run began with {key}={stored['plan'][key]}. Leave {key} out.")
    problem.name = stored["problem"]["name"]  # The files may have been renamed.
    return resume(folder, problem, **{key: chosen[key] for key in _FOR_RESUMING if key in chosen})


def title(app: str, data: Any) -> str:
    """The problem's name, such as "knapsack items.csv"."""
    return f"{app} {Path(data).name}" if is_path(data) else app
