"""Listing the designs of a small discrete space that meet the rules, so that a run can end."""

from __future__ import annotations

import numpy as np

from mosad._model.rules import Rules

#: A table of designs may have so many entries, and a function is asked about so many designs.
_MOST_ENTRIES, _MOST_CALLS = 10_000_000, 200_000


def list_designs(rules: Rules) -> np.ndarray | None:
    """Variable by variable, dropping each beginning that no ending can bring within the rows.

    Returns:
        The genes, or None if the space is not discrete or too large.
    """
    space, linear = rules.space, rules.linear
    if not space.is_discrete:
        return None
    ends = np.array([linear.values.lower, linear.values.upper])[:, linear.columns] * linear.data
    slack = linear.tolerance + 1e-12 * linear.reach
    rows = space.ranges[None, :, 0]
    for name, variable in space.variables.items():
        if len(rows) * variable._count() * max(space.n_genes, len(linear.data)) > _MOST_ENTRIES:
            return None
        options = np.array(list(variable._all_genes()), dtype=float)
        rows = np.repeat(rows, len(options), axis=0)
        rows[:, space.genes[name]] = np.tile(options, (len(rows) // len(options), 1))
        is_set = linear.columns < space.genes[name].stop
        totals = linear.sums(linear.values.of(rows)[:, linear.columns] * linear.data * is_set)
        least, most = (linear.sums(each * ~is_set) for each in np.sort(ends, axis=0))
        fits = (totals + least <= linear.high + slack) & (totals + most >= linear.low - slack)
        rows = rows[fits.all(axis=1)]
    if not rules.are_linear and len(rows) > _MOST_CALLS:
        return None
    rows = np.unique(space.at_rest(rows), axis=0) if space.conditions else rows
    return rows[rules.hold(rows)]
