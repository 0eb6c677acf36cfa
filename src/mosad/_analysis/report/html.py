"""report.html: one page that holds its own data, style and script."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mosad._analysis import summary
from mosad._analysis.choosing.pick import choose
from mosad._analysis.indicators.measures import igd_plus
from mosad._analysis.view import MOST_TRUE_POINTS, RunView, sample, scaled
from mosad._files.csv_out import csv_line
from mosad._version import __version__

#: Columns beyond this many characters of data are left out of the page, which says so.
MOST_DATA = 30_000_000
_MOST_TARGETS = 1_000
_PAGE = Path(__file__).with_name("page")
# Each chart's title and caption, by its column of the history.
_CHARTS = {
    "distance": (
        "Convergence",
        "The population's distance from the final front (IGD+, scaled). "
        "If it is still falling at the end, more budget should help.",
    ),
    "temperature": ("Temperature", "The higher it is, the more often a worse design is taken."),
    "acceptance": ("Acceptance rate", "The share of candidates that the chains took."),
    "violation": ("Constraint violation", "The least so far; 0 is feasible."),
    "n_failed": ("Failed evaluations", "The number so far."),
}


def as_page(
    view: RunView,
    columns: Mapping[str, Iterable[Any]],
    snapshots: Sequence[tuple[int, np.ndarray]],
    true_front: np.ndarray | None,
) -> str:
    """The report.

    Args:
        columns: The cells of front.csv, objectives first.
        snapshots: Evaluations made, with the population's objective values at that moment.
    """
    import jinja2

    packed = _pack(columns, view) if len(view.F) else []
    notes = list(view.notes)
    if packed and len(packed) < len(columns):
        notes.append(
            f"To keep this page small, its table and its download have only the first "
            f"{len(packed):,} of {len(columns):,} columns. front.csv has them all."
        )
    suggested, reason = choose(view) if len(view.F) else (None, "")
    facts = {
        "suggested": suggested,
        "reason": reason,
        "trueFront": _backdrop(true_front),
        "charts": _charts(view, snapshots),
    }
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_PAGE), autoescape=True)
    return environment.get_template("report.html").render(
        view=view,
        headline=summary.headline(view),
        cautions=summary.cautions(view),
        notes=notes,
        has_true_front=true_front is not None,
        has_front=bool(packed),
        facts=_as_json(facts),
        columns=f"[{','.join(packed)}]",
        version=__version__,
    )


def _as_json(value: Any) -> str:
    """JSON that cannot end the script element which holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _pack(columns: Mapping[str, Iterable[Any]], view: RunView) -> list[str]:
    packed, size = [], 0
    for name, cells in columns.items():
        column = {"name": name, "heading": csv_line([name])[:-1], **_column(list(cells))}
        text = _as_json(column | {"sense": view.objectives.get(name)})
        size += len(text)
        if size > MOST_DATA and name not in view.objectives:
            break
        packed.append(text)
    return packed


def _column(cells: list[Any]) -> dict[str, Any]:
    """Numbers as they are; anything else as a number for each distinct text."""
    if all(map(_is_plain_number, cells)):
        return {"values": [cell if cell is not None and cell == cell else None for cell in cells]}
    texts = ["" if cell is None else str(cell) for cell in cells]
    places = {text: place for place, text in enumerate(sorted(set(texts)))}
    # The download must be what front.csv would hold, so the CSV form is made here, not there.
    written = {text: csv_line([cell])[:-1] for text, cell in zip(texts, cells, strict=True)}
    return {
        "values": [places[text] for text in texts],
        "texts": list(places),
        "written": {places[text]: cell for text, cell in written.items() if text and cell != text},
    }


def _is_plain_number(cell: Any) -> bool:
    """Missing, or a number that JavaScript holds exactly."""
    if isinstance(cell, float):
        return not math.isinf(cell)
    return cell is None or (type(cell) is int and abs(cell) <= 2**53)


def _backdrop(true_front: np.ndarray | None) -> list[list[float]]:
    if true_front is None or true_front.shape[1] > 3:
        return []
    return [
        [float(f"{v:.5g}") for v in row] for row in sample(true_front, MOST_TRUE_POINTS).tolist()
    ]


def _charts(view: RunView, snapshots: Sequence[tuple[int, np.ndarray]]) -> list[dict[str, Any]]:
    charts = []
    for name, (title, caption) in _CHARTS.items():
        if name == "distance":
            points: Iterable[Any] = _distances(view, snapshots)
        elif name in ("temperature", "acceptance") or view.history[name].any():
            points = zip(view.history["n_evals"], view.history[name], strict=True)
        else:
            continue
        if finite := [[int(x), float(y)] for x, y in points if math.isfinite(y)]:
            charts.append({"title": title, "caption": caption, "points": finite})
    return charts


def _distances(
    view: RunView, snapshots: Sequence[tuple[int, np.ndarray]]
) -> list[tuple[int, float]]:
    if not len(view.F):
        return []
    front = view.F * view.signs
    targets = sample(scaled(front, front), _MOST_TARGETS)
    return [(n, igd_plus(scaled(F * view.signs, front), targets)) for n, F in snapshots if len(F)]
