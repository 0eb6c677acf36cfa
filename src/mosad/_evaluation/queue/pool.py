"""`QueuePool`: each design is a batch job, and one thread looks after them all."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import math
import pickle
import shutil
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mosad._errors import EvaluationError, MosadError, StorageError
from mosad._evaluation.jobs import Outcome
from mosad._evaluation.parallel.pools import Pool, Task
from mosad._evaluation.programs.program import ProgramJob
from mosad._evaluation.queue.scheduler import JobState, Scheduler, SchedulerAway
from mosad._evaluation.queue.tickets import JOBS, REQUEST, Ticket, jobs_out, tickets_in
from mosad._files.atomic import write_atomically
from mosad._model.answers import Failure
from mosad._model.plain import from_plain

#: The jobs' folders are looked at so often, unless the scheduler is asked more often.
_LOOK_SECONDS = 2.0
#: A submission that was cut off has arrived within so many seconds, if it ever does.
_ARRIVAL_SECONDS = 5.0
#: A design fails once so many of its jobs have ended without a result or a reason.
_MOST_LOSSES = 3
#: A job's time limit, where only `timeout` is given, leaves so many seconds to start and to write.
_SPARE_SECONDS = 120
_LIMITS = {JobState.OUT_OF_TIME: "time", JobState.OUT_OF_MEMORY: "memory"}


class QueuePool(Pool):
    """A design that has a ticket from an earlier process is waited for, and not submitted again."""

    job: ProgramJob
    workers_per_spare = math.inf

    def __init__(self, job: ProgramJob, size: int, folder: Path) -> None:
        super().__init__(job)
        assert job.program.queue is not None
        self.size = self.window = size
        self._queue, self._folder = job.program.queue, folder
        self._scheduler = Scheduler(self._queue, folder)
        self._scheduler.check()
        self._tickets: dict[int, Ticket] | None = None
        self._awaited: dict[Ticket, concurrent.futures.Future[Outcome]] = {}
        #: Since when each job has been over without a result.
        self._ended: dict[str, float] = {}
        self._next_question, self._is_away = 0.0, False
        self._wake, self._is_closed = threading.Event(), False
        self._thread = threading.Thread(target=self._watch, name="mosad-queue", daemon=True)

    def forget(self, number: int) -> None:
        if self._tickets and (ticket := self._tickets.pop(number, None)):
            self._scheduler.tidy(ticket)
            ticket.remove()

    def withdraw(self) -> None:
        """The jobs go on, but only those that have finished are collected now."""
        self._awaited = {}
        self.out = {future: task for future, task in self.out.items() if future.done()}

    def close(self) -> None:
        was_closed, self._is_closed = self._is_closed, True
        super().close()
        if was_closed or self._tickets is None:
            return
        self._wake.set()
        self._thread.join(_ARRIVAL_SECONDS)
        if count := len(jobs_out(self._folder)):
            warnings.warn(
                f"{count:,} job{' is' if count == 1 else 's are'} still out, and will go on. "
                f"`mosad resume {self._folder}` collects them, and `mosad cancel {self._folder}` "
                "ends them.",
                stacklevel=1,
            )
        elif not tickets_in(self._folder):
            shutil.rmtree(self._folder / JOBS, ignore_errors=True)

    def _launch(self, task: Task) -> Any:
        if self._tickets is None:
            self._tickets = {ticket.number: ticket for ticket in tickets_in(self._folder)}
            self._thread.start()
        ticket = self._tickets.get(task.number)
        if ticket is None or ticket.genes != task.genes.tolist():
            self.forget(task.number)
            busy = {each.worker for each in self._tickets.values()}
            ticket = self._tickets[task.number] = Ticket(
                self._folder / JOBS / f"{task.number:06d}",
                task.number,
                task.genes.tolist(),
                self._queue.system,
                uuid.uuid4().hex[:8],
                next(i for i in itertools.count() if i not in busy),
            )
        future = self._awaited[ticket] = concurrent.futures.Future()
        self._wake.set()
        return future

    def _outcome(self, task: Task, future: Any) -> Outcome:
        outcome: Outcome = future.result()
        return outcome

    # The rest runs in the thread.

    def _watch(self) -> None:
        while not self._is_closed:
            self._wake.clear()
            self._for_each(self._submit_or_collect)
            if self._awaited and time.monotonic() >= self._next_question:
                self._ask()
            self._wake.wait(min(self._queue.poll, _LOOK_SECONDS))

    def _for_each(self, step: Callable[[Ticket], Outcome | None]) -> None:
        """A step gives a ticket's outcome, or None while it has none."""
        for ticket, future in list(self._awaited.items()):
            try:
                outcome = None if self._is_closed else step(ticket)
            except Exception as error:
                self._awaited.pop(ticket, None)
                cause = f"The job of evaluation {ticket.number} cannot be handled ({error!r})."
                known = isinstance(error, MosadError)
                future.set_exception(
                    error if known else StorageError(f"{cause} Fix that, and resume.")
                )
            else:
                if outcome is not None:
                    self._awaited.pop(ticket, None)
                    future.set_result(outcome)

    def _submit_or_collect(self, ticket: Ticket) -> Outcome | None:
        """A failure waits for the scheduler's word, since a cancelled program fails too."""
        if ticket.submitted is None:
            if not self._is_away:
                self._submit(ticket)
            return None
        result = ticket.result()
        return self._read(ticket, result) if result and "failure" not in result else None

    def _submit(self, ticket: Ticket) -> None:
        program = self.job.program
        request = program, self.job.space, ticket.number, np.array(ticket.genes), ticket.worker
        ticket.path.mkdir(parents=True, exist_ok=True)
        write_atomically(ticket.path / REQUEST, pickle.dumps(request))
        ticket.submitted = time.time()
        ticket.save()
        seconds = program.timeout and program.timeout * (program.retries + 1) + _SPARE_SECONDS
        try:
            ticket.job_id = self._scheduler.submit(ticket, seconds)
        except SchedulerAway as error:
            self._note_absence(error)
        except MosadError:
            ticket.submitted = None
            raise
        finally:
            ticket.save()

    def _ask(self) -> None:
        asked, tickets = time.time(), set(self._awaited)
        try:
            jobs = self._scheduler.look(list(tickets))
        except SchedulerAway as error:
            self._note_absence(error)
        else:
            self._is_away = False
            states = {name: max(found)[0] for name, found in jobs.items()}
            self._for_each(
                lambda t: self._judge(t, states.get(t.name), asked) if t in tickets else None
            )
        self._next_question = time.monotonic() + self._queue.poll

    def _note_absence(self, error: SchedulerAway) -> None:
        if not (self._is_away or self._is_closed):
            warnings.warn(f"The scheduler does not answer ({error}). Waiting for it.", stacklevel=1)
        self._is_away = True

    def _judge(self, ticket: Ticket, state: JobState | None, asked: float) -> Outcome | None:
        """What follows from a job's state. That is None if the scheduler does not know it."""
        if ticket.submitted is None or state in (JobState.WAITING, JobState.RUNNING):
            return None
        result = ticket.result()
        if result and ("failure" not in result or state in (None, JobState.ENDED)):
            return self._read(ticket, result)
        if state in _LIMITS:
            cause = f"its job passed its {_LIMITS[state]} limit, which [queue] can raise"
            return Outcome(Failure(cause), float(self._queue.time or 1))
        if state is JobState.LOST:
            self._begin_again(ticket)
        elif state is None and ticket.job_id is None and not ticket.has("started"):
            if abs(asked - ticket.submitted) > _ARRIVAL_SECONDS:
                ticket.submitted = None
        else:
            ended = self._ended.setdefault(ticket.name, time.monotonic())
            if time.monotonic() - ended > self._queue.file_wait:
                return self._after_silent_end(ticket, state)
        return None

    def _after_silent_end(self, ticket: Ticket, state: JobState | None) -> Outcome | None:
        said = ""
        with contextlib.suppress(OSError):
            said = " ".join(ticket.file("log").read_text(errors="replace").split())[-400:]
        never_began = state is JobState.ENDED and not ticket.has("started")
        ticket.losses += 1
        self._begin_again(ticket)
        if never_began:
            raise EvaluationError(
                f"The job of evaluation {ticket.number} ended before it began its work. {said}\n"
                "The nodes must see the run folder, the problem's files and this Python, all under "
                "the same paths. See to that, and resume."
            )
        cause = f"its job ended {ticket.losses} times without a result. {said}".strip()
        return Outcome(Failure(cause), 1.0) if ticket.losses >= _MOST_LOSSES else None

    def _begin_again(self, ticket: Ticket) -> None:
        self._scheduler.tidy(ticket)
        ticket.begin_again()

    def _read(self, ticket: Ticket, result: dict[str, Any]) -> Outcome:
        if "error" in result:
            self._begin_again(ticket)
            raise EvaluationError(f"In the job of evaluation {ticket.number}: {result['error']}")
        answer = from_plain(result["answer"])
        if "failure" in result:
            answer = Failure(result["failure"], outputs=answer)
        return Outcome(answer, result["seconds"])
