"""The figures of a study: best fronts, box plots and convergence curves."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._analysis.columns import Column, spans_orders
from mosad._model.problem import spec_of
from mosad.study._reporting.findings import INDICATORS, Findings
from mosad.study._reporting.tables import case_title
from mosad.study._spec.design import Algorithm, Case, minimised

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS_A_ROW = 4
_MOST_DOTS, _MOST_LINES = 5_000, 300
# An axis is logarithmic where its largest value is this many times its smallest.
_LOG_SCALE_RATIO = 30
_GREY = "0.7"
_DASHES = ("-", "--", ":", "-.")


def fronts_figure(findings: Findings, cases: Sequence[Case], title: str = "") -> Figure:
    """A panel for each case and algorithm: its highest-hypervolume front over the reference.

    The panels of a case have one scale.
    """
    pairs = [(case, each) for case in cases for each in findings.study.algorithms]
    count = len(findings.study.algorithms)
    columns = min(count, _MOST_PANELS_A_ROW)
    rows = -(-len(pairs) // columns)
    figure = _canvas(4.4 * columns, 4.0 * rows + 0.5, title)
    drawn: dict[Case, list[Any]] = {}
    for place, (case, algorithm) in enumerate(pairs):
        is_3d = findings.n_obj(case) == 3
        axes = figure.add_subplot(rows, columns, place + 1, projection="3d" if is_3d else None)
        heading = f"{case_title(findings, case)}: {algorithm.label}"
        scored = findings.scored(case, algorithm)
        if scored:
            # IGD settles ties, as between runs that all miss the reference point.
            best = max(scored, key=lambda trial: (scored[trial].hv, -scored[trial].igd))
            heading += f", seed {best.seed}"
            _draw_front(axes, findings, case, findings.records[best].F, _colour(place % count))
            drawn.setdefault(case, []).append(axes)
        else:
            heading += ", every run failed"
        axes.set_title(_plain(heading), fontsize=10, wrap=True)
    for panels in drawn.values():
        _put_on_one_scale(panels)
    return figure


def boxes_figure(findings: Findings, case: Case) -> Figure:
    """A box for each algorithm and indicator."""
    import matplotlib
    from matplotlib.cbook import boxplot_stats

    algorithms = findings.study.algorithms
    newer = matplotlib.__version_info__ >= (3, 10)
    horizontal: dict[str, Any] = {"orientation": "horizontal"} if newer else {"vert": False}
    figure = _canvas(11, 1.5 + 0.45 * len(algorithms), case_title(findings, case))
    panels = figure.subplots(1, len(INDICATORS), sharey=True)
    for axes, (indicator, name) in zip(panels, INDICATORS.items(), strict=True):
        samples = [list(findings.sample(indicator, case, each).values()) for each in algorithms]
        finite = [[value for value in sample if np.isfinite(value)] for sample in samples]
        stats = [boxplot_stats(np.array(sample))[0] for sample in finite]
        black = {"color": "black"}
        boxes = axes.bxp(stats, widths=0.6, patch_artist=True, medianprops=black, **horizontal)
        for i, box in enumerate(boxes["boxes"]):
            box.set(facecolor=_colour(i), alpha=0.7)
        left_out = sum(map(len, samples)) - sum(map(len, finite))
        remark = f"\n{left_out} runs with nothing feasible are not shown" if left_out else ""
        axes.set_xlabel(
            f"{name} ({'larger' if indicator == 'hv' else 'smaller'} is better){remark}"
        )
        if indicator != "hv" and _spans_decades([value for each in finite for value in each]):
            axes.set_xscale("log")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        else:
            axes.locator_params(axis="x", nbins=4)
        axes.grid(axis="x", alpha=0.3)
    panels[0].set_yticks(range(1, len(algorithms) + 1), [_plain(a.label) for a in algorithms])
    panels[0].invert_yaxis()
    return figure


def convergence_figure(findings: Findings, case: Case) -> Figure:
    """IGD and hypervolume against evaluations: the median, in a band between the quartiles."""
    figure = _canvas(11, 4.2, case_title(findings, case))
    for column, name in enumerate(("IGD", "Hypervolume"), 1):
        axes = figure.add_subplot(1, 2, column)
        lines, labels, shown = [], [], []
        for i, algorithm in enumerate(findings.study.algorithms):
            if findings.scored(case, algorithm):
                moments, (low, median, high) = _quartiles(findings, case, algorithm, column)
                dashes = _DASHES[i // 10 % len(_DASHES)]
                lines += axes.plot(moments, median, color=_colour(i), marker=".", linestyle=dashes)
                axes.fill_between(moments, low, high, color=_colour(i), alpha=0.2, linewidth=0)
                labels.append(_plain(algorithm.label))
                shown += median[np.isfinite(median)].tolist()
        if name == "IGD" and _spans_decades(shown):
            axes.set_yscale("log")
        axes.set(xlabel="Evaluations", ylabel=f"{name} (median and quartiles)", xlim=(0, None))
        axes.grid(alpha=0.3)
    figure.legend(lines, labels, loc="outside right center", frameon=False)
    return figure


def figure_files(name: str, figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF, by file name."""
    files = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        content = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            figure.savefig(content, format=suffix, dpi=150, metadata=metadata)
        figure.set_layout_engine("none")  # Laying out costs as much as drawing.
        files[f"figures/{name}.{suffix}"] = content.getvalue()
    return files


def _canvas(width: float, height: float, title: str) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(_plain(title))
    return figure


def _put_on_one_scale(panels: list[Any]) -> None:
    for letter in "xyz" if panels[0].name == "3d" else "xy":
        ends = [getattr(axes, f"get_{letter}lim")() for axes in panels if axes.has_data()]
        for axes in panels if ends else ():
            getattr(axes, f"set_{letter}lim")(np.min(ends), np.max(ends))


def _draw_front(axes: Any, findings: Findings, case: Case, F: np.ndarray, colour: str) -> None:
    reference, m = findings.references[case], F.shape[1]
    spec = spec_of(case.problem)
    names = [
        _plain(Column(name=name, cells=(), unit=(spec.units or {}).get(name, "")).label)
        + ", higher is better" * (sense == "max" and m == 2)
        for name, sense in spec.senses(m).items()
    ]
    known = reference.front[:: len(reference.front) // (_MOST_LINES if m > 3 else _MOST_DOTS) + 1]
    known, F = minimised(known, case.problem), minimised(F, case.problem)
    if m == 1:
        behind = axes.plot(known, np.zeros(len(known)), "|", color=_GREY, markersize=30)
        ahead = axes.plot(F, np.zeros(len(F)), "o", color=colour)
        axes.set(xlabel=names[0], yticks=[])
    elif m > 3:
        if reference.scale_distances and len(known):
            low, extent = known.min(axis=0), np.ptp(known, axis=0)
            known, F = ((points - low) / np.where(extent > 0, extent, 1) for points in (known, F))
            axes.set_ylabel("Scaled to the reference front")
        behind = axes.plot(known.T, color=_GREY, linewidth=0.5, rasterized=True)
        ahead = axes.plot(F.T, color=colour, linewidth=0.6, alpha=0.7)
        axes.set_xticks(range(m), names, rotation=45 if max(map(len, names)) > 3 else 0)
    else:
        behind = axes.plot(*known.T, ".", color=_GREY, markersize=2, rasterized=True)
        ahead = axes.plot(*F.T, "o", color=colour, markersize=3.5)
        axes.set(**dict(zip(("xlabel", "ylabel", "zlabel"), names, strict=False)))
        for letter, values in zip("xy", known.T, strict=True) if m == 2 else ():
            if spans_orders(values):
                getattr(axes, f"set_{letter}scale")("log")
    if m == 3:
        axes.view_init(elev=25, azim=35)
        axes.set_box_aspect(None, zoom=0.85)
        axes.locator_params(nbins=4)
    if behind and ahead:
        which = {"partial": "part of the true"}.get(reference.source, reference.source)
        labels = [f"{which} front", "found"]
        axes.legend(
            [behind[0], ahead[0]],
            labels,
            fontsize=8,
            loc="best" if m == 2 else "upper right",
            markerscale=1.5,
        )


def _quartiles(
    findings: Findings, case: Case, algorithm: Algorithm, column: int
) -> tuple[Any, np.ndarray]:
    """At the longest curve's moments, each run counts with its latest value."""
    curves = [np.array(score.curve) for score in findings.scored(case, algorithm).values()]
    moments = np.max(
        [np.pad(c[:, 0], (0, max(map(len, curves)) - len(c)), "edge") for c in curves], 0
    )
    values = [c[np.searchsorted(c[:, 0], moments, side="right") - 1, column] for c in curves]
    # The largest float stands in for infinity, between two of which nothing can be interpolated.
    quartiles = np.quantile(np.minimum(values, 1e300), [0.25, 0.5, 0.75], axis=0)
    return moments, np.where(quartiles < 1e290, quartiles, np.nan)


def _spans_decades(values: list[float]) -> bool:
    return bool(values) and 0 < _LOG_SCALE_RATIO * min(values) < max(values)


def _colour(index: int) -> str:
    return f"C{index % 10}"


def _plain(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
