"""`mosad score`."""

from __future__ import annotations

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mosad._cli import options
from mosad._errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from mosad._analysis.indicators.score_files import FrontFiles

_HEADINGS = {"non_dominated": "non-dominated", "igd": "IGD", "igd_plus": "IGD+"}


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(score)


def score(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of points, or run folders.")
    ],
    front: Annotated[
        str | None,
        typer.Option(metavar="FILE|BENCHMARK", help="The true front. [default: the files' best]"),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The hypervolume's reference point.")
    ] = None,
    objectives: Annotated[
        str | None, typer.Option(metavar="A,B|N", help="By name or position, or the first N.")
    ] = None,
    maximise: Annotated[
        list[str] | None,
        typer.Option("--maximise", "--maximize", metavar="NAMES", help="Names, positions or all."),
    ] = None,
    negated: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A file whose maximised objectives are negated."),
    ] = None,
    normalise: Annotated[
        bool, typer.Option("--normalise", "--normalize", help="Scale each objective to 0 to 1.")
    ] = False,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    all_rows: options.AllRows = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
) -> None:
    """Give hypervolume, IGD and IGD+ for fronts from any tool."""
    from mosad._analysis.indicators import score as scoring
    from mosad._analysis.indicators.score_files import FrontFiles
    from mosad._files.options import TableOptions

    point, names = _reference_point(reference), options.read_list(objectives)
    read = FrontFiles(
        files,
        TableOptions(encoding, delimiter, decimal, sheet=sheet, all_rows=all_rows),
        int(names[0]) if len(names) == 1 and names[0].isdecimal() else names or None,
        [word for text in maximise or () for word in options.read_list(text)],
    )
    fronts = _in_own_signs(read, files, negated or [])
    true_front = None if front is None else _true_front(front, read)
    scores = scoring.score(fronts, read.objectives, point, true_front, normalise=normalise)
    told = {
        "objectives": read.objectives,
        "normalised": normalise,
        "reference_point": scores.reference_point,
        "reference_front": front,
        "reference_front_size": scores.reference_size,
        "scores": [{"file": str(f), **row} for f, row in zip(files, scores.rows, strict=True)],
    }
    for file, row in zip(files, scores.rows, strict=True):
        if not row["hypervolume"]:
            read.notes.append(
                f"{file}: no point is better than the reference point in every objective. "
                "Check that the files have the same units and directions."
            )
    for note in read.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(json.dumps(told, indent=2) if as_json else _as_text(told))


def _reference_point(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        values = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"--reference takes numbers such as 1.1,1.1, but it was given {text!r}.")
    return values


def _in_own_signs(read: FrontFiles, files: list[Path], negated: list[Path]) -> list[np.ndarray]:
    from mosad._analysis.view import signs_of

    signs = signs_of(read.objectives)
    for file in negated:
        if file not in files:
            raise InputError(f"--negated: {file} is not among the files. List it there too.")
    fronts = [F * signs if f in negated else F for f, F in zip(files, read.fronts, strict=True)]
    for j, name in enumerate(read.objectives):
        below = [f for f, F in zip(files, fronts, strict=True) if F[:, j].max() <= 0]
        if signs[j] < 0 and below and any(F[:, j].min() > 0 for F in fronts):
            read.notes.append(
                f"{below[0]}: {name} is maximised, but is never above 0 here. If its tool negated "
                f"it in order to minimise, add --negated {below[0]}."
            )
    return fronts


def _true_front(name: str, read: FrontFiles) -> np.ndarray:
    from mosad import problems

    if Path(name).exists() or Path(name).suffix:
        return read.read(Path(name))
    problem = problems.get(name, len(read.objectives))
    points = problem.pareto_front()
    if points is None:
        raise InputError(f"The true front of {problem.name} is not known. Give --front a file.")
    if problem.front_is_partial:
        read.notes.append(f"The known curve of {problem.name} is only part of its front.")
    return points


def _as_text(told: dict[str, Any]) -> str:
    from mosad._analysis.summary import aligned, shown

    scores, size = told["scores"], told["reference_front_size"]
    keys = [key for key in scores[0] if key != "hypervolume_is_exact"]
    rows = [[_HEADINGS.get(key, key) for key in keys]]
    for row in scores:
        rows.append([shown(row[key]) for key in keys])
        if not row["hypervolume_is_exact"]:
            rows[-1][keys.index("hypervolume")] += " (estimate)"
    goals = ", ".join(f"{name} ({sense})" for name, sense in told["objectives"].items())
    source = told["reference_front"] or "the best of all the files"
    return "\n".join(
        [
            *aligned(rows, left=1),
            f"Objectives: {goals}{', each scaled to 0 to 1' if told['normalised'] else ''}.",
            f"Reference point: {', '.join(map(shown, told['reference_point']))}.",
            f"Reference front: {size:,} points, {source}."
            if size
            else "For IGD, give --front or a second file.",
        ]
    )
