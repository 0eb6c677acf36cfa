"""A run in a few lines, for a terminal, a notebook or the head of the report."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from mosad._analysis.view import RunView

_LONGEST_FAILURE, _MOST_VALUES = 300, 25


def headline(view: RunView) -> str:
    """What was found, and by what."""
    search = f" (algorithm {view.algorithm}, seed {view.seed})" if view.algorithm else ""
    if view.best_design is not None:
        return f"The best design of {counted(view.n_evals, 'evaluation')}{search}."
    return f"{counted(len(view.F), 'design')} from {counted(view.n_evals, 'evaluation')}{search}."


def cautions(view: RunView) -> list[str]:
    """What the user must know before trusting the front."""
    found = []
    if not len(view.F):
        found.append("There is no front: no evaluation has succeeded.")
    elif not view.feasible:
        which = "These break" if view.best_design is None else "This one breaks"
        found.append(f"No feasible design was found. {which} the constraints least.")
    if view.improving:
        what = "front" if view.best_design is None else "best value"
        found.append(
            f"The {what} was still improving, so more evaluations should give a better one."
        )
    if view.n_failed:
        found.append(
            f"{view.n_failed:,} of {counted(view.n_evals, 'evaluation')} failed. "
            f"The first was {shortened(str(view.first_failure), _LONGEST_FAILURE)}"
        )
    return found


def range_rows(view: RunView) -> list[list[str]]:
    """A heading, then each objective's best and worst value, or else the one best design."""
    if not len(view.F):
        return []
    if view.best_design is not None:
        rows = [[name, shortened(text, 100)] for name, text in view.best_design.items()]
        rest = [["...", f"and {len(rows) - _MOST_VALUES:,} more"]] * (len(rows) > _MOST_VALUES)
        return [["name", "value"], *rows[:_MOST_VALUES], *rest]
    has_units = any(column.unit for column in view.columns)
    rows = [["objective", "goal", "best", "worst", *["unit"] * has_units]]
    for column in view.columns:
        ends = _told_apart(column.tidy(min(column.cells)), column.tidy(max(column.cells)))
        ends = ends[::-1] if column.sense == "max" else ends
        rows.append([column.name, str(column.sense), *ends, *[column.unit] * has_units])
    return rows


def shares(view: RunView) -> list[str]:
    """A sentence on what each proposer did, if there were several."""
    each = [f"{name} {spent:.0%} and {gain:.0%}" for name, spent, gain in view.shares]
    return [f"Shares of the evaluations and of the gain: {'; '.join(each)}."] if each else []


def as_text(view: RunView) -> str:
    """The summary for a terminal."""
    table = [f"  {line}" for line in aligned(range_rows(view), left=2)]
    lines = [f"{view.title}: {headline(view)}", view.stop_reason, *table]
    return "\n".join([*lines, *shares(view), *cautions(view), *view.notes])


def as_html(view: RunView) -> str:
    """The summary for a notebook."""
    title, said = html.escape(view.title), html.escape(f"{headline(view)} {view.stop_reason}")
    parts = [f"<p><strong>{title}</strong>: {said}</p><table>"]
    for i, row in enumerate(range_rows(view)):
        tag = "td" if i else "th"
        parts += ["<tr>", *(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row), "</tr>"]
    parts.append("</table>")
    parts += [f"<p><strong>{html.escape(text)}</strong></p>" for text in cautions(view)]
    parts += [f"<p>{html.escape(text)}</p>" for text in (*view.notes, *shares(view))]
    # The classes stop a notebook from reading a pair of dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def aligned(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Rows of cells as lines. The first `left` columns align left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def shown(value: Any) -> str:
    """A value for reading, not for reading back."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value + 0.0:.6g}"
    return " ".join(map(shown, value)) if isinstance(value, list) else str(value)


def shortened(text: str, most: int) -> str:
    """The text on one line, without its middle if it is long: a cause often comes last."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 3]} ... {text[-(most * 2 // 3) :]}"


def counted(count: int, noun: str) -> str:
    """Such as "1 design" or "1,000 designs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _told_apart(low: float, high: float) -> list[str]:
    texts = [shown(low), shown(high)]
    return [repr(float(low)), repr(float(high))] if low < high and texts[0] == texts[1] else texts
