"""Getting past a design that crashed mosad's own process.

A crash leaves the same traces as a kill. So on resuming, the design that was under way is evaluated
in a worker process, where a crash does no harm and proves the design at fault.
"""

from __future__ import annotations

import contextlib
import inspect
import mmap
import os
import threading
import warnings
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._evaluation.inline import Call
from mosad._evaluation.jobs import FunctionJob, Job, Outcome, WorkerDied
from mosad._evaluation.parallel.forking import CAN_FORK, ForkJob
from mosad._evaluation.parallel.packing import pack_job
from mosad._evaluation.parallel.workers import WorkerJob
from mosad._model.answers import Failure
from mosad._search.running.failures import show
from mosad._search.search import Search

_SIZE = 16


class CrashGuard:
    """Keeps the number of the evaluation under way in a file, and acts on what it finds there.

    Attributes:
        under_way: Set item 0 before each call. It is mapped to the file, so that costs no more
            than a write to memory. Item 1 is that of a suspect that got a second try here.
        suspect: The number at which the last process died, or 0.
    """

    def __init__(self, path: Path, search: Search, call: Call) -> None:
        self._path, self._search, self._call = path, search, call
        self._map: mmap.mmap | None = None
        # Where the file cannot be mapped, the run goes on unguarded.
        with contextlib.suppress(OSError, ValueError), path.open("a+b") as file:
            file.truncate(_SIZE)
            self._map = mmap.mmap(file.fileno(), _SIZE)
        self.under_way = memoryview(self._map or bytearray(_SIZE)).cast("q")
        self.suspect, before = self.under_way
        self._died_twice = self.suspect == before
        self._worker: Job | None = None
        self._has_crashed = False

    def evaluate(self, numbers: list[int], designs: Any) -> Any:
        """The answer for one call. Once a design has crashed, all the rest go to a worker too."""
        if not self._has_crashed and self.suspect not in numbers:
            self.suspect = self.suspect if numbers[-1] < self.suspect else 0
            return self._call(designs)
        search = self._search
        genes = search.matrix(numbers) if search.spec.vectorized else search.genes(numbers[0])
        outcome = self._run_apart(numbers[0], genes)
        if outcome is None and self._died_twice:
            self.suspect = 0
            return self._blame(numbers, designs, "mosad's process died twice while evaluating it")
        if outcome is None:
            self.under_way[1], self.suspect = numbers[0], 0
            return self._call(designs)
        if isinstance(outcome.answer, Failure) and isinstance(outcome.answer.error, WorkerDied):
            return self._blame(numbers, designs, outcome.answer.cause)
        if not self._has_crashed and self._worker is not None:
            threading.Thread(target=self._worker.stop).start()  # The answer must not wait for it.
            self.suspect, self._worker = 0, None
        return outcome.answer

    def _run_apart(self, number: int, genes: np.ndarray) -> Outcome | None:
        """The outcome in another process; None where the design is to be tried in this one."""
        spec = self._search.spec
        # A function's own state would not carry over from a worker, so it gets a second try here.
        from_file = "target" in (spec.source or {})
        if not (self._died_twice or from_file) and _holds_state(self._call.function):
            return None
        job = FunctionJob(self._call, spec.space)
        try:
            self._worker = self._worker or WorkerJob(pack_job(job))
            return self._worker.run(number, genes)
        except InputError:  # It cannot be sent to a worker, or be loaded there.
            if self._worker is not None:
                self._worker.stop()
            self._worker = ForkJob(job) if CAN_FORK else None
            return self._worker.run(number, genes) if self._worker else None

    def close(self) -> None:
        """The run has stopped cleanly."""
        if self._worker is not None:
            self._worker.stop()
        self.under_way.release()
        with contextlib.suppress(OSError):
            if self._map is not None:
                self._map.close()
            self._path.unlink()

    def _blame(self, numbers: list[int], designs: Any, cause: str) -> Failure:
        self._has_crashed = True
        note = f"Evaluation {numbers[0]}, of {show(designs)}, crashes the process that runs it."
        if len(numbers) == 1 and not any("crashes the process" in n for n in self._search.notes):
            self._search.notes.append(f"{note} It counts as failed, as do any others that crash.")
            warnings.warn(self._search.notes[-1], stacklevel=1)
        return Failure(cause)


def _holds_state(function: Any) -> bool:
    """Whether it is an object, or refers to one that it could change, such as a list."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        return True
    names = inspect.getclosurevars(function)
    return any(
        not (inspect.ismodule(value) or inspect.isroutine(value) or inspect.isclass(value))
        and not isinstance(value, str | bytes | Number | tuple | os.PathLike | None)
        for value in (*names.nonlocals.values(), *names.globals.values())
    )
