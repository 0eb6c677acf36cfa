"""The portfolio in hand, and what a move would do to its return, its risk and its limits."""

from __future__ import annotations

import numpy as np

from mosad._jit import Shared, compiled_view, field, inlined, subroutine

#: A smaller weight, or change of weight, is rounding error.
ROUNDING_ERROR = 1e-12


class PortfolioState(Shared):
    """The assets, the limits, the current portfolio and the move last proposed."""

    mean = field(np.float64, 1)
    covariance = field(np.float64, 2)
    most = field(np.int64)
    low = field(np.float64)
    caps = field(np.float64, 1)
    # The rules: each asset's coefficients, the limits, and the current portfolio's totals.
    coefficients = field(np.float64, 2)
    least_totals = field(np.float64, 1)
    most_totals = field(np.float64, 1)
    totals = field(np.float64, 1)
    weight = field(np.float64, 1)
    exposure = field(np.float64, 1)  # covariance @ weight
    variance = field(np.float64)
    assets = field(np.int64, 1)  # those held come first
    place = field(np.int64, 1)  # of each in `assets`
    n_held = field(np.int64)
    moved = field(np.int64, 1)
    shift = field(np.float64, 1)  # the change in each moved asset's weight
    n_moved = field(np.int64)
    variance_after = field(np.float64)
    basis = field(np.float64, 2)  # scratch space for `along_rules`


open_portfolio = compiled_view(PortfolioState)


@inlined
def add(b: PortfolioState, asset: int, shift: float) -> None:
    """Make a change in one weight part of the move."""
    b.moved[b.n_moved], b.shift[b.n_moved] = asset, shift
    b.n_moved += 1


@subroutine
def measure(b: PortfolioState) -> tuple[float, float, float]:
    """Along t times the move, return rises by gain t and variance by 2 slope t + curve t^2."""
    gain = slope = curve = 0.0
    for p in range(b.n_moved):
        x, shift = b.moved[p], b.shift[p]
        gain += shift * b.mean[x]
        slope += shift * b.exposure[x]
        for q in range(b.n_moved):
            curve += shift * b.shift[q] * b.covariance[x, b.moved[q]]
    return gain, slope, curve


@subroutine
def within_rules(b: PortfolioState, step: float) -> float:
    """As much of a step along the move as the rules allow."""
    for r in range(b.totals.size):
        rate = 0.0
        for p in range(b.n_moved):
            rate += b.shift[p] * b.coefficients[b.moved[p], r]
        if abs(rate) > 0.1 * ROUNDING_ERROR:
            one = min(b.least_totals[r] - b.totals[r], 0.0) / rate
            other = max(b.most_totals[r] - b.totals[r], 0.0) / rate
            step = min(max(step, min(one, other)), max(one, other))
    return step


@subroutine
def keeps_limits(b: PortfolioState) -> bool:
    """Whether the whole move keeps the caps and the rules."""
    for p in range(b.n_moved):
        if b.weight[b.moved[p]] + b.shift[p] > b.caps[b.moved[p]] + ROUNDING_ERROR:
            return False
    return within_rules(b, 1.0) >= 1.0 - ROUNDING_ERROR


@subroutine
def _remove_basis(b: PortfolioState, vector: np.ndarray, size: int) -> float:
    """Make a vector orthogonal to the first rows of the basis, and scale it to length 1.

    Returns the share of its length that was left.
    """
    before = after = 0.0
    for p in range(b.n_moved):
        before += vector[p] ** 2
    for turn in range(2 * size):  # The second pass removes the first one's rounding error.
        row, product = b.basis[turn % size], 0.0
        for p in range(b.n_moved):
            product += row[p] * vector[p]
        for p in range(b.n_moved):
            vector[p] -= product * row[p]
    for p in range(b.n_moved):
        after += vector[p] ** 2
    for p in range(b.n_moved if after else 0):
        vector[p] /= np.sqrt(after)
    return np.sqrt(after / before) if after else 0.0


@subroutine
def along_rules(b: PortfolioState, released: int) -> bool:
    """Project the move so that it keeps the sum, and every rule that binds but one, as they are.

    Returns False if nothing is left of it.
    """
    size = 0
    for r in range(b.totals.size + 1):
        is_rule = r < b.totals.size
        if is_rule:
            room = min(b.totals[r] - b.least_totals[r], b.most_totals[r] - b.totals[r])
            if room > 1e3 * ROUNDING_ERROR or r == released:
                continue
        for p in range(b.n_moved):
            b.basis[size, p] = b.coefficients[b.moved[p], r] if is_rule else 1.0
        size += _remove_basis(b, b.basis[size], size) > 1e-10
        if size == b.n_moved:
            return False
    return _remove_basis(b, b.shift, size) > 1e-7
