"""`Result.pick`: choosing among the returned front, or among all that the archive holds."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.choosing.pick import Pick
from mosad._analysis.choosing.rules import Rule
from mosad._analysis.choosing.where import NothingFits, clauses_of, rows_within
from mosad._analysis.summary import counted, shown
from mosad._api.evaluations import feasible_solutions
from mosad._api.solutions import Solutions
from mosad._errors import InputError
from mosad._evaluation.programs.program import KEPT
from mosad._front.selection import non_dominated
from mosad._state import NUMBER

if TYPE_CHECKING:
    from mosad._api.result import Result

# The archive's answer is clearly better if its cost, in scaled units, is lower by the first figure.
# The second is enough where an objective that counts also improves by this share of its own value,
# and none worsens by a fifth as much.
_CLEAR_GAIN, _LEAST_GAIN, _CLEAR_SHARE = 0.05, 0.001, 0.05


def pick(result: Result, where: Any, archive: Any, **rules: Any) -> Pick:
    """The chosen design, with notes on better ones that another call would find."""
    if not isinstance(archive, bool | np.bool_):
        raise InputError(f"archive must be True or False, but it is {archive!r}.")
    if not len(result.F):
        raise InputError("There is nothing to pick from: no evaluation has succeeded.")
    rule, notes = Rule.read(result.objectives, **rules), []
    has_more = len(result.archive.F) > len(result.F)
    pool = result.archive if archive and has_more else result
    try:
        rows = _within(where, pool)
    except NothingFits as error:
        pool, rows, note = _beyond_the_front(result, where, error)
        notes.append(note)
    place, reason = rule.choose(pool.F, rows)
    if rule.name == "prefer":
        notes += _hopes_beaten(rule, pool.F, rows, place)
    if pool is result and has_more:
        notes += _better_in_archive(result, rule, where, place)
    return _as_pick(result, pool, place, reason, notes)


def _within(where: Any, pool: Solutions) -> np.ndarray:
    if where is None:
        return np.arange(len(pool.F))
    return rows_within(where, pool._columns(), pool._spec.percents)


def _beyond_the_front(
    result: Result, where: Any, error: NothingFits
) -> tuple[Solutions, np.ndarray, str]:
    """The archive's designs within the limits or, failing that, the best of the dominated ones."""
    archive, cause = result.archive, str(error)
    if len(archive.F) > len(result.F):
        note = (
            f"None of the {counted(len(result.F), 'returned design')} is within the limits, so "
            f"this one is from the archive, which holds {len(archive.F):,}."
        )
        try:
            return archive, _within(where, archive), note
        except NothingFits as again:
            cause = f"{again} All {len(archive.F):,} designs of the archive were tried."
    clauses = clauses_of(where, result._columns(), result._spec.percents)
    if any(name not in result.objectives for clause in clauses for name in clause.names()):
        others = feasible_solutions(result)
        with contextlib.suppress(InputError):
            rows = _within(where, others)
            best = rows[non_dominated(others.F[rows] * result._spec.signs(result.F.shape[1]))]
            note = (
                "No design on the front is within the limits, so this one is dominated: it was "
                f"chosen among {counted(len(rows), 'other')} within them. The search did not aim "
                "there. To have it do so, make the limits constraints."
            )
            return others, best, note
    raise InputError(cause) from None


def _hopes_beaten(rule: Rule, F: np.ndarray, rows: np.ndarray, chosen: int) -> list[str]:
    """The nearest design may miss hopes that other designs beat."""
    count = int(rule.meets_hopes(F[rows]).sum())
    if not count or dataclasses.replace(rule, name="beat").choose(F, rows)[0] == chosen:
        return []
    return [
        f"These hopes are all met or beaten by {counted(count, 'design')}. For the one that beats "
        "them by the widest margin, use beat= (--beat) in place of prefer."
    ]


def _better_in_archive(result: Result, rule: Rule, where: Any, chosen: int) -> list[str]:
    archive, own = result.archive, result._places_in(result.archive)[chosen]
    if own is None:
        return []
    rows, costs = _within(where, archive), rule.rank(archive.F)[0]
    if archive.n_samples is not None:  # A mean of fewer samples may look better by luck.
        rows = rows[archive.n_samples[rows] >= archive.n_samples[own]]
    best = int(rows[costs[rows].argmin()])
    ours, theirs = archive.F[own], archive.F[best]
    sizes = np.maximum(np.maximum(abs(ours), abs(theirs)), 1e-300)
    shares = ((ours / sizes - theirs / sizes) * rule.signs)[rule.counted]
    improves = shares.max() >= _CLEAR_SHARE and shares.min() > -_CLEAR_SHARE / 5
    least = _LEAST_GAIN if improves and rule.name != "prefer" else _CLEAR_GAIN
    if costs[own] - costs[best] < least or archive._places_in(result)[best] is not None:
        return []
    columns = result._objective_columns()
    values = [
        f"{column.name} {shown(column.tidy(value))} {column.unit}".rstrip()
        for column, value in zip(columns, theirs.tolist(), strict=True)
    ]
    return [
        f"The archive holds a clearly better answer, with {', '.join(values)}. "
        "To get it, add archive=True (--archive)."
    ]


def _as_pick(result: Result, pool: Solutions, place: int, reason: str, notes: list[str]) -> Pick:
    number, columns = int(pool._rows[place, NUMBER]), pool._described()
    # A reused result has no number in this run, and an application counts moves.
    is_counted = number > 0 and result.settings.perturbation != "moves"
    kept = result._folder and result._folder / KEPT / f"{number:06d}"
    return Pick(
        index=place if pool is result else pool._places_in(result)[place],
        design=pool._space.decode(pool._rows[place, : pool._space.n_genes]),
        objectives=dict(zip(result.objectives, pool.F[place].tolist(), strict=True)),
        values={name: column.cells[place] for name, column in columns.items()},
        feasible=result.feasible,
        reason=reason,
        evaluation=number if is_counted else None,
        folder=kept if kept and kept.is_dir() else None,
        notes=tuple(notes),
        _origin="From the archive" if pool is result.archive else "Off the front",
        _texts={
            name: f"{_legible(column.tidy(column.cells[place]))} {column.unit}".rstrip()
            for name, column in columns.items()
            if column.cells[place] is not None or not (column.variable and column.variable.when)
        },
    )


def _legible(value: object) -> str:
    """Items whose names hold spaces need commas to tell them apart."""
    if isinstance(value, list) and any(" " in shown(item) for item in value):
        return ", ".join(map(shown, value))
    return shown(value)
