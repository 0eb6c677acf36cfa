"""What runs on a Dask worker."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import distributed
import numpy as np

from mosad._errors import InputError
from mosad._evaluation.parallel.packing import SerialisedJob, pack_job
from mosad._evaluation.parallel.workers import WorkerJob

#: A worker asks the scheduler about timeouts at most this often.
_LOOK_SECONDS = 0.5


class Refusal(NamedTuple):
    """The reply of a worker that cannot start the program, or load the function."""

    address: str
    name: str
    cause: str


class JobPlugin(distributed.WorkerPlugin):
    """Holds a run's job on every worker.

    A function that holds the GIL stops its worker's heartbeat, and after `worker-ttl` the scheduler
    takes the worker for dead. Once that has happened in a run, the function is called in a child
    process of the worker.

    Args:
        since: The scheduler's `last_timeout` when the run began; None for a job that runs in other
            processes in any case.
    """

    def __init__(self, packed: bytes, since: float | None) -> None:
        self.packed, self.since = packed, since

    def setup(self, worker: Any) -> None:
        self.jobs, self.next_look = [SerialisedJob(self.packed)], 0.0

    def teardown(self, worker: Any) -> None:
        for job in self.jobs:
            job.stop()

    async def isolate_after_timeout(self, worker: Any) -> None:
        """Ask the scheduler. It logs a timeout before it sends that worker's designs elsewhere."""
        events = await worker.scheduler.events(topic="scheduler")
        if self.since is not None and last_timeout(events) > self.since:
            self.since = None
            self.jobs.append(SerialisedJob(pack_job(WorkerJob(self.packed))))


def last_timeout(events: Any) -> float:
    """When, by its own clock and its events, the scheduler last gave up on a silent worker."""
    times = (
        when
        for when, event in events
        if isinstance(event, dict) and event.get("action") == "worker-ttl-timed-out"
    )
    return max(times, default=0.0)


def evaluate(name: str, number: int, genes: np.ndarray) -> bytes | Refusal:
    """The packed outcome of the job that the plugin of this name holds."""
    worker = distributed.get_worker()
    plugin: Any = worker.plugins[name]
    if plugin.since is not None and time.monotonic() >= plugin.next_look:
        plugin.next_look = time.monotonic() + _LOOK_SECONDS
        distributed.utils.sync(worker.loop, plugin.isolate_after_timeout, worker)
    try:
        return bytes(plugin.jobs[-1].run(number, genes))
    except InputError as error:
        return Refusal(worker.address, str(worker.name), str(error))
