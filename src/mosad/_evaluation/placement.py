"""Choosing the job and the pool for a problem."""

from __future__ import annotations

import contextlib
import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mosad._errors import InputError
from mosad._evaluation.inline import Call
from mosad._evaluation.jobs import FunctionJob, Job, Supervised
from mosad._evaluation.parallel.dask_client import connect
from mosad._evaluation.parallel.packing import pack_job, refuse_while_loading
from mosad._evaluation.parallel.pools import ExecutorPool, LocalPool, Pool
from mosad._evaluation.parallel.threads import ThreadJob, suits_threads
from mosad._evaluation.parallel.workers import WorkerJob
from mosad._evaluation.programs.program import NO_FOLDER, Program, ProgramJob
from mosad._model.spec import ProblemSpec


@contextlib.contextmanager
def open_pool(
    spec: ProblemSpec,
    workers: int,
    executor: Any,
    folder: Path | None,
    timeout: float | None = None,
    retries: int | None = None,
) -> Iterator[Pool | None]:
    """Where the designs are evaluated; None for this process. `executor` may be Dask's address.

    Where `timeout` or `retries` is given, it wins over that of a problem file.
    """
    refuse_while_loading()
    with contextlib.ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(connect(executor))
        far = _is_dask(executor)
        given = {"timeout": timeout, "retries": retries}
        limits = {name: value for name, value in given.items() if value is not None}
        on_threads = workers > 1 and timeout is None and suits_threads(spec)
        job = (
            ThreadJob(spec, retries or 0)
            if on_threads
            else _job(spec, workers, folder, limits, far=far)
        )
        stack.callback(job.stop)
        pool: Pool | None = None
        if isinstance(job, ProgramJob) and job.program.queue:
            from mosad._evaluation.queue.pool import QueuePool

            if folder is None:
                raise InputError(NO_FOLDER)
            if executor is not None:
                raise InputError("Give [queue] or --scheduler, but not both.")
            pool = QueuePool(job, workers, folder)
        elif far:
            from mosad._evaluation.parallel.dask_pool import DaskPool

            pool = DaskPool(job, _dask_client(executor), folder, getattr(executor, "_kwargs", {}))
        elif executor is not None:
            pool = ExecutorPool(job, executor)
        elif on_threads or not isinstance(job, FunctionJob):
            pool = LocalPool(job, workers)
            if isinstance(job, WorkerJob):
                job.warm_up()
        if pool is not None:
            stack.callback(pool.close)
        yield pool


def _job(
    spec: ProblemSpec, workers: int, folder: Path | None, limits: dict[str, Any], *, far: bool
) -> Job:
    function: Any = spec.function
    if isinstance(function, Program):
        if not (far or function.queue):  # A cluster's nodes may have programs that this one lacks.
            function.command.check()
        return ProgramJob(dataclasses.replace(function, **limits), spec.space, folder, far=far)
    if not isinstance(function, Supervised) and workers == 1 and "timeout" not in limits:
        return FunctionJob(Call(function, spec.constraint_function, **limits), spec.space)
    supervised = function if isinstance(function, Supervised) else Supervised(function, None, 0)
    supervised = dataclasses.replace(supervised, **limits)
    job = FunctionJob(Call(supervised.function, spec.constraint_function), spec.space)
    packed = pack_job(job, for_other_machines=far)
    return WorkerJob(packed, supervised.timeout, supervised.retries, workers)


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")  # Whoever has a client has imported it.
    if distributed is None:
        return False
    return isinstance(getattr(executor, "_client", executor), distributed.Client)


def _dask_client(executor: Any) -> Any:
    """The client itself, also of `client.get_executor()`."""
    client = getattr(executor, "_client", executor)
    if client.asynchronous or client.status != "running":
        raise InputError("The Dask client is closed or asynchronous. Pass an open, ordinary one.")
    return client
