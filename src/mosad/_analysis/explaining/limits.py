"""Which limits bind: those that the front's designs reach, or that keep better designs out."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from mosad._analysis.columns import Column, negligible_beside
from mosad._analysis.explaining.strip import LOG, Finding, Strip, bars, how_many
from mosad._analysis.summary import counted
from mosad._model.goals import FALSE, TRUE

BINDS, BROKEN = "binds", "broken"
#: A design is at a limit if it is within this share of the limit's scale.
_AT_LIMIT = 0.01
_RULE_ROUNDING = 1e-8
_NO_ROOM = "It leaves next to no room, so it binds every design."


def explain_limit(
    column: Column, typical: float | None = None, n_blocked: int = 0, n_full: int = 0
) -> Finding:
    """The finding for one constrained output on the front.

    Args:
        typical: The usual distance from the limit, among designs from all over the space.
        n_blocked: How many known designs break this limit alone, and would else be on the front.
        n_full: For a knapsack, how many of the designs have no room for any further item.
    """
    assert column.allowed is not None
    values, (least, most) = column.numbers(), column.allowed
    if column.allowed in (TRUE, FALSE) and np.isin(values, (0, 1)).all():
        return _explain_truth(column, values, n_blocked)
    total, ends = len(values), [end for end in column.allowed if math.isfinite(end)]
    margins = np.minimum(values - least, most - values)
    # The limit's own size misleads where it is 0, or where the unit has an offset, as kelvin has.
    sizes = [size for size in (max(map(abs, ends)), typical) if size]
    scale = min(sizes, default=float(np.abs(values).max()))
    column = dataclasses.replace(
        column, negligible=max(column.negligible, negligible_beside(scale))
    )
    is_equality = most - least <= 2 * _AT_LIMIT * scale
    nearest, tags = column.text(float(values[margins.argmin()])), [BINDS]
    if (margins < 0).any():
        broken = margins < 0
        nearest = column.text(float(values[broken][margins[broken].argmax()]), 6)
        tags = [BROKEN]
        who = (
            f"It is broken by {how_many(broken.sum(), total)}. The nearest" if total > 1 else "The"
        )
        text = f"{who} design has {nearest}."
    elif is_equality:
        text = _NO_ROOM
    elif n_full:
        text = f"It is full in {how_many(n_full, total)}: no further item would fit."
    elif count := int((margins <= _AT_LIMIT * scale).sum()):
        text = f"It is reached by {how_many(count, total)}."
        if len(ends) == 2:
            n_low = int((values - least <= _AT_LIMIT * scale).sum())
            text = f"{text[:-1]}: {n_low:,} at its lower end, and {count - n_low:,} at its upper."
    else:
        tags = ["may bind"] if n_blocked else []
        text = f"No design reaches it: the nearest has {nearest}."
    if n_blocked and tags != [BROKEN]:
        text += f" It alone keeps {counted(n_blocked, 'evaluated design')} off the front."
    return Finding(_statement(column), text, tuple(tags), _strip(values, least, most, column))


def _explain_truth(column: Column, values: np.ndarray, n_blocked: int) -> Finding:
    wanted = column.allowed == TRUE
    label = f"{column.name} is {str(wanted).lower()}"
    if n_broken := int((values != wanted).sum()):
        return Finding(label, f"It is broken by {how_many(n_broken, len(values))}.", (BROKEN,))
    if not n_blocked:
        return Finding(label, "It keeps no evaluated design off the front.")
    text = f"It alone keeps {counted(n_blocked, 'evaluated design')} off the front."
    return Finding(label, text, (BINDS,))


def explain_rule(label: str, room: np.ndarray, span: float, *, is_equality: bool) -> Finding:
    """The finding for a linear rule of `require`.

    Args:
        room: How far each design of the front is from breaking it.
        span: How far its terms can vary within the bounds.
    """
    if is_equality:
        return Finding(label, _NO_ROOM, (BINDS,))
    column = Column(name=label, cells=(), negligible=_RULE_ROUNDING * span)
    strip = _strip(np.maximum(room, 0), 0.0, math.inf, column)
    if count := int((room <= _AT_LIMIT * span / 2).sum()):
        return Finding(label, f"It is reached by {how_many(count, len(room))}.", (BINDS,), strip)
    text = f"No design reaches it: the nearest has {column.text(room.min())} to spare."
    return Finding(label, text, (), strip)


def _statement(column: Column) -> str:
    assert column.allowed is not None
    least, most = (column.text(end, 8) for end in column.allowed)
    if column.allowed[0] == -math.inf:
        return f"{column.name} {_sign(column.allowed[1], '≤<')} {most}"
    if column.allowed[1] == math.inf:
        return f"{column.name} {_sign(column.allowed[0], '≥>')} {least}"
    return f"{least} ≤ {column.name} ≤ {most}"


def _sign(limit: float, signs: str) -> str:
    """A strict limit is held as the float next to the number that was written."""
    written = float(f"{limit:.14g}") if abs(limit) > 1e-320 else 0.0
    return signs[limit != written and math.nextafter(written, limit) == limit]


def _strip(values: np.ndarray, least: float, most: float, column: Column) -> Strip:
    """The values and the limit, with a little of what lies beyond it."""
    points = np.append(values, [end for end in (least, most) if math.isfinite(end)])
    low, high = float(points.min()), float(points.max())
    lift = np.log if column.log and low > 0 else np.asarray
    span = float(lift(high) - lift(low)) or 1.0

    def place(value: np.ndarray | float) -> np.ndarray:
        return 0.1 + 0.8 * (lift(value) - lift(low)) / span

    barred = [(0.0, 100 * float(place(least)))] if math.isfinite(least) else []
    if math.isfinite(most):
        barred.append((100 * float(place(most)), 100 - 100 * float(place(most))))
    labels = [(100 * float(place(end)), column.number(end)) for end in dict.fromkeys((low, high))]
    return Strip([*labels, *[LOG] * (lift is np.log)], bars(place(values)), barred)
