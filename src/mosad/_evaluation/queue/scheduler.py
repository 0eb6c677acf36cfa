"""Talking to the scheduler. PSI/J writes the jobs' scripts, and knows each system's commands.

Slurm alone is asked directly: PSI/J cannot find a job by its name, which is all that is known of
one whose submission was cut off, and it does not tell a time limit from a lost node.
"""

from __future__ import annotations

import contextlib
import datetime
import enum
import functools
import math
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._evaluation.queue.settings import Queue
from mosad._evaluation.queue.tickets import JOBS, REQUEST, Ticket


class JobState(enum.IntEnum):
    """Of several jobs with one name, the highest counts."""

    ENDED, LOST, OUT_OF_TIME, OUT_OF_MEMORY, WAITING, RUNNING = range(6)


_SLURM_STATES = {
    **dict.fromkeys(("COMPLETED", "FAILED"), JobState.ENDED),
    **dict.fromkeys(("CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"), JobState.LOST),
    **dict.fromkeys(("TIMEOUT", "DEADLINE"), JobState.OUT_OF_TIME),
    "OUT_OF_MEMORY": JobState.OUT_OF_MEMORY,
    **dict.fromkeys(("RUNNING", "COMPLETING", "STAGE_OUT", "SIGNALING"), JobState.RUNNING),
}
_PSIJ_STATES = {"QUEUED": JobState.WAITING, "ACTIVE": JobState.RUNNING, "CANCELED": JobState.LOST}
_SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub", "lsf": "bsub", "cobalt": "qsub"}
_IS_AWAY = re.compile(
    "unable to contact|timed? ?out|temporarily|connect|not responding|zero bytes|try again"
    "|PSIJ: Unknown error",
    re.IGNORECASE,
)
_SECONDS_FOR_ANSWER = 120
#: On the node: wait for the request to appear there, and keep what the runner says of an error.
#: PSI/J's own redirection fails on a path with spaces.
_START = (
    'i=0; while [ ! -e "$1" ] && [ "$i" -lt "$2" ]; do sleep 1; i=$((i + 1)); done; '
    'shift 2; exec "$@" 2>"$0"'
)


class SchedulerAway(Exception):
    """It gave no answer. A job that was being submitted may or may not have arrived."""


class Scheduler:
    """One system, for the jobs of one run folder."""

    def __init__(self, queue: Queue, folder: Path) -> None:
        self._queue = queue
        # PSI/J's scripts break on a path that needs quotes, so such a run uses its own folder.
        own = folder / JOBS / "scripts"
        self._scripts = own if shlex.quote(str(own)) == str(own) else Path.home() / ".psij" / "work"

    def check(self) -> None:
        """Refuse to begin where jobs cannot be submitted."""
        if not shutil.which(command := _SUBMIT_COMMANDS[self._queue.system]):
            raise InputError(
                f"queue: {command} was not found. Run mosad on the cluster's login node, or leave "
                "out [queue] to evaluate on this machine."
            )
        _ = self._executor

    def submit(self, ticket: Ticket, seconds: float | None) -> str:
        """The new job's id. `seconds` is its time limit where the settings have none."""
        import psij

        queue = self._queue
        options = {f"{queue.system}.{key}": value for key, value in queue.options.items()}
        options["slurm.job-name"] = ticket.name  # PSI/J's script leaves the job's own name out.
        attributes = psij.JobAttributes(
            queue_name=queue.partition, account=queue.account, custom_attributes=dict(options)
        )
        limit: Any = queue.time or seconds  # Without one, PSI/J would give it ten minutes.
        attributes.duration = limit and datetime.timedelta(seconds=int(limit))
        files = ticket.file("log"), ticket.path / REQUEST, math.ceil(queue.file_wait)
        runner = sys.executable, "-P", "-m", f"{__package__}.runner", ticket.path, ticket.submission
        spec = psij.JobSpec(
            executable="/bin/sh",
            arguments=["-c", _START, *map(str, (*files, *runner))],
            name=ticket.name,
            attributes=attributes,
            resources=psij.ResourceSpecV1(
                node_count=queue.nodes,
                process_count=queue.tasks,
                cpu_cores_per_process=queue.cores,
                gpu_cores_per_process=queue.gpus,
                memory=queue.memory,
            ),
        )
        job = psij.Job(spec)
        try:
            self._executor.submit(job)
        except psij.SubmitException as error:
            words = " ".join(str(error.message).split())
            if _IS_AWAY.search(words):
                raise SchedulerAway(words) from None
            raise InputError(
                f"The scheduler refused a job: {words}\nCorrect the [queue] table, or lower "
                "workers if too many jobs are out, and resume."
            ) from None
        finally:
            (self._executor.work_directory / f"{job.id}.job").unlink(missing_ok=True)
        return str(job.native_id)

    def look(self, tickets: Sequence[Ticket]) -> dict[str, list[tuple[JobState, str]]]:
        """By name, the state and the id of each of their jobs that the scheduler still knows."""
        found: dict[str, list[tuple[JobState, str]]] = {}
        if self._queue.system == "slurm":
            asked = ["squeue", "--me", "--all", "--noheader", "--states=all", "--format=%i %T %j"]
            for line in _answer(asked).splitlines():
                job_id, state, name = [*line.split(" ", 2), "", ""][:3]
                found.setdefault(name, []).append(
                    (_SLURM_STATES.get(state, JobState.WAITING), job_id)
                )
        elif names := {ticket.job_id: ticket.name for ticket in tickets if ticket.job_id}:
            done = _run(self._executor.get_status_command(list(names)))
            try:
                statuses = self._executor.parse_status_output(done.returncode, done.stdout)
            except Exception as error:
                raise SchedulerAway(done.stderr.strip() or str(error)) from None
            for job_id in statuses.keys() & names:
                state_ = _PSIJ_STATES.get(str(statuses[job_id].state), JobState.ENDED)
                found[names[job_id]] = [(state_, job_id)]
        return {ticket.name: found[ticket.name] for ticket in tickets if ticket.name in found}

    def cancel(self, job_ids: Sequence[str]) -> None:
        """End these jobs."""
        if self._queue.system != "slurm":
            for job_id in job_ids:
                _answer(self._executor.get_cancel_command(job_id))
        elif job_ids:
            _answer(["scancel", "--quiet", *job_ids])

    def tidy(self, ticket: Ticket) -> None:
        """Delete what PSI/J's script left of a job."""
        for ending in ("out", "ec", "nodefile") if ticket.job_id else ():
            with contextlib.suppress(OSError):
                (self._executor.work_directory / f"{ticket.job_id}.{ending}").unlink()

    @functools.cached_property
    def _executor(self) -> Any:
        try:
            import psij
        except ImportError:
            raise InputError(
                "[queue] needs PSI/J, which is not installed. Run: pip install psij-python"
            ) from None
        from psij.executors.batch.batch_scheduler_executor import BatchSchedulerExecutorConfig

        # Its own thread for asking about jobs never wakes.
        config = BatchSchedulerExecutorConfig(
            work_directory=self._scripts, initial_queue_polling_delay=10**9
        )
        return psij.JobExecutor.get_instance(self._queue.system, config=config)


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=_SECONDS_FOR_ANSWER
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SchedulerAway(str(error)) from None


def _answer(command: list[str]) -> str:
    done = _run(command)
    if done.returncode:
        raise SchedulerAway(" ".join(done.stderr.split()))
    return done.stdout
