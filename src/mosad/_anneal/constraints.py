"""Constraints: one measure of violation, the epsilon-constraint method, and a repair step."""

from __future__ import annotations

import numpy as np

from mosad._anneal.adaptive import N_COMPETING, PROJECT, pick_mate
from mosad._anneal.rng import uniform
from mosad._jit import copy_row, inlined, part, subroutine
from mosad._state import INTEGER, UNSCORED, State, spent, violation

# Epsilon starts at a share of the first population's typical violation. It falls as a power of the
# budget that is left until a share of the budget, and is zero from then on.
_EPSILON_START, _EPSILON_POWER, _EPSILON_UNTIL = 0.6, 7, 0.6
# `project` takes its slopes from so many solutions, and sweeps the constraints so many times. It
# aims inside each limit, by a share of the violation.
_PARTNERS, _SWEEPS, _OVERSHOOT = 12, 20, 0.05
# The least and the greatest probability of `project`.
_LEAST_ODDS, _MOST_ODDS = 0.05, 0.9


@inlined
def measure_violation(s: State, row: np.ndarray) -> float:
    """The sum of the distances from the allowed ranges, each over its constraint's scale."""
    total, most = 0.0, 1e-10 * UNSCORED
    for j in range(s.k):
        value = row[s.n + s.m + j]
        excess = max(s.least[j] - value, value - s.most[j])
        if excess > 0.0:
            total += min(max(excess / s.constraint_scale[j], 1e-300), most)
    return total


@subroutine
def set_constraint_scales(s: State) -> None:
    """Scale each constraint by its typical distance from its limit in the batch in hand.

    A geometric mean, so that outliers count for little.
    """
    for j in range(s.k):
        total, count = 0.0, 0
        for slot in range(s.count):
            value = s.candidates[slot, s.n + s.m + j]
            distance = abs(max(s.least[j] - value, value - s.most[j]))
            if 0.0 < distance < np.inf:
                total += np.log(distance)
                count += 1
        s.constraint_scale[j] = np.exp(total / max(count, 1))


@subroutine
def set_initial_epsilon(s: State) -> None:
    """Overlook some violation early on, so that chains can cross infeasible gaps."""
    total = count = 0.0
    for i in range(s.size):
        if 0.0 < violation(s.best[i]) < UNSCORED:
            total += np.log(violation(s.best[i]))
            count += 1.0
    s.initial_epsilon = s.epsilon = _EPSILON_START * np.exp(total / max(count, 1.0))


@inlined
def shrink_epsilon(s: State) -> None:
    """Lower epsilon. It never grows again, even if the run is given more budget."""
    left = max(0.0, 1.0 - spent(s) / _EPSILON_UNTIL)
    s.epsilon = min(s.epsilon, s.initial_epsilon * left**_EPSILON_POWER)


@inlined
def wants_projection(s: State, i: int) -> bool:
    """Whether chain i's next candidate comes from `project`, which competes with all the rest."""
    if not s.k or not max(s.epsilon, s.leeway[i]) < violation(s.last[i]) < np.inf:
        return False
    reward = uses = 1e-30
    for operator in range(N_COMPETING):
        reward += s.reward[operator]
        uses += s.uses[operator]
    own = (s.reward[PROJECT] + 1e-30) / (s.uses[PROJECT] + 1e-30)
    return uniform(s) < min(max(own / (own + reward / uses), _LEAST_ODDS), _MOST_ODDS)


@part(lambda s: s.k)
def project(s: State, i: int, child: np.ndarray) -> None:
    """Move chain i's last candidate, which was infeasible, to where it should just be feasible.

    The move combines its differences from other recent solutions. The constraints are taken as
    linear along those, and Kaczmarz's method finds the smallest combination that meets them.
    """
    n, first, start = s.n, s.n + s.m, s.last[i]
    partners, shares, nearness, slopes = s.marks, s.low_gap, s.high_gap, s.table
    for r in range(_PARTNERS):
        partners[r], shares[r] = pick_mate(s, i, True), 0.0
        other = s.last[partners[r]] if r % 2 else s.best[partners[r]]
        distance = 0.0
        for k in s.free:
            distance += ((other[k] - start[k]) / (s.upper[k] - s.lower[k])) ** 2
        # Near partners say more about the slope here than far ones.
        usable = distance > 1e-30 and violation(other) < np.inf
        nearness[r] = 1.0 / np.sqrt(distance) if usable else 0.0
        for j in range(s.k):
            slopes[j, r] = (other[first + j] - start[first + j]) * nearness[r] if usable else 0.0
    for _ in range(_SWEEPS):
        moved = False
        for j in range(s.k):
            value, norm = start[first + j], 0.0
            for r in range(_PARTNERS):
                value += shares[r] * slopes[j, r]
                norm += slopes[j, r] ** 2
            miss = min(max(value, s.least[j]), s.most[j]) - value
            if miss != 0.0 and 0.0 < norm < np.inf:
                inside = min(_OVERSHOOT * abs(miss), 0.5 * (s.most[j] - s.least[j]))
                miss += inside if miss > 0.0 else -inside
                for r in range(_PARTNERS):
                    shares[r] += miss * slopes[j, r] / norm
                moved = True
        if not moved:
            break
    copy_row(start[: s.n], child)
    for r in range(_PARTNERS):
        other = s.last[partners[r]] if r % 2 else s.best[partners[r]]
        for k in range(n):
            child[k] += shares[r] * nearness[r] * (other[k] - start[k])
    for k in range(n):
        usable = s.kind[k] <= INTEGER and abs(child[k]) < np.inf
        child[k] = min(max(child[k], s.lower[k]), s.upper[k]) if usable else start[k]
