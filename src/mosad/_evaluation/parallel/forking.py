"""Evaluating in a fork of this process: the last resort for a function that cannot be pickled."""

from __future__ import annotations

import multiprocessing

import numpy as np

from mosad._evaluation.children import describe_exit
from mosad._evaluation.jobs import Job, Outcome, crash
from mosad._evaluation.parallel.packing import pack_outcome, unpack_outcome

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()


class ForkJob(Job):
    """Runs another job in a new fork each time, so that a crash does no harm."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def run(self, number: int, genes: np.ndarray) -> Outcome:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(
            target=lambda: theirs.send_bytes(pack_outcome(self._job.run(number, genes)))
        )
        process.start()
        theirs.close()
        try:
            return unpack_outcome(ours.recv_bytes())
        except EOFError:
            process.join()
            return Outcome(crash(describe_exit(process.exitcode or 0), 1), 0.0)
        finally:
            ours.close()
            process.kill()
            process.join()
