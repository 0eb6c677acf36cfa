"""Designs as a Matplotlib figure, over the true front where that is known."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.columns import Column, rounded
from mosad._analysis.summary import shortened, shown
from mosad._analysis.view import MOST_TRUE_POINTS, sample
from mosad._errors import InputError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOUND, _TRUE, _SUGGESTED, _LIMIT = "#2563a8", "#c3c9d1", "#e4572e", "#b42318"
_CATEGORIES = ("#2f7ed8", "#e69f00", "#009e73", "#cc79a7", "#7a5cd6", "#56c4e9", "#8c6d31")
_MOST_TRUE_LINES, _MOST_LINES, _MOST_TEXTS = 400, 2_000, 30
# Users' names may hold dollar signs, which Matplotlib would read as mathematics.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True, kw_only=True)
class Picture:
    """What a figure shows. `suggested` is the row that gets a star."""

    title: str
    columns: dict[str, Column]
    application: str | None = None
    suggested: int | None = None
    true_front: np.ndarray | None = None
    #: With one objective, its best value after so many evaluations.
    course: Sequence[tuple[int, float]] = ()

    @property
    def objectives(self) -> list[Column]:
        """In the order of the axes. By custom, a portfolio's risk runs across."""
        found = [column for column in self.columns.values() if column.sense]
        return found[::-1] if self.application == "portfolio" else found


def with_pyplot(picture: Picture, x: str | None, y: str | None) -> Figure:
    """The figure, known to pyplot: of the objectives, or of the columns `x` and `y`."""
    from matplotlib import pyplot

    shown_columns = picture.objectives if x is None and y is None else _chosen(picture, x, y)
    figure = pyplot.figure(figsize=_size_for(shown_columns))
    draw(figure, picture, shown_columns)
    return figure


def as_png(picture: Picture) -> bytes:
    """The picture, drawn without pyplot, which is slow to import and may look for a screen."""
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=_size_for(picture.objectives)), io.BytesIO()
    draw(figure, picture, picture.objectives)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def draw(figure: Figure, picture: Picture, columns: list[Column]) -> None:
    """A scatter for two or three columns, and parallel coordinates for more."""
    figure.suptitle(picture.title, **_LITERAL)
    if not columns or not len(columns[0].cells):
        figure.text(0.5, 0.5, "No evaluation has succeeded.", ha="center")
        return
    columns = list(map(_drawable, columns))
    axes = figure.add_subplot(
        **({"projection": "3d", "computed_zorder": False} if len(columns) == 3 else {})  # type: ignore[arg-type]
    )
    if len(columns) == 1:
        _course(axes, picture, columns[0])
        return
    true_front, names = picture.true_front, [column.name for column in picture.objectives]
    if true_front is not None:
        is_whole = sorted(column.name for column in columns) == sorted(names)
        true_front = true_front[:, [names.index(c.name) for c in columns]] if is_whole else None
    (_scatter if len(columns) <= 3 else _parallel)(axes, picture, columns, true_front)
    # Given by hand, since Matplotlib would leave out a label that begins with an underscore.
    handles = [each for each in (*axes.lines, *axes.collections) if each.get_gid()]
    legend = figure.legend(
        handles,
        [str(each.get_gid()) for each in handles],
        loc="upper center",
        bbox_to_anchor=(0.5, 0.955),
        ncols=5,
        frameon=False,
        fontsize=9,
        handletextpad=0.3,
        columnspacing=1.2,
    )
    for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
        text.set(**_LITERAL)
        if handle is not None:
            handle.set_alpha(1)


def _drawable(column: Column) -> Column:
    """Matplotlib cannot draw an axis that is nearly as long as the largest float."""
    values = column.numbers()
    if not (np.abs(values) > 1e300).any():
        return column
    return replace(column, cells=(values / 1e300).tolist(), unit=f"× 1e300 {column.unit}".strip())


def _course(axes: Any, picture: Picture, column: Column) -> None:
    """One objective against the evaluations or, where those are not known, design by design."""
    points = np.array(picture.course or list(enumerate(column.numbers(), 1)))
    axes.step(*points.T, where="post", color=_FOUND, marker="" if picture.course else "o")
    if points[:, 1].max() / 100 > points[:, 1].min() > 0:
        axes.set_yscale("log")
    axes.set_xlabel("Evaluations" if picture.course else "Design")
    axes.set_ylabel(f"{shortened(column.label, 45)}, {column.goal}", **_LITERAL)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eceff3")
    axes.set_position((0.15, 0.11, 0.81, 0.75))


def _size_for(columns: list[Column]) -> tuple[float, float]:
    return max(7.2, 0.95 * len(columns)), 5.4


def _chosen(picture: Picture, x: str | None, y: str | None) -> list[Column]:
    other = next((c.name for c in picture.columns.values() if c.name not in (x, y)), "")
    chosen = []
    for keyword, name in (("x", other if x is None else x), ("y", other if y is None else y)):
        if not isinstance(name, str) or name not in picture.columns:
            hint = shortened(suggest(name, picture.columns), 300)
            raise InputError(f"{keyword}: {name!r} is no objective, variable or output. {hint}")
        column = picture.columns[name]
        if any(isinstance(cell, list | np.ndarray) for cell in column.cells) or (
            len(_words(column)) > _MOST_TEXTS
        ):
            raise InputError(
                f"{keyword}: {name!r} holds lists, or more than {_MOST_TEXTS} different texts, "
                "which an axis cannot show. Choose a column of numbers or of a few categories."
            )
        chosen.append(column)
    return chosen


def _words(column: Column) -> list[str]:
    """The categories that occur, in their declared order; none for a column of numbers."""
    if all(cell is None or type(cell) is int or isinstance(cell, float) for cell in column.cells):
        return []
    present = dict.fromkeys(map(shown, column.cells))
    return [w for w in dict.fromkeys([*map(shown, column.categories), *present]) if w in present]


def _places(column: Column) -> np.ndarray:
    if words := _words(column):
        return np.array([words.index(shown(cell)) for cell in column.cells], dtype=float)
    return column.numbers() * (100 if column.percent else 1)


def _groups(picture: Picture, count: int) -> list[tuple[np.ndarray, dict[str, str]]]:
    """The rows of each colour, with its style: by the first choice that has a few values."""
    for column in picture.columns.values():
        words = np.array([shown(cell) for cell in column.cells] if column.categories else [])
        if 1 < len(set(words)) <= len(_CATEGORIES):
            declared = list(dict.fromkeys(map(shown, column.categories)))
            present = [word for word in declared if word in words]
            names = [f"{shortened(column.name, 16)}: {present[0]}", *present[1:]]
            # Where there are enough colours, each category has the one that it has in the report.
            order = declared if len(declared) <= len(_CATEGORIES) else present
            colours = dict(zip(order, _CATEGORIES, strict=False))
            return [
                (words == word, {"color": colours[word], **_named(shortened(name, 32))})
                for word, name in zip(present, names, strict=True)
            ]
    return [(np.ones(count, dtype=bool), {"color": _FOUND, **_named("found")})]


def _named(label: str) -> dict[str, Any]:
    return {"label": label, "gid": label}


def _scatter(
    axes: Any, picture: Picture, columns: list[Column], true_front: np.ndarray | None
) -> None:
    points = np.column_stack([_places(column) for column in columns])
    logs = [column.log and true_front is None for column in columns]
    if len(columns) == 3:  # Matplotlib has no logarithmic axes in space.
        points[:, logs] = np.log10(points[:, logs])
    dots = {"linestyle": "none", "marker": "o", "markeredgewidth": 0}
    if true_front is not None:
        known = sample(true_front, MOST_TRUE_POINTS)
        axes.plot(*known.T, **dots, markersize=2.5, color=_TRUE, **_named("true front"))
    for rows, style in _groups(picture, len(points)):
        axes.plot(*points[rows].T, **dots, markersize=5 if len(points) <= 300 else 2.5, **style)
    if picture.suggested is not None:
        star = {"linestyle": "none", "marker": "*", "markersize": 16, "markeredgecolor": "white"}
        axes.plot(*points[[picture.suggested]].T, **star, color=_SUGGESTED, **_named("suggested"))
    for letter, column, log in zip("xyz", columns, logs, strict=False):
        axis = getattr(axes, f"{letter}axis")
        goal = (", " if len(columns) == 2 else "\n") + column.goal if column.goal else ""
        axis.set_label_text(shortened(column.label, 45) + goal, **_LITERAL)
        if words := _words(column):
            axis.set_ticks(range(len(words)), [shortened(w, 14) for w in words], **_LITERAL)
        elif log and len(columns) == 3:
            axis.set_major_formatter(lambda power, _: rounded(10**power, 2))
            axis.get_major_locator().set_params(integer=True)
        elif log:
            getattr(axes, f"set_{letter}scale")("log")
    if len(columns) == 3:
        # From the side of the worst values, where a front shows its face.
        x, y, z = (-1 if column.sense == "max" else 1 for column in columns)
        axes.view_init(elev=25 if z > 0 else 15, azim=np.degrees(np.arctan2(y, x)))
        axes.zaxis.set_rotate_label(False)
        axes.zaxis.label.set_rotation(90)
        axes.xaxis.labelpad = axes.yaxis.labelpad = axes.zaxis.labelpad = 10
        axes.locator_params(nbins=4)
        axes.set_position((0.0, 0.07, 1.0, 0.83))
    else:
        _draw_limits(axes, columns)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#eceff3")
        axes.set_position((0.15, 0.11, 0.81, 0.75))


def _draw_limits(axes: Any, columns: list[Column]) -> None:
    legend = _named("limit")
    for column, add_line in zip(columns, (axes.axvline, axes.axhline), strict=True):
        for end in column.allowed or ():
            if math.isfinite(end) and (end > 0 or not column.log):
                add_line(end, color=_LIMIT, linestyle="--", linewidth=1, **legend)
                legend = {}


def _parallel(
    axes: Any, picture: Picture, columns: list[Column], true_front: np.ndarray | None
) -> None:
    from matplotlib.collections import LineCollection

    F = np.column_stack([column.numbers() for column in columns])
    ends = F if true_front is None else np.vstack([F, true_front])
    ends = np.array([ends.min(axis=0), ends.max(axis=0)])
    places, logs = np.arange(len(columns)), [c.log and true_front is None for c in columns]

    def add(rows: np.ndarray, **style: Any) -> None:
        rows = np.vstack([ends, rows])
        rows[:, logs] = np.log(rows[:, logs])
        low, high, rows = rows[0], rows[1], rows[2:]
        heights = np.divide(rows - low, high - low, out=np.full(rows.shape, 0.5), where=high > low)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        axes.add_collection(LineCollection(list(lines), **style))

    if true_front is not None:
        add(
            sample(true_front, _MOST_TRUE_LINES), color=_TRUE, linewidth=0.8, **_named("true front")
        )
    alpha = float(np.clip(40 / len(F), 0.06, 0.8))
    for rows, style in _groups(picture, len(F)):
        add(sample(F[rows], int(_MOST_LINES * rows.mean()) + 1), linewidth=1, alpha=alpha, **style)
    if picture.suggested is not None:
        add(F[[picture.suggested]], color=_SUGGESTED, linewidth=2.5, **_named("suggested"))
    axes.vlines(places, 0, 1, color="#39424e", linewidth=0.8)
    labels = []
    for place, column, (low, high) in zip(places, columns, ends.T.tolist(), strict=True):
        axes.text(place, -0.015, rounded(column.tidy(low)), ha="center", va="top", fontsize=8)
        axes.text(place, 1.01, rounded(column.tidy(high)), ha="center", va="bottom", fontsize=8)
        way = "↑ better" if column.sense == "max" else "↓ better"
        labels.append(f"{shortened(column.label, 18)}\n{way}{', log' * logs[place]}")
    axes.set_xticks(places, labels, fontsize=9, **_LITERAL)
    axes.set(xlim=(-0.4, len(columns) - 0.6), ylim=(-0.05, 1.05), yticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.set_position((0.02, 0.1, 0.96, 0.77))
