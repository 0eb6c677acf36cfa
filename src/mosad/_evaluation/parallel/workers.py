"""Evaluating in local worker processes, which may die or hang without harm to the others.

A worker is a fresh interpreter on a pair of pipes. The usual process pools do not serve here: when
one of their workers dies, they lose every evaluation under way, and cannot say which design it had.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any

import numpy as np

from mosad._errors import EvaluationError, MosadError
from mosad._evaluation.children import (
    Children,
    TimeLimit,
    await_own_end,
    describe_exit,
    python_command,
)
from mosad._evaluation.jobs import Job, Outcome, crash
from mosad._evaluation.parallel.packing import SerialisedJob, unpack_outcome
from mosad._model.answers import Failure

#: How long a worker that has been dismissed may take to flush its files and exit.
_EXIT_SECONDS = 2.0
_GREETING = b"mosad worker\n"
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
# Linux states a CPU quota and its period in one file (cgroup 2) or in two (cgroup 1).
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


class WorkerJob(Job):
    """Runs another job in worker processes, one for each thread that calls `run`."""

    #: A design counts as the cause of a crash once this many workers in a row have died on it.
    attempts = 3

    def __init__(
        self, packed: bytes, timeout: float | None = None, retries: int = 0, size: int = 1
    ) -> None:
        self._choices = packed, timeout, retries, size
        self._packed, self._timeout, self._retries, self._size = self._choices
        self._children = Children()
        self._idle: list[_Worker] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerJob, self._choices

    def warm_up(self) -> None:
        """Start the workers now, so that they get ready while the search does."""
        self._idle += [self._new_worker() for _ in range(self._size)]

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        for _ in range(self._retries + 1):
            outcome = self._attempt(number, genes)
            if not (outcome.answer is None or isinstance(outcome.answer, Failure)):
                break
        return outcome

    def stop(self) -> None:
        idle, self._idle = self._idle, []
        for worker in idle:
            worker.dismiss()
        # Workers that have evaluated something get time to flush files. The rest are killed.
        deadline = time.monotonic() + _EXIT_SECONDS
        for worker in idle:
            if worker.ready:
                worker.reaper.join(max(deadline - time.monotonic(), 0))
        self._children.stop()
        for worker in idle:
            worker.discard()

    def _attempt(self, number: int, genes: np.ndarray) -> Outcome:
        for _ in range(self.attempts):
            worker = self._free_worker()
            limit, began = TimeLimit(worker.process.pid, self._timeout), time.perf_counter()
            try:
                reply = worker.load(self._packed)
                if reply is None:
                    with limit:
                        reply = worker.ask((number, genes))
            except (OSError, EOFError, pickle.UnpicklingError):
                reply = None
            if limit.reached:
                worker.discard()
                cause = f"it took longer than the timeout of {self._timeout:g} s"
                return Outcome(Failure(cause), time.perf_counter() - began)
            if reply is not None:
                self._idle.append(worker)
                if isinstance(reply, MosadError):
                    raise reply
                return unpack_outcome(reply)
            code = worker.discard()
            if not self._children.stopped:
                await_own_end(code)
        if not worker.ready:
            raise EvaluationError(
                f"A worker {describe_exit(code)} as it started. "
                "See its error output above, and check that the machine has memory to spare."
            )
        return Outcome(crash(describe_exit(code), self.attempts), time.perf_counter() - began)

    def _free_worker(self) -> _Worker:
        with contextlib.suppress(IndexError):
            while not (worker := self._idle.pop()).reaper.is_alive():
                worker.discard()  # It died between two designs, so neither is the cause.
            return worker
        return self._new_worker()

    def _new_worker(self) -> _Worker:
        # Left alone, each worker's numerical libraries would start a thread for every core.
        threads = str(max(usable_cores() // self._size, 1))
        environment = {f"{library}_NUM_THREADS": threads for library in _THREAD_COUNTS}
        return _Worker(self._children, environment | dict(os.environ))


class _Worker:
    """Our end of one worker process."""

    def __init__(self, children: Children, environment: dict[str, str]) -> None:
        self.ready = False
        self.process: Any = children.start(
            python_command(__name__, "serve"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        # When it dies, this ends any fork of it, which would hold the pipe open for ever.
        self.reaper = threading.Thread(target=children.wait, args=[self.process], daemon=True)
        self.reaper.start()

    def load(self, packed: bytes) -> MosadError | None:
        """Hand over the job, unless it has it. Returns the error if it cannot load it."""
        if self.ready:
            return None
        # Start-up hooks of the installation may print before the worker does.
        if not any(line.endswith(_GREETING) for line in self.process.stdout):
            raise EOFError
        error = self.ask(packed)
        self.ready = True
        return error if isinstance(error, MosadError) else None

    def ask(self, message: Any) -> Any:
        _send(self.process.stdin, message)
        return pickle.load(self.process.stdout)

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self.process.stdin.close()

    def discard(self) -> int:
        """Make sure that it is gone. Returns its exit code."""
        self.dismiss()
        self.reaper.join(1.0)
        self.process.kill()
        self.reaper.join()
        self.process.stdout.close()
        return int(self.process.returncode)


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for files in _QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):
            texts = (Path("/sys/fs/cgroup", file).read_text() for file in files)
            quota, period = map(int, " ".join(texts).split())
            if quota > 0:
                return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def serve() -> None:
    """The worker process: load the job, and answer until the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)  # What the function prints must stay off the pipe.
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError, KeyboardInterrupt):
        replies.write(_GREETING)
        replies.flush()
        serialised = SerialisedJob(pickle.load(requests))
        _send(replies, _or_error(serialised.open))
        while True:
            _send(replies, _or_error(serialised.run, *pickle.load(requests)))
    with contextlib.suppress(OSError):
        replies.close()


def _or_error(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except MosadError as error:
        return error


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
