"""The options that the commands which search have in common."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mosad._errors import InputError

if TYPE_CHECKING:
    from mosad._evaluation.problem_file import ProblemFile

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run folder. [default: a new one in runs/]")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the run that --out holds.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same result.")]
Budget = Annotated[str | None, typer.Option(metavar="N", help="The most evaluations.")]
MaxTime = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")]
Points = Annotated[
    str | None, typer.Option(metavar="N|all", help="The most points in the front. [default: 100]")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report and no picture.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The text's, such as cp1250.")]
Delimiter = Annotated[str | None, typer.Option(metavar="CHAR", help="A character, tab or space.")]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark.")]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME|N", help="A workbook's sheet, or a text's Nth table.")
]
AllRows = Annotated[
    bool, typer.Option("--all-rows", help="Keep rows that look like totals, or like a header 0,1.")
]


def read_list(text: str | None) -> list[str]:
    """Names or positions with commas between."""
    return [word.strip() for word in text.split(",")] if text else []


def read_count(flag: str, text: str | None) -> int | None:
    """A whole number, which may be written as 100000, 100_000 or 1e5."""
    if text is None:
        return None
    try:
        number = float(text)
    except ValueError:
        number = 0.5
    if not number.is_integer():
        raise InputError(f"{flag} must be a whole number such as 5000, but it is {text!r}.")
    return int(number)


def read_points(text: str | None) -> int | None:
    """The value of --points, with None for "all"."""
    if text is None:
        return 100
    return None if text.lower() == "all" else read_count("--points (unless it is 'all')", text)


def refuse_to_replace(out: Path, *inputs: Path | None) -> None:
    """Raise if `out` is one of the user's own files, under whatever name."""
    for given in inputs:
        if given is not None and given.exists() and out.exists() and out.samefile(given):
            raise InputError(f"Writing {out} would replace {given}. Give another name with --out.")


def sheets_problem(path: Path) -> ProblemFile:
    """The problem file that describes a sheet. Of the user's code, only rules are imported."""
    from mosad._evaluation.problem_file import read_problem_file

    def announce(target: str) -> None:
        print(f"Importing {target}, which {path} names as a rule.", file=sys.stderr)

    with contextlib.redirect_stdout(sys.stderr):
        return read_problem_file(path, evaluates=False, on_import=announce)
