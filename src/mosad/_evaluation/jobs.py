"""A job: all that is needed to evaluate designs, in any thread, process or machine."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mosad._errors import real_number, whole_number
from mosad._evaluation.inline import Call
from mosad._model.answers import Failure
from mosad._model.space import Space


class Outcome(NamedTuple):
    """What the function returned, or a `Failure`, and how long it took."""

    answer: Any
    seconds: float


class Job:
    """Several threads may call `run` at once. What it raises ends the run."""

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        """Evaluate one design or, for a vectorised function, a matrix of them."""
        raise NotImplementedError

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
