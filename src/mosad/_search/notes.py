"""What the summary says about the methods of a search."""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.setup import uses_chains
from mosad._proposers.discrete import DiscreteChains
from mosad._search.search import Search
from mosad._search.unused import notes_on_settings
from mosad._state import VIOLATION


def note_on_budget(search: Search) -> list[str]:
    """For a run that has stopped with less than half of its budget spent."""
    plan, made = search.plan, search.n_evals
    if plan.is_open_ended or search.is_exhausted or not 0 < made < plan.budget / 2:
        return []
    note = (
        f"The run stopped far short of its budget, after {made:,} of {plan.budget:,} evaluations."
    )
    if plan.is_staged or search.finished:
        return [note]
    return [f"{note} It planned for them all, so resume it, or start again with a smaller budget."]


def notes_on_methods(search: Search, front: np.ndarray) -> list[str]:
    """How well the models predicted, which methods a limit kept out, and what is still to come."""
    s, history, notes = search.state, search.history, list(search.allocator.notes)
    notes += notes_on_settings(history)
    if search.models is not None:
        notes += search.models.note(
            [*search.spec.senses(s.m), *search.spec.allowed_ranges(s.k)], s.m
        )
    obstacles = (method.obstacle(history) for method, _ in search.allocator.methods)
    notes += filter(None, dict.fromkeys(obstacles))
    if uses_chains(s, history.plan.settings) and not history.has_chains:
        notes.append("The discrete chains were not used, as batch_size leaves too few batches.")
    chains, has_front = (
        search.allocator.find(DiscreteChains),
        len(front) and not front[0, VIOLATION],
    )
    if search.finished is None and chains and chains.is_central(history) and has_front:
        notes.append(
            "The search begins with the middle of the front, and has not yet reached its ends. It "
            "plans for the whole budget, so let it go on, or give it a budget that it can spend."
        )
    return notes
