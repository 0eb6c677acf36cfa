"""Making a `Result` from a search, at any moment, without disturbing it."""

from __future__ import annotations

import time

import numpy as np

from mosad._anneal.unscored import SCALE
from mosad._api.result import Result
from mosad._api.solutions import Solutions
from mosad._model.goals import FALSE, TRUE
from mosad._search import checkpoint, outcome
from mosad._search.history import FIRST_ROWS
from mosad._search.notes import note_on_budget, note_on_results, notes_on_methods
from mosad._search.running.failures import describe_first_failure, show
from mosad._search.search import Search
from mosad._state import NUMBER, RECORD_COLUMNS, UNSCORED, VIOLATION
from mosad._storage.npz import NpzFile

_MOST_LISTED = 8


def build_result(search: Search, stop_reason: str | None = None) -> Result:
    """The result so far, with every evaluation that has been recorded."""
    saved, has_stopped = checkpoint.capture(search), bool(stop_reason or search.finished)
    stop_reason = stop_reason or search.finished or "The run is still going."
    is_copy, search = not search.is_absorbed, checkpoint.settled(search, saved)
    s, (archive, front) = search.state, outcome.archive_and_front(search)
    arrays = {"front": front.copy(), "population": outcome.population(search), "archive": archive}
    for rows in arrays.values():
        rows[:, s.n : s.n + s.m] *= s.sign
    numbers = {int(number) for rows in arrays.values() for number in rows[:, NUMBER]}
    arrays["history"] = s.records[: s.n_records].copy()
    arrays["snapshots"] = s.snapshots[: s.snapshot_count].copy()
    if s.m:  # Both begin with the count of evaluations, in which the annealer includes known ones.
        arrays["history"][:, 0] -= search.n_known
        arrays["snapshots"][:, 0] -= search.n_known
        least = arrays["history"][:, RECORD_COLUMNS.index("violation")]
        least[least >= UNSCORED] /= SCALE
    if search.spec.moves is None and len(rows := search.history.rows):
        is_new = ~np.isin(rows[:, NUMBER], saved.arrays["history"][:, NUMBER]) if is_copy else False
        arrays["sample"] = rows[(np.arange(len(rows)) < FIRST_ROWS) | is_new]
    notes = search.notes + note_on_budget(search) * has_stopped
    notes += note_on_results(search) + notes_on_methods(search, front) + _limits_note(search, front)
    if repeats := search.repeats:
        arrays["uncertainties"] = repeats.uncertainties(s)
        notes.append(repeats.note(s, front))
    metadata = {
        "plan": search.plan.describe(),
        "n_obj": s.m or search.spec.n_obj or 0,
        "n_con": s.k if s.m else search.spec.n_con or 0,
        "n_evals": search.n_evals,
        "n_failed": s.n_failed,
        "first_failure": describe_first_failure(search),
        "stop_reason": stop_reason,
        "finished": search.finished is not None,
        "is_exhausted": search.is_exhausted and not search.pending,
        "has_models": bool(search.models and (search.history.has_models or search.models.memory)),
        "elapsed": search.elapsed,
        "notes": notes,
        "history_columns": list(RECORD_COLUMNS),
    }
    extras = {number: search.extras[number] for number in numbers & search.extras.keys()}
    result = Result(search.problem, NpzFile("result", metadata, arrays), extras, saved)
    result.settings = search.plan.settings
    return result


def still_going(search: Search) -> str:
    """What stands for the reason to stop in the files of a run that has not."""
    when = time.strftime("%H:%M:%S on %Y-%m-%d")
    return f"At {when}, the run was still going, towards {search.plan.budget:,} evaluations."


def _limits_note(search: Search, front: np.ndarray) -> list[str]:
    """Where nothing is feasible: which limits the nearest design breaks, and by how much."""
    s = search.state
    row = front[0] if len(front) else search.annealer.least_unscored()
    if row is None or not row[VIOLATION]:
        return []
    broken, limits = [], search.spec.allowed_ranges(s.k).items()
    for (name, (low, high)), value in zip(limits, row[s.n + s.m : VIOLATION], strict=True):
        if not low <= value <= high:
            side, limit = ("above", high) if value > high else ("below", low)
            unit = f" {units[name]}" if name in (units := search.spec.units or {}) else ""
            if (low, high) in (TRUE, FALSE) and value in (0, 1):
                broken.append(f"{name} is {str(bool(value)).lower()}")
                continue
            broken.append(
                f"{name} is {value:.6g}{unit}, which is {abs(value - limit):.3g}{unit} {side} its "
                f"limit of {limit:.6g}"
            )
    more = [f"and {len(broken) - _MOST_LISTED} more"] * (len(broken) > _MOST_LISTED)
    text = "; ".join(broken[:_MOST_LISTED] + more)
    design = "" if len(front) else f" ({show(search.spec.space.decode(row[: s.n]))})"
    notes = [f"In the design that is nearest to feasible{design}, {text}."]
    outputs = search.extras.get(int(row[NUMBER]), {})
    for name, _ in limits:
        is_listed = f"; {name} is " in f"; {text}"
        if is_listed and (vector := outputs.get(f"{name} (all)")) is not None:
            notes.append(
                f"{name} has {len(vector):,} values, and every one must keep the limit."
                + " If they are a mean and its error, return the mean alone." * (len(vector) == 2)
            )
    return notes


class Progress:
    """What a callback receives after each temperature. To stop the run, it returns True."""

    def __init__(self, search: Search) -> None:
        self.n_evals: int = search.n_evals
        self.n_failed: int = search.n_failed
        self.budget: int = search.plan.budget
        self.temperature: float = search.state.temperature
        self.elapsed: float = search.elapsed
        self._search, s = search, search.state
        #: The share of the candidates that were accepted, at the latest temperature on record.
        self.acceptance: float = (
            s.records[s.n_records - 1, RECORD_COLUMNS.index("acceptance")]
            if s.n_records
            else np.nan
        )

    @property
    def population(self) -> Solutions:
        """Each subproblem's best solution. Read it within the callback."""
        search, s = self._search, self._search.state
        rows = outcome.population(search)
        rows[:, s.n : s.n + s.m] *= s.sign
        return Solutions(search.problem, rows, s.m, s.k, dict(search.extras))

    def result(self) -> Result:
        """The result so far. Call it within the callback."""
        return build_result(self._search)

    def __repr__(self) -> str:
        return f"<Progress: {self.n_evals:,} of {self.budget:,}, T = {self.temperature:.3g}>"
