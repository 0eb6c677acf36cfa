"""Evaluating on a Dask cluster. Only a run that has a Dask client imports this.

Every call to the scheduler is made in the client's own event loop, and the run's thread only waits
for it with a time limit. So a frozen scheduler cannot keep a run from stopping and being saved.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import hashlib
import math
import platform
import time
import uuid
import warnings
from collections.abc import Coroutine, Mapping
from pathlib import Path
from typing import Any

import dask.config
import distributed

from mosad._errors import EvaluationError, InputError, MosadError
from mosad._evaluation.jobs import FunctionJob, Job, Outcome, crash
from mosad._evaluation.parallel.dask_client import GRACE_SECONDS
from mosad._evaluation.parallel.dask_worker import JobPlugin, Refusal, evaluate, last_timeout
from mosad._evaluation.parallel.packing import pack_job, unpack_outcome
from mosad._evaluation.parallel.pools import Pool, Task, executor_failed

#: How often the workers are counted, and how long a wait goes without a warning.
_LOOK_SECONDS, _WARN_SECONDS = 0.5, 5.0
#: A scheduler that is silent may only be busy. It gets this many times `mosad.worker-wait`.
_SILENCE_FACTOR = 10
#: To make a cluster grow, each thread has at most about twice so many designs waiting.
_MOST_ROUNDS_AHEAD = 8


class DaskPool(Pool):
    """The job goes to the scheduler once, as a plugin, which every present or later worker gets."""

    def __init__(
        self, job: Job, client: Any, folder: Path | None, options: Mapping[str, Any]
    ) -> None:
        """`options` are those of `client.get_executor`, such as `workers` and `resources`."""
        super().__init__(job)
        self._options = {key: value for key, value in options.items() if key != "pure"}
        self._client, self._packed = client, pack_job(job, for_other_machines=True)
        # Named after the folder, it replaces the one that a killed run left on the cluster.
        place = f"{platform.node()} {folder or uuid.uuid4()}".encode(errors="replace")
        self._name = "mosad-" + hashlib.sha256(place).hexdigest()[:16]
        self._registration: asyncio.Future[None] | None = None
        #: Tasks that were on a worker each time it died. One may be the cause, so each runs alone.
        self._suspects: list[Task] = []
        self._alone: Task | None = None
        #: The workers that are left out, by address, and the tasks that wait for another.
        self._refusals: dict[str, Refusal] = {}
        self._refused: list[Task] = []
        #: The threads of each worker at the last count, and the seconds waited since then.
        self._threads: dict[str, int] = {}
        self._silent = self._unstaffed = 0.0
        self._had_workers = False
        #: How long the latest evaluation took.
        self._seconds = 1e9
        self._warned: set[str] = set()
        self._counted: concurrent.futures.Future[None] = concurrent.futures.Future()
        self._watcher = self._start(self._watch())
        waits = [self._counted, self._watcher]
        concurrent.futures.wait(waits, GRACE_SECONDS, concurrent.futures.FIRST_COMPLETED)

    @property
    def has_room(self) -> bool:
        return not self._suspects and self._alone not in self.out.values()

    @property
    def n_wanted(self) -> int:
        """An adaptive cluster grows only while more work waits than it can do in a few seconds."""
        adaptive = getattr(self._client.cluster, "_adaptive", None)
        if adaptive is None or len(self._threads) >= adaptive.maximum:
            return super().n_wanted
        rounds = math.ceil(adaptive.target_duration / max(self._seconds, 1e-3))
        return (2 * self.size + 1) * min(rounds, _MOST_ROUNDS_AHEAD)

    def collect(self, seconds: float) -> tuple[Task, Outcome | MosadError] | None:
        self._check_cluster()
        if self._refused and self._usable():
            for address, name, cause in self._refusals.values():
                self._warn(f"The Dask worker {name} at {address} is left out: {cause}")
            while self._refused:
                self.submit(self._refused.pop(0))
        if self._suspects and not self.out:
            self._alone = self._suspects.pop(0)
            self.submit(self._alone)
        began = time.monotonic()
        arrival = super().collect(min(seconds, _LOOK_SECONDS))
        # A pause of our own, as on a laptop that sleeps, is not the cluster's.
        waited = min(time.monotonic() - began, _LOOK_SECONDS)
        self._silent += waited
        self._unstaffed = 0.0 if self._threads else self._unstaffed + waited
        return arrival

    def withdraw(self) -> None:
        """Dask does not say which tasks have begun, so all are given up but the finished."""
        super().withdraw()
        self._suspects, self._refused = [], []

    def close(self) -> None:
        super().close()
        self._watcher.cancel()
        if self._registration is not None:
            with contextlib.suppress(Exception):  # The cluster may be gone, and the run is over.
                self._start(self._unregister()).result(GRACE_SECONDS)

    def _start(self, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
        if self._client.status != "running":
            work.close()
            raise executor_failed(ConnectionError(f"the Dask client is {self._client.status}"))
        return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)

    def _launch(self, task: Task) -> Any:
        return self._start(self._evaluate(task))

    def _outcome(self, task: Task, future: Any) -> Outcome | None:
        try:
            reply = future.result()
            if isinstance(reply, BaseException):
                raise reply
            if isinstance(reply, bytes):
                outcome = unpack_outcome(reply)
                self._seconds = outcome.seconds
                return outcome
            self._refused.append(task)
            self._refusals[reply.address] = reply
        except MosadError:
            raise
        except distributed.KilledWorker as error:
            if task is self._alone:
                return Outcome(crash("was lost by Dask", error.allowed_failures + 1), 1.0)
            self._suspects.append(task)
        except (Exception, SystemExit, asyncio.CancelledError) as error:
            self._retry(task, error)
        return None

    def _usable(self) -> dict[str, int]:
        return {worker: n for worker, n in self._threads.items() if worker not in self._refusals}

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=1)

    def _check_cluster(self) -> None:
        """Raise if the cluster can do no more. The first worker may take any time, in a queue."""
        if self._watcher.done():
            raise executor_failed(self._watcher.exception() or ConnectionError())
        if self._refused and (threads := self._threads) and threads.keys() <= self._refusals.keys():
            refusal = self._refusals[next(iter(threads))]
            raise InputError(
                f"No worker of the Dask cluster can evaluate a design. At {refusal.address}: "
                f"{refusal.cause}\nGive the workers the same files as here, and resume."
            )
        if self._silent > _WARN_SECONDS:
            self._warn("The Dask scheduler does not answer. Waiting for it.")
        elif self._unstaffed > _WARN_SECONDS:
            self._warn("The Dask cluster has no workers. Waiting for some.")
        patience = dask.config.get("mosad.worker-wait", 60)
        advice = "and resume. To wait longer, set DASK_MOSAD__WORKER_WAIT to seconds."
        if self._silent > _SILENCE_FACTOR * max(patience, _LOOK_SECONDS):
            raise EvaluationError(
                f"The Dask scheduler has not answered in {self._silent:.0f} s. Restart it, {advice}"
            )
        if self._had_workers and self._unstaffed > patience:
            raise EvaluationError(
                f"The cluster has lost all its workers, and none has come in {patience:g} s. "
                f"Start some, {advice}"
            )

    # The rest runs in the client's event loop.

    async def _watch(self) -> None:
        while True:
            self._threads, self._silent = await self._count_threads(), 0.0
            self._had_workers |= bool(self._threads)
            self.size = sum(self._usable().values()) or 1
            if not self._counted.done():
                self._counted.set_result(None)
            await asyncio.sleep(_LOOK_SECONDS)

    async def _count_threads(self) -> dict[str, int]:
        """Of the workers that the options allow, as many as their resources let work at once."""
        named, needs = self._options.get("workers"), self._options.get("resources") or {}
        if self._options.get("allow_other_workers") or not (named or needs):
            return dict(await self._client.nthreads())
        names = {
            str(each) for each in (named if isinstance(named, list | tuple | set) else [named])
        }
        threads, scheduler = {}, self._client.scheduler
        for address, worker in (await scheduler.identity())["workers"].items():
            shares = [worker["resources"].get(key, 0) // amount for key, amount in needs.items()]
            if named is None or names & {address, str(worker["name"]), worker["host"]}:
                threads[address] = int(min([worker["nthreads"], *shares]))
        return {address: count for address, count in threads.items() if count}

    async def _evaluate(self, task: Task) -> Any:
        self._registration = self._registration or asyncio.ensure_future(self._register())
        await asyncio.shield(self._registration)
        # Only a preference: a task that was bound to these workers would be stranded if they died.
        workers = list(self._usable()) if self._refusals and "workers" not in self._options else []
        future = self._client.submit(
            evaluate,
            *(self._name, task.number, task.genes),
            key=f"mosad-evaluation-{uuid.uuid4().hex}",
            **{"workers": workers or None, "allow_other_workers": bool(workers)} | self._options,
        )
        try:
            # Dask fetches several results at once. Cancelling that would break the user's client.
            return await asyncio.shield(_fetch(future))
        finally:
            if not future.done():
                future.release()

    async def _register(self) -> None:
        since = None
        if isinstance(self.job, FunctionJob):
            since = last_timeout(await self._client.get_events("scheduler"))
        try:
            await self._client.register_plugin(JobPlugin(self._packed, since), name=self._name)
        except ImportError as error:
            raise InputError(
                f"The cluster's workers cannot import mosad ({error}). Install it there too."
            ) from None

    async def _unregister(self) -> None:
        registration, self._registration = self._registration, None
        if registration is not None:
            await asyncio.gather(registration, return_exceptions=True)
            await self._client.unregister_worker_plugin(self._name)


async def _fetch(future: Any) -> Any:
    """A task's result or its error. Raised here, a SystemExit would end the event loop."""
    try:
        return await future
    except BaseException as error:
        return error
    finally:
        future.release()
