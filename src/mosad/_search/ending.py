"""Whether a search has ended, and why."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mosad._search.search import Search


def why_finished(search: Search) -> str | None:
    """Why the run cannot go on, as a sentence; None if it can."""
    s = search.state
    if search.stagnation.reached:
        return f"There was no progress in the last {search.plan.patience:,} evaluations."
    if search.pending:
        return None
    n_designs, exhausted = search.n_evals + search.n_known, search.is_exhausted
    if exhausted and search.repairer is not None:
        if search.repairer.all_designs is None:
            return (
                f"The space seems exhausted: after {n_designs:,} designs, no new one that "
                "meets the rules could be found."
            )
        return f"The space is exhausted: all {n_designs:,} designs that meet the rules are known."
    if exhausted and n_designs < s.n_seen:  # Some were withdrawn.
        return f"The space is exhausted: all {s.n_seen:,} designs have been proposed."
    if exhausted:
        return f"The space is exhausted: all {n_designs:,} designs have been evaluated."
    if not search.plan.budget:
        return "Nothing was evaluated, as the budget is 0."
    if search.n_evals >= search.plan.budget:
        plural = "s" * (search.plan.budget > 1)
        return f"The budget of {search.plan.budget:,} evaluation{plural} is spent."
    # A rule or a part of the user's may have raised an exception while a batch was being made.
    is_cut_short = (search.repairer or search.parts) and s.temperature >= s.final_temperature
    return None if search.is_on_demand or is_cut_short else "The final temperature was reached."
