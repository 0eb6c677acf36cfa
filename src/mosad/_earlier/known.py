"""`evaluated=`: the results that a search begins with."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mosad._analysis.summary import counted
from mosad._earlier.reading import read_rows
from mosad._earlier.sources import open_source
from mosad._errors import InputError
from mosad._model.answers import Failure, Partial, Reading, Unscored
from mosad._model.spec import ProblemSpec
from mosad._storage.journal import Entry

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame

    from mosad._api.result import Result

OneSource: TypeAlias = "IntoDataFrame | Result | str | os.PathLike[str]"
Evaluated: TypeAlias = "OneSource | Sequence[OneSource]"


@dataclass
class EarlierResults:
    """The entries, as `best_first` returns them, and sentences for the summary."""

    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_evaluated(
    spec: ProblemSpec, evaluated: Any, *, repeats: bool = False, unscored: bool = True
) -> EarlierResults:
    """Read the sources against today's problem.

    Args:
        repeats: Keep every row of a design, and not only the first.
        unscored: A row that breaks a limit counts even if it lacks other results.
    """
    if evaluated is None:
        return EarlierResults()
    entries, notes, n_unfinished, n_unreadable = list[Entry](), list[str](), 0, 0
    for given in evaluated if isinstance(evaluated, list | tuple) else [evaluated]:
        try:
            rows = read_rows(spec, open_source(spec, given), noisy=repeats)
        except InputError as error:
            raise InputError(f"evaluated: {error}") from None
        useless = (Failure,) if unscored else (Failure, Unscored)
        kept = [entry for entry in rows.entries if not isinstance(entry.reading, useless)]
        lacking = {
            *rows.pending,
            *(e.number for e in rows.entries if isinstance(e.reading, useless)),
        }
        for row, number in enumerate(rows.source.table.row_numbers):
            if number in lacking:
                rows.source.remark(row, "it failed or has no results, and may be evaluated again.")
        entries, notes = entries + kept, notes + rows.source.notes
        n_unfinished, n_unreadable = n_unfinished + len(lacking), n_unreadable + rows.n_unreadable
    if len({(e.n_obj, len(getattr(e.reading, "values", ()))) for e in entries}) > 1:
        raise InputError(
            "evaluated: the sources differ in their numbers of objectives or constraints. Give "
            "each the same columns."
        )
    distinct = entries if repeats else first_of_each(spec, entries)
    whole = [entry.genes for entry in distinct if not isinstance(entry.reading, Partial)]
    n_inside = int(spec.space.inside(np.reshape(whole, (-1, spec.space.n_genes))).sum())
    n_allowed = int(spec.allows(whole).sum())
    left_out = {
        "outside the bounds, kept out of the front": len(whole) - n_inside + n_unreadable,
        "breaking a rule, kept out of the front": n_inside - n_allowed,
        "lacking some results, kept out of the front": len(distinct) - len(whole),
        "without results, left out": n_unfinished,
        "repeating an earlier row's design, left out": len(entries) - len(distinct),
    }
    details = "".join(f"; {counted(n, 'row')} {why}" for why, n in left_out.items() if n)
    summary = f"Reused {counted(n_allowed, 'earlier evaluation')}{details}."
    return EarlierResults(best_first(spec, distinct), [summary, *notes])


def first_of_each(spec: ProblemSpec, entries: Sequence[Entry]) -> list[Entry]:
    """For each design, its first entry that has all its results, or else its first."""
    key, found = spec.space.unbounded().key, dict[tuple[float, ...], Entry]()
    for entry in entries:
        first = found.setdefault(design := key(entry.genes), entry)
        if type(entry.reading) is Reading and type(first.reading) is not Reading:
            found[design] = entry
    return list(found.values())


def best_first(spec: ProblemSpec, entries: Sequence[Entry]) -> list[Entry]:
    """The entries numbered -1, -2, ..., by violation and then by non-dominated rank.

    The first ones become the population. Those that failed come last.
    """
    import moocore

    values = {i: e.reading.values for i, e in enumerate(entries) if isinstance(e.reading, Reading)}
    usable = [i for i, row in values.items() if np.isfinite(row).all()]
    if usable:
        m, rows = entries[usable[0]].n_obj, np.array([values[i] for i in usable])
        violations = _violations(spec, rows[:, m:])
        ranks = moocore.pareto_rank(rows[:, :m] * spec.signs(m))
        # A front often comes sorted, and a population from one end of it would search badly.
        ties = np.random.PCG64(0).random_raw(len(usable))
        usable = [usable[i] for i in np.lexsort([ties, ranks, violations])]
    unscored = [i for i in values if isinstance(entries[i].reading, Unscored)]
    unscored.sort(key=lambda i: _violations(spec, np.array([values[i][entries[i].n_obj :]]))[0])
    order = dict.fromkeys([*usable, *unscored, *range(len(entries))])
    return [entries[i]._replace(number=-place) for place, i in enumerate(order, 1)]


def _violations(spec: ProblemSpec, G: np.ndarray) -> np.ndarray:
    low, high = spec.allowed_ends(G.shape[1])
    return np.asarray(np.fmax(np.fmax(low - G, G - high), 0).sum(axis=1))
