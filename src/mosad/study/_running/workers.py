"""Spreading jobs over processes or an executor, so that a job that fails spoils no other."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, cast

from mosad._errors import InputError, MosadError, whole_number
from mosad._evaluation import jobs
from mosad._evaluation.children import end
from mosad._evaluation.parallel import packing
from mosad._model.problem import spec_of
from mosad.study._running.records import Mishap
from mosad.study._running.trial import explain
from mosad.study._spec.design import Algorithm, Case

# Enough to keep a large cluster busy, without holding a million jobs in memory.
_MOST_UNDER_WAY = 2_000
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

#: A function and its arguments.
Job = tuple[Any, ...]


class Parcel:
    """A case or an algorithm that is pickled once for all its runs."""

    def __init__(self, entry: Case | Algorithm, *, for_other_machines: bool) -> None:
        try:
            self._packed = packing.pack_job(_Contents(entry), for_other_machines=for_other_machines)
        except InputError as error:
            raise InputError(
                f"{entry.label} cannot be sent to other processes ({error.__cause__}). Open files "
                "and connections inside the function, or use workers=1 (--workers 1)."
            ) from error

    def open(self) -> Any:
        """A fresh copy."""
        return cast(_Contents, packing._unpack_job(self._packed)).entry


class _Contents(jobs.Job):
    """Tells `pack_job` whose modules a worker may lack."""

    def __init__(self, entry: Case | Algorithm) -> None:
        self.entry = entry

    def functions(self) -> list[Any]:
        if isinstance(self.entry, Algorithm):
            return [self.entry.recipe]
        problem = self.entry.problem
        function = spec_of(problem).function
        inner = function.function if isinstance(function, jobs.Supervised) else function
        return [problem, inner, spec_of(problem).constraint_function]


class Crew:
    """Who does the jobs: this process, processes of our own, or the user's executor.

    Each process of our own is a pool of one, so that its death is laid at one job's door.
    """

    def __init__(self, workers: Any, executor: Any) -> None:
        import loky

        if executor is not None and workers is not None:
            raise InputError("Give workers, or an executor or a scheduler, but not both.")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                "executor must be a concurrent.futures.Executor or a Dask client, "
                f"but it is {executor!r}."
            )
        if hasattr(executor, "get_executor"):  # A Dask client.
            executor = executor.get_executor(pure=False)
        count = loky.cpu_count() if workers is None else whole_number("workers", workers, 1, 1024)
        self.is_here = workers == 1
        self.is_local = executor is None
        self._executor = executor
        self._size = count if self.is_local else _MOST_UNDER_WAY
        self._pools: dict[int, Any] = {}
        self._interrupted = False
        self._undo = contextlib.ExitStack()

    def do(self, work: Iterable[tuple[Any, Job]]) -> Iterator[tuple[Any, Any]]:
        """Each job's key with its answer or its `Mishap`, as they come."""
        self._stop_if_interrupted()
        here = ((key, _attempt(*job)) for key, job in work)
        for answer in here if self.is_here else self._spread(work):
            self._stop_if_interrupted()
            yield answer

    def _spread(self, work: Iterable[tuple[Any, Job]]) -> Iterator[tuple[Any, Any]]:
        waiting = iter(work)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        under_way: dict[Any, tuple[Any, int]] = {}

        def hand_out(place: int) -> None:
            if (following := next(waiting, None)) is not None:
                future = self._submit(place, following[1])
                under_way[future] = following[0], place
                future.add_done_callback(finished.put)

        try:
            for place in range(self._size):
                hand_out(place)
            while under_way:
                try:
                    future = finished.get(timeout=0.5)  # Windows lets no Ctrl-C end a wait.
                except queue.Empty:
                    continue
                key, place = under_way.pop(future)
                answer = self._collect(future, place)
                try:
                    hand_out(place)  # First, so that the worker is busy while this one is stored.
                except MosadError:
                    yield key, answer
                    raise
                yield key, answer
        finally:
            for future in () if self.is_local else under_way:
                future.cancel()

    def __enter__(self) -> Self:
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if usual and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, self._interrupt)
            self._undo.callback(signal.signal, signal.SIGINT, before)
            self._undo.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "The run was interrupted")
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()
        for place in list(self._pools):
            self._pools.pop(place).shutdown(kill_workers=True)

    def _interrupt(self, *_: Any) -> None:
        self._interrupted = True
        raise KeyboardInterrupt

    def _stop_if_interrupted(self) -> None:
        """An algorithm may swallow Ctrl-C and return its result so far, as `optimize` does."""
        if self._interrupted:
            raise KeyboardInterrupt

    def _submit(self, place: int, job: Job) -> Any:
        import loky

        if self._executor is not None:
            try:
                return self._executor.submit(_attempt, *job)
            except Exception as error:
                raise _executor_lost(explain(error)[0]) from error
        if place in self._pools:
            with contextlib.suppress(loky.BrokenProcessPool):  # It died between two jobs.
                return self._pools[place].submit(_attempt, *job)
        self._pools[place] = loky.ProcessPoolExecutor(
            1,
            initializer=_settle_in,
            initargs=(os.getpid(),),
            env={name: os.environ.get(name, "1") for name in _ONE_THREAD},
        )
        return self._pools[place].submit(_attempt, *job)

    def _collect(self, future: Any, place: int) -> Any:
        try:
            return future.result()
        except concurrent.futures.CancelledError as error:
            raise _executor_lost("it cancelled a job, as when it is shut down") from error
        except Exception as error:
            if not self.is_local:
                return Mishap(*explain(error))
            self._pools.pop(place).shutdown(kill_workers=True)
            cause = "The process that ran it died: it crashed, was killed or ran out of memory."
            return Mishap(cause, explain(error)[1])


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*(a.open() if type(a) is Parcel else a for a in arguments))
    except (Exception, SystemExit) as error:
        return Mishap(*explain(error))


def _executor_lost(cause: str) -> MosadError:
    return MosadError(
        f"The executor or the scheduler has stopped working ({cause}). The finished runs are "
        "kept: start the study again to go on."
    )


def _settle_in(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it, even where it is killed outright."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def outlive_nobody() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        end([child.pid for child in psutil.Process().children()])
        os._exit(1)

    threading.Thread(target=outlive_nobody, daemon=True).start()
