"""`optimize`, `resume` and `load`."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from mosad._anneal.settings import Settings
from mosad._api import running
from mosad._api.arguments import Preference, ProblemLike, as_problem, as_settings, make_plan
from mosad._api.build_result import Progress, build_result, still_going
from mosad._api.result import Result
from mosad._api.start import Start, begin_search
from mosad._api.stored_parts import parts_to_resume
from mosad._api.stored_problem import changes_to_resume, problem_to_resume, stored_problem
from mosad._earlier.known import Evaluated
from mosad._errors import InputError, refuse_unknown, whole_number
from mosad._evaluation.queue.tickets import tickets_in
from mosad._files.lock import is_locked
from mosad._model.plain import from_plain
from mosad._model.problem import spec_of
from mosad._model.rules import Require
from mosad._model.space import Bounds
from mosad._search.running.options import RunOptions
from mosad._search.running.recovery import Recovery
from mosad._storage.folder import RunFolder, check_holds_run
from mosad._storage.npz import NpzFile
from mosad._storage.stored_run import StoredRun

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

ExecutorLike: TypeAlias = "Executor | Client | str"

#: By whether the folder is locked, which some file systems cannot tell.
_CUT_OFF: dict[bool | None, str] = {
    False: "The run was cut off: its process ended without saving a result. It can be resumed.",
    None: "The run was cut off, or is still going.",
}
_LOCKSTEP_NOTE = (
    "The paper's order evaluates one design at a time, so this run switched to lockstep to use its "
    "workers. Its result is that of order='lockstep'."
)


def optimize(
    problem: ProblemLike,
    bounds: Bounds | None = None,
    *,
    algorithm: str | Settings = "auto",
    budget: int | None = None,
    seed: int | None = None,
    points: int | None = 100,
    vectorized: bool = False,
    constraints: Callable[[Any], Any] | None = None,
    require: Require | None = None,
    start: Start | None = None,
    evaluated: Evaluated | None = None,
    prefer: Preference | None = None,
    surrogate: bool | None = None,
    batch_size: int | None = None,
    noisy: bool = False,
    max_time: float | None = None,
    patience: int | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    on_error: str = "raise",
    timeout: float | None = None,
    retries: int | None = None,
    workers: int | None = None,
    executor: ExecutorLike | None = None,
    asynchronous: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **unknown: Any,
) -> Result:
    """Find the best trade-offs between a problem's objectives: its Pareto front.

    Args:
        problem: A `Problem`, a pymoo problem, a benchmark's name, or a function of a vector that
            returns the values to minimise.
        bounds: With a function, a (low, high) for each variable.
        algorithm: "auto", "de", "cgo", "de-published", "cgo-published", or a `Settings`.
        budget: The most evaluations. By default 100,000 for a benchmark, and else 10,000. With a
            million or more, "auto" plans in growing stages, so that it may be stopped at any time.
            With 0, the results in `evaluated` are ranked anew, and nothing is evaluated.
        seed: The same seed gives the same result. One is drawn and recorded if it is left out.
        points: The most points in the result; None gives the whole archive.
        vectorized: The function takes a (k, n) matrix and returns a (k, m) one.
        constraints: A second function of the same form, feasible where every value is at most 0.
        require: With a function, rules that every design must meet; see `Problem`.
        start: Designs to evaluate first: one, a list, a data frame or an earlier result.
        evaluated: Designs with their results: a data frame, a CSV or xlsx file, a `Result`, a run
            folder, or a list of those. They cost no budget, and are not evaluated again.
        prefer: Hoped-for objective values, as a list or a dict by name, to search near.
        surrogate: Choose designs with models of the objectives and constraints. By default, "auto"
            does so while they pay, at budgets up to 20,000. True says that evaluations are slow.
        batch_size: How many designs are proposed at once. By default it follows from the budget.
        noisy: The function gives other values each time. Part of the budget then goes to repeats,
            and the result has means, with their standard errors.
        max_time: Stop after this many seconds. Without a budget, the run is planned in stages.
        patience: Stop after this many evaluations without progress.
        callback: Called after each temperature; it returns True to stop the run.
        progress: Show a bar. By default, only at a terminal.
        on_error: "raise", or "skip" to count an exception as a failed evaluation.
        timeout: Seconds for one attempt at a design, which then runs in a worker process.
        retries: Further attempts at a design that fails; by default, none.
        workers: Evaluate in this many local processes; with 1, in this one.
        executor: Evaluate on a `concurrent.futures.Executor`, a Dask client, or the Dask
            scheduler at this address.
        asynchronous: Give a free worker a new design at once, rather than wait for the rest of the
            batch. The result then depends on timing.
        out: A run folder to write as the search goes.
        overwrite: Replace the run that `out` already holds, once the new one has a result.

    Returns:
        The front, and how the run went. After Ctrl-C, it is the result so far. An error that ends
        a run carries the result so far as `error.result`.

    Raises:
        InputError: An argument, or an answer of the function, cannot be used.
        EvaluationError: The function raised an exception, or does nothing but fail.
        StorageError: `out` is taken, in use or cannot be written.

    Examples:
        >>> import mosad
        >>> def f(x):
        ...     return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2
        >>> result = mosad.optimize(f, bounds=[(-2, 2), (-2, 2)], budget=5000, seed=1)
        >>> result.F.shape, result.X.shape
        ((100, 2), (100, 2))
    """
    if unknown:
        refuse_unknown(unknown, inspect.signature(optimize).parameters.keys() - {"unknown"})
    stated = as_problem(problem, bounds, constraints, vectorized, require)
    watch = running.search_callback(callback)
    options = RunOptions(
        max_time, watch, progress, on_error, workers, executor, timeout, retries, asynchronous
    )
    if spec_of(stated).function is None and budget != 0:
        raise InputError("The problem has no function. Give it one, or use mosad.Optimizer.")
    settings = as_settings(algorithm)
    with contextlib.ExitStack() as stack:
        running.announce_compiling(stack, progress)
        pool = None if budget == 0 else running.open_pool(stack, spec_of(stated), options, out)
        switch = pool is not None and options.parallel and settings.order == "paper" and not noisy
        if switch:
            settings = dataclasses.replace(settings, order="lockstep")
        choices = budget, seed, points, patience, prefer, surrogate, batch_size, noisy
        plan = make_plan(spec_of(stated), settings, *choices)
        plan = dataclasses.replace(plan, is_open_ended=budget is None and max_time is not None)
        search = begin_search(stated, plan, start, evaluated)
        if switch:
            search.notes.append(_LOCKSTEP_NOTE)
            warnings.warn(_LOCKSTEP_NOTE, stacklevel=2)
        folder = None
        if out is not None:
            folder = stack.enter_context(RunFolder.create(out, overwrite=overwrite))
        result = running.run(search, options, folder, pool)
    return running.pass_on_signal(result)


def resume(
    folder: str | os.PathLike[str] | Result,
    problem: ProblemLike | None = None,
    *,
    algorithm: str | Settings | None = None,
    budget: int | None = None,
    points: int | Literal["same"] | None = "same",
    max_time: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    on_error: str | None = None,
    timeout: float | None = None,
    retries: int | None = None,
    retry_failed: bool = False,
    workers: int | None = None,
    executor: ExecutorLike | None = None,
    asynchronous: bool | None = None,
    **unknown: Any,
) -> Result:
    """Go on with the run in a folder, or with that of a result.

    The other keywords are those of `optimize`. Those that say how to evaluate are, where they are
    left out, as they last were; of an executor, only a scheduler's address is remembered.

    Args:
        folder: A run folder, or a `Result`. That goes on in its folder if it has one, and if that
            is as the result left it; otherwise in memory.
        problem: The run's `Problem`, or just its function. A benchmark needs neither.
        algorithm: The run's settings, if they hold functions of your own. A folder holds no code.
        budget: A new budget in all, for a run that is to go on for longer.
        points: Another number of points to return from the archive; None for all of it.
        retry_failed: Evaluate the designs that failed once more, at no further cost in budget.

    Returns:
        The result that the run would have had without a break; or one as good, if it is
        asynchronous, met an outage or tries failed designs again.

    Raises:
        InputError: The folder holds no run, or a run of another problem.
        EvaluationError: As for `optimize`.
        StorageError: As for `optimize`.

    Examples:
        >>> import mosad
        >>> _ = mosad.optimize("ZDT1", budget=1000, seed=1, out="runs/resumed")
        >>> mosad.resume("runs/resumed", budget=2000).n_evals
        2000
    """
    if unknown:
        refuse_unknown(unknown, inspect.signature(resume).parameters.keys() - {"unknown"})
    source: Any = folder
    if isinstance(folder, Result):
        has_function = spec_of(folder._problem).function is not None
        problem = folder._problem if problem is None and has_function else problem
        algorithm = algorithm or (folder.settings if folder.settings._functions() else None)
        source = folder._folder if _is_in_its_folder(folder) else folder._checkpoint
    path = None if isinstance(source, NpzFile) else source
    if source is None:
        raise InputError("This result holds no checkpoint. Reuse it in a new run, with evaluated=.")
    if path is not None:
        check_holds_run(path)
    with contextlib.ExitStack() as stack:
        running.announce_compiling(stack, progress)
        reopened = None if path is None else stack.enter_context(RunFolder(path))
        stored = StoredRun(source, _fresh_description(problem, budget))
        before = stored.options()
        if workers is None and executor is None:
            workers, executor = before.get("workers"), before.get("scheduler")
        given: dict[str, Any] = {
            "on_error": on_error,
            "timeout": timeout,
            "retries": retries,
            "asynchronous": asynchronous,
        }
        kept: dict[str, Any] = {name: before[name] for name in given.keys() & before.keys()}
        options = RunOptions(
            max_time,
            running.search_callback(callback),
            progress,
            workers=workers,
            executor=executor,
            retry_failed=retry_failed,
            **kept | {name: value for name, value in given.items() if value is not None},
        )
        recovery = Recovery(
            stored, problem_to_resume(stored, problem), parts_to_resume(stored, algorithm)
        )
        search = recovery.search
        search.notes += changes_to_resume(stored, search.spec)
        if before.get("asynchronous"):  # Its designs will not be proposed again.
            recovery.add_the_rest()
        if reopened is not None:
            in_batches = not before.get("asynchronous")
            recovery.adopt_jobs(tickets_in(reopened.path), in_batches=in_batches)
        if budget is not None:
            recovery.set_budget(budget)
        if points != "same":
            points = None if points is None else whole_number("points", points, 1)
            search.plan = dataclasses.replace(search.plan, points=points)
        idle = search.finished and not retry_failed
        pool = None if idle else running.open_pool(stack, search.spec, options, path)
        one_by_one = search.plan.settings.order == "paper" and not options.asynchronous
        if pool is not None and options.parallel and one_by_one:
            warnings.warn(
                "This run began in the paper's order, which evaluates one design at a time, so "
                "workers do not speed it up. A new run with workers switches to lockstep.",
                stacklevel=2,
            )
        result = running.run(search, options, reopened, pool, recovery)
    return running.pass_on_signal(result)


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder. None of the user's code is run.

    Returns:
        The run's result. For a run that was cut off, or is still going, it is the work so far.

    Raises:
        InputError: The folder holds no run, or one that a later release wrote.

    Examples:
        >>> import mosad
        >>> _ = mosad.optimize("ZDT1", budget=1000, seed=1, out="runs/loaded")
        >>> mosad.load("runs/loaded").n_evals
        1000
    """
    return result_of(StoredRun(folder))


def result_of(stored: StoredRun) -> Result:
    """The stored result or, where there is none, the work so far."""
    problem, saved = stored_problem(stored), stored.result
    if saved is not None:
        result = Result(problem, saved, from_plain(saved.metadata["extras"]), stored.checkpoint)
    else:
        recovery = Recovery(stored, problem)
        recovery.add_the_rest()
        search = recovery.search
        is_live = stored.path is not None and is_locked(stored.path)
        reason = still_going(search) if is_live else _CUT_OFF[is_live]
        result = build_result(search, search.finished or reason)
        result._is_live = bool(is_live)
    result._folder = stored.path and stored.path.absolute()
    return result


def _is_in_its_folder(result: Result) -> bool:
    """Whether it has a folder, and no other run or later work has gone there since."""
    try:
        stored = StoredRun(result._folder) if result._folder else None
    except InputError:
        return False
    ours = result._stored.metadata
    if stored is None or stored.description["plan"] != ours["plan"]:
        return False
    return stored.result is None or stored.result.metadata["elapsed"] == ours["elapsed"]


def _fresh_description(problem: Any, budget: int | None) -> dict[str, Any] | None:
    """What to take a run for, if all that is left of it is a journal of format 1."""
    if problem is None or callable(problem) or budget is None:
        return None
    spec = spec_of(as_problem(problem))
    plan = make_plan(spec, "auto", budget, seed=None, points=100, surrogate=False)
    return {"problem": spec.describe(), "plan": plan.describe()}
