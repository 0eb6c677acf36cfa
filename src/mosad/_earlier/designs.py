"""The designs in a table's rows, and why one is none of today's problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._analysis.summary import shortened, shown
from mosad._earlier.cells import read_numbers
from mosad._earlier.sources import Source
from mosad._errors import InputError, suggest
from mosad._files.numbers import Percent
from mosad._model.spec import ProblemSpec
from mosad._model.variables import Real
from mosad._model.variables.cells import is_empty
from mosad._model.variables.listed import NO_LONGER_OFFERED


@dataclass(frozen=True)
class Designs:
    """A row of genes for each row of the table. They may lie outside the bounds.

    Attributes:
        faults: By row, the variable whose cell cannot be read at all, and that cell.
        columns: The place of each variable that has a column.
        unlisted: By row, the choices that are not offered, as outputs: genes cannot hold them.
    """

    genes: np.ndarray
    faults: dict[int, tuple[str, Any]]
    columns: dict[str, int]
    unlisted: dict[int, dict[str, Any]]

    def refusal(self, source: Source, row: int) -> InputError:
        """The error for a row that has a fault."""
        return source.error(row, f"{self._fault(row)}. Give its value, or remove the row.")

    def leave_out(self, source: Source, row: int) -> None:
        """Note that a row is left out for its fault."""
        kind = self.faults[row][0], "fault"
        source.remark(row, f"{self._fault(row)}, so it was left out.", kind)

    def _fault(self, row: int) -> str:
        name, cell = self.faults[row]
        return f"{name} is {'missing' if is_empty(cell) else shortened(repr(cell), 80)}"


def read_designs(spec: ProblemSpec, source: Source, *, are_whole: bool = True) -> Designs:
    """Without `are_whole`, any variable may lack a column, and then has its resting value."""
    space, wide, count = spec.space, spec.space.unbounded(), len(source.table)
    genes, columns = np.zeros((count, space.n_genes)), {}
    faults: dict[str, dict[int, Any]] = {}
    filled: dict[str, list[int]] = {}
    unlisted: dict[int, dict[str, Any]] = {}
    for name, variable in space.variables.items():
        part, place = space.genes[name], source.variable_column(name)
        genes[:, part] = variable._resting() if variable._count() > 1 else space.ranges[part, 0]
        if place is None:
            faults[name] = _without_column(spec, source, name, genes) if are_whole else {}
            continue
        columns[name], cells = place, source.table.columns[place]
        source.table.refuse_uncalculated(place)
        values = _values(spec, source, place, name)
        faults[name] = {row: cells[row] for row in _encode(spec, name, values, genes[:, part])}
        is_unlisted = genes[:, part.start] >= (len(variable._choices) or np.inf)
        for row in np.flatnonzero(is_unlisted).tolist():
            unlisted.setdefault(row, {})[f"{name} (given)"] = str(values[row])
        usual = variable.was
        if usual is None and variable._count() == 1 and not variable.when:
            usual = variable._decode(space.ranges[part, 0].tolist())
        if usual is not None:
            for row in [row for row, cell in faults[name].items() if is_empty(cell)]:
                genes[row, part] = wide.encode_value(name, usual)
                del faults[name][row]
                source.remark(row, f"{name} is empty, and was taken as {shown(usual)}.")
        if variable.when:
            filled[name] = [row for row, cell in enumerate(cells) if not is_empty(cell)]
    for name, is_active in wide.active(genes).items():
        faults[name] = {row: cell for row, cell in faults[name].items() if is_active[row]}
        for row in (row for row in filled.get(name, ()) if not is_active[row]):
            source.remark(
                row, f"{name} was ignored, since it counts only when {space.variables[name].when}."
            )
    first = {row: (name, c) for name in reversed(faults) for row, c in faults[name].items()}
    genes = wide.at_rest(genes) + 0.0  # -0.0 and 0.0 are one design.
    return Designs(genes, first, columns, unlisted)


def _values(spec: ProblemSpec, source: Source, place: int, name: str) -> Any:
    """A number's cells as numbers. Those of a choice stay as they are, but for per cent."""
    variable, cells = spec.space.variables[name], source.table.columns[place]
    if variable._is_range:
        return read_numbers(spec, source, place, name)
    if variable._bounds and any(isinstance(c, Percent) or str(c).endswith("%") for c in cells):
        return read_numbers(spec, source, place, name).tolist()
    if (given := source.find(f"{name} (given)")) is not None:
        pairs = zip(cells, source.table.columns[given], strict=True)
        return [text if str(cell) == str(NO_LONGER_OFFERED) else cell for cell, text in pairs]
    return cells


def explain_outsiders(
    spec: ProblemSpec, source: Source, designs: Designs, rows: Any, so: str
) -> None:
    """Say for each of these rows why the problem does not allow it, and what follows (`so`)."""
    space, example, outsiders = spec.space, "", designs.genes[rows]
    changes = np.where(
        space.inside(outsiders)[:, None], False, space.nearest(outsiders) != outsiders
    )
    for row, genes, is_changed in zip(rows, outsiders, changes, strict=True):
        for name, variable in space.variables.items():
            part = space.genes[name]
            if is_changed[part].any():
                place = designs.columns.get(name)
                cell = variable.was if place is None else source.table.columns[place][row]
                reason, hint = _why_outside(spec, name, genes[part], cell)
                text = f"{name} is {shortened(shown(cell), 80)}, which is {reason}, so {so}.{hint}"
                source.remark(row, text, (name, reason, str(cell) * bool(variable._choices)))
                break
        else:
            assert spec.rules is not None
            example = example or spec.rules.why_broken(genes)
            source.remark(row, f"{example}, so {so}.", "rule")


def is_off_step(spec: ProblemSpec, name: str, genes: np.ndarray) -> np.ndarray:
    """Which of a variable's genes lie within its bounds, but between two steps."""
    (low, high), *_ = spec.space.ranges[spec.space.genes[name]]
    is_between = (low < genes) & (genes < high) & (genes != np.floor(genes))
    return np.asarray(is_between & bool(spec.space.variables[name]._step))


def _why_outside(spec: ProblemSpec, name: str, genes: np.ndarray, cell: Any) -> tuple[str, str]:
    variable = spec.space.variables[name]
    low, high = spec.space.ranges[spec.space.genes[name]][0]
    if variable._count() == 1:
        return f"not its present value of {shown(variable._decode([low] * len(genes)))}", ""
    if variable._choices:
        return "not among its choices", f" {suggest(str(cell), map(str, variable._choices))}"
    if not variable._is_range:
        return "not of its size", ""
    return ("off its step" if low < genes[0] < high else "outside its bounds"), ""


def _without_column(
    spec: ProblemSpec, source: Source, name: str, genes: np.ndarray
) -> dict[int, Any]:
    variable, part = spec.space.variables[name], spec.space.genes[name]
    if variable.was is not None:
        genes[:, part] = spec.space.unbounded().encode_value(name, variable.was)
    elif variable._count() > 1 and variable.when:
        return dict.fromkeys(range(len(genes)))
    elif variable._count() > 1:
        raise source.lacks(name, "If the variable is new, give its earlier value with was=.")
    if len(genes):
        value = shown(spec.space.unbounded().variables[name]._decode(genes[0, part].tolist()))
        source.table.notes.append(
            f"{source.name} has no column {name}, so it was taken as {value}."
        )
    return {}


def _encode(spec: ProblemSpec, name: str, values: Any, genes: np.ndarray) -> list[int]:
    """Fill in one variable's genes. Returns the rows for which there are none."""
    wide, variable = spec.space.unbounded(), spec.space.variables[name]
    if isinstance(variable, Real) and not (variable.log or variable.step):
        is_given = np.abs(values) < 1e299
        genes[is_given, 0] = values[is_given]
        return np.flatnonzero(~is_given).tolist()  # type: ignore[no-any-return]

    def encoded(cell: Any) -> list[float] | None:
        try:
            return wide.encode_value(name, variable._from_cell(cell))
        except InputError:
            return None

    known: dict[Any, list[float] | None] = {}
    lacking = []
    for row, cell in enumerate(values.tolist() if variable._is_range else values):
        is_plain = isinstance(cell, str) or (isinstance(cell, float) and math.isfinite(cell))
        if not is_plain or cell not in known:
            known[cell if is_plain else None] = encoded(cell)
        if (found := known[cell if is_plain else None]) is None:
            lacking.append(row)
        else:
            genes[row] = found
    return lacking
