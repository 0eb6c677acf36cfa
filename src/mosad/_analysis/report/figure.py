"""The front as a Matplotlib figure, over the true front where that is known."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.choosing.pick import choose
from mosad._analysis.summary import counted, shortened
from mosad._analysis.view import MOST_TRUE_POINTS, RunView, sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOUND, _TRUE, _SUGGESTED = "#2563a8", "#c3c9d1", "#e4572e"
_MOST_TRUE_LINES, _MOST_LINES = 400, 2_000
# Users' names may hold dollar signs, which Matplotlib would read as mathematics.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def size_for(view: RunView) -> tuple[float, float]:
    """The width and the height in inches."""
    return max(7.2, 0.95 * len(view.objectives)), 5.4


def as_png(view: RunView, true_front: np.ndarray | None) -> bytes:
    """The picture, drawn without pyplot, which is slow to import and may look for a screen."""
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=size_for(view)), io.BytesIO()
    draw(figure, view, true_front)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def draw(figure: Figure, view: RunView, true_front: np.ndarray | None) -> None:
    """A scatter for two or three objectives, and parallel coordinates for more."""
    m = len(view.objectives)
    title = f"{shortened(view.title, 40)}: {counted(len(view.F), 'design')}"
    title += f" from {counted(view.n_evals, 'evaluation')}"
    if not len(view.F):
        figure.suptitle(title, **_LITERAL)
        figure.text(0.5, 0.5, "No evaluation has succeeded.", ha="center")
        return
    figure.suptitle(title + ("" if view.feasible else ", none feasible"), **_LITERAL)
    axes = figure.add_subplot(
        **({"projection": "3d", "computed_zorder": False} if m == 3 else {})  # type: ignore[arg-type]
    )
    (_scatter if m <= 3 else _parallel)(axes, view, true_front, choose(view)[0])
    legend = figure.legend(loc="upper center", bbox_to_anchor=(0.5, 0.945), ncols=3, frameon=False)
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set_alpha(1)


def _labels(view: RunView, between: str, most: int) -> list[str]:
    return [f"{shortened(name, most)}{between}({sense})" for name, sense in view.objectives.items()]


def _scatter(axes: Any, view: RunView, true_front: np.ndarray | None, suggested: int) -> None:
    dots = {"linestyle": "none", "marker": "o", "markeredgewidth": 0}
    if true_front is not None:
        points = sample(true_front, MOST_TRUE_POINTS)
        axes.plot(*points.T, **dots, markersize=2.5, color=_TRUE, label="true front")
    size = 5 if len(view.F) <= 300 else 2.5
    axes.plot(*view.F.T, **dots, markersize=size, color=_FOUND, label="found")
    star = {"linestyle": "none", "marker": "*", "markersize": 16, "markeredgecolor": "white"}
    axes.plot(*view.F[[suggested]].T, **star, color=_SUGGESTED, label="suggested")
    for letter, label in zip("xyz", _labels(view, " ", 45), strict=False):
        getattr(axes, f"set_{letter}label")(label, **_LITERAL)
    if len(view.objectives) == 3:
        # From the side of the worst values, where a front shows its face.
        x, y, z = view.signs
        axes.view_init(elev=25 if z > 0 else 15, azim=np.degrees(np.arctan2(y, x)))
        axes.zaxis.set_rotate_label(False)
        axes.zaxis.label.set_rotation(90)
        axes.locator_params(nbins=4)
        axes.set_position((0.0, 0.05, 1.0, 0.87))
    else:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#eceff3")
        axes.set_position((0.13, 0.11, 0.83, 0.75))


def _parallel(axes: Any, view: RunView, true_front: np.ndarray | None, suggested: int) -> None:
    from matplotlib.collections import LineCollection

    everything = view.F if true_front is None else np.vstack([view.F, true_front])
    low, high = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(low))

    def add(rows: np.ndarray, **style: Any) -> None:
        heights = np.divide(rows - low, high - low, out=np.full(rows.shape, 0.5), where=high > low)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        axes.add_collection(LineCollection(list(lines), **style))

    if true_front is not None:
        add(sample(true_front, _MOST_TRUE_LINES), color=_TRUE, linewidth=0.8, label="true front")
    alpha = float(np.clip(40 / len(view.F), 0.06, 0.8))
    add(sample(view.F, _MOST_LINES), color=_FOUND, linewidth=1, alpha=alpha, label="found")
    add(view.F[[suggested]], color=_SUGGESTED, linewidth=2.5, label="suggested")
    axes.vlines(places, 0, 1, color="#39424e", linewidth=0.8)
    for place in places:
        axes.text(place, -0.015, f"{low[place]:.4g}", ha="center", va="top", fontsize=8)
        axes.text(place, 1.01, f"{high[place]:.4g}", ha="center", va="bottom", fontsize=8)
    axes.set_xticks(places, _labels(view, "\n", 14), fontsize=9, **_LITERAL)
    axes.set(xlim=(-0.4, len(low) - 0.6), ylim=(-0.05, 1.05), yticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.set_position((0.02, 0.1, 0.96, 0.77))
