"""What the chains know, and the cost that each of them minimises."""

from __future__ import annotations

import numpy as np

from mosad._jit import Shared, compiled_view, field, subroutine
from mosad._state import UNSCORED, State, violation, warp

#: The cost of a failed design, and the least of one that has a violation and no objectives.
_FAILED, _NO_OBJECTIVES = 1e18, 1e9
#: Beyond this exponent a bent cost goes straight on, so that it cannot overflow.
_STEEPEST = 8.0


class Chains(Shared):
    """Compiled code receives a copy of the header, and so may change only the arrays."""

    # The schedule; see `_proposers/discrete.py`.
    # After `hurry`: the counts of evaluations at which the shortened cycle begins and ends.
    hurried = field(np.int64, 1)
    round = field(np.int64)
    reach = field(np.float64)  # how far the weights have gone from the middle to the ends
    warps = field(np.float64)  # a checksum of the warps that the weights were made for
    count = field(np.int64)  # the chains at work
    n_population = field(np.int64)  # the places in each batch that are left to the population
    explores = field(np.int64)  # their candidates are random designs
    uphill = field(np.float64)  # the share of the uphill moves to accept; 0 for none

    # A row for each chain.
    current = field(np.float64, 2)
    parent = field(np.float64, 2)  # where it was when its latest candidates were made
    weights = field(np.float64, 2)  # a typical move changes the weighted sum by 1
    anchor = field(np.float64, 2)  # the objective values from which the cost is measured
    bend = field(np.float64, 2)  # 0 for a weighted sum
    temperature = field(np.float64, 1)
    penalty = field(np.float64, 1)  # the cost of a violation as large as a typical move's effect

    # The moves; see moves.py. Each is drawn plainly or screened, and these have an entry for both.
    possible = field(np.float64, 1)
    reward = field(np.float64, 1)
    uses = field(np.float64, 1)
    pool = field(np.int64, 1)  # the genes that can vary, in groups that share their moves
    pool_starts = field(np.int64, 1)

    # The outputs before and after the latest moves, and from them, a typical move's effect on each.
    recent = field(np.float64, 2)
    typical = field(np.float64, 1)
    ceiling = field(np.float64, 1)  # an objective value above this is taken for a penalty

    # The models of the moves' effects; see effects.py.
    first_feature = field(np.int64, 1)  # for each gene
    n_views = field(np.int64)
    effects = field(np.float32, 2)  # for each view and feature: its variance, then each output's
    fit = field(np.float64, 2)  # for each view and output: fading sums for a correlation
    view = field(np.int64, 1)  # for each output, the view that predicts it; `n_views` for none

    # Scratch space.
    trial = field(np.float64, 1)
    predicted = field(np.float64, 1)
    odds = field(np.float64, 1)
    touched = field(np.int64, 1)
    sides = field(np.int64, 1)
    keys = field(np.uint64, 1)
    features = field(np.int64, 1)
    amounts = field(np.float64, 1)
    totals = field(np.float32, 1)


open_chains = compiled_view(Chains, never_negative=True)


@subroutine
def cost(s: State, c: Chains, chain: int, row: np.ndarray) -> float:
    """The chain's weighted sum, and a penalty for the constraints.

    A bend makes each objective count exponentially in its distance from the anchor. That holds the
    chain near the anchor even where the front is concave, as a smooth Tchebycheff function does.
    """
    if violation(row) == np.inf:
        return _FAILED
    total = excess = 0.0
    for j in range(s.k):
        value = row[s.n + s.m + j]
        beyond = max(s.least[j] - value, value - s.most[j])
        excess += beyond / c.typical[s.m + j] if beyond > 0.0 else 0.0
    if violation(row) >= UNSCORED:
        return _NO_OBJECTIVES + excess
    for j in range(s.m):
        if row[s.n + j] > c.ceiling[j]:
            return _FAILED
        distance, bend = warp(s, j, row[s.n + j]) - c.anchor[chain, j], c.bend[chain, j]
        if bend:
            exponent = bend * distance
            distance = np.exp(min(exponent, _STEEPEST)) * max(1.0 + exponent - _STEEPEST, 1.0)
            distance /= bend
        total += c.weights[chain, j] * distance
    return min(total + c.penalty[chain] * excess, _FAILED)
