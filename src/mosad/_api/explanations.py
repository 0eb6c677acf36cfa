"""The report's account of which limits bind, and of which variables drive each objective."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mosad._analysis.columns import Column, heading_of_output, plain_column
from mosad._analysis.explaining.limits import explain_limit, explain_rule
from mosad._analysis.explaining.strip import Finding
from mosad._analysis.report.html import Driver
from mosad._api.evaluations import Evaluations, covered
from mosad._files.options import listing
from mosad._model.rules import label_of
from mosad._proposers.models.encoding import Encoding
from mosad._proposers.models.sensitivity import LEAST_FIT, Effects, effects_on, obstacle_in

if TYPE_CHECKING:
    from mosad._api.result import Result

# An objective gets at most so many bars of its own, each of at least this share.
_MOST_BARS, _LEAST_SHARE = 6, 0.01
_FEWEST_FOR_SCALE = 10


def limits(result: Result, columns: dict[str, Column], known: Evaluations) -> list[Finding]:
    """A finding for each constraint, each rule that compares numbers, and each capacity."""
    return [*_constraints(result, columns, known), *_rules(result), *_capacities(result)]


def _constraints(result: Result, columns: dict[str, Column], known: Evaluations) -> list[Finding]:
    m, k = result.F.shape[1], result.G.shape[1]
    allowed, signs = result._spec.allowed_ranges(k), np.array(result._spec.signs(m))
    least, most = result._spec.allowed_ends(k)
    excesses = np.maximum(least - known.values[:, m:], known.values[:, m:] - most)
    blocked = ((excesses > 0).sum(axis=1) == 1) & known.is_complete & result.feasible
    blocked[blocked] = ~covered(known.values[blocked, :m] * signs, result.archive.F * signs)
    findings = []
    for j, name in enumerate(allowed):
        n_blocked = int((blocked & (excesses[:, j] > 0)).sum())
        typical = _typical_distance(result, j, excesses[known.logged, j])
        findings.append(
            explain_limit(columns[heading_of_output(name, columns)], typical, n_blocked)
        )
    return findings


def _rules(result: Result) -> list[Finding]:
    if not (rules := result._spec.rules):
        return []
    numbers, findings, designs = rules.linear.values, [], result._rows[:, : result._space.n_genes]
    values = numbers.of(designs)
    for condition in (each for each in rules.conditions if each.kind == "compare"):
        room = -rules.excess(condition, designs)[:, 0]
        drawn = Encoding(result._space).from_unit(
            np.random.default_rng(0).random((100, len(values.T)))
        )
        span = float(np.ptp(np.nan_to_num(rules.excess(condition, drawn))))
        label, is_equality = f"Rule: {label_of(condition.text)}", condition.value[0] == "=="
        findings.append(explain_rule(label, room, span, is_equality=is_equality))
    for label, genes, coefficients, low, high in rules.rows:
        sums = values[:, genes] @ coefficients
        span = float(np.abs(coefficients) @ (numbers.upper - numbers.lower)[genes])
        room = np.minimum(sums - low, high - sums)
        findings.append(explain_rule(f"Rule: {label}", room, span, is_equality=low == high))
    return findings


def _capacities(result: Result) -> list[Finding]:
    display, findings = (result._spec.source or {}).get("display", {}), []
    for name, capacity, weights in display.get("capacities", ()):
        # The search adds the weights in another order, which may differ in the last digit.
        loads = np.minimum(result.X @ weights, capacity).tolist()
        room = np.where(result.X == 0, weights, np.inf).min(axis=1) + loads <= capacity
        column = plain_column(name, loads, allowed=(-math.inf, capacity))
        findings.append(explain_limit(column, n_full=int((~room & (result.X == 0).any(1)).sum())))
    return findings


def _typical_distance(result: Result, j: int, excesses: np.ndarray) -> float | None:
    """From the limit, among the first designs. The search's own measure is the fallback."""
    distances = np.abs(excesses[np.isfinite(excesses)][:100])
    if len(distances) >= _FEWEST_FOR_SCALE:
        return float(np.quantile(distances, 0.75))
    scales = result._checkpoint.arrays.get("constraint_scale", ()) if result._checkpoint else ()
    return float(scales[j]) if j < len(scales) else None


class Drivers(NamedTuple):
    """A note on the method, or on why nothing is known; what drives each objective; and the
    variables that drive none."""

    note: str
    found: Sequence[Driver] = ()
    idle: Sequence[str] = ()


def drivers(result: Result, known: Evaluations, is_quick: bool) -> Drivers:
    """What models of the recorded evaluations say of each objective."""
    space, rows = result._space, known.logged & known.is_complete
    if sum(variable._count() > 1 for variable in space.variables.values()) < 2:
        return Drivers("")
    if obstacle := obstacle_in(space):
        return Drivers(f"This is not known. {obstacle}")
    if not rows.any():
        return Drivers(
            "This is not known, because the run kept only its best designs. Those cannot show it: "
            "along a front, the variables either stay the same or move together."
        )
    if is_quick:
        command = f"mosad report {result._folder_name}"
        return Drivers(f"This is worked out when the run ends. To have it now: {command}")
    effects = effects_on(space, known.genes[rows], known.values[rows, : len(result.objectives)])
    if len({each.obstacle for each in effects}) == 1 and effects[0].obstacle:
        return Drivers(f"This is not known. {effects[0].obstacle}")
    labels = [column.label for column in result._objective_columns()]
    note = (
        "Each bar is a variable's share of the effect, and the words say what raising the variable "
        "does. They hold over the whole ranges that were tried, and may differ near the front."
    )
    if tied := list(dict.fromkeys(name for each in effects for name in each.tied)):
        note += (
            f" In these designs {listing(tied)} moved together, so their effects cannot be told "
            "apart, and they have one bar."
        )
    found = [_driver(label, each) for label, each in zip(labels, effects, strict=True)]
    idle = [n for n in space.variables if all(e.shares.get(n, 1) < _LEAST_SHARE for e in effects)]
    return Drivers(note if any(each.shares for each in effects) else "", found, idle)


def _driver(label: str, effects: Effects) -> Driver:
    if effects.fit is None:
        return Driver(label, f"This is not known. {effects.obstacle}")
    percent = "over 99" if effects.fit > 0.99 else math.floor(100 * max(effects.fit, 0))
    fit = f"{percent}% of the variation in designs that it has not seen"
    model = f"a model of {effects.n_rows} designs predicts"
    if not effects.shares:
        verdict = f"This is not known: {model} only {fit}, and {LEAST_FIT:.0%} is needed."
        return Driver(label, verdict)
    ranked = sorted(effects.shares.items(), key=lambda pair: -pair[1])
    bars = [
        (name, share, effects.directions[name])
        for name, share in ranked[:_MOST_BARS]
        if share >= _LEAST_SHARE
    ]
    rest = [name for name in effects.shares if name not in {bar[0] for bar in bars}]
    remark = f"{model.capitalize()} {fit}."
    if rest:
        together = sum(effects.shares[name] for name in rest)
        size = "under 1%" if together < _LEAST_SHARE else f"{together:.0%}"
        remark = f"That leaves {size} for {listing(rest, most=4)}. {remark}"
    return Driver(label, remark, bars)
