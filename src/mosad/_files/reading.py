"""The one table reader: from a file's cells to a `Table`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from mosad._errors import InputError, one_of
from mosad._files.cells import (
    Document,
    Grid,
    fold,
    is_text,
    label,
    names_all,
    open_document,
    text_grid,
)
from mosad._files.dates import DATE_HEADINGS, is_date
from mosad._files.layout import ROW_LABELS, Layout, find_layout, headings, sections
from mosad._files.numbers import is_number
from mosad._files.options import TableOptions, listing, option
from mosad._files.table import Table
from mosad._files.workbook import sheet_grids


def read_table(
    path: str | os.PathLike[str],
    options: TableOptions | None = None,
    data_words: Iterable[str] = (),
) -> Table:
    """The table in a CSV, TSV, white-space separated or workbook file. See `document_table`."""
    options = options or TableOptions()
    return document_table(open_document(path, options), options, data_words=data_words)


def document_table(
    document: Document,
    options: TableOptions,
    wanted: Sequence[str] = (),
    *,
    first_will_do: bool = False,
    data_words: Iterable[str] = (),
    headed: Sequence[str] = (),
) -> Table:
    """The table in an open file. Of several, one that has the `wanted` columns is taken.

    Args:
        first_will_do: Of several tables in one text, take the first unless told otherwise.
        data_words: A row that holds one is never taken for units, a total or a footnote.
        headed: Names that mark a row as the header.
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
    tables = {key: _table(grid, options, words, headed) for key, grid in grids.items()}
    found = {key: table for key, table in tables.items() if table}
    if not found:
        unsplit = any(len(row) == 1 for grid in grids.values() for row in grid.rows[1:2])
        advice = f" If it has, give {option('delimiter', ';')} or the like."
        advice = advice if unsplit and not document.raw else ""
        raise InputError(f"{document.name} has no rows of numbers.{advice}")
    fitting = [
        key
        for key, table in found.items()
        if min(len(table), len(table.names)) > 1 and names_all(table.names, wanted)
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


def _table(
    grid: Grid, options: TableOptions, data_words: set[str], headed: Sequence[str]
) -> Table | None:
    layout = find_layout(grid, data_words, headed)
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
    if layout.header is not None and (below := layout.header + 1) < layout.body[0]:
        table.units = [] if layout.levels else [label(grid.rows[below][c]) for c in kept]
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
