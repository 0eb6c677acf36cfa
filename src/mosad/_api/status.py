"""How the run in a folder is doing. It only reads, so the run may be going on."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from mosad._api.optimize import result_of
from mosad._api.result import Result
from mosad._evaluation.queue.overview import count_jobs
from mosad._files.lock import is_locked
from mosad._model.problem import spec_of
from mosad._storage.stored_run import StoredRun


def read_status(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The status as JSON. See docs/run-folder.md for the keys."""
    # In this order, a run that ends in between counts as finished, and not as dead.
    locked = is_locked(folder)
    stored = StoredRun(folder)
    result, options = result_of(stored), stored.options()
    entries = list({entry.number: entry for entry in stored.entries()}.values())
    failed = [entry for entry in entries if entry.failure and entry.number > 0 and not entry.retry]
    running = bool(locked) and stored.result is None
    state = "running" if running else "dead" if locked is not None else "unknown"
    if stored.result is not None:
        finished = stored.result.metadata.get("finished", result.n_evals >= result.budget)
        state = "finished" if finished else "stopped"
    signs = np.array(spec_of(result._problem).signs(len(result.objectives)))
    best = (result.archive.F * signs).min(axis=0) * signs if len(result.F) else []
    written = max(path.stat().st_mtime for path in Path(folder).glob("[cjr]*.*") if path.is_file())
    return {
        "state": state,
        "running": running,
        "problem": result._problem.name,
        "n_evals": result.n_evals,
        "n_failed": result.n_failed,
        "budget": result.budget,
        "latest_failure": failed[-1].failure if failed else result.first_failure,
        "feasible": result.feasible,
        "front_size": len(result.archive.F),
        "objectives": result.objectives,
        "best": dict(zip(result.objectives, map(float, best), strict=False)),
        "improving": result.improving,
        "recent_gain": result._recent_gain,
        "jobs": count_jobs(Path(folder).absolute()),
        "elapsed": result.elapsed,
        "seconds_left": _seconds_left(result, options) if running else None,
        "seconds_since_write": max(time.time() - written, 0.0),
        "stop_reason": result.stop_reason if stored.result is not None else None,
    }


def _seconds_left(result: Result, options: dict[str, Any]) -> float | None:
    """At the pace since the run last started or resumed."""
    spent = time.time() - options.get("began", time.time())
    made = result.n_evals - options.get("n_evals_before", result.n_evals)
    limits = [spent / made * (result.budget - result.n_evals)] if made > 0 else []
    if options.get("max_time") is not None:
        limits.append(options["max_time"] - spent)
    return max(min(limits), 0.0) if limits else None
