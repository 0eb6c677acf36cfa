"""Evaluating in local worker processes, which may die or hang without harm to the others.

A worker is a fresh interpreter on a pair of pipes. The usual process pools do not serve here: when
one of their workers dies, they lose every evaluation under way, and cannot say which design it had.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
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
from mosad._evaluation.parallel.packing import Cargo, unpack_outcome
from mosad._model.answers import Failure

#: A design is tried in this many workers before their deaths are blamed on it.
_LIVES = 3
_GREETING = b"mosad worker\n"
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


class WorkerJob(Job):
    """Runs another job in worker processes, one for each thread that calls `run`."""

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
        # Those that have worked may have files to flush. The rest are ended where they stand.
        deadline = time.monotonic() + 2.0
        for worker in idle:
            if worker.ready:
                worker.reaper.join(max(deadline - time.monotonic(), 0))
        self._children.stop()
        for worker in idle:
            worker.discard()

    def _attempt(self, number: int, genes: np.ndarray) -> Outcome:
        for _ in range(_LIVES):
            try:
                worker = self._idle.pop()
            except IndexError:
                worker = self._new_worker()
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
                f"A worker {describe_exit(code)} as it started, {_LIVES} times in a row. "
                "See its error output above, and check that the machine has memory to spare."
            )
        return Outcome(crash(describe_exit(code), _LIVES), time.perf_counter() - began)

    def _new_worker(self) -> _Worker:
        # Left alone, each worker's numerical libraries would start a thread for every core.
        threads = str(max((os.cpu_count() or 1) // self._size, 1))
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


def serve() -> None:
    """The worker process: load the job, and answer until the pipe closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)  # What the function prints must stay off the pipe.
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        replies.write(_GREETING)
        replies.flush()
        cargo = Cargo(pickle.load(requests))
        _send(replies, _or_error(cargo.open))
        while True:
            _send(replies, _or_error(cargo.run, *pickle.load(requests)))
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
