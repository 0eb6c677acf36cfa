"""The results in a table's rows. Formulas are worked out anew, since they may have changed."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from mosad._earlier.cells import FAILED, is_word, read_numbers, read_vectors
from mosad._earlier.sources import Source
from mosad._errors import InputError
from mosad._files.numbers import is_gap
from mosad._model.answers import Failure, Partial, Reading, Unscored
from mosad._model.goals import breaks_a_limit, worst_value
from mosad._model.spec import ProblemSpec
from mosad._model.variables.cells import is_empty
from mosad._storage.evaluations import OWN_COLUMNS

_NEEDS = "It needs one for each objective and constrained output, or for what their formulas use."


class Outputs:
    """A table's columns of results.

    Attributes:
        columns: The place of each output that the problem needs.
    """

    def __init__(self, spec: ProblemSpec, source: Source, variables: Collection[int]) -> None:
        self._spec, self._source, self._formulas = spec, source, spec.formulas
        objectives, self._limits = _names(spec, source)
        self.n_obj, self._names = len(objectives), [*objectives, *self._limits]
        self.columns: dict[str, int] = {}
        for name in self._names:
            self._find(name, variables)
        self._cells = {name: self._read(name, place) for name, place in self.columns.items()}
        formulas = self._formulas.trees if self._formulas else ()
        places = {n: source.find(n) for n in self._names if n in formulas and n not in self.columns}
        #: A sheet's own columns for formulas.
        self._own_columns = {n: p for n, p in places.items() if p is not None and not source.before}
        stale = [*formulas, *(f"{name} (all)" for name in self._names)]
        stale += [f"{name} (given)" for name in spec.space.variables]
        own = [
            f"{n} (mosad)" if source.find(f"{n} (mosad)") is not None else n for n in OWN_COLUMNS
        ]
        self._failure = source.find(own[-1])
        used = {*variables, *self.columns.values(), *map(source.find, [*stale, *own])}
        self._others = self._read_others(used)

    def reading(self, row: int, genes: np.ndarray) -> Reading | Failure | None:
        """A row's results. None if it has none yet."""
        source, given = self._source, {}
        for name, cells in self._cells.items():
            cell = cells[row]
            if cell is not None and (type(cell) is not float or math.isfinite(cell)):
                given[name] = cell
        if (lacking := [name for name in self._cells if name not in given]) and self._failed(row):
            return Failure("the sheet says that it failed")
        for name in lacking:
            cell = source.table.columns[self.columns[name]][row]
            if is_word(cell) and not is_gap(cell) and cell.strip():
                text = f"{name} is {cell[:40]!r}, which is no number, and so counts as missing."
                hint = "If the experiment failed, write: failed"
                source.remark(row, f"{text} {hint}", (name, cell))
        given |= self._stated_formulas(row) if lacking else {}
        if lacking and not given:
            return None
        design = self._spec.named(genes) if self._formulas else {}
        for name in self._unsettled(row, design, given):
            text = f"{name} is a bound, which does not show whether the limits are kept."
            source.remark(row, f"{text} It counts as missing.")
            lacking, given = [*lacking, name], {n: v for n, v in given.items() if n != name}
        others = {n: c[row] for n, c in self._others.items() if not is_empty(c[row])}
        outputs = self._with_formulas(design, others | given)
        self._check_ranges(row, outputs)
        values = [self._value(row, name, outputs) for name in self._names]
        extras = {name: value for name, value in outputs.items() if name not in self._names} or None
        if math.isfinite(sum(values)) or all(map(math.isfinite, values)):
            return Reading(values, extras)
        if breaks_a_limit(values[self.n_obj :], self._limits.values()):
            return Unscored(values, extras)
        if self._formulas and not lacking:
            name = next(name for name in self._names if name not in outputs)
            cause = self._formulas.why_missing(name, design, outputs)
            source.remark(row, f"{cause}, so it counts as failed.", (name, "formula"))
            return Failure(cause)
        source.remark(
            row,
            f"{' and '.join(lacking)} {'is' if len(lacking) == 1 else 'are'} missing, so it stays "
            "out of the front. The models learn from its other results.",
        )
        return Partial(values, extras)

    def _with_formulas(self, design: dict[str, Any], outputs: dict[str, Any]) -> dict[str, Any]:
        found = self._formulas.of(design, outputs) if self._formulas else {}
        return outputs | {
            n: v for n, v in found.items() if n not in outputs and np.isfinite(v).all()
        }

    def _unsettled(self, row: int, design: dict[str, Any], given: dict[str, Any]) -> list[str]:
        """The outputs such as ">1" that keep the limits at their bound, but may not beyond it."""

        def breaks(changes: dict[str, float]) -> bool:
            outputs = self._with_formulas(design, given | changes)
            return breaks_a_limit(
                [self._value(row, n, outputs) for n in self._limits], self._limits.values()
            )

        ends = {n: far for n, far in self._source.open_ends.get(row, {}).items() if n in given}
        return [] if not ends or breaks({}) else [n for n, far in ends.items() if breaks({n: far})]

    @functools.cached_property
    def _own_cells(self) -> dict[str, list[float]]:
        """The numbers in `_own_columns`. Reading them may add notes, so it waits for a need."""
        found = {}
        for name, place in self._own_columns.items():
            with contextlib.suppress(InputError):  # They may be a workbook's own formulas.
                found[name] = read_numbers(self._spec, self._source, place, name).tolist()
        return found

    def _stated_formulas(self, row: int) -> dict[str, float]:
        """What a row says of the formulas themselves, where it lacks their outputs."""
        found = {}
        for name, cells in self._own_cells.items():
            behind = self._cells.keys() & self._spec.outputs_behind([name])
            if math.isfinite(cells[row]) and any(is_empty(self._cells[n][row]) for n in behind):
                text = f"{name} was taken as it stands, since it cannot be worked out."
                self._source.remark(row, text)
                found[name] = cells[row]
        return found

    def _find(self, name: str, variables: Collection[int]) -> None:
        """An output's column. A formula has those of its outputs or, failing that, its own."""
        source = self._source

        def place_of(output: str) -> int | None:
            place = source.find(f"{output} (output)", output)
            return None if place in variables else place

        behind = self._spec.outputs_behind([name])
        if absent := [output for output in behind if place_of(output) is None]:
            if place_of(name) is None:
                raise source.lacks(absent[0], _NEEDS)
            behind = [name]
            source.table.notes.append(
                f"{source.name} has no column {absent[0]}, so {name} was taken as it stands there."
            )
        self.columns |= {
            output: place for output in behind if (place := place_of(output)) is not None
        }

    def _read(self, name: str, place: int) -> list[Any]:
        spec, source, cells = self._spec, self._source, self._source.table.columns[place]
        if self._formulas and name in self._formulas.words:
            return [None if is_empty(cell) else cell for cell in cells]
        may_be_many = name in self._limits or (self._formulas and name in self._formulas.outputs)
        vectors = read_vectors(source, place, name) if may_be_many else None
        values: list[Any] = vectors or read_numbers(spec, source, place, name).tolist()
        # A vector's worst element depends on the limit, which may have changed since.
        if (whole := source.find(f"{name} (all)")) is not None:
            pairs = zip(read_vectors(source, whole, name) or values, values, strict=True)
            values = [one if many is None or is_empty(one) else many for many, one in pairs]
        return [v.item() if isinstance(v, np.ndarray) and v.size == 1 else v for v in values]

    def _read_others(self, used: Collection[int | None]) -> dict[str, list[Any]]:
        """Other outputs are kept as numbers where they are numbers throughout, else as they are."""
        spec, source, others = self._spec, self._source, {}
        stated = {source.find(n): n for n in (*(spec.units or ()), *spec.expected_outputs)}
        for place, heading in enumerate(source.table.names):
            if place in used or not heading or source.table.names.count(heading) > 1:
                continue
            name, cells = stated.get(place, heading), list(source.table.columns[place])
            if name in spec.expected_outputs:
                cells = self._read(name, place)
            elif source.noun == "row" and not any(is_word(c) and not is_gap(c) for c in cells):
                with contextlib.suppress(InputError):
                    is_typed = any(isinstance(cell, str | float) for cell in cells)
                    cells = read_numbers(spec, source, place, name).tolist() if is_typed else cells
            others[name] = cells
        return others

    def _failed(self, row: int) -> bool:
        columns = self._source.table.columns
        cells = (
            columns[place][row] for place in (*self.columns.values(), *self._own_columns.values())
        )
        has_cause = self._failure is not None and not is_empty(columns[self._failure][row])
        return has_cause or any(isinstance(cell, str) and FAILED.match(cell) for cell in cells)

    def _value(self, row: int, name: str, outputs: dict[str, Any]) -> float:
        value = outputs.get(name, math.nan)
        if not isinstance(value, np.ndarray):
            return float(value)
        if name not in self._limits:
            raise self._source.error(row, f"the objective {name!r} has {len(value)} values.")
        outputs[f"{name} (all)"] = value
        return worst_value(value.tolist(), *self._limits[name])

    def _check_ranges(self, row: int, outputs: dict[str, Any]) -> None:
        for name, (low, high) in (self._spec.ranges or {}).items():
            value = outputs.get(name)
            if isinstance(value, float | np.ndarray) and np.any((value < low) | (value > high)):
                text = f"{name} is {np.round(value, 6)}, outside its range of {low:g} to {high:g}."
                self._source.remark(row, f"{text} It was used as it is.", (name, "range"))


def _names(spec: ProblemSpec, source: Source) -> tuple[list[str], dict[str, tuple[float, float]]]:
    """Where the problem does not say how many there are, the columns f1, f2, ... and g1, ... do."""

    def count(letter: str) -> int:
        return next(j for j in itertools.count() if source.find(f"{letter}{j + 1}") is None)

    n_con = spec.n_con
    if n_con is None and (spec.has_constraint_function or spec.function is None):
        n_con = max(count("g"), spec.has_constraint_function)
    return list(spec.senses(spec.n_obj or max(count("f"), 1))), spec.allowed_ranges(n_con or 0)
