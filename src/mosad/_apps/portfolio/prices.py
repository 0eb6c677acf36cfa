"""Telling prices from the other columns of a download: highs, lows, volumes and the like.

A matrix here has a row for each date, in order, and NaN where there is no value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from mosad._files.structure import is_whole

# English headings settle the choice at once. They are compared without case or punctuation.
_PRICE_HEADINGS = (
    r"adj(usted)?(close|price)?|closeadj",
    r"close(last|price)?|closingprice",
    r"last(price)?|price",
)
_OTHER_HEADINGS = r"open|high|low|volume|vol"
#: An asset's table has up to this many columns of numbers.
_MOST_FIELDS = 16
# An asset's high and low are at most this many of its usual moves apart.
_WIDEST_RANGE = 6.0
# The highest yearly volatility of a price; and of whole numbers far above the other prices.
_WILDEST, _WILDEST_COUNT = 2.0, 0.6
_DEVIATIONS_IN_A_MEDIAN = 1.5
# In fewer rows than this, separate assets may bracket each other by chance.
_FEW_ROWS = 20


def price_columns(
    names: list[str], values: np.ndarray, periods: float, *, known: bool
) -> list[int]:
    """If the columns are one asset's, those that may be its price: one, unless there is doubt.

    Args:
        known: They are expected to be one asset's, so a heading such as Close is enough.
    """
    plain = [re.sub(r"[\W_]", "", name.casefold()) for name in names]
    headed = [c for p in _PRICE_HEADINGS for c, name in enumerate(plain) if re.fullmatch(p, name)]
    n_others = sum(bool(re.fullmatch(_OTHER_HEADINGS, name)) for name in plain)
    if len(names) <= _MOST_FIELDS and (headed or n_others > 2):
        if headed and (known or len(headed) + n_others > 1):
            return headed[:1]
        if n_others > 2:
            return list(range(len(names)))
    bars = list(_bars(values))
    if bars and len(bars) * _MOST_FIELDS >= len(names) * (2 if len(values) < _FEW_ROWS else 1):
        return [column for bar in bars for column in _close(values, *bar)]
    if values.shape[1] == 2 and _is_close_pair(values):
        return [0, 1]
    is_price = (values > 0).any(axis=0) & ~(values < 0).any(axis=0)
    is_volume = is_price & erratic(values, periods)
    moves = np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)
    prices = np.flatnonzero(is_price & ~is_volume & moves).tolist()
    return list(prices) if len(prices) == 1 and is_volume.any() else []


def erratic(values: np.ndarray, periods: float) -> np.ndarray:
    """For each column, whether it jumps to and fro as a volume does, where a price would drift."""
    columns = [column[column > 0] for column in values.T]
    levels = [np.median(column) for column in columns if not is_whole(column)]
    found = np.zeros(len(columns), dtype=bool)
    for place, column in enumerate(columns):
        moves = np.diff(np.log(column))
        if len(moves) < 3:
            continue
        usual = np.sort(np.abs(moves))[(len(moves) - 1) // 2]
        volatility = _DEVIATIONS_IN_A_MEDIAN * usual * np.sqrt(min(periods, 365))
        # The correlation of one move with the next: 0 for a price, and -0.5 for pure noise.
        reversal = moves[1:] @ moves[:-1] / max(moves @ moves, 1e-300)
        is_count = is_whole(column) and np.median(column) > 10 * max(levels, default=np.inf)
        found[place] = (
            (is_count and volatility > _WILDEST_COUNT)
            or (volatility > _WILDEST and reversal < 0)
            or (usual > 0.05 and reversal < -max(0.3, 3.5 / np.sqrt(len(moves))))
        )
    return found


def asset_fields(names: list[str]) -> Iterator[dict[str, dict[str, int]]]:
    """The ways to read headings such as "AAA.Close" as assets that each have the same fields."""
    names = [re.sub(r"^\('(.*)'\)$", r"\1", name) for name in names]  # A tuple, as text.
    cuts = [[(n[: s.start()], n[s.end() :]) for s in re.finditer(r"[\W_]+", n)] for n in names]
    for order in (1, -1):
        places = {cut[::order]: column for column, each in enumerate(cuts) for cut in each}
        for _, field in (cut[::order] for cut in cuts[len(cuts) // 2]):
            assets = [asset for asset, other in places if other == field and asset]
            fields = [
                f for a, f in places if [a] == assets[:1] and all((b, f) in places for b in assets)
            ]
            if min(len(assets), len(fields)) > 1 and 4 * len(assets) * len(fields) >= 3 * len(
                names
            ):
                yield {a: {f: places[a, f] for f in fields} for a in assets}


def _bars(values: np.ndarray) -> Iterator[tuple[list[int], list[int]]]:
    """Each run of neighbouring columns in which two bracket the rest: those two, and the rest."""
    start = 0
    while start < values.shape[1] - 2:
        runs = (list(range(start, start + n)) for n in (4, 3) if start + n <= values.shape[1])
        bars = (bar for run in runs if (bar := _bar(values, run)))
        bar = next(bars, None)
        # Three columns may be the end of a run of four that begins here, or the start of the next.
        if bar and len(bar[1]) == 1 and start + 5 <= values.shape[1]:
            bar = _bar(values, list(range(start + 1, start + 5))) or bar
        if bar:
            yield bar
        start = max(bar[0] + bar[1]) + 1 if bar else start + 1


def _bar(values: np.ndarray, run: list[int]) -> tuple[list[int], list[int]] | None:
    block = values[:, run]
    block = block[(block > 0).all(axis=1)]
    if len(block) < 3:
        return None
    order = np.argsort(block.mean(axis=0), kind="stable")
    low, inside, high = block[:, order[:1]], block[:, order[1:-1]], block[:, order[-1:]]
    if np.mean(((low <= inside) & (inside <= high)).all(axis=1)) < 0.95 or (low == high).all():
        return None
    moves = np.diff(np.log(np.column_stack([inside.mean(axis=1), low, high])), axis=0)
    if not (np.ptp(moves, axis=0) > 0).all():
        return None
    is_tight = np.median(np.log(high / low)) <= min(_WIDEST_RANGE * np.abs(moves[:, 0]).mean(), 0.6)
    # Separate assets at like prices bracket each other for a while too, but move less alike.
    needed = 0.4 if len(run) == 4 else np.interp(len(block), [5, _FEW_ROWS], [0.8, 0.4])
    if len(block) < _FEW_ROWS and (low[0] == high[0] or abs(order[0] - order[-1]) > 1):
        return None  # Indices that begin at one value; or a high that is not beside its low.
    if not is_tight or np.corrcoef(moves.T)[0, 1:].mean() < needed:
        return None
    return sorted(run[k] for k in order[[0, -1]]), sorted(run[k] for k in order[1:-1])


def _is_close_pair(values: np.ndarray) -> bool:
    """A high and a low, or a price and its adjusted form: they keep near, and never cross."""
    logs = np.log(values[(values > 0).all(axis=1)])
    gaps, moves = logs[:, 0] - logs[:, 1], np.diff(logs, axis=0)
    if (
        len(logs) < 5
        or not gaps[0]
        or gaps.min() < 0 < gaps.max()
        or not np.ptp(moves, axis=0).all()
    ):
        return False
    is_alike = np.corrcoef(moves.T)[0, 1] > (0.98 if len(logs) < _FEW_ROWS else 0.5)
    return bool(is_alike and abs(np.median(gaps)) <= min(3 * np.abs(moves).mean(), 0.05))


def _close(values: np.ndarray, extremes: list[int], inside: list[int]) -> list[int]:
    """Of the opening and closing price, the latter; or the adjusted price that follows it."""
    with np.errstate(all="ignore"):
        logs = np.log(values[(values[:, extremes + inside] > 0).all(axis=1)])
    moves, (first, last) = np.diff(logs, axis=0), (inside[0], inside[-1])
    # A day opens near where the day before closed.
    ahead = np.abs(logs[1:, first] - logs[:-1, last]).mean()
    behind = np.abs(logs[1:, last] - logs[:-1, first]).mean()
    if min(ahead, behind) < (0.75 if len(logs) >= _FEW_ROWS else 0.4) * max(ahead, behind):
        close = last if ahead < behind else first
    elif first == last or first < extremes[0] < extremes[1] < last:
        close = last
    else:
        return inside
    for other in (max(extremes + inside) + 1, min(extremes + inside) - 1):
        if 0 <= other < values.shape[1] and abs(logs[-1, other] - logs[-1, close]) < 0.5:
            apart = np.median(np.abs(moves[:, other] - moves[:, close]))
            if apart <= 0.15 * np.median(np.abs(moves[:, close])):
                return [other]
    return [close]
