"""Evaluating on a Dask cluster. Only a run that has a Dask client imports this."""

from __future__ import annotations

import concurrent.futures
import contextlib
import hashlib
import platform
import time
import uuid
import warnings
from pathlib import Path
from typing import Any

import dask.config
import distributed
import numpy as np

from mosad._errors import EvaluationError, InputError, MosadError
from mosad._evaluation.jobs import Job, Outcome, crash
from mosad._evaluation.parallel.packing import SerialisedJob, pack_job, unpack_outcome
from mosad._evaluation.parallel.pools import Pool, Task, executor_failed

_LOOK_SECONDS = 2.0


class DaskPool(Pool):
    """The job goes to the scheduler once, as a plugin, which every present or later worker gets."""

    def __init__(self, job: Job, client: Any, folder: Path | None) -> None:
        super().__init__(job)
        self._client = client
        self._plugin: _Plugin | None = _Plugin(
            SerialisedJob(pack_job(job, for_other_machines=True))
        )
        # Named after the folder, it replaces the one that a killed run left on the cluster.
        place = f"{platform.node()} {folder or uuid.uuid4()}".encode(errors="replace")
        self._name = "mosad-" + hashlib.sha256(place).hexdigest()[:16]
        self._registered = False
        #: Tasks that were on a worker each time it died. One may be the cause, so each runs alone.
        self._suspects: list[Task] = []
        self._alone: Task | None = None
        self._looked = self._staffed = time.monotonic()
        self._had_workers = self._warned = False
        self._look()

    @property
    def has_room(self) -> bool:
        return not self._suspects and self._alone not in self.out.values()

    def collect(self, seconds: float) -> tuple[Task, Outcome | MosadError] | None:
        if self._suspects and not self.out:
            self._alone = self._suspects.pop(0)
            self.submit(self._alone)
        if time.monotonic() > self._looked + _LOOK_SECONDS:
            self._look()
        return super().collect(seconds)

    def withdraw(self) -> None:
        """Dask does not say which tasks have begun, so all are given up."""
        futures, self.out, self._suspects = list(self.out), {}, []
        if futures and self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.cancel(futures)

    def close(self) -> None:
        super().close()
        if self._registered and self._client.status == "running":
            self._registered = False
            with contextlib.suppress(Exception):  # The cluster may be gone, and the run is over.
                self._client.unregister_worker_plugin(self._name)

    def _launch(self, task: Task) -> Any:
        try:
            if self._plugin is not None:
                self._register(self._plugin)
            key = f"mosad-evaluation-{uuid.uuid4().hex}"
            return self._client.submit(_evaluate, self._name, task.number, task.genes, key=key)
        except MosadError:
            raise
        except Exception as error:
            raise executor_failed(error) from error

    def _register(self, plugin: _Plugin) -> None:
        self._plugin, self._registered = None, True
        try:
            self._client.register_plugin(plugin, name=self._name)
        except ImportError as error:
            raise InputError(
                f"The cluster's workers cannot import mosad ({error}). Install it there too."
            ) from None

    def _outcome(self, task: Task, future: Any) -> Outcome | None:
        try:
            return unpack_outcome(future.result())
        except MosadError:
            raise
        except distributed.KilledWorker as error:
            if task is self._alone:
                return Outcome(crash("was lost by Dask", error.allowed_failures + 1), 1.0)
            self._suspects.append(task)
        except (Exception, concurrent.futures.CancelledError, SystemExit) as error:
            self._retry(task, error)
        finally:
            future.release()
        return None

    def _look(self) -> None:
        """Count the workers. Wait for the first without end, as a queue may be long."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise executor_failed(error) from error
        self._looked = time.monotonic()
        if threads:
            self.size, self._staffed, self._had_workers = threads, self._looked, True
            return
        waited, patience = self._looked - self._staffed, dask.config.get("mosad.worker-wait", 60)
        if self._had_workers and waited > patience:
            raise EvaluationError(
                f"The cluster has lost all its workers, and none has come in {patience:g} s. "
                "Start some, and resume. To wait longer, set DASK_MOSAD__WORKER_WAIT to seconds."
            )
        if waited > 5 and not self._warned:
            self._warned = True
            warnings.warn("The Dask cluster has no workers. Waiting for some.", stacklevel=1)


class _Plugin(distributed.WorkerPlugin):
    def __init__(self, serialised: SerialisedJob) -> None:
        self.serialised = serialised

    def teardown(self, worker: Any) -> None:
        self.serialised.stop()


def _evaluate(name: str, number: int, genes: np.ndarray) -> bytes:
    plugin: Any = distributed.get_worker().plugins[name]
    return bytes(plugin.serialised.run(number, genes))
