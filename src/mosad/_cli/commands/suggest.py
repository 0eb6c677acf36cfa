"""`mosad suggest` and `mosad predict`."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._errors import InputError, whole_number

if TYPE_CHECKING:
    from mosad._api.shelf import Shelf
    from mosad._api.suggestions import Suggestions
    from mosad._earlier.reading import Rows
    from mosad._files.table import Table
    from mosad._model.spec import ProblemSpec
    from mosad._storage.journal import Entry

_COUNT, _MOST = 4, 1000


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(suggest)
    app.command()(predict)


def suggest(
    problem: Annotated[Path, typer.Argument(help="The problem file. It needs no command.")],
    results: Annotated[
        Path | None, typer.Argument(help="The sheet of experiments so far, as CSV or xlsx.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(help=f"How many. [default: the file's batch_size, or {_COUNT}]")
    ] = None,
    candidates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Choose only among this table's rows.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Another seed gives other designs.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: next.csv, or next.xlsx for a workbook]"),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace --out even if it has been filled in.")
    ] = False,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Suggest the next experiments, from a sheet of those so far. The sheet is never changed."""
    from mosad._api import suggestions
    from mosad._api.shelf import read_shelf
    from mosad._earlier.reading import read_rows
    from mosad._earlier.sources import open_source
    from mosad._files.options import TableOptions
    from mosad._files.sheet import Style, write_sheet
    from mosad._model.problem import spec_of

    stated = options.sheets_problem(problem)
    spec, choices = spec_of(stated.problem), stated.choices
    count = choices.get("batch_size", _COUNT) if count is None else count
    count = whole_number("--count", count, 1, _MOST)
    seed = whole_number("--seed", choices.get("seed", 0) if seed is None else seed, 0)
    given = TableOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    done, notes = None, []
    if results is not None and _has_content(results):
        done = read_rows(spec, open_source(spec, results, given), noisy=bool(choices.get("noisy")))
        style = done.source.style
    else:
        style = Style.given(given, results is not None and results.suffix.lower() == ".xlsx")
        notes += [f"{results} is missing or empty, so this is a starting design."] * bool(results)
    out = out or Path("next.xlsx" if style.is_workbook else "next.csv")
    options.refuse_to_replace(out, results, problem, candidates)
    if not overwrite:
        _refuse_filled_in(out, spec, done, style.decimal)
    shelf = None
    if candidates is not None:
        shelf = read_shelf(spec, open_source(spec, candidates, TableOptions(decimal=decimal)), seed)

    found = suggestions.suggest(stated.problem, choices, done, count, seed, shelf)
    write_sheet(out, _sheet_rows(spec, done, found, shelf), style)
    print(*_screen_lines(spec, found, shelf), *notes, *found.notes, sep="\n")
    print(f"Wrote {out}. Add its rows to your sheet, and fill in the results as they come.")


def predict(
    problem: Annotated[Path, typer.Argument(help="The problem file. It needs no command.")],
    results: Annotated[Path, typer.Argument(help="The sheet of results, or a run folder.")],
    designs: Annotated[Path, typer.Argument(help="A table with a column for each variable.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: predicted.csv or predicted.xlsx]")
    ] = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Predict the outputs of some designs, with ranges that hold about nine times in ten."""
    from mosad._analysis.summary import counted
    from mosad._api.predictions import predictions
    from mosad._api.suggestions import known_results
    from mosad._earlier.reading import read_rows
    from mosad._earlier.sources import open_source
    from mosad._files.options import TableOptions
    from mosad._files.sheet import write_sheet
    from mosad._model.problem import spec_of

    stated = options.sheets_problem(problem)
    spec = spec_of(stated.problem)
    given = TableOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    done = read_rows(spec, open_source(spec, results, given), noisy=True)
    asked = open_source(spec, designs, TableOptions(decimal=decimal))
    out = out or Path("predicted.xlsx" if asked.style.is_workbook else "predicted.csv")
    options.refuse_to_replace(out, problem, results, designs)
    entries, notes = known_results(spec, stated.choices, done)
    names = [*spec.objectives, *spec.limits, *spec.expected_outputs, *(spec.formula_texts or ())]
    columns, more = predictions(spec, entries, asked, names)
    table = asked.table
    header = [f"{name} (given)" if name in columns else name for name in table.names]
    predicted = (
        [None if math.isnan(v) else float(f"{v:.6g}") for v in c] for c in columns.values()
    )
    copied = ([_copied(table, p, row) for row in range(len(table))] for p in range(len(header)))
    write_sheet(out, [[*header, *columns], *zip(*copied, *predicted, strict=True)], asked.style)
    print(
        *notes,
        *more,
        f"Wrote the predictions for {counted(len(table), 'design')} to {out}.",
        sep="\n",
    )


def _copied(table: Table, place: int, row: int) -> Any:
    """A user's cell, to be written again. A number stays one, even if it is negative."""
    from mosad._files.csv_out import unprotect
    from mosad._files.numbers import Percent, to_number

    cell = table.columns[place][row]
    if isinstance(cell, Percent):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, str) and re.fullmatch(
        r"-?(0|[1-9]\d{0,14})([.,]\d+)?([eE][-+]?\d+)?", cell
    ):
        return to_number(cell, "," if "," in cell else ".")
    return unprotect(cell) if isinstance(cell, str) else cell


def _has_content(path: Path) -> bool:
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def _refuse_filled_in(out: Path, spec: ProblemSpec, done: Rows | None, decimal: str) -> None:
    """Earlier suggestions may be replaced, but nothing that the user typed and has nowhere else."""
    from mosad._earlier.reading import read_rows
    from mosad._earlier.sources import open_source
    from mosad._files.options import TableOptions

    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Give a file, such as {out / 'next.csv'}.")
    if not _has_content(out):
        return
    try:
        with warnings.catch_warnings(action="ignore"):
            old = read_rows(spec, open_source(spec, out, TableOptions(decimal=decimal)))
    except InputError:
        holds = "something other than suggestions for this problem"
    else:
        copied = set(map(_content, done.entries)) if done else set()
        typed = any(any(old.source.table.texts(place)) for place in old.outputs.values())
        finished = old.entries and not old.pending and not old.n_unreadable
        if not typed or (finished and copied.issuperset(map(_content, old.entries))):
            return
        holds = "results that may be nowhere else"
    raise InputError(f"{out} holds {holds}. Give another name with --out, or give --overwrite.")


def _content(entry: Entry) -> str:
    return repr((entry.genes, getattr(entry.reading, "values", None)))


def _sheet_rows(
    spec: ProblemSpec, done: Rows | None, found: Suggestions, shelf: Shelf | None
) -> list[list[Any]]:
    """A header and the designs, with every column where the sheet has it, so that rows paste."""
    from mosad._files.cells import fold
    from mosad._model.columns import variable_heading
    from mosad._model.variables.cells import as_cell

    if done is None:
        outputs = spec.expected_outputs
        header = [variable_heading(n) if n in outputs else n for n in spec.space.variables]
        places, header = (
            dict(zip(spec.space.variables, itertools.count(), strict=False)),
            header + outputs,
        )
    else:
        table = done.source.table
        headings = dict(zip(table.column_numbers, table.names, strict=True))
        header = [headings.get(number, "") for number in range(1, max(headings) + 1)]
        places = {name: table.column_numbers[place] - 1 for name, place in done.variables.items()}
    for name, variable in spec.space.variables.items():
        if name not in places and variable._count() > 1:
            places[name], header = len(header), [*header, name]
    rows = [{places[n]: as_cell(v) for n, v in d.items() if n in places} for d in found.designs]
    for place, name in _other_columns(shelf).items():
        if shelf and place in map(shelf.source.find, [*spec.objectives, *spec.expected_outputs]):
            name += " (shelf)"  # It must not pass for a result.
        alike = [
            p
            for p, each in enumerate(header)
            if fold(each) == fold(name) and p not in places.values()
        ]
        header += [name] * (not alike)
        for row, origin in zip(rows, found.shelf_rows, strict=True):
            if shelf and origin is not None:
                row[alike[0] if alike else len(header) - 1] = _copied(
                    shelf.source.table, place, origin
                )
    return [header, *([row.get(place) for place in range(len(header))] for row in rows)]


def _other_columns(shelf: Shelf | None) -> dict[int, str]:
    """Those of the shelf that hold no variable, such as a name or a supplier."""
    names = enumerate(shelf.source.table.names if shelf else ())
    return {p: name for p, name in names if shelf and name and p not in shelf.columns.values()}


def _screen_lines(spec: ProblemSpec, found: Suggestions, shelf: Shelf | None) -> list[str]:
    from mosad._analysis.summary import aligned, shortened, shown

    if not found.designs:
        return []
    columns = []
    for place, name in list(_other_columns(shelf).items())[:1]:
        cells = shelf.source.table.texts(place) if shelf else []
        columns.append(
            [name, *("" if r is None else shortened(cells[r], 40) for r in found.shelf_rows)]
        )
    for name in spec.space.variables:
        columns.append([name, *(shown(d[name]) if name in d else "" for d in found.designs)])
    for name, ranges in found.ranges.items():
        if ranges is not None:
            columns.append([name, *(_range(low, high) for low, _, high in ranges.T.tolist())])
    lines = [*aligned([list(row) for row in zip(*columns, strict=True)], left=0), ""]
    return lines + ["Expect eight or nine results in ten within the ranges."] * bool(found.ranges)


def _range(low: float, high: float) -> str:
    """With enough digits to tell the ends apart, from three to six."""
    size = max(abs(low), abs(high))
    digits = 2 + math.ceil(math.log10(size / (high - low))) if high > low else 6
    ends = (f"{float(f'{end:.{min(max(digits, 3), 6)}g}'):g}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends))
