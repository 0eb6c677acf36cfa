"""Gathering what a result's report shows, from the result, its folder and its problem."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.choosing.rules import Rule
from mosad._analysis.columns import Column, application_of, heading_of_variable
from mosad._analysis.explaining.variables import explain_variables
from mosad._analysis.report import progress
from mosad._analysis.report.html import Group, Page, as_html
from mosad._analysis.summary import shortened, shown
from mosad._api import explanations
from mosad._api.evaluations import Evaluations, evaluations_of
from mosad._errors import suggest
from mosad._model.variables import Real
from mosad._state import NUMBER
from mosad._storage.evaluations import entry_columns

if TYPE_CHECKING:
    from mosad._api.result import Result

# Besides the front, the page holds of each kind at most so many designs, and about so many numbers.
_MOST_DESIGNS, _MOST_NUMBERS = {"archive": 2_000}, 60_000
_MOST_OF_OTHER_KINDS = 1_000
# A subset's picture is left out if it would have more cells than this.
_MOST_MEMBERSHIPS = 5_000_000
_MOMENTS = 40


def page_of(result: Result, *, is_quick: bool) -> str:
    """The report as HTML. A quick one fits no models, and reads less of the journal."""
    view, application = result._view(), application_of(result._spec)
    if not len(result.F):
        charts = progress.charts(view, [], of_population=False)
        return as_html(Page(view=view, notes=view.notes, facts={"charts": charts} | _live(result)))
    columns, known = result._described(), evaluations_of(result, is_quick=is_quick)
    rest = _rest_of_archive(result)
    page = Page(
        view=view,
        notes=[*view.notes, *_unused_units(result, columns)],
        facts={
            "application": application,
            "charts": _charts(result, known),
            "isFeasible": result.feasible,
            "isNoisy": result.n_samples is not None,
        },
        columns=columns,
        groups=[*_non_dominated(result, columns, rest), *_others(result, known)],
        true_front=result._problem.pareto_front(),
        others_note=_origin(result, known),
        limits=explanations.limits(result, columns, known),
    )
    page.facts |= (result._spec.source or {}).get("display", {})
    page.facts |= _live(result)
    page.pending, page.facts["pending"] = result._pending(columns)
    page.facts["hasRuleFunctions"] = bool(result._spec.rules and result._spec.rules.n_functions)
    page.facts["isSheet"] = view.algorithm is None
    page.facts["subset"] = _subset(result, columns, rest)
    if application is None:
        page.drivers_note, page.drivers, idle = explanations.drivers(result, known, is_quick)
        page.facts["mainDriver"] = next((d.bars[0][0] for d in page.drivers if d.bars), None)
        page.variables = explain_variables(columns, idle)
    elif application == "portfolio":
        page.facts["capped"] = _capped(columns)
    return as_html(page)


def _live(result: Result) -> dict[str, Any]:
    """For the page of a run that is going on."""
    live = {"written": time.time(), "command": f"mosad status {result._folder_name}"}
    return {"live": live} if result._is_live else {}


def _spread(result: Result, kind: str, rows: Any) -> np.ndarray:
    """As many of the rows as the page has room for."""
    most = max(20, _MOST_NUMBERS // result._rows.shape[1])
    count = min(len(rows), most, _MOST_DESIGNS.get(kind, _MOST_OF_OTHER_KINDS))
    return np.array(rows, dtype=int)[np.linspace(0, len(rows) - 1, count).round().astype(int)]


def _rest_of_archive(result: Result) -> np.ndarray:
    """The archive's rows that are not on the returned front, and that the page will hold."""
    if len(result.archive.F) <= len(result.F):
        return np.zeros(0, dtype=int)
    places = result.archive._places_in(result)
    return _spread(result, "archive", [row for row, place in enumerate(places) if place is None])


def _non_dominated(result: Result, columns: dict[str, Column], rest: np.ndarray) -> list[Group]:
    rule, archive = Rule.read(result.objectives), result.archive
    cells = {name: column.cells for name, column in columns.items()}
    costs, reason = rule.rank(result.F)[0].tolist(), rule.choose(result.F)[1]
    groups = [Group("front", cells, result._row_labels(), len(result.F), costs, reason)]
    places = result._places_in(archive) if len(rest) else []
    if len(rest) and None not in places:
        ranks, reason = rule.rank(archive.F)
        if ranks.argmin() not in (rows := [*places, *rest]):  # The sample must hold its suggestion.
            rest[0] = rows[len(places)] = ranks.argmin()
        numbers = [_number(result, number) for number in archive._rows[rest, NUMBER]]
        total, costs = len(archive.F) - len(result.F), ranks[np.array(rows)].tolist()
        groups.append(Group("archive", archive._columns(rest), numbers, total, costs, reason))
    return groups


def _others(result: Result, known: Evaluations) -> list[Group]:
    groups = []
    for kind in ("dominated", "infeasible", "failed"):
        rows = np.flatnonzero(known.kinds == kind)
        if entries := [known.entries[row] for row in _spread(result, kind, rows)]:
            numbers = [_number(result, entry.number) for entry in entries]
            causes = [shortened(entry.failure, 300) for entry in entries if entry.failure]
            cells = entry_columns(result._spec, entries)
            groups.append(Group(kind, cells, numbers, len(rows), causes=causes))
    return groups


def _number(result: Result, number: float) -> int | None:
    """A reused result has no number in this run, and an application counts moves."""
    return int(number) if number > 0 and application_of(result._spec) is None else None


def _origin(result: Result, known: Evaluations) -> str:
    if result._view().algorithm is None:
        return "The other designs are rows of the sheet."
    if not known.logged.any():
        return "The other designs are from the last population, as the run kept no others."
    if known.logged.sum() >= result.n_evals:
        return "The other designs are from the record of all the evaluations."
    return (
        f"The other designs are from the last population and a record of "
        f"{known.logged.sum():,} different designs, out of {result.n_evals:,} evaluations."
    )


def _unused_units(result: Result, columns: dict[str, Column]) -> list[str]:
    return [
        f"A unit was given for {name!r}, which is no variable or output. "
        + shortened(suggest(name, columns), 200)
        for name in result._spec.units or ()
        if name not in columns
    ]


def _charts(result: Result, known: Evaluations) -> list[dict[str, Any]]:
    view, snapshots, m = result._view(), result._snapshots(), len(result.objectives)
    if view.algorithm is None:
        return []
    is_whole = known.logged.sum() >= 0.95 * result.n_evals and result.n_samples is None
    # A run with models has a small population, which says little of its front.
    if len(snapshots) >= progress.FEWEST_POINTS and not (result._has_models and is_whole):
        return progress.charts(view, snapshots, of_population=True)
    snapshots = []
    if is_whole and result.feasible:
        numbers = np.array([entry.number for entry in known.entries])
        is_feasible = np.isin(known.kinds, ["", "dominated"])
        for moment in np.unique(np.linspace(1, result.n_evals, _MOMENTS).astype(int)).tolist():
            snapshots.append((moment, known.values[is_feasible & (numbers <= moment), :m]))
    return progress.charts(view, snapshots, of_population=False)


def _capped(columns: dict[str, Column]) -> list[str]:
    """The assets that some portfolio holds at their greatest allowed weight, with that weight."""
    return [
        f"{name} ({column.text(column.variable.high)})"
        for name, column in columns.items()
        if isinstance(column.variable, Real)
        and 0 < column.variable.high < min(1, max(column.cells) + 1e-9)
    ]


def _subset(result: Result, columns: dict[str, Column], rest: np.ndarray) -> dict[str, Any] | None:
    """The first subset's items, with a 0 or a 1 for each in every non-dominated design."""
    for name, variable in result._space.variables.items():
        if variable._gene_kind() == "subset" and not variable.when:
            part = result._space.genes[name]
            genes = np.vstack([result._rows[:, part], result.archive._rows[rest, part]])
            if genes.size <= _MOST_MEMBERSHIPS:
                return {
                    "name": heading_of_variable(name, columns),
                    "items": [shown(item) for item in variable._items],
                    "held": [row.tobytes().decode() for row in (genes + ord("0")).astype(np.uint8)],
                }
    return None
