"""`optimize`, `resume` and `load`."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from mosad import problems
from mosad._anneal.settings import Settings
from mosad._api.arguments import as_problem
from mosad._api.build_result import harvest
from mosad._api.optimizer import Optimizer
from mosad._api.result import Result
from mosad._errors import InputError, refuse_unknown, whole_number
from mosad._evaluation.parallel.pools import Pool
from mosad._evaluation.placement import open_pool
from mosad._jit import on_compile
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._model.spec import ProblemSpec
from mosad._search import checkpoint
from mosad._search.driver import drive
from mosad._search.options import Sitting, remembered
from mosad._search.progress import Progress, at_terminal, say_compiling
from mosad._storage.folder import (
    CHECKPOINT,
    JOURNAL,
    RESULT,
    RunFolder,
    no_run_here,
    read_checkpoint,
)
from mosad._storage.journal import Journal
from mosad._storage.npz import Bundle

_LOCKSTEP_NOTE = (
    "The paper's order evaluates one design at a time, so this run switched to lockstep to use its "
    "workers. Its result is that of order='lockstep'."
)


def optimize(
    problem: Any,
    bounds: Any = None,
    *,
    algorithm: str | Settings = "auto",
    budget: int | None = None,
    seed: int | None = None,
    points: int | None = 100,
    vectorized: bool = False,
    constraints: Callable[[Any], Any] | None = None,
    start: Any = None,
    prefer: Any = None,
    max_time: float | None = None,
    patience: int | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    on_error: str = "raise",
    workers: int | None = None,
    executor: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **unknown: Any,
) -> Result:
    """Find the best trade-offs between a problem's objectives.

    Ctrl-C ends the search and returns the result so far. An error that ends it carries that
    result as `error.result`.

    Args:
        problem: A `Problem`, or a function of a vector that returns the values to minimise.
        bounds: With a function, a (low, high) for each variable.
        algorithm: "auto", "de", "cgo", "de-published", "cgo-published", or a `Settings`.
        budget: The most evaluations. By default 100,000 for a benchmark, and else 10,000.
        seed: The same seed gives the same result. One is drawn and recorded if it is left out.
        points: The most points in the result; None gives the whole archive.
        vectorized: The function takes a (k, n) matrix and returns a (k, m) one.
        constraints: A second function of the same form, feasible where every value is at most 0.
        start: Designs to evaluate first: one, a list, a data frame or an earlier result.
        prefer: Hoped-for objective values, as a list or a dict by name, to search near.
        max_time: Stop after this many seconds.
        patience: Stop after this many evaluations without progress.
        callback: Called after each temperature; it returns True to stop the run.
        progress: Show a bar. By default, only at a terminal.
        on_error: "raise", or "skip" to count an exception as a failed evaluation.
        workers: Evaluate in this many local processes; with 1, in this one.
        executor: Evaluate on a `concurrent.futures.Executor`, a Dask client, or the Dask
            scheduler at this address.
        out: A run folder to write as the search goes.
        overwrite: Replace the run that `out` already holds.
    """
    refuse_unknown(unknown, _keywords(optimize))
    stated = as_problem(problem, bounds, constraints, vectorized)
    sitting = Sitting(max_time, callback, progress, on_error, workers, executor)
    if spec_of(stated).function is None:
        raise InputError("The problem has no function. Give it one, or use mosad.Optimizer.")
    settings = algorithm if isinstance(algorithm, Settings) else Settings.preset(algorithm)
    with contextlib.ExitStack() as stack:
        _announce_compiling(stack, progress)
        pool = _open_pool(stack, stated, sitting, out)
        switch = pool is not None and sitting.parallel and settings.order == "paper"
        search = Optimizer(
            stated,
            algorithm=dataclasses.replace(settings, order="lockstep") if switch else settings,
            budget=budget,
            seed=seed,
            points=points,
            start=start,
            prefer=prefer,
            patience=patience,
        )._search
        if switch:
            search.notes.append(_LOCKSTEP_NOTE)
            warnings.warn(_LOCKSTEP_NOTE, stacklevel=2)
        if pool is not None and (sitting.workers or 1) > search.state.size:
            warnings.warn(
                f"A batch has {search.state.size} designs, so the other workers will be idle. For "
                f"larger batches, set population={sitting.workers} in the settings (--set).",
                stacklevel=2,
            )
        folder = None
        if out is not None:
            folder = stack.enter_context(RunFolder.create(out, overwrite=overwrite))
        result = drive(search, sitting, folder, pool)
    return _pass_on_signal(result)


def resume(
    folder: str | os.PathLike[str],
    problem: Any = None,
    *,
    budget: int | None = None,
    points: int | Literal["same"] | None = "same",
    max_time: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    on_error: str | None = None,
    workers: int | None = None,
    executor: Any = None,
    **unknown: Any,
) -> Result:
    """Go on with the run in a folder. The result is that of an unbroken run.

    Args:
        problem: The run's `Problem`, or just its function. A benchmark needs neither.
        budget: A new budget in all, for a run that is to go on for longer.
        points: Another number of points to return from the archive; None for all of it.

    The other keywords are those of `optimize`. Where `on_error`, `workers` and `executor` are left
    out, they are as they last were; of an executor, only a scheduler's address is remembered.
    """
    refuse_unknown(unknown, _keywords(resume))
    with contextlib.ExitStack() as stack:
        _announce_compiling(stack, progress)
        reopened = stack.enter_context(RunFolder.reopen(folder))
        before = remembered(folder)
        if workers is None and executor is None:
            workers, executor = before.get("workers"), before.get("scheduler")
        on_error = before.get("on_error", "raise") if on_error is None else on_error
        sitting = Sitting(max_time, callback, progress, on_error, workers, executor)
        stored = read_checkpoint(folder)
        search = checkpoint.restore(stored, _problem_to_resume(stored, problem))
        if points != "same":
            points = None if points is None else whole_number("points", points, 1)
            search.plan = dataclasses.replace(search.plan, points=points)
        pool = None
        if budget is not None or not search.finished:
            pool = _open_pool(stack, search.problem, sitting, folder)
        if pool is not None and sitting.parallel and search.plan.settings.order == "paper":
            warnings.warn(
                "This run began in the paper's order, which evaluates one design at a time, so "
                "workers do not speed it up. A new run with workers switches to lockstep.",
                stacklevel=2,
            )
        result = drive(search, sitting, reopened, pool, budget)
    return _pass_on_signal(result)


def load(folder: str | os.PathLike[str]) -> Result:
    """The result in a run folder. For a run that was cut off, it is the work so far."""
    path = Path(folder)
    saved = read_checkpoint(path) if (path / CHECKPOINT).is_file() else None
    if (path / RESULT).is_file():
        stored = Bundle.read(path / RESULT, "result")
        if saved is None or stored.facts["n_evals"] >= saved.facts["numbers"]["n_evals"]:
            return Result._from_stored(stored, _stored_problem(stored), saved)
    if saved is None:
        raise no_run_here(folder)
    search = checkpoint.restore(saved, _stored_problem(saved))
    Journal(path / JOURNAL, search).replay()
    return harvest(search, search.finished or "The run was cut off, or is still going.")


def _open_pool(
    stack: contextlib.ExitStack, problem: Problem, sitting: Sitting, folder: Any
) -> Pool | None:
    if spec_of(problem).moves is not None:
        if sitting.parallel:
            warnings.warn(
                "This problem's moves cost less than sending them to a worker, so it runs in "
                "this process.",
                stacklevel=3,
            )
        return None
    place = None if folder is None else Path(folder).absolute()
    return stack.enter_context(open_pool(problem, sitting.workers or 1, sitting.executor, place))


def _stored_problem(stored: Bundle) -> Problem:
    """A benchmark as itself, and any other problem without its functions. No user's code runs."""
    source = stored.facts["problem"]["source"] or {}
    if "benchmark" in source:
        return problems.get(source["benchmark"], source["n_obj"], source["n_var"])
    return problem_from(ProblemSpec.from_description(stored.facts["problem"]))


def _problem_to_resume(stored: Bundle, given: Any) -> Problem:
    if given is not None and not callable(given):
        return as_problem(given)
    problem = _stored_problem(stored)
    if given is not None:
        separate = stored.facts["numbers"]["k"] and not spec_of(problem).limits
        if (
            separate
            or spec_of(problem).has_constraint_function
            or spec_of(problem).kernel is not None
        ):
            raise InputError("This run needs more than one function. Pass its whole Problem.")
        spec_of(problem).function, problem.name = given, getattr(given, "__name__", None)
    if spec_of(problem).function is None and (app := (spec_of(problem).source or {}).get("app")):
        raise InputError(
            f"To go on with this run, repeat its call: mosad.{app}(..., out=folder, resume=True). "
            "Or use `mosad resume DIR`."
        )
    if spec_of(problem).function is None:
        raise InputError(
            "A run folder holds no code. Pass the problem or its function: "
            "mosad.resume(folder, problem), or mosad resume DIR --problem model.py:problem."
        )
    return problem


def _keywords(function: Callable[..., Any]) -> list[str]:
    return list(function.__annotations__)[:-2]  # All but **unknown and the return value.


def _announce_compiling(stack: contextlib.ExitStack, progress: bool | None) -> None:
    if at_terminal() if progress is None else progress:
        stack.enter_context(on_compile(say_compiling))


def _pass_on_signal(result: Result) -> Result:
    """SIGTERM still ends the program, now that the run is saved. Ctrl-C ends only the search."""
    if result._signal == signal.SIGTERM:
        signal.raise_signal(signal.SIGTERM)
    if result._signal:
        warnings.warn(f"{result.stop_reason} The result is the best so far.", stacklevel=3)
    return result
