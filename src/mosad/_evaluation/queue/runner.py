"""What a batch job runs: `python -m mosad._evaluation.queue.runner FOLDER SUBMISSION`."""

from __future__ import annotations

import json
import os
import pickle
import sys
from pathlib import Path
from typing import Any

from mosad._errors import MosadError
from mosad._evaluation.programs.program import ProgramJob
from mosad._evaluation.queue.tickets import REQUEST, job_file
from mosad._files.atomic import write_atomically
from mosad._model.answers import Failure
from mosad._model.plain import to_plain

_ID_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "COBALT_JOBID")


def run(path: Path, submission: int) -> None:
    """Evaluate the design, and write the result."""
    program, space, number, genes, worker = pickle.loads((path / REQUEST).read_bytes())
    if not _claim(job_file(path, submission, "started")):
        return
    job = ProgramJob(program, space, path.parents[1], far=True, scratch=path, worker=worker)
    result: dict[str, Any]
    try:
        answer, seconds = job.run(number, genes)
        if isinstance(answer, Failure):
            result = {"answer": to_plain(answer.outputs), "failure": answer.cause}
        else:
            result = {"answer": to_plain(answer)}
        result["seconds"] = seconds
    except MosadError as error:
        result = {"error": str(error)}
    finally:
        job.stop()
    write_atomically(job_file(path, submission, "result"), json.dumps(result))


def _claim(file: Path) -> bool:
    """Should two jobs ever be submitted for one design, only the first evaluates it."""
    job_id = next(filter(None, map(os.environ.get, _ID_VARIABLES)), "")
    try:
        with file.open("x") as started:
            started.write(job_id)
    except FileExistsError:  # The scheduler may also have started the same job again.
        return file.read_text() == job_id
    return True


if __name__ == "__main__":
    run(Path(sys.argv[1]), int(sys.argv[2]))
