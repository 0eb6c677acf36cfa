"""Pools, where evaluations run side by side: our own threads, and the standard executors."""

from __future__ import annotations

import concurrent.futures
import contextlib
import math
import os
import platform
import queue
import threading
import time
import uuid
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mosad._errors import EvaluationError, MosadError
from mosad._evaluation.jobs import FunctionJob, Job, Outcome, Timed
from mosad._evaluation.parallel.packing import SerialisedJob, pack_job, unpack_outcome

#: A task that the executor loses this many times ends the run.
MOST_LOSSES = 3
#: A packed job of up to this many bytes goes with every design, which saves a round trip.
_SMALL = 4096
#: The jobs that this process holds as someone's worker, oldest first.
_held: dict[str, SerialisedJob] = {}
_MOST_HELD = 4
_RELEASE_SECONDS = 3.0
_IN_THE_CHUNK = Outcome(None, 0.0)


@dataclass(eq=False)
class Task:
    """Some slots of the batch: one, or several for a vectorised function."""

    slots: list[int]
    number: int
    genes: np.ndarray
    losses: int = 0


@dataclass(eq=False)
class Chunk(Task):
    """Several designs for a function that takes one at a time. The last may be left undone."""

    #: Whether `collect` gives it whenever it has new outcomes, and not only at its end.
    reports_early: bool = False
    #: Those that have come, in order. Whoever takes one out removes its slot too.
    outcomes: deque[Timed] = field(default_factory=deque)
    has_ended: bool = False


class Pool:
    """Takes tasks, and gives each back with its outcome, or with an error that ends the run."""

    #: How many evaluations run at once, as far as is known.
    size = 1
    #: How many tasks may be out. With none queued, a kill costs only those under way.
    window: float = math.inf
    #: Without batches, one more task for every so many workers waits in the pool's own queue. A
    #: worker then finds its next design there, even while this process is busy fitting models.
    workers_per_spare: float = 6

    def __init__(self, job: Job) -> None:
        self.job = job
        self.out: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def has_room(self) -> bool:
        """Whether to submit more."""
        return len(self.out) < self.window

    @property
    def has_answers(self) -> bool:
        """Whether `collect` would return without waiting."""
        return not self._done.empty()

    def submit(self, task: Task) -> None:
        """Send a task off."""
        future = self._launch(task)
        self.out[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, seconds: float) -> tuple[Task, Outcome | MosadError] | None:
        """The next task to finish, if one does in that time."""
        try:
            future = self._done.get(timeout=max(seconds, 0.0))
        except queue.Empty:
            return None
        if isinstance(future, Chunk):
            return future, _IN_THE_CHUNK
        task = self.out.pop(future, None)
        if task is None:
            return None
        try:
            outcome = self._outcome(task, future)
        except MosadError as error:
            return task, error
        return None if outcome is None else (task, outcome)

    @property
    def n_wanted(self) -> int:
        """How many tasks to keep out where there are no batches."""
        return self.size + int(self.size // self.workers_per_spare)

    def forget(self, number: int) -> None:
        """Called once an evaluation's outcome is safe in the journal, or is not wanted there."""

    def withdraw(self) -> None:
        """Take back the tasks that have not begun."""
        self.out = {future: task for future, task in self.out.items() if not future.cancel()}

    def close(self) -> None:
        """Give up what is under way. It may be called again."""
        self.withdraw()
        self.out = {}
        self.job.stop()

    def _launch(self, task: Task) -> Any:
        raise NotImplementedError

    def _outcome(self, task: Task, future: Any) -> Outcome | None:
        """None where the task was sent again."""
        raise NotImplementedError

    def _retry(self, task: Task, error: BaseException) -> None:
        task.losses += 1
        if task.losses >= MOST_LOSSES:
            raise executor_failed(error) from error
        self.submit(task)


class LocalPool(Pool):
    """Threads, each of which waits for one of the job's processes, or runs compiled code."""

    def __init__(self, job: Job, size: int) -> None:
        super().__init__(job)
        self.size = self.window = size
        self._threads = concurrent.futures.ThreadPoolExecutor(size, "mosad")

    def close(self) -> None:
        super().close()
        self._threads.shutdown()

    def _launch(self, task: Task) -> Any:
        if isinstance(task, Chunk):
            return self._threads.submit(self._run_chunk, task, task.slots.copy())
        return self._threads.submit(self.job.run, task.number, task.genes)

    def _run_chunk(self, chunk: Chunk, numbers: list[int]) -> Outcome:
        for piece in self.job.run_chunk(numbers, chunk.genes):
            chunk.outcomes.extend(piece)
            if chunk.reports_early:
                self._done.put(chunk)
        return _IN_THE_CHUNK

    def _outcome(self, task: Task, future: Any) -> Outcome:
        if isinstance(task, Chunk):
            task.has_ended = True
        outcome: Outcome = future.result()
        return outcome


class ExecutorPool(Pool):
    """The user's executor, which stays open afterwards.

    An executor cannot address a worker. So a large job is left out of each task, a worker that
    lacks it says so, and the task goes again with the job.
    """

    def __init__(self, job: Job, executor: Any) -> None:
        super().__init__(job)
        self._executor = executor
        self._token = uuid.uuid4().hex
        self._packed: bytes | None = None
        self._packing = threading.Lock()
        self._sent = 0
        self._serial: dict[Task, int] = {}
        #: For each worker that lacked the job, the serial of the task last sent to supply it.
        self._supplied: dict[str, int] = {}
        self._with_job = False
        stated = getattr(executor, "_max_workers", None)
        self.size = stated if isinstance(stated, int) else os.cpu_count() or 1
        self.window = stated if isinstance(stated, int) else math.inf

    def packed(self) -> bytes:
        """The job as bytes. An executor of threads never asks."""
        with self._packing:
            self._packed = self._packed or pack_job(self.job)
            return self._packed

    def close(self) -> None:
        """The executor's workers are told to end the processes that the job has started there."""
        super().close()
        packed, self._packed = self._packed, None
        if packed is None or isinstance(self.job, FunctionJob):
            return
        told: set[str] = set()
        with contextlib.suppress(Exception):  # It may be broken or busy, and the run is over.
            for _ in range(3):
                tasks = [self._executor.submit(_release, self._token) for _ in range(self.size)]
                told |= {task.result(_RELEASE_SECONDS) for task in tasks}
                if len(told) >= self.size:
                    break

    def _launch(self, task: Task) -> Any:
        self._sent += 1
        self._serial[task] = self._sent
        runner, self._with_job = _Runner(self, self._token, self._with_job), False
        try:
            return self._executor.submit(runner, task.number, task.genes)
        except RuntimeError as error:  # It is broken, or was shut down.
            raise executor_failed(error) from error

    def _outcome(self, task: Task, future: Any) -> Outcome | None:
        serial = self._serial.pop(task)
        error = concurrent.futures.CancelledError() if future.cancelled() else future.exception()
        if isinstance(error, MosadError):
            raise error
        if error is not None:
            if self._packed is None and "pickl" in repr(error).lower():
                self.packed()  # For our own message, which some executors wrap.
            self._retry(task, error)
            return None
        reply = future.result()
        if not isinstance(reply, str):
            return unpack_outcome(reply) if isinstance(reply, bytes) else Outcome(*reply)
        # Tasks start in order. So a miss on one that was sent after the worker's supply shows
        # that another worker took that.
        if serial > self._supplied.get(reply, 0):
            self._with_job, self._supplied[reply] = True, self._sent + 1
        self.submit(task)
        return None


@dataclass
class _Runner:
    """What the executor calls. Only if it is pickled does the job need to be."""

    pool: ExecutorPool
    token: str
    with_job: bool

    def __call__(self, number: int, genes: np.ndarray) -> Outcome:
        return self.pool.job.run(number, genes)

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self.pool.packed()
        return _FarRunner, (self.token, packed if self.with_job or len(packed) <= _SMALL else None)


@dataclass
class _FarRunner:
    token: str
    packed: bytes | None

    def __call__(self, number: int, genes: np.ndarray) -> bytes | str:
        """The packed outcome or, if it lacks the job, this process's name."""
        serialised = _held.get(self.token)
        if serialised is None:
            if self.packed is None:
                return _this_process()
            serialised = _held.setdefault(self.token, SerialisedJob(self.packed))
            for token in list(_held)[:-_MOST_HELD]:
                _release(token)
        return serialised.run(number, genes)


def _release(token: str) -> str:
    """Stop a job that this process holds. The pause leaves the next such task to another worker."""
    if (serialised := _held.pop(token, None)) is not None:
        serialised.stop()
    time.sleep(0.02)
    return _this_process()


def _this_process() -> str:
    return f"{platform.node()} {os.getpid()}"


def executor_failed(error: BaseException) -> EvaluationError:
    """The error for an executor that can do no more."""
    return EvaluationError(
        f"The executor failed ({type(error).__name__}: {error}). Go on with a new one, or with "
        "workers=N (--workers N), which replaces a worker that dies."
    )
