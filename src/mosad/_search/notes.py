"""What the summary says about the methods of a search."""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.setup import uses_chains
from mosad._proposers.discrete import DiscreteChains
from mosad._proposers.models.composition import note_on_composition
from mosad._search.search import Search
from mosad._search.unused import notes_on_settings
from mosad._state import NUMBER, VIOLATION

#: So many results that are all the same suggest a mistake in the set-up.
FEWEST_ALIKE = 8
ALL_ALIKE = (
    "designs all gave the same values. Check that the design reaches the model: a program gets it "
    "as JSON on its standard input, or through {name} in its command or a template."
)


def note_on_results(search: Search) -> list[str]:
    """Where nothing depends on the design, and where results lie outside what is possible."""
    s, spec, rows = search.state, search.spec, search.history.rows
    is_made = (rows[:, VIOLATION] == 0) & (rows[:, NUMBER] > 0) & (spec.moves is None)
    values, notes = rows[:, s.n : VIOLATION][is_made], []
    if (
        len(values) >= FEWEST_ALIKE
        and (values[-1] == values[0]).all()
        and (values == values[0]).all()
    ):
        notes.append(f"The {len(values):,} {ALL_ALIKE}")
    columns = dict(zip([*spec.objectives, *spec.limits], values.T, strict=False))
    for name, (low, high) in (spec.ranges or {}).items():
        given = [extras.get(name) for extras in search.extras.values()]
        found = columns.get(name, np.array([each for each in given if type(each) is float]))
        if len(outside := found[(found < low) | (found > high)]):
            notes.append(
                f"{name} was outside its range of {low:g} to {high:g} in {len(outside):,} of the "
                f"results, as with {outside[0]:g}. They were used as they are."
            )
    return notes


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
    notes += note_on_composition(history)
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
