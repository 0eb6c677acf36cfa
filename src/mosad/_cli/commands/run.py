"""`mosad run` and `mosad resume`."""

from __future__ import annotations

import contextlib
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._cli.searching import default_folder, search_and_tell
from mosad._errors import InputError

if TYPE_CHECKING:
    from mosad._model.problem import Problem
    from mosad._storage.stored_run import StoredRun

OnError = Annotated[
    str | None,
    typer.Option(metavar="raise|skip", help="With skip, an exception is a failed evaluation."),
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The time limit for one evaluation.")
]
Retries = Annotated[int | None, typer.Option(help="Further attempts at a design that fails.")]
Asynchronous = Annotated[
    bool | None,
    typer.Option(
        "--asynchronous/--no-asynchronous",
        help="Give a free worker a new design at once. The result then depends on timing.",
    ),
]
Workers = Annotated[int | None, typer.Option(help="Evaluate this many designs at once.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Evaluate on this Dask scheduler's cluster.")
]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(run)
    app.command()(resume)


def run(
    target: Annotated[
        str, typer.Argument(help="problem.toml, model.py:problem, or a benchmark such as DTLZ2.")
    ],
    objectives: Annotated[int | None, typer.Option(help="A benchmark's objectives.")] = None,
    variables: Annotated[int | None, typer.Option(help="A benchmark's variables.")] = None,
    algorithm: Annotated[
        str | None, typer.Option(help="auto (the default), de, cgo, de-published or cgo-published.")
    ] = None,
    change: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a setting; may be repeated."),
    ] = None,
    budget: options.Budget = None,
    seed: options.Seed = None,
    points: options.Points = None,
    max_time: options.MaxTime = None,
    patience: Annotated[
        int | None, typer.Option(help="Stop after this many evaluations without progress.")
    ] = None,
    prefer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A hoped-for objective value; may be repeated."),
    ] = None,
    evaluated: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE|DIR", help="Reuse a table of results or a run folder; may be repeated."
        ),
    ] = None,
    surrogate: Annotated[
        bool | None,
        typer.Option(
            "--surrogate/--no-surrogate",
            help="Choose designs with models. [default: while they pay, at budgets up to 20,000]",
        ),
    ] = None,
    batch_size: Annotated[int | None, typer.Option(help="Designs proposed at once.")] = None,
    noisy: Annotated[
        bool | None,
        typer.Option("--noisy/--no-noisy", help="Repeat designs, and report their means."),
    ] = None,
    on_error: OnError = None,
    timeout: Timeout = None,
    retries: Retries = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    asynchronous: Asynchronous = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Optimise your own problem or a benchmark. Options win over a problem file's keys."""
    import mosad
    from mosad._api.stored_parts import part_in_file, with_functions

    given = {
        "algorithm": algorithm,
        "budget": options.read_count("--budget", budget),
        "seed": seed,
        "max_time": max_time,
        "patience": patience,
        "evaluated": evaluated or None,
        "surrogate": surrogate,
        "batch_size": batch_size,
        "noisy": noisy,
        "on_error": on_error,
        "timeout": timeout,
        "retries": retries,
        "workers": workers,
        "executor": scheduler,
        "asynchronous": asynchronous,
    }
    changes, wishes = _assignments("--set", change), _assignments("--prefer", prefer)
    problem, keywords = _find_problem(target, objectives, variables)
    if scheduler is not None:
        keywords.pop("workers", None)
    keywords |= {name: value for name, value in given.items() if value is not None}
    if points is not None:
        keywords["points"] = options.read_points(points)
    keywords["prefer"] = keywords.get("prefer", {}) | wishes or None
    beside = Path(target).parent
    stated = with_functions(keywords.pop("settings", {}), lambda p, n: part_in_file(beside / p, n))
    keywords["algorithm"] = mosad.Settings.preset(
        keywords.get("algorithm", "auto"), **stated | with_functions(changes, part_in_file)
    )
    folder = out or default_folder(problem.name)
    search_and_tell(
        lambda: mosad.optimize(problem, out=folder, overwrite=overwrite, **keywords),
        folder,
        as_json=as_json,
        no_report=no_report,
    )


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    budget: Annotated[str | None, typer.Option(metavar="N", help="A new budget in all.")] = None,
    problem: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="The problem, if it has moved or was run from Python."),
    ] = None,
    points: Annotated[
        str | None, typer.Option(metavar="N|all", help="Another number of points in the front.")
    ] = None,
    max_time: options.MaxTime = None,
    on_error: OnError = None,
    timeout: Timeout = None,
    retries: Retries = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    asynchronous: Asynchronous = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Evaluate the designs that failed once more.")
    ] = False,
    as_json: options.Json = False,
    no_report: options.NoReport = False,
) -> None:
    """Go on with a run that was stopped, or give a finished one more budget."""
    import mosad
    from mosad._api.stored_parts import settings_from_files
    from mosad._storage.folder import CHECKPOINT
    from mosad._storage.stored_run import StoredRun

    total = options.read_count("--budget", budget)
    source, directory, settings = {"target": problem}, None, None
    with warnings.catch_warnings(action="ignore"):  # `mosad.resume` warns of any damage.
        stored = StoredRun(folder) if not problem or (folder / CHECKPOINT).exists() else None
    if stored is not None:
        with contextlib.redirect_stdout(sys.stderr):
            settings = settings_from_files(stored)
        if not problem:
            source = stored.description["problem"]["source"] or {}
            directory = stored.options().get("directory") if "target" in source else None
    if "target" in source:
        print(f"Resuming {folder} with the problem in {source['target']}", file=sys.stderr)
    with contextlib.ExitStack() as stack:
        # A model may open files by relative paths, so it runs where it first did.
        if directory and Path(directory).is_dir() and Path(directory) != Path.cwd():
            folder = folder.absolute()
            stack.enter_context(contextlib.chdir(directory))
        found = _find_problem(problem)[0] if problem else _problem_from(source)
        if stored is not None and found is not None:
            flags = {"budget": budget, "points": points, "max_time": max_time, "on_error": on_error}
            flags |= {"workers": workers, "asynchronous": asynchronous}
            _warn_of_choices(stored, found, flags)
        search_and_tell(
            lambda: mosad.resume(
                folder,
                found,
                algorithm=settings,
                budget=total,
                points="same" if points is None else options.read_points(points),
                max_time=max_time,
                on_error=on_error,
                timeout=timeout,
                retries=retries,
                retry_failed=retry_failed,
                workers=workers,
                executor=scheduler,
                asynchronous=asynchronous,
            ),
            folder,
            as_json=as_json,
            no_report=no_report,
        )


def _warn_of_choices(stored: StoredRun, problem: Problem, flags: dict[str, Any]) -> None:
    """A run goes on with its own options, whatever its problem file says by now."""
    from mosad._model.plain import from_plain
    from mosad._model.problem import spec_of

    source, before = spec_of(problem).source or {}, stored.description["problem"]["source"] or {}
    if "choices" not in source:
        return
    now, plan = from_plain(source["choices"]), stored.description["plan"] | stored.options()
    if "choices" in before:
        then = from_plain(before["choices"])
        source["choices"] = before["choices"]  # The next resume must compare with them too.
    else:  # A folder of an earlier release does not know what the file said then.
        then = {key: value for key, value in now.items() if key != "budget"}
    for key in dict.fromkeys([*now, *then]):
        is_new = now.get(key) != then.get(key) and now.get(key) != plan.get(key, ())
        if flags.get(key) is None and (is_new or (key == "max_time" and key in now)):
            says = f"now says {key} = {now[key]!r}" if key in now else f"no longer has {key}"
            flag = f"--{key.replace('_', '-')}"
            remedy = f"Give {flag}." if key in flags else "Begin a new run with --evaluated DIR."
            warnings.warn(
                f"The problem file {says}, which resume does not take up. {remedy}", stacklevel=1
            )


def _problem_from(source: dict[str, Any]) -> Problem | None:
    """The problem that a checkpoint names. None leaves it to `mosad.resume`."""
    from mosad._evaluation.user_code import split_target

    if "app" in source:
        from mosad._apps.rebuild import rebuild

        problem: Problem = rebuild(source)
        return problem
    if "target" not in source:
        return None
    path = split_target(source["target"], default="problem")[0]
    if not path.is_file():
        raise InputError(
            f"The run's problem was in {path}, which is gone. Say where it is now with --problem."
        )
    return _find_problem(source["target"])[0]


def _find_problem(
    target: str, n_obj: int | None = None, n_var: int | None = None
) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the choices that a problem file makes for its run."""
    from mosad import problems
    from mosad._api.arguments import as_problem
    from mosad._evaluation.problem_file import read_problem_file
    from mosad._evaluation.user_code import load_object, split_target
    from mosad._model.problem import spec_of

    path, name = split_target(target, default="problem")
    if not path.suffix:
        if path.is_dir() and target.casefold() not in map(str.casefold, problems.names()):
            raise InputError(f"{target} is a folder. Name a file, as in {path / 'problem.toml'}.")
        return problems.get(target, n_obj, n_var), {}
    if n_obj is not None or n_var is not None:
        raise InputError("--objectives and --variables are for benchmarks. Leave them out.")
    with contextlib.redirect_stdout(sys.stderr):
        if ".toml" in map(str.lower, path.suffixes):  # Notepad may add .txt.
            stated = read_problem_file(path)
            return stated.problem, stated.choices
        found = load_object(path, name)
    if callable(found):
        raise InputError(
            f"{target} is a function, which has no bounds. Add "
            f"problem = mosad.Problem({name}, bounds=[...]), and run {path}:problem."
        )
    problem = as_problem(found)
    spec_of(problem).source = spec_of(problem).source or {"target": f"{path.resolve()}:{name}"}
    return problem, {}


def _assignments(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs, whose values are numbers, true, false, none or else words."""
    values = {}
    for text in texts or ():
        name, equals, value = (piece.strip() for piece in text.rpartition("="))
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, but it was given {text!r}.")
        try:
            values[name] = json.loads(value.lower().replace("none", "null"))
        except ValueError:
            values[name] = value
            with contextlib.suppress(ValueError):
                values[name] = float(value)
    return values
