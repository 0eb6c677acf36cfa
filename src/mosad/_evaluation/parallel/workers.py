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
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from mosad._cores import usable_cores
from mosad._errors import EvaluationError, MosadError
from mosad._evaluation.children import (
    Children,
    TimeLimit,
    await_own_end,
    describe_exit,
    python_command,
)
from mosad._evaluation.jobs import CHUNK_SECONDS, Job, Outcome, Timed, crash, in_pieces
from mosad._evaluation.parallel.packing import SerialisedJob, unpack_outcome, unpack_piece
from mosad._model.answers import Failure

#: How long a worker that has been dismissed may take to flush its files and exit.
_EXIT_SECONDS = 2.0
_GREETING = b"mosad worker\n"
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")


class WorkerJob(Job):
    """Runs another job in worker processes, one for each thread that calls `run`."""

    #: A design counts as the cause of a crash once this many workers in a row have died on it.
    attempts = 3

    def __init__(
        self, packed: bytes, timeout: float | None = None, retries: int = 0, size: int = 1
    ) -> None:
        self._choices = packed, timeout, retries, size
        self._packed, self._timeout, self._retries, self._size = self._choices
        # A chunk's time limit is longer than a design's by `CHUNK_SECONDS`, which must be little.
        self.takes_chunks = timeout is None or timeout >= 20 * CHUNK_SECONDS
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

    def run_chunk(self, numbers: Sequence[int], genes: np.ndarray) -> Iterator[list[Timed]]:
        worker, done, timeout = self._free_worker(), 0, self._timeout
        limit, ended = TimeLimit(worker.process.pid, timeout and timeout + CHUNK_SECONDS), False
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            if (error := worker.load(self._packed)) is not None:
                self._idle.append(worker)
                raise error
            # With a timeout, the worker reports each design, so that the one that hangs is known.
            with limit:
                piece = worker.ask(_Chunk(genes, self._retries, report_each=timeout is not None))
                while piece:
                    done += len(piece)
                    yield unpack_piece(piece)
                    piece = pickle.load(worker.process.stdout)
                ended = True
        if ended and not limit.reached:
            self._idle.append(worker)
            return
        code = worker.discard()
        if ended or done == len(numbers):
            return
        if limit.reached and not self._retries:
            yield [self._timed_out(timeout or 0.0)]
            return
        if not (limit.reached or self._children.stopped):
            await_own_end(code)
        # One of the next designs killed the worker. Singly, they get the usual attempts.
        spent = 0.0
        for number, row in zip(numbers[done:], genes[done:], strict=True):
            outcome = self.run(number, row)
            yield [outcome]
            if (spent := spent + outcome.seconds) >= CHUNK_SECONDS:
                return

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
                return self._timed_out(time.perf_counter() - began)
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

    def _timed_out(self, seconds: float) -> Outcome:
        return Outcome(Failure(f"it took longer than the timeout of {self._timeout:g} s"), seconds)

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


class _Chunk(NamedTuple):
    """A request for several designs. The replies are lists of outcomes, and then an empty one."""

    genes: np.ndarray
    retries: int
    report_each: bool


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
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError, KeyboardInterrupt):
        replies.write(_GREETING)
        replies.flush()
        serialised = SerialisedJob(pickle.load(requests))
        _send(replies, _or_error(serialised.open))
        while True:
            request = pickle.load(requests)
            if isinstance(request, _Chunk):
                outcomes, count = serialised.run_each(request.genes, request.retries), 0
                for piece in (
                    in_pieces(outcomes, 0.0) if request.report_each else in_pieces(outcomes)
                ):
                    replies.write(pickle.dumps(piece))
                    if (count := count + len(piece)) < len(request.genes):
                        replies.flush()
                _send(replies, [])
            else:
                _send(replies, _or_error(serialised.run, *request))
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
