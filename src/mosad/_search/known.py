"""Results that a search begins with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mosad._model.answers import Reading, Unscored
from mosad._model.spec import ProblemSpec
from mosad._storage.journal import Entry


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
    low, high = np.reshape(list(spec.allowed_ranges(G.shape[1]).values()), (-1, 2)).T
    return np.asarray(np.fmax(np.fmax(low - G, G - high), 0).sum(axis=1))
