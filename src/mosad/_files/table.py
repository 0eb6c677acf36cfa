"""The one table reader: named columns from a file or memory, read as text, numbers or dates."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mosad._errors import InputError, one_of, suggest
from mosad._files.cells import Document, Grid, fold, is_text, label, open_document, text_grid
from mosad._files.dates import DATE_HEADINGS, is_date, to_date
from mosad._files.layout import ROW_LABELS, Layout, find_layout, headings, sections
from mosad._files.numbers import decimal_mark, is_gap, is_number, to_number, to_numbers
from mosad._files.options import DATE_ORDERS, TableOptions, listing, option
from mosad._files.workbook import sheet_grids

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


def read_table(
    path: str | os.PathLike[str],
    options: TableOptions | None = None,
    data_words: Iterable[str] = (),
) -> Table:
    """The table in a CSV, TSV, white-space separated or workbook file.

    A row that holds one of `data_words` is never taken for units, a total or a footnote.
    """
    options = options or TableOptions()
    return document_table(open_document(path, options), options, data_words=data_words)


def document_table(
    document: Document,
    options: TableOptions,
    wanted: Sequence[str] = (),
    *,
    first_will_do: bool = False,
    data_words: Iterable[str] = (),
) -> Table:
    """The table in an open file. Of several, one that has the `wanted` columns is taken.

    Args:
        first_will_do: Of several tables in one text, take the first unless told otherwise.
    """
    if document.raw:
        grids = dict(sheet_grids(document, options.sheet))
    else:
        parts = sections(text_grid(document, options))
        grids = {str(number): part for number, part in enumerate(parts, start=1)}
    n_grids, words = len(grids), {fold(word) for word in data_words if is_text(word)}
    if not document.raw and n_grids > 1 and (options.sheet or first_will_do):
        number = one_of("sheet (the number of a table)", str(options.sheet or 1), grids)
        grids = {number: grids[number]}
    found = {key: table for key, grid in grids.items() if (table := _table(grid, options, words))}
    if not found:
        unsplit = any(len(row) == 1 for grid in grids.values() for row in grid.rows[1:2])
        advice = f" If it has, give {option('delimiter', ';')} or the like."
        advice = advice if unsplit and not document.raw else ""
        raise InputError(f"{document.name} has no rows of numbers.{advice}")
    fitting = [
        key
        for key, table in found.items()
        if min(len(table), len(table.names)) > 1 and all(table.matching([fold(w)]) for w in wanted)
    ] or list(found)
    if len(fitting) > 1:
        where = "tables on several sheets" if document.raw else "several tables, one below another"
        raise InputError(
            f"{document.name} has {where}: {listing(fitting)}. "
            f"Choose one, as in {option('sheet', fitting[0])}."
        )
    table = found[fitting[0]]
    table.notes[:0] = document.notes
    if n_grids > 1 and document.raw:
        table.notes.append(f"The table was read from {table.source}.")
    elif n_grids > 1:
        table.notes.append(
            f"{document.name} has {n_grids} tables. Only table {fitting[0]} was read, rows "
            f"{table.row_numbers[0]} to {table.row_numbers[-1]}; --sheet N chooses another."
        )
    return table


def _table(grid: Grid, options: TableOptions, data_words: set[str]) -> Table | None:
    layout = find_layout(grid, data_words)
    if layout is None or not layout.body:
        return None
    columns = list(zip(*(grid.rows[place] for place in layout.body), strict=True))
    names = headings(grid, layout)
    if _has_row_names(grid, layout):
        names = ["", *names[:-1]]
    else:
        _refuse_slipped_rows(grid, layout)
    kept = [c for c, cells in enumerate(columns) if names[c] or cells.count("") < len(cells)]
    table = Table(
        source=grid.name,
        names=[names[column] for column in kept],
        columns=[columns[column] for column in kept],
        row_numbers=[grid.numbers[place] for place in layout.body],
        column_numbers=[column + 1 for column in kept],
        options=options,
        delimiter=grid.delimiter,
    )
    used = {layout.header, *layout.levels, *layout.body}
    skipped = [
        str(number)
        for place, number in enumerate(grid.numbers)
        if place not in used and not str(grid.rows[place][0]).startswith("# ")
    ]
    if skipped:
        table.notes.append(
            f"{grid.name}: rows left out as titles, units, totals or notes: {listing(skipped)}."
        )
    return table


def _has_row_names(grid: Grid, layout: Layout) -> bool:
    """R writes no heading for its row names, so its header is one cell short in every row.

    Between commas, decimal commas would look the same, so there the names must count the rows.
    """
    if layout.header is None or not grid.delimiter:
        return False
    header, length = grid.rows[layout.header], grid.lengths[layout.header]
    rows = [grid.rows[place] for place in layout.body]
    if not all(grid.lengths[place] == length + 1 for place in layout.body):
        return False
    if fold(header[0]) in DATE_HEADINGS | ROW_LABELS or not any(row[length] for row in rows):
        return False
    names = [row[0] for row in rows]
    if names == [str(row + 1) for row in range(len(rows))]:
        return True
    is_name = (
        is_date if grid.delimiter != " " else lambda cell: cell.isdecimal() or not is_number(cell)
    )
    return grid.delimiter != "," and len(set(names)) == len(names) and all(map(is_name, names))


def _refuse_slipped_rows(grid: Grid, layout: Layout) -> None:
    """A row of the wrong length may have its numbers in the wrong columns."""
    spaced = grid.delimiter == " "
    if not grid.delimiter or (layout.header is None and not spaced):
        return
    model = layout.body[0] if layout.header is None else layout.header
    expected = grid.lengths[model]
    named = max(column for column, cell in enumerate(grid.rows[model]) if cell != "") + 1
    for place in layout.body:
        length = grid.lengths[place]
        if (length > expected and any(grid.rows[place][named:])) or (spaced and length < expected):
            raise InputError(
                f"{grid.name}, row {grid.numbers[place]} has {length} cells, but row "
                f"{grid.numbers[model]} has {expected}. Give every column a heading, and put "
                f"quotes round any cell that holds {grid.delimiter!r}. If that is not the "
                f"delimiter, give {option('delimiter', ';')} or the like."
            )


def _is_sorted(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())
