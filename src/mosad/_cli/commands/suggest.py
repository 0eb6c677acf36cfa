"""`mosad suggest` and `mosad predict`."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mosad._cli import options
from mosad._errors import InputError, whole_number

if TYPE_CHECKING:
    from mosad._earlier.reading import Rows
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
    from mosad._cli.sheets import suggestion_lines, suggestion_rows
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
    write_sheet(out, suggestion_rows(spec, done, found, shelf), style)
    print(*suggestion_lines(spec, found, shelf), *notes, *found.notes, sep="\n")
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
    from mosad._cli.sheets import prediction_rows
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
    write_sheet(out, prediction_rows(asked, columns), asked.style)
    written = f"Wrote the predictions for {counted(len(asked.table), 'design')} to {out}."
    print(*notes, *more, written, sep="\n")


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
