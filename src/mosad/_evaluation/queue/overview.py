"""Counting and ending a run folder's jobs, for `mosad status` and `mosad cancel`."""

from __future__ import annotations

import contextlib
from pathlib import Path

from mosad._errors import EvaluationError, InputError
from mosad._evaluation.queue.scheduler import JobState, Scheduler, SchedulerAway
from mosad._evaluation.queue.settings import Queue
from mosad._evaluation.queue.tickets import jobs_out, tickets_in


def count_jobs(folder: Path) -> dict[str, int] | None:
    """How many are waiting, running, and over but not collected. None if there are none."""
    tickets = [ticket for ticket in tickets_in(folder) if ticket.submitted]
    if not tickets:
        return None
    out = [ticket for ticket in tickets if not ticket.has("result")]
    states = [JobState.RUNNING if each.has("started") else JobState.WAITING for each in out]
    with contextlib.suppress(SchedulerAway, InputError):  # Then the jobs' files must do.
        jobs = Scheduler(Queue(tickets[0].system), folder).look(out)
        states = [max(found)[0] for found in jobs.values()]
    waiting, running = states.count(JobState.WAITING), states.count(JobState.RUNNING)
    return {"waiting": waiting, "running": running, "ended": len(tickets) - waiting - running}


def cancel_jobs(folder: Path) -> int:
    """End the jobs that are out, and say how many. Results that are there stay to be collected."""
    if not (tickets := jobs_out(folder)):
        return 0
    scheduler = Scheduler(Queue(tickets[0].system), folder)
    try:
        jobs = [job for found in scheduler.look(tickets).values() for job in found]
        job_ids = [job_id for state, job_id in jobs if state >= JobState.WAITING]
        scheduler.cancel(job_ids)
    except SchedulerAway as error:
        raise EvaluationError(f"The scheduler does not answer ({error}). Try again.") from None
    for ticket in tickets:
        if "answer" not in (result := ticket.result() or {}) or "failure" in result:
            ticket.begin_again()
    return len(job_ids)
