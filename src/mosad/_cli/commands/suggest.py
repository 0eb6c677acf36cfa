"""`mosad suggest`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._errors import InputError, whole_number

if TYPE_CHECKING:
    from mosad._api.experiments import Experiments
    from mosad._api.suggestions import Suggestions
    from mosad._model.spec import ProblemSpec

_COUNT, _MOST = 4, 1000


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(suggest)


def suggest(
    problem: Annotated[Path, typer.Argument(help="The problem file. It needs no command.")],
    results: Annotated[
        Path | None, typer.Argument(help="The sheet of experiments so far, as CSV or xlsx.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(help=f"How many. [default: the file's batch_size, or {_COUNT}]")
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
    from mosad._api.experiments import Experiments, read_experiments
    from mosad._evaluation.problem_file import read_problem_file
    from mosad._files.options import TableOptions
    from mosad._files.sheet import Style, write_sheet
    from mosad._model.problem import spec_of

    stated = read_problem_file(problem, evaluates=False)
    spec, choices = spec_of(stated.problem), stated.choices
    count = choices.get("batch_size", _COUNT) if count is None else count
    count = whole_number("--count", count, 1, _MOST)
    seed = whole_number("--seed", choices.get("seed", 0) if seed is None else seed, 0)
    given = TableOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    if results is not None and _has_content(results):
        done = read_experiments(spec, results, given)
    else:
        done = Experiments(style=Style.given(given))
        if results is not None:
            done.style = Style.given(given, is_workbook=results.suffix.lower() == ".xlsx")
            done.notes.append(f"{results} is missing or empty, so this is a starting design.")
    out = out or Path("next.xlsx" if done.style.is_workbook else "next.csv")
    options.refuse_to_replace(out, results, problem)
    if not overwrite:
        _refuse_filled_in(out, spec, done)

    found = suggestions.suggest(stated.problem, choices, done, count, seed)
    write_sheet(out, _sheet_rows(spec, done, found), done.style)
    print(*_screen_lines(spec, found), *found.notes, sep="\n")
    print(f"Wrote {out}. Add its rows to your sheet, and fill in the results as they come.")


def _has_content(path: Path) -> bool:
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def _refuse_filled_in(out: Path, spec: ProblemSpec, done: Experiments) -> None:
    """Earlier suggestions may be replaced, but nothing that the user typed and has nowhere else."""
    from mosad._api.experiments import read_experiments
    from mosad._files.options import TableOptions

    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Give a file, such as {out / 'next.csv'}.")
    if not _has_content(out):
        return
    try:
        old = read_experiments(spec, out, TableOptions(decimal=done.style.decimal))
    except InputError:
        holds = "something other than suggestions for this problem"
    else:
        copied = {tuple(entry.genes) for entry in done.entries}
        outputs = old.columns[len(spec.space.variables) :]
        typed = old.table and any(any(old.table.texts(column)) for column in outputs)
        finished = old.entries and not old.pending
        if not typed or (finished and all(tuple(entry.genes) in copied for entry in old.entries)):
            return
        holds = "results that may be nowhere else"
    raise InputError(f"{out} holds {holds}. Give another name with --out, or give --overwrite.")


def _sheet_rows(spec: ProblemSpec, done: Experiments, found: Suggestions) -> list[list[Any]]:
    """A header and the designs, with every column where the sheet has it, so that rows paste."""
    from mosad._model.columns import columns_of
    from mosad._model.variables.cells import as_cell

    if done.table is None:
        outputs: Any = ({name: [] for name in names} for names in (spec.objectives, spec.limits))
        names = list(columns_of(spec.space, next(outputs), [], next(outputs), []))
        m, n = len(spec.objectives), len(spec.space.variables)
        header, places = names[m : m + n] + names[:m] + names[m + n :], list(range(n))
    else:
        numbers = done.table.column_numbers
        headings = dict(zip(numbers, done.table.names, strict=True))
        header = [headings.get(number, "") for number in range(1, max(numbers) + 1)]
        places = [numbers[column] - 1 for column in done.columns]
    rows = [dict(zip(places, map(as_cell, d.values()), strict=False)) for d in found.designs]
    return [header, *([row.get(place) for place in range(len(header))] for row in rows)]


def _screen_lines(spec: ProblemSpec, found: Suggestions) -> list[str]:
    from mosad._analysis.summary import aligned, shown

    if not found.designs:
        return []
    rows = [list(spec.space.variables), *([*map(shown, d.values())] for d in found.designs)]
    if found.ranges is None:
        return [*aligned(rows, left=0), ""]
    for j, name in enumerate(names := [*spec.objectives, *spec.limits]):
        if name not in names[:j]:
            texts = [name, *(_range(*ends) for ends in found.ranges[:, j].tolist())]
            rows = [[*row, text] for row, text in zip(rows, texts, strict=True)]
    return [*aligned(rows, left=0), "", "Expect eight or nine results in ten within the ranges."]


def _range(low: float, high: float) -> str:
    """With enough digits to tell the ends apart, from three to six."""
    size = max(abs(low), abs(high))
    digits = 2 + math.ceil(math.log10(size / (high - low))) if high > low else 6
    ends = (f"{float(f'{end:.{min(max(digits, 3), 6)}g}'):g}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends))
