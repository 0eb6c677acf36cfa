"""A search as data, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mosad._anneal.annealer import REVISION, Annealer, Candidate, Evaluation
from mosad._anneal.setup import restored_state
from mosad._model.answers import Failure
from mosad._model.plain import from_plain, to_plain
from mosad._model.problem import Problem
from mosad._search.plan import Plan
from mosad._search.search import Search
from mosad._search.stagnation import Stagnation
from mosad._storage.journal import Entry
from mosad._storage.npz import NpzFile

#: The attributes of `Search` that are stored as they are.
_PLAIN = (
    "first_number",
    "last_number",
    "last_handed",
    "starts",
    "asks",
    "extras",
    "notes",
    "elapsed",
)


def capture(search: Search) -> NpzFile:
    """A copy of everything that decides how the search goes on."""
    search.forget_extras()
    fields = search.state.export() | search.allocator.export()
    fields |= {"history": search.history.rows, "trail": search.history.trail}
    if search.history.composition:
        fields |= search.history.composition.export()
    if search.parts:
        fields["own_parts.rng"] = search.parts.rng.bit_generator.state
    arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    failure = search.first_failure
    metadata = {
        "revision": REVISION,
        "problem": search.spec.describe(),
        "plan": search.plan.describe(),
        "state": {name: to_plain(v) for name, v in fields.items() if name not in arrays},
        "pending": list(search.pending),
        "late": to_plain(search.late),
        "unabsorbed": to_plain(search.unabsorbed),
        "streak": [[entry.number, entry.genes, entry.failure] for entry in search.streak],
        "first_failure": failure and [failure[0], failure[1].cause],
        "causes": to_plain(search.causes),
        "stagnation": to_plain(vars(search.stagnation)),
        **{name: to_plain(getattr(search, name)) for name in _PLAIN},
    }
    return NpzFile("checkpoint", metadata, arrays)


def restore(
    checkpoint: NpzFile, problem: Problem, functions: Mapping[str, Any] | None = None
) -> Search:
    """The captured search, with the user's parts. It must be of this revision of the algorithm."""
    stored: dict[str, Any] = checkpoint.metadata
    numbers = {name: from_plain(value) for name, value in stored["state"].items()}
    fields: dict[str, Any] = numbers | checkpoint.arrays
    annealer = Annealer(restored_state(fields))
    search = Search(problem, Plan.from_description(stored["plan"], functions), annealer)
    vars(search).update({name: from_plain(stored[name]) for name in _PLAIN})
    search.pending = dict.fromkeys(stored["pending"])
    search.late = {number: Candidate(*c) for number, c in from_plain(stored["late"]).items()}
    search.unabsorbed = [
        Evaluation(number, Candidate(*candidate), values)
        for number, candidate, values in from_plain(stored["unabsorbed"])
    ]
    search.streak = [Entry(n, genes, Failure(cause)) for n, genes, cause in stored["streak"]]
    if stored["first_failure"]:
        number, cause = stored["first_failure"]
        search.first_failure = number, Failure(cause)
    search.causes = from_plain(stored.get("causes")) or {}
    search.stagnation = Stagnation(**from_plain(stored["stagnation"]))
    search.history.replace(fields["history"])
    search.history.replace_trail(fields.get("trail", np.zeros(0)))
    search.allocator.restore(fields)
    if search.history.composition:
        search.history.composition.restore(fields)
    if search.parts:
        search.parts.rng.bit_generator.state = fields["own_parts.rng"]
    out = [*search.late.values(), *(each.candidate for each in search.unabsorbed)]
    designs = np.vstack([search.history.rows[:, : search.state.n], *(each.genes for each in out)])
    annealer.begin_memory(search.spec.space.log_genes, designs)
    return search


def settled(search: Search, saved: NpzFile | None = None) -> Search:
    """The search or, if it holds results that its annealer has not taken in, a copy that has."""
    if search.is_absorbed:
        return search
    copy = restore(saved or capture(search), search.problem, search.plan.settings._functions())
    copy.absorb_finished()
    return copy
