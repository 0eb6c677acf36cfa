"""Spreading a study's calls over workers or an executor, so that one failure spoils no other."""

from __future__ import annotations

import concurrent.futures
import contextlib
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from mosad._cores import usable_cores
from mosad._errors import InputError, MosadError, whole_number
from mosad._evaluation.jobs import Job, Outcome, Supervised
from mosad._evaluation.parallel.packing import pack, pack_job, unpack
from mosad._evaluation.parallel.pools import LocalPool, Pool, Task
from mosad._evaluation.parallel.workers import WorkerJob
from mosad._model.answers import Failure
from mosad._model.problem import spec_of
from mosad.study._running.records import RunFailure
from mosad.study._spec.design import Algorithm, Case

_MOST_WORKERS = 1024
# Enough to keep a large cluster busy, without holding a million calls in memory.
_MOST_UNDER_WAY = 2_000
# On Windows, Ctrl-C cannot interrupt a wait, so each wait is short.
_WAIT_SECONDS = 0.5
_DIED = "The process that ran it died: it crashed, was killed or ran out of memory."


class Serialised:
    """A case or an algorithm, pickled once. Each run in a worker gets a fresh copy of it."""

    def __init__(self, entry: Case | Algorithm, *, for_other_machines: bool) -> None:
        if isinstance(entry, Algorithm):
            functions = [entry.definition, *filter(callable, entry.options.values())]
        else:
            spec = spec_of(entry.problem)
            inner = spec.function.function if isinstance(spec.function, Supervised) else None
            functions = [entry.problem, inner or spec.function, spec.constraint_function]
        try:
            self.packed = pack(entry, functions, for_other_machines=for_other_machines)
        except InputError as error:
            raise InputError(
                f"{entry.label} cannot be sent to other processes ({error.__cause__}). Open files "
                "and connections inside the function, or use workers=1 (--workers 1)."
            ) from error


class WorkerPool:
    """Makes calls in this process, in mosad's worker processes, or in the user's executor."""

    def __init__(self, workers: Any, executor: Any) -> None:
        if executor is not None and workers is not None:
            raise InputError("Give workers, or an executor or a scheduler, but not both.")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                "executor must be a concurrent.futures.Executor or a Dask client, "
                f"but it is {executor!r}."
            )
        self.in_process, self.is_local = workers == 1, executor is None
        size = usable_cores() if workers is None else workers
        size = whole_number("workers", size, 1, _MOST_WORKERS)
        self._pool = (
            LocalPool(_Workers(pack_job(_CallJob()), size=size), size)
            if self.is_local
            else _ExecutorPool(executor)
        )
        self._interrupted = False
        self._on_exit = contextlib.ExitStack()

    def run(self, calls: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
        """Each call's key with its answer or its `RunFailure`, in the order that they finish.

        A call is a tuple of a function and its arguments.
        """
        self._stop_if_interrupted()
        here = ((key, _attempt(*call)) for key, call in calls)
        for answer in here if self.in_process else self._spread(calls):
            self._stop_if_interrupted()
            yield answer

    def __enter__(self) -> Self:
        self._on_exit.callback(self._pool.close)
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if usual and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, self._interrupt)
            self._on_exit.callback(signal.signal, signal.SIGINT, before)
            self._on_exit.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "The run was interrupted")
        return self

    def __exit__(self, *_: object) -> None:
        self._on_exit.close()

    def _spread(self, calls: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
        waiting = iter(calls)
        keys: dict[Task, Any] = {}
        while True:
            while self._pool.has_room and (following := next(waiting, None)):
                keys[task := Task([], 0, following[1])] = following[0]
                self._pool.submit(task)
            if not keys:
                return
            if finished := self._pool.collect(_WAIT_SECONDS):
                task, outcome = finished
                if isinstance(outcome, MosadError):
                    raise outcome
                died = isinstance(outcome.answer, Failure)
                yield keys.pop(task), RunFailure(_DIED) if died else outcome.answer

    def _interrupt(self, *_: Any) -> None:
        self._interrupted = True
        raise KeyboardInterrupt

    def _stop_if_interrupted(self) -> None:
        """An algorithm may swallow Ctrl-C and return its result so far, as `optimize` does."""
        if self._interrupted:
            raise KeyboardInterrupt


class _CallJob(Job):
    """A job whose tasks hold a call in place of a design."""

    def run(self, number: int, call: Any) -> Outcome:
        return Outcome(_attempt(*call), 0.0)


class _Workers(WorkerJob):
    attempts = 1  # A run may take hours, so one that crashes is reported and not repeated.


class _ExecutorPool(Pool):
    """The user's executor. A call that it loses fails alone, and is not sent again."""

    window = _MOST_UNDER_WAY

    def __init__(self, executor: Any) -> None:
        super().__init__(_CallJob())
        is_dask = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_dask else executor

    def _launch(self, task: Task) -> Any:
        try:
            return self._executor.submit(_attempt, *task.genes)
        except Exception as error:
            raise _executor_lost(RunFailure.of(error).cause) from error

    def _outcome(self, task: Task, future: Any) -> Outcome:
        try:
            return Outcome(future.result(), 0.0)
        except concurrent.futures.CancelledError as error:
            raise _executor_lost("it cancelled a job, as when it is shut down") from error
        except Exception as error:
            return Outcome(RunFailure.of(error), 0.0)


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*(unpack(a.packed) if type(a) is Serialised else a for a in arguments))
    except (Exception, SystemExit) as error:
        return RunFailure.of(error)


def _executor_lost(cause: str) -> MosadError:
    return MosadError(
        f"The executor or the scheduler has stopped working ({cause}). The finished runs are "
        "kept: start the study again to go on."
    )
