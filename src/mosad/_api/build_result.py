"""Making a `Result` from a search, at any moment, without disturbing it."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.state import HISTORY_COLUMNS, NUMBER, UNSCORED, VIOLATION
from mosad._anneal.unscored import SCALE
from mosad._api.result import Result
from mosad._search import checkpoint
from mosad._search.failures import describe_first_failure, show
from mosad._search.search import Search
from mosad._storage.npz import NpzFile

_MOST_LISTED = 8


def build_result(search: Search, stop_reason: str | None = None) -> Result:
    """The result so far, with every evaluation that has been recorded."""
    saved = checkpoint.capture(search)
    stop_reason = stop_reason or search.finished or "The run is still going."
    search = checkpoint.settled(search, saved)
    s, annealer = search.state, search.annealer
    archive = annealer.non_dominated()
    front = annealer.select(archive, search.plan.points)
    arrays = {"front": front.copy(), "population": annealer.population(), "archive": archive}
    for rows in arrays.values():
        rows[:, s.n : s.n + s.m] *= s.sign
    numbers = {int(number) for rows in arrays.values() for number in rows[:, NUMBER]}
    arrays["history"] = s.history[: s.history_count].copy()
    arrays["snapshots"] = s.snapshots[: s.snapshot_count].copy()
    if s.m:  # Both begin with the count of evaluations, in which the annealer includes known ones.
        arrays["history"][:, 0] -= search.n_known
        arrays["snapshots"][:, 0] -= search.n_known
        least = arrays["history"][:, HISTORY_COLUMNS.index("violation")]
        least[least >= UNSCORED] /= SCALE
    if search.sample.batches:
        arrays["sample"] = np.vstack(search.sample.batches)
    notes = search.notes + (search.models.note() if search.models else [])
    notes += _limits_note(search, front)
    chains, is_cut_short = annealer.guides.chains, search.finished is None
    if is_cut_short and chains and chains.is_central(s) and len(front) and not front[0, VIOLATION]:
        notes.append(
            "The search begins with the middle of the front, and has not yet reached its ends. It "
            "plans for the whole budget, so let it go on, or give it a budget that it can spend."
        )
    if (uncertainties := annealer.uncertainties()) is not None:
        arrays["uncertainties"] = uncertainties
        notes.append(_noise_note(front, uncertainties, annealer.guides.resampling))
    metadata = {
        "plan": search.plan.describe(),
        "n_obj": s.m or search.spec.n_obj or 0,
        "n_con": s.k if s.m else search.spec.n_con or 0,
        "n_evals": search.n_evals,
        "n_failed": s.n_failed,
        "first_failure": describe_first_failure(search),
        "stop_reason": stop_reason,
        "finished": search.finished is not None,
        "elapsed": search.elapsed,
        "notes": notes,
        "history_columns": list(HISTORY_COLUMNS),
    }
    extras = {number: search.extras[number] for number in numbers & search.extras.keys()}
    return Result(search.problem, NpzFile("result", metadata, arrays), extras, saved)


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
            broken.append(
                f"{name} is {value:.6g}{unit}, which is {abs(value - limit):.3g}{unit} {side} its "
                f"limit of {limit:.6g}"
            )
    more = [f"and {len(broken) - _MOST_LISTED} more"] * (len(broken) > _MOST_LISTED)
    text = "; ".join(broken[:_MOST_LISTED] + more)
    design = "" if len(front) else f" ({show(search.spec.space.decode(row[: s.n]))})"
    return [f"In the design that is nearest to feasible{design}, {text}."]


def _noise_note(front: np.ndarray, uncertainties: np.ndarray, resampling: Any) -> str:
    counts = uncertainties[np.isin(uncertainties[:, 0], front[:, NUMBER]), 1]
    if not len(counts):
        return "The function is taken to be noisy."
    span = " to ".join(dict.fromkeys(f"{count:,.0f}" for count in (counts.min(), counts.max())))
    if resampling.is_final and resampling.final_counts[resampling.wanted > 0].min() > 1:
        return f"Each value is the mean of {span} samples, taken after the designs were chosen."
    return (
        f"Each value is the mean of {span} samples. The run has not had its last round of "
        "repeats, so these samples also chose the designs, and the means may be too good."
    )


class Progress:
    """What a callback receives after each temperature. To stop the run, it returns True."""

    def __init__(self, search: Search) -> None:
        self.n_evals: int = search.n_evals
        self.n_failed: int = search.n_failed
        self.budget: int = search.plan.budget
        self.temperature: float = search.state.temperature
        self.elapsed: float = search.elapsed
        self._search = search

    def result(self) -> Result:
        """The result so far. Call it within the callback."""
        return build_result(self._search)

    def __repr__(self) -> str:
        return f"<Progress: {self.n_evals:,} of {self.budget:,}, T = {self.temperature:.3g}>"
