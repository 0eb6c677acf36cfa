"""report.html: one page that holds its own data, style and script."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mosad._analysis import summary
from mosad._analysis.columns import Column
from mosad._analysis.explaining.strip import Finding
from mosad._analysis.explaining.variables import ON_BOUND, SAME
from mosad._analysis.view import MOST_TRUE_POINTS, RunView, sample
from mosad._files.csv_out import csv_line
from mosad._files.options import listing
from mosad._model.variables.cells import as_cell
from mosad._version import __version__

#: Columns beyond this many characters of data are left out of the page, which says so.
MOST_DATA = 30_000_000
# A choice among more numbers than this is drawn as numbers, and not as categories.
_MOST_NUMBERED_CATEGORIES = 10
_PAGE = Path(__file__).with_name("page")


@dataclass(frozen=True)
class Group:
    """Designs of one kind: "front", "archive", "dominated", "infeasible" or "failed".

    Attributes:
        cells: Their values by heading. A heading may be missing.
        numbers: For the front, each row's number; for the others, that of its evaluation, or None.
        total: How many are known, of which these may be a sample.
        costs: For the front, how `pick()` ranks its rows; for the archive, how
            `pick(archive=True)` ranks the front's rows and then these.
        causes: Why each failed.
    """

    kind: str
    cells: Mapping[str, Sequence[Any]]
    numbers: Sequence[int | None]
    total: int
    costs: Sequence[float] = ()
    reason: str = ""
    causes: Sequence[str] = ()


@dataclass(frozen=True)
class Driver:
    """What drives one objective: a name, a share and a direction for each bar, and a remark."""

    label: str
    remark: str
    bars: list[tuple[str, float, int]] = field(default_factory=list)


@dataclass(kw_only=True)
class Page:
    """All that the report shows, which for a run without a front is only its head.

    Attributes:
        others_note: Where the designs that are not on the front come from.
        drivers_note: How the drivers were found, or why there are none.
        pending: A sheet's rows that lack results, as text below a header.
        facts: More for the page's scripts, as JSON: the charts, and an application's pictures.
    """

    view: RunView
    notes: list[str]
    facts: dict[str, Any]
    columns: Mapping[str, Column] = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)
    true_front: np.ndarray | None = None
    others_note: str = ""
    drivers: Sequence[Driver] = ()
    drivers_note: str = ""
    variables: list[Finding] = field(default_factory=list)
    limits: list[Finding] = field(default_factory=list)
    pending: Sequence[Sequence[str]] = ()


def as_html(page: Page) -> str:
    """The report."""
    packed, notes = _pack(page), list(page.notes)
    if len(packed) < len(page.columns):
        notes.append(
            f"To keep this page small, its table and its download have only the first "
            f"{len(packed):,} of {len(page.columns):,} columns. front.csv has them all."
        )
    groups = [{k: v for k, v in vars(group).items() if k != "cells"} for group in page.groups]
    facts = page.facts | {"groups": groups, "trueFront": _backdrop(page.true_front)}

    def tagged(tag: str) -> str:
        return listing([each.label for each in page.variables if tag in each.tags], most=8)

    return render(
        _PAGE / "report.html",
        page=page,
        view=page.view,
        headline=summary.headline(page.view),
        cautions=summary.cautions(page.view),
        notes=notes,
        same=tagged(SAME),
        on_bound=tagged(ON_BOUND),
        facts=_as_json(facts),
        columns=f"[{','.join(packed)}]",
    )


def render(template: Path, **values: Any) -> str:
    """A page from a template, which may include the report's files. All values are escaped."""
    loaded = _environment(template.parent).get_template(template.name)
    return str(loaded.render(version=__version__, **values))


@functools.cache
def _environment(folder: Path) -> Any:
    """It keeps the compiled templates, for a page that is written again and again during a run."""
    import jinja2

    return jinja2.Environment(loader=jinja2.FileSystemLoader([folder, _PAGE]), autoescape=True)


def _as_json(value: Any) -> str:
    """JSON that cannot end the script element which holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _pack(page: Page) -> list[str]:
    packed, size = [], 0
    for name, column in page.columns.items():
        cells: list[Any] = []
        for group in page.groups:
            cells += group.cells.get(name) or [None] * len(group.numbers)
        allowed = column.allowed and [end if math.isfinite(end) else None for end in column.allowed]
        described = {
            **{key: getattr(column, key) for key in _TOLD},
            "heading": csv_line([name])[:-1],
            "unit": "%" if column.percent else column.unit,
            "isVariable": column.variable is not None,
            "allowed": allowed,
        }
        text = _as_json(described | _values(column, cells))
        size += len(text)
        if size > MOST_DATA and not column.sense:
            break
        packed.append(text)
    return packed


_TOLD = ("name", "label", "goal", "sense", "log", "negligible", "percent")


def _values(column: Column, cells: list[Any]) -> dict[str, Any]:
    """Numbers as they are; anything else as a number for each distinct text."""
    if not column.categories and set(map(type, cells)) == {float} and math.isfinite(sum(cells)):
        return {"values": cells}  # The usual case, and several times quicker.
    are_numbers = all(map(_is_plain_number, map(as_cell, column.categories or column.cells)))
    if are_numbers and not 0 < len(column.categories) <= _MOST_NUMBERED_CATEGORIES:
        return {"values": [c if _is_plain_number(c) and c == c else None for c in cells]}
    cells = list(map(as_cell, cells))
    declared = [as_cell(item) for item in column.categories]
    if are_numbers:
        declared.sort(key=lambda item: -math.inf if item is None else item)
    texts = list(map(_text, cells))
    ordered = dict.fromkeys([*map(_text, declared), *sorted(set(texts))])
    places = {text: place for place, text in enumerate(ordered)}
    # The download must be what front.csv would hold, so the CSV form is made here, not there.
    distinct = dict(zip(texts, cells, strict=True))
    written = {text: csv_line([cell])[:-1] for text, cell in distinct.items()}
    return {
        "values": [places[text] for text in texts],
        "texts": list(places),
        "written": {places[text]: cell for text, cell in written.items() if text and cell != text},
        "holdsLists": any(isinstance(cell, list | np.ndarray) for cell in column.cells),
    }


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell)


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
