"""A job: all that is needed to evaluate designs, in any thread, process or machine."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mosad._errors import real_number, whole_number
from mosad._evaluation.inline import Call
from mosad._model.answers import Failure
from mosad._model.space import Space

#: A worker begins no further design of a chunk after this many seconds.
CHUNK_SECONDS = 0.025
#: It reports what it has finished whenever that has taken this long: the journal's `SLOW_SECONDS`.
_REPORT_SECONDS = 2.5e-4


class Outcome(NamedTuple):
    """What the function returned, or a `Failure`, and how long it took."""

    answer: Any
    seconds: float


#: An `Outcome`, or a plain tuple, which is quicker to make.
Timed = tuple[Any, float]


class Job:
    """Several threads may call `run` at once. What it raises ends the run."""

    #: Whether quick designs are better sent in chunks, to `run_chunk`.
    takes_chunks = False

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        """Evaluate one design or, for a vectorised function, a matrix of them."""
        raise NotImplementedError

    def run_chunk(self, numbers: Sequence[int], genes: np.ndarray) -> Iterator[list[Timed]]:
        """Evaluate designs in turn, and yield their outcomes as they come, a few at a time.

        It evaluates at least one, and leaves the rest if they prove slow.
        """
        return in_pieces(map(self.run, numbers, genes))

    def stop(self) -> None:
        """End any processes that the job started."""

    def functions(self) -> list[Any]:
        """The user's functions that the job holds."""
        return []


@dataclass
class FunctionJob(Job):
    """Calls a problem's functions in this process."""

    call: Call
    space: Space

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        if genes.ndim == 1 or self.space.is_box:
            designs = self.space.decode(genes)
        else:
            designs = [self.space.decode(row) for row in genes]
        began = time.perf_counter()
        return Outcome(self.call(designs), time.perf_counter() - began)

    def functions(self) -> list[Any]:
        return [self.call.function, self.call.constraint_function]


@dataclass(frozen=True)
class Supervised:
    """A function with a time limit and retries, which a run calls in a worker process."""

    function: Callable[[Any], Any]
    timeout: float | None
    retries: int

    def __call__(self, design: Any) -> Any:
        return self.function(design)


def in_pieces(outcomes: Iterator[Any], seconds: float = _REPORT_SECONDS) -> Iterator[list[Any]]:
    """The outcomes that each stretch of so many seconds yields, until the chunk's time is up."""
    began = reported = time.perf_counter()
    piece = []
    for outcome in outcomes:
        piece.append(outcome)
        if (now := time.perf_counter()) >= reported + seconds:
            yield piece
            piece, reported = [], now
            if now >= began + CHUNK_SECONDS:
                return
    if piece:
        yield piece


def check_time_and_retries(timeout: Any, retries: Any) -> tuple[float | None, int]:
    """The checked seconds for one attempt, and the number of further attempts."""
    if timeout is not None:
        timeout = real_number("timeout (in seconds)", timeout, 1e-3, 4e6)
    return timeout, whole_number("retries", retries, 0, 100)


def crash(what: str, times: int) -> Failure:
    """The failure of a design that takes its worker with it. `on_error` decides what follows."""
    cause = f"its worker died {times} times in a row; the last one {what}"
    cause = cause if times > 1 else f"its worker {what}"
    return Failure(cause, WorkerDied(cause))


class WorkerDied(Exception):
    """A design ended the process that evaluated it, each time that it was tried."""
