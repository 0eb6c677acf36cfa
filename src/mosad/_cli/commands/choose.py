"""`mosad report` and `mosad pick`."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._errors import InputError

if TYPE_CHECKING:
    from mosad._api.result import Result

Source = Annotated[
    Path, typer.Argument(metavar="DIR|SHEET", help="A run folder, or a sheet with --problem.")
]
ProblemFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The problem file that describes the sheet.")
]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(report)
    app.command()(pick)


def report(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write only the page, and to this file.")
    ] = None,
    problem: ProblemFile = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Write report.html and front.png for a run, or a page named after a sheet."""
    from mosad._files.atomic import write_atomically
    from mosad._model.columns import as_csv
    from mosad._storage.folder import FRONT, RESULT

    result = _load(
        source, problem, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet
    )
    if problem is not None:
        out = out or source.with_suffix(".html")
        options.refuse_to_replace(out, source, problem)
        print(result)
    written = result.report(out or source)
    if out is None:
        result._write_picture(source / "front.png")
        if not (source / RESULT).exists():  # The run has not stopped, so front.csv may be behind.
            write_atomically(source / FRONT, as_csv(result._columns()))
            print(result.stop_reason)
    print(f"Open {written} in a browser.")


def pick(
    source: Source,
    weights: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="How much an objective matters; or 3,1 for all."),
    ] = None,
    prefer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A hoped-for value to be nearest to; or 0.2,0.5."),
    ] = None,
    beat: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A hoped-for value to beat by the widest margin."),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="LIMIT", help='A limit such as "mass <= 3".')
    ] = None,
    archive: Annotated[
        bool, typer.Option("--archive", help="Choose among all the non-dominated designs.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the design as JSON.")] = False,
    problem: ProblemFile = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Choose one design from a run or a sheet: by default, the knee. Limits may be repeated."""
    result = _load(
        source, problem, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet
    )
    names = list(result.objectives)
    chosen = result.pick(
        weights=_numbers("--weights", weights, names),
        prefer=_numbers("--prefer", prefer, names),
        beat=_numbers("--beat", beat, names),
        where=where or None,
        archive=archive,
    )
    fields = {key: value for key, value in vars(chosen).items() if not key.startswith("_")}
    print(json.dumps(_as_data(fields), indent=2, default=str) if as_json else chosen)


def _load(source: Path, problem: Path | None, **table_options: Any) -> Result:
    import mosad

    if problem is None:
        if source.is_file() and source.suffix.lower() != ".npz":
            raise InputError(
                f"{source} is not a run folder. If it is a sheet of results, name its problem "
                "file too, as in --problem problem.toml."
            )
        return mosad.load(source)
    if source.is_dir():
        raise InputError("--problem is for a sheet. A run folder has its own: leave it out.")
    from mosad._api.experiments import result_of_sheet
    from mosad._files.options import TableOptions

    stated = options.sheets_problem(problem)
    return result_of_sheet(stated.problem, source, TableOptions(**table_options), stated.choices)


def _numbers(flag: str, texts: list[str] | None, names: list[str]) -> Any:
    """A dict from NAME=VALUE pieces, or a list from bare numbers. Commas part the pieces."""
    if not texts:
        return None
    pieces = [
        piece.rpartition("=")
        for text in texts
        for piece in ([text] if text.rpartition("=")[0].strip() in names else text.split(","))
    ]
    try:
        values = [float(value) for _, _, value in pieces]
    except ValueError:
        values = []
    if not values or len({equals for _, equals, _ in pieces}) > 1:
        raise InputError(
            f"{flag} takes NAME=VALUE, as in {names[0]}=2, or a number for each objective with "
            f"commas between, but it was given {' '.join(texts)!r}."
        )
    given = [name.strip() for name, _, _ in pieces]
    return dict(zip(given, values, strict=True)) if pieces[0][1] else values


def _as_data(value: Any) -> Any:
    """Strict JSON, for other programs: arrays as lists, and null for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
