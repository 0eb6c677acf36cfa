"""Making a `Result` from a search, at any moment, without disturbing it."""

from __future__ import annotations

import numpy as np

from mosad._anneal.discrete import grow_memory
from mosad._anneal.loop import step
from mosad._anneal.preference import preferred
from mosad._anneal.selection import non_dominated, select
from mosad._anneal.setup import restored_state
from mosad._anneal.state import HISTORY_COLUMNS, State, violation_of
from mosad._api.result import Result
from mosad._model.problem import spec_of
from mosad._search import checkpoint
from mosad._search.search import Search
from mosad._storage.npz import Bundle


def harvest(search: Search, stop_reason: str | None = None) -> Result:
    """The result so far. It includes the finished part of the batch in hand."""
    s = _with_finished_rows(search)
    objectives = slice(s.n, s.n + s.m)
    population = s.best[(s.best[:, -1] > 0) & (violation_of(s.best) < np.inf)]
    kept = [s.archive[: s.archive_count], s.extreme_points] if s.archive_count else []
    archive = np.vstack([population, *kept])
    front = archive
    if len(archive):
        archive = archive[violation_of(archive) == violation_of(archive).min()]
        archive = archive[non_dominated(archive[:, objectives])]
        archive = archive[np.lexsort((archive[:, objectives] * s.sign).T[::-1])]
        scale = s.inverse_scale if s.normalise and not s.sampling else None
        count = search.plan.points or len(archive)
        front = archive[preferred(s, archive, count)]
        front = front[select(front[:, objectives], count, scale)]
    arrays = {"front": front, "population": population, "archive": archive}
    arrays = {name: rows.copy() for name, rows in arrays.items()}
    for rows in arrays.values():
        rows[:, objectives] *= s.sign
    arrays["history"] = s.history[: s.history_count].copy()
    arrays["snapshots"] = s.snapshots[: s.snapshot_count].copy()

    numbers = {int(number) for number in np.concatenate([archive[:, -1], population[:, -1]])}
    facts = {
        "plan": checkpoint.write_plan(search.plan),
        "n_obj": s.m or spec_of(search.problem).n_obj or 0,
        "n_con": s.k if s.m else spec_of(search.problem).n_con or 0,
        "n_evals": s.n_evals,
        "n_failed": s.n_failed,
        "first_failure": search.describe_first_failure(s),
        "stop_reason": stop_reason or search.finished or "The run is still going.",
        "elapsed": search.elapsed,
        "notes": list(search.notes),
        "prefer": search.preference,
        "history_columns": list(HISTORY_COLUMNS),
    }
    extras = {number: search.extras[number] for number in numbers & search.extras.keys()}
    stored = Bundle("result", facts, arrays)
    return Result(search.problem, stored, extras, checkpoint.capture(search))


def _with_finished_rows(search: Search) -> State:
    """The state or, in mid-batch, a copy that has absorbed the rows which have values."""
    done = [slot for slot in range(search.state.count) if slot not in search.open]
    if not done:
        return search.state
    s = restored_state(search.state.export())
    before = s.n_evals
    for table in (s.candidates, s.owner, s.operator):
        table[: len(done)] = table[done]
    s.count = len(done)
    if s.seen.size:
        grow_memory(s)
    step(s.header)
    # The rows were numbered without the gaps between them.
    for rows in (s.best, s.archive, s.extreme_points, s.first_failure[None]):
        for row in rows:
            if row[-1] > before:
                row[-1] = search.number(done[int(row[-1]) - before - 1])
    return s
