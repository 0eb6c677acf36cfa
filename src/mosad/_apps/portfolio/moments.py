"""Means and covariances from a history of returns, and how often a year it was sampled."""

from __future__ import annotations

import numpy as np

_DAYS_A_YEAR = 365.25
# The least and most days between two rows, the periods a year, and the word for it.
_CALENDARS = (
    (5.5, 8.5, 52, "weekly"),
    (12.5, 15.5, 26, "fortnightly"),
    (26, 35, 12, "monthly"),
    (85, 97, 4, "quarterly"),
    (175, 190, 2, "half-yearly"),
    (355, 375, 1, "yearly"),
)


def periods_a_year(dates: np.ndarray) -> tuple[float, str]:
    """The periods a year of these rising dates, and words for their spacing."""
    steps = np.diff(dates) / np.timedelta64(1, "D")
    usual = np.sort(steps)[(len(steps) - 1) // 2]

    def regular(least: float, most: float) -> bool:
        return bool(steps[(steps >= least) & (steps <= most)].sum() >= 0.8 * steps.sum())

    if 0.9 <= usual <= 1.1 and regular(0.9, 5.1):
        weekdays = np.bincount(dates.astype("M8[D]").astype(np.int64) % 7, minlength=7)
        trading_days = np.count_nonzero(weekdays > 0.25 * weekdays.max())
        if trading_days == 7:
            return 365, "daily, weekends included"
        if trading_days <= 5:
            return 252, "daily, on trading days"
    for least, most, periods, word in _CALENDARS:
        if least <= usual <= most and regular(least, most):
            return periods, word
    return float(_DAYS_A_YEAR / steps.mean()), f"{steps.mean():.3g} days apart on average"


def inner_gaps(values: np.ndarray) -> np.ndarray:
    """The missing cells that have a value both above and below them."""
    known = ~np.isnan(values)
    begun = np.logical_or.accumulate(known, axis=0)
    return ~known & begun & np.logical_or.accumulate(known[::-1], axis=0)[::-1]


def price_returns(prices: np.ndarray) -> np.ndarray:
    """Simple returns. A price is carried over a gap, so that the move across it is not lost."""
    rows = np.where(inner_gaps(prices), 0, np.arange(len(prices))[:, None])
    filled = np.take_along_axis(prices, np.maximum.accumulate(rows, axis=0), axis=0)
    return filled[1:] / filled[:-1] - 1


def moments(returns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Means, standard deviations, correlations, and the number of pairs with no correlation.

    Each asset's figures use all its returns, and each correlation the dates that the pair shares.
    """
    known = (~np.isnan(returns)).astype(float)
    mean = np.nanmean(returns, axis=0)
    centred = np.nan_to_num(returns - mean)
    shared = known.T @ known
    sums = centred.T @ known
    shifts = sums / np.maximum(shared, 1)
    products = centred.T @ centred - shifts * sums.T
    squares = np.maximum(np.square(centred).T @ known - shifts * sums, 0)
    scale = np.sqrt(squares) * np.sqrt(squares.T)
    # Two points always lie on a line, which says nothing.
    enough = shared >= min(3, len(returns))
    correlation = np.divide(products, scale, out=np.zeros_like(scale), where=enough & (scale > 0))
    correlation = np.clip((correlation + correlation.T) / 2, -1, 1)
    np.fill_diagonal(correlation, 1)
    unknown = int(np.count_nonzero(np.triu(~enough, 1)))
    return mean, np.nanstd(returns, axis=0, ddof=1), correlation, unknown


def consistent(correlation: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlations made positive semi-definite, and the largest change that this took."""
    if np.linalg.eigvalsh(correlation)[0] >= -1e-13 * len(correlation):
        return correlation, 0.0
    values, vectors = np.linalg.eigh(correlation)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    repaired = factor @ factor.T
    return repaired, float(np.abs(repaired - correlation).max())
