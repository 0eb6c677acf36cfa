"""How the run in a folder is doing. It only reads, so the run may be going on."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from mosad._anneal.selection import non_dominated
from mosad._api.optimize import result_of
from mosad._api.result import Result
from mosad._files.lock import is_locked
from mosad._model.answers import Reading
from mosad._model.problem import spec_of
from mosad._search.stagnation import gain
from mosad._storage.journal import Entry
from mosad._storage.stored_run import StoredRun

#: The front is compared with what it was before this share of the evaluations.
_RECENT = 0.2
#: It still improves if it has since gained this share of its range, averaged over all directions.
_IMPROVING = 1e-3
_FEWEST_TO_JUDGE = 10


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
    recent_gain = _recent_gain(result, entries, signs)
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
        "improving": None if recent_gain is None else recent_gain > _IMPROVING,
        "recent_gain": recent_gain,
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


def _recent_gain(result: Result, entries: list[Entry], signs: np.ndarray) -> float | None:
    """The share of its range that the front has lately gained; None where it is too soon to say."""
    if not result.feasible or result.n_evals < _FEWEST_TO_JUDGE:
        return None
    cut, m = int((1 - _RECENT) * result.n_evals), len(signs)
    made = [entry for entry in entries if entry.number > 0]
    if len(made) >= result.n_evals:
        spec = spec_of(result._problem)
        earlier = [entry for entry in entries if entry.number < 0] + made[:cut]
        usable = [
            e.reading
            for e in earlier
            if not e.failure and (e.number > 0 or spec.allows(e.genes)[0])
        ]
        rows = [reading.values for reading in usable if type(reading) is Reading]
        values = np.reshape(rows, (-1, m + result.G.shape[1]))
        low, high = np.reshape(list(spec.allowed_ranges(result.G.shape[1]).values()), (-1, 2)).T
        before = values[((low <= values[:, m:]) & (values[:, m:] <= high)).all(axis=1), :m]
        after = result.archive.F
    else:  # A cheap function's journal has gaps, so two records of the population are compared.
        snapshots = result._snapshots()
        earlier_ones = [F for n_evals, F in snapshots if n_evals <= cut]
        if not earlier_ones or not len(snapshots[-1][1]):
            return None
        before, after = earlier_ones[-1], snapshots[-1][1]
    if not len(before):
        return 1.0
    return gain(before[non_dominated(before * signs)] * signs, after * signs)
