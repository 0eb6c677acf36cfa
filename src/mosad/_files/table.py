"""`Table`: named columns from a file or memory, read as text, numbers or dates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mosad._errors import InputError, suggest
from mosad._files.cells import fold, is_text, label
from mosad._files.dates import to_date
from mosad._files.numbers import Uncalculated, decimal_mark, is_gap, to_number, to_numbers
from mosad._files.options import DATE_ORDERS, TableOptions, listing, option

# Squares and sums of anything smaller stay finite.
LARGEST = 1e100


@dataclass
class Table:
    """Cells by column. `names` is "" for a column with no heading. Reading may add to `notes`."""

    source: str
    names: list[str]
    columns: list[Any]
    row_numbers: Sequence[int]
    column_numbers: Sequence[int]
    options: TableOptions
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    #: What a row of units says below each heading, if there is one.
    units: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def has_header(self) -> bool:
        return any(self.names)

    def title(self, column: int) -> str:
        """The column's heading, or else its number."""
        return self.names[column] or f"column {self.column_numbers[column]}"

    def find(self, name: str | int) -> int:
        """The column of this name, in any letter case; or else of this position, from 1."""
        wanted = label(name)
        found = [place for place, each in enumerate(self.names) if each == wanted]
        found = found or self.matching([fold(wanted)])
        found = found or [
            c
            for c, number in enumerate(self.column_numbers)
            if wanted in (str(number), f"column {number}")
        ]
        if len(found) > 1:
            raise InputError(f"{self.source} has {len(found)} columns named {name!r}. Rename one.")
        if not found:
            known = [each for each in self.names if each]
            advice = f"Give a position, from 1 to {self.column_numbers[-1]}."
            advice = suggest(name, known) if known and not wanted.isdecimal() else advice
            raise InputError(f"{self.source} has no column {name!r}. {advice}")
        return found[0]

    def find_all(self, names: Iterable[str | int]) -> list[int]:
        """The columns of these names or positions, which must differ."""
        columns = [self.find(name) for name in names]
        if len(set(columns)) < len(columns):
            raise InputError(f"A column is named twice in {listing([*map(self.title, columns)])}.")
        return columns

    def numeric(self) -> list[int]:
        """The columns that do not hold words."""
        return [column for column in range(len(self.names)) if not self.holds_text(column)]

    def note_columns(self, **used: Sequence[int]) -> None:
        """Note which columns were used for what, and which were left out."""
        taken = {column for columns in used.values() for column in columns}
        parts = {**used, "left out": [c for c in range(len(self.names)) if c not in taken]}
        said = (
            f"{role}: {listing([*map(self.title, c)], most=20)}" for role, c in parts.items() if c
        )
        self.notes.append(f"Columns of {self.source}: {'; '.join(said)}.")

    def drop_rows(self, rows: Iterable[int], why: str) -> None:
        """Leave rows out, with a note that ends with `why`."""
        if not (dropped := set(rows)):
            return
        numbers = [str(self.row_numbers[row]) for row in sorted(dropped)]
        self.notes.append(f"{self.source}: rows left out {why}: {listing(numbers)}.")
        kept = [row for row in range(len(self)) if row not in dropped]
        self.row_numbers = [self.row_numbers[row] for row in kept]
        self.columns = [
            cells[kept] if isinstance(cells, np.ndarray) else [cells[row] for row in kept]
            for cells in self.columns
        ]

    def matching(self, folded: Iterable[str]) -> list[int]:
        """The columns whose headings are among these lower-case names."""
        wanted = set(folded)
        return [place for place, name in enumerate(self.names) if fold(name) in wanted]

    def holds_text(self, column: int) -> bool:
        """Whether most of the column's filled cells are words."""
        if isinstance(self.columns[column], np.ndarray):
            return False
        cells = self.columns[column]
        sample = [cell for cell in cells[:: max(len(cells) // 20, 1)] if not is_gap(cell)]
        sample = sample or [cell for cell in cells if not is_gap(cell)][:20]
        return 2 * sum(map(is_text, sample)) > len(sample)

    def bad_cell(self, row: int, column: int, fault: str) -> InputError:
        """An error that names the cell, as in "f.csv, row 3, column 2 (cost): 'abc' <fault>"."""
        heading = f" ({self.names[column]})" if self.names[column] else ""
        shown = label(self.columns[column][row])[:60]
        return InputError(
            f"{self.source}, row {self.row_numbers[row]}, column {self.column_numbers[column]}"
            f"{heading}: {repr(shown) if shown else 'the empty cell'} {fault}"
        )

    def refuse(self, bad: np.ndarray, columns: Sequence[int], fault: str) -> None:
        """Raise for the first true cell of `bad`, a matrix over all rows and these columns."""
        if bad.any():
            row, place = np.unravel_index(bad.argmax(), bad.shape)
            raise self.bad_cell(int(row), columns[int(place)], fault)

    def refuse_uncalculated(self, column: int) -> None:
        """Raise if the column holds a formula that has no value."""
        kinds = list(map(type, self.columns[column]))
        if Uncalculated in kinds:
            raise InputError(
                f"{self.source}, row {self.row_numbers[kinds.index(Uncalculated)]}: "
                f"{self.title(column)} is a formula that was never calculated. Open the workbook "
                "in a spreadsheet and save it, or write values in place of the formulas."
            )

    def texts(self, column: int) -> list[str]:
        """The column as names."""
        return [label(cell) for cell in self.columns[column]]

    def distinct_texts(self, column: int) -> list[str]:
        """The column as names, which must all be there and differ."""
        names, seen = self.texts(column), dict[str, int]()
        for row, name in enumerate(names):
            if not name:
                raise self.bad_cell(row, column, "needs a name.")
            if seen.setdefault(name, row) != row:
                first = self.row_numbers[seen[name]]
                raise self.bad_cell(row, column, f"is also in row {first}. Names must differ.")
        return names

    def numbers(
        self, columns: Sequence[int], *, gaps: bool = False, largest: float = LARGEST
    ) -> np.ndarray:
        """A matrix of these columns. With `gaps`, a cell with no value is NaN and not an error."""
        values = np.empty((len(self), len(columns)))
        for place, column in enumerate(columns):
            values[:, place] = self._number_column(column)
        if not gaps:
            self.refuse(np.isnan(values), columns, "needs a number.")
        self.refuse(np.abs(values) > largest, columns, "is infinite or too large.")
        return values

    def dates(self, column: int) -> np.ndarray:
        """The column as datetime64. The whole column settles the order of day and month."""
        orders = [self.options.date_order] if self.options.date_order else DATE_ORDERS
        cells, readings = self.columns[column], {}
        for order in orders:
            known = {cell: np.datetime64(to_date(cell, order), "s") for cell in set(cells)}
            readings[order] = np.array([known.get(cell) for cell in cells], "M8[s]")
        faults = {order: np.isnat(dates) for order, dates in readings.items()}
        best = min(orders, key=lambda order: faults[order].sum())
        self.refuse(faults[best][:, None], [column], "is not a date. Write it as 2024-01-31.")
        valid = {order: readings[order] for order in orders if not faults[order].any()}
        differing = np.any([dates != valid[best] for dates in valid.values()], axis=0)
        if not differing.any():
            return valid[best]
        row = int(differing.argmax())
        in_sequence = [order for order in valid if _is_sorted(valid[order])]
        if "." in str(self.columns[column][row])[:3] and "mdy" in in_sequence:
            # No country puts the month first in a date with dots.
            in_sequence = [order for order in in_sequence if order != "mdy"]
        if len(in_sequence) != 1:
            advice = option("date_order", *valid)
            raise self.bad_cell(row, column, f"can be read as more than one date. Give {advice}.")
        self.notes.append(f"Dates were read as {option('date_order', in_sequence[0])} reads them.")
        return valid[in_sequence[0]]

    def _number_column(self, column: int) -> np.ndarray:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return cells
        self.refuse_uncalculated(column)
        mark = self.options.decimal or self._decimal_mark(column)
        values, bad = to_numbers(cells, mark)
        if bad is None:
            return values
        other = "," if mark == "." else "."
        if to_number(cells[bad], mark) is not None:
            fault = "is in another currency than the cells above it."
        elif to_number(cells[bad], other) is not None:
            fault = (
                f"is not a number where the decimal mark is {mark!r}. "
                f"Use one mark throughout, or give {option('decimal', other)}."
            )
        else:
            fault = "is not a number."
        raise self.bad_cell(bad, column, fault)

    def _decimal_mark(self, column: int) -> str:
        mark, doubtful = decimal_mark(self.columns[column])
        if mark or doubtful is None:
            return mark or "."
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        # Programs write these layouts, and programs do not group digits with points.
        if self.delimiter in (",", " ") and "," not in "".join(map(str, self.columns[column])):
            return "."
        advice = option("decimal", ".", ",")
        raise self.bad_cell(
            doubtful, column, f"may hold a decimal mark or a thousands separator. Give {advice}."
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        columns = (cells for place, cells in enumerate(self.columns) if not self.holds_text(place))
        return {mark for mark, _ in map(decimal_mark, columns) if mark}


def _is_sorted(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())
