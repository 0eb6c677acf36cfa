"""A lab's sheet of experiments as a result, for `report` and `pick`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mosad._analysis.choosing.pick import Pick
from mosad._analysis.columns import Column, heading_of_output, heading_of_variable
from mosad._analysis.summary import shortened, shown
from mosad._analysis.view import RunView
from mosad._api.arguments import make_plan
from mosad._api.build_result import build_result
from mosad._api.predictions import predicted_ranges
from mosad._api.result import Result
from mosad._earlier.designs import is_off_step, read_designs
from mosad._earlier.known import best_first, first_of_each
from mosad._earlier.reading import Rows, read_rows
from mosad._earlier.sources import Source, open_source
from mosad._errors import InputError
from mosad._files.options import TableOptions
from mosad._model.answers import Failure, Partial
from mosad._model.problem import Problem, problem_from, spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.encoding import why_not
from mosad._search.search import Search
from mosad._storage.evaluations import KeptEvaluations
from mosad._storage.journal import Entry

#: The report shows so many pending rows at most.
_MOST_PENDING = 200


class SheetResult(Result):
    """A front that no search made, and that so has no algorithm, seed or history to show."""

    sheet: Rows

    def pick(self, **choice: Any) -> Pick:
        """As for a run, but the index is the row of the sheet, which is where a user will look."""
        chosen = super().pick(**choice)
        whole, genes = self.sheet.whole, self._space.encode(chosen.design)
        index = whole[abs(np.array([e.genes for e in whole]) - genes).sum(axis=1).argmin()].number
        notes = (*chosen.notes, *self.notes)
        return dataclasses.replace(chosen, index=index, evaluation=None, notes=notes)

    def _row_labels(self) -> list[int]:
        numbers = {tuple(entry.genes): entry.number for entry in reversed(self.sheet.whole)}
        return [numbers[tuple(row)] for row in self._rows[:, : self._space.n_genes].tolist()]

    def _pending(self, columns: dict[str, Column]) -> tuple[list[list[str]], list[dict[str, Any]]]:
        spec, names = self._spec, [*self.objectives, *self._spec.limits]
        rows = {n: (genes, [math.nan] * len(names)) for n, genes in self.sheet.pending.items()}
        for entry in self.sheet.entries:
            if isinstance(entry.reading, Partial):
                rows[entry.number] = np.array(entry.genes), entry.reading.values
        rows, predicted = dict(sorted(rows.items())[:_MOST_PENDING]), {}
        if rows and not why_not(spec.space):
            designs = np.array([genes for genes, _ in rows.values()])
            predicted = predicted_ranges(spec, self.sheet.entries, designs, names)
        table: list[list[str]] = []
        plotted = []
        for place, (number, (genes, values)) in enumerate(rows.items()):
            design, texts, ranges = spec.named(genes), {"row": str(number)}, {}
            for name, variable in spec.space.variables.items():
                column = columns[heading_of_variable(name, columns)]
                texts[column.label] = shortened(shown(design.get(name, "")), 60)
                if variable._is_range and name in design:
                    ranges[column.name] = [design[name]] * 3
            for name, value in zip(names, values, strict=True):
                column, ends = columns[heading_of_output(name, columns)], [value] * 3
                if math.isnan(value) and (found := predicted.get(name)) is not None:
                    ends = found[:, place].tolist()
                texts[column.label] = ""
                if np.isfinite(ends).all():
                    both = dict.fromkeys(column.number(end, 3) for end in ends[::2])
                    texts[column.label], ranges[column.name] = " to ".join(both), ends
            table += [list(texts)] * (not table) + [list(texts.values())]
            plotted.append({"number": number, "ranges": ranges})
        return table, plotted

    def _evaluations(self) -> KeptEvaluations:
        return KeptEvaluations(self._spec, self.sheet.entries, 0)

    def _logged_entries(self, most: int) -> list[Entry]:
        return self.sheet.entries[::-1]  # The last of a repeated design counts, here its first row.

    def _view(self) -> RunView:
        return dataclasses.replace(
            super()._view(), algorithm=None, improving=None, history=self.history[:0]
        )

    def _snapshots(self) -> list[tuple[int, np.ndarray]]:
        return []


def result_of_sheet(
    problem: Problem, path: Path, options: TableOptions, choices: Mapping[str, Any]
) -> SheetResult:
    """The front of a sheet's finished rows. With noise, of their means."""
    source = open_source(spec_of(problem), path, options)
    spec = _without_missed_steps(spec_of(problem), source)
    plan = make_plan(spec, "auto", 0, 0, None, surrogate=False, noisy=choices.get("noisy", False))
    sheet = read_rows(spec, source, noisy=plan.noisy)
    if not spec.allows([entry.genes for entry in sheet.whole]).any():
        lacks = f"{path} has no row with all its results and within the bounds and rules yet."
        raise InputError("\n".join([lacks, *source.notes]))
    known = [entry for entry in sheet.entries if not isinstance(entry.reading, Failure)]
    known = best_first(spec, known if plan.noisy else first_of_each(spec, known))
    starts = np.zeros((0, spec.space.n_genes))
    found = build_result(Search.begin(problem_from(spec), plan, starts, known))
    result = SheetResult(found._problem, found._stored, found._extras, None)
    result.sheet, result.n_evals = sheet, len(sheet.entries)
    result.stop_reason, result.notes = sheet.count, source.notes
    if plan.noisy and len(first_of_each(spec, known)) < len(known):
        result.notes.append("Where a design was repeated, the mean of its rows counts.")
    if choices.get("evaluated"):
        result.notes.append("Only this sheet counts here, and not the problem file's evaluated.")
    return result


def _without_missed_steps(spec: ProblemSpec, source: Source) -> ProblemSpec:
    """An experiment that was run between two steps is a result like any other."""
    apart = Source(
        dataclasses.replace(source.table, notes=[]), source.style, claimed=source.claimed
    )
    genes, variables = read_designs(spec, apart).genes, dict(spec.space.variables)
    for name, part in spec.space.genes.items():
        for row in np.flatnonzero(is_off_step(spec, name, genes[:, part.start])).tolist():
            variables[name] = variables[name]._without_steps()
            source.remark(row, f"{name} is off its step, and counts as it was set.")
    space = Space(variables, percents=spec.space.percents)
    rules = spec.rules and dataclasses.replace(spec.rules, space=space)
    return dataclasses.replace(spec, space=space, rules=rules)
