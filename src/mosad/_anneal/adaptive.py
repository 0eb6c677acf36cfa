"""Perturbations that compete: each is used in proportion to what it has lately gained."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mosad._anneal.perturbation import (
    ADAPTIVE,
    differential,
    polynomial_step,
    repaired,
)
from mosad._anneal.rng import below, draws_ahead, skip, uniform
from mosad._jit import copy_row, inlined, lanes, part, subroutine
from mosad._state import State, spent

# The first three move all genes along differences between solutions, and so are indifferent to
# rotation. The others change genes one by one, which pays where the variables are separable.
DIFFERENCE = 0  # the chain's solution plus a difference
PULL = 1  # the same, from a point on the line through a mate
MEAN = 2  # the same, from the mean of some neighbours, in which their errors cancel
SPARSE = 3  # DE with a low crossover rate
SBX = 4
CROSS = 5  # some of a mate's genes, unchanged
STEP = 6  # one gene, by a step of any size
LEAP = 7  # one gene, by a step as wide as its range
N_COMPETING = 8
PROJECT = 8  # see constraints.py; only for a chain whose last candidate was infeasible

# What each perturbation's share has added to it, and how much of its gains it keeps at each step.
_LEAST_SHARE, _FADE = 0.05, 0.9
# The least scale factor of DE, the greatest crossover rate of SPARSE, and the rate of CROSS.
_LEAST_SCALE, _SPARSE_RATE, _CROSS_RATE = 0.4, 0.2, 0.25
# How often DE takes a much shorter step, and the natural logarithm of the most that it shrinks by.
_SHORT_ODDS, _SHORT_SPAN = 0.05, 3.0
# The same logarithm for STEP, whose size is log-uniform.
_STEP_SPAN = 10.0
# How often polynomial mutation of one gene follows each of the perturbations that use a mate.
_MUTATION_ODDS = (0.35, 0.35, 0.0, 0.35, 0.35, 0.15)
# MEAN waits for this share of the budget. Used sooner, it gains quickly, but only by giving up
# whole regions of the front.
_MEAN_FROM = 0.3


@inlined
def choose_operator(s: State) -> int:
    """Draw a perturbation, with the probabilities that `update_odds` set."""
    passed = lanes.bits(lanes.load(s.odds, 0, N_COMPETING) <= uniform(s))
    return min(lanes.count_bits(passed), N_COMPETING - 1)


@subroutine
def update_odds(s: State) -> None:
    """Probability matching: the odds follow the gain per use, above a floor. Old gains fade."""
    odds, total, running = s.odds, 0.0, 0.0
    for operator in range(N_COMPETING):
        odds[operator] = s.reward[operator] / (s.uses[operator] + 1e-9) + 1e-30
        total += odds[operator]
    for operator in range(N_COMPETING):
        if operator != MEAN or spent(s) >= _MEAN_FROM:
            running += _LEAST_SHARE + odds[operator] / total
        odds[operator] = running
    for operator in range(N_COMPETING + 1):
        odds[operator] /= running
        s.reward[operator] *= _FADE
        s.uses[operator] *= _FADE


@inlined
def pick_mate(s: State, i: int, local: bool) -> int:
    """A random neighbour of subproblem i if `local`, and otherwise any subproblem."""
    if local:
        return s.neighbours[i, below(s, s.neighbours.shape[1])]
    return below(s, s.size)


@inlined
def _mean_of_neighbours(s: State, i: int, mean: np.ndarray) -> None:
    count = 2 + below(s, 6)
    n, nearest = s.n, min(2 * count, s.neighbours.shape[1])
    for turn in range(count):
        other = s.best[s.neighbours[i, below(s, nearest)]]
        for k in range(n):
            mean[k] = (mean[k] if turn else 0.0) + other[k] * (1.0 / count)


@inlined
def _power(x: Any, exponent: Any) -> Any:
    """Lanes of x ** exponent, for x in (0, 1], to about six digits: enough for a random draw."""
    # x is a power of two times a number between the square roots of 1/2 and of 2.
    twos = (lanes.recast(x * math.sqrt(2.0)) >> 52) << 52
    rest = x / lanes.recast(twos)
    t = (rest - 1.0) / (rest + 1.0)
    series = 2.0 * t * (1.0 + t * t * (1 / 3 + t * t * (1 / 5 + t * t * (1 / 7))))
    y = (series + (lanes.as_float(twos >> 52) - 1023.0) * math.log(2.0)) * (exponent * (1 / 32))
    root = 1.0 + y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24))))
    for _ in range(5):
        root = root * root
    return root


@inlined
def _crossover_in_lanes(s: State, first: np.ndarray, second: np.ndarray, child: np.ndarray) -> None:
    """SBX, with the distribution of `simulated_binary_crossover` but other draws, and repaired."""
    n, exponent = s.n, 1.0 / (s.crossover_index + 1.0)
    for k in range(0, n, lanes.DOUBLES):
        own, other = lanes.load(first, k, n), lanes.load(second, k, n)
        # One draw makes three even choices: to cross, to contract, and which child to take.
        choice, size = 8.0 * draws_ahead(s.random, k), 1.0 - draws_ahead(s.random, n + k)
        contracts = (choice < 1.0) | (choice >= 3.0)
        gamma = _power(size, lanes.where(contracts, exponent, -exponent))
        gamma = lanes.where(choice < 2.0, gamma, 0.0 - gamma)
        crossed = 0.5 * ((1.0 - gamma) * own + (1.0 + gamma) * other)
        lanes.store(child, k, n, lanes.where(choice < 4.0, crossed, own))
    skip(s, 2 * n)
    for k in range(n):
        child[k] = repaired(s, child[k], k)


@part(lambda s: s.perturbation == ADAPTIVE)
def perturb_adaptive(
    s: State, operator: int, i: int, mate: np.ndarray, local: bool, child: np.ndarray
) -> int:
    """Make a candidate for subproblem i. Returns the gene that was mutated alone, or -1."""
    n, current = s.n, s.current[i]
    if operator <= SPARSE:
        plus, minus = s.best[pick_mate(s, i, local)], s.best[pick_mate(s, i, local)]
        base, scale, rate = current, _LEAST_SCALE + (1.0 - _LEAST_SCALE) * uniform(s), 1.0
        if operator == PULL:
            base, share = s.spare, 2.0 * uniform(s) - 1.0
            for k in range(n):
                base[k] = current[k] + share * (mate[k] - current[k])
        elif operator == MEAN:
            base, scale = s.spare, uniform(s)
            _mean_of_neighbours(s, i, base)
        elif operator == SPARSE:
            base, rate = (mate if uniform(s) < 0.5 else current), _SPARSE_RATE * uniform(s)
        if uniform(s) < _SHORT_ODDS:
            scale *= np.exp(-_SHORT_SPAN * uniform(s))
        differential(s, current, base, plus, minus, scale, rate, child)
    elif operator == SBX:
        _crossover_in_lanes(s, current, mate, child)
    elif operator == CROSS:
        for k in range(n):
            kept, taken = current[k], mate[k]
            child[k] = taken if uniform(s) < _CROSS_RATE else kept
    else:
        copy_row(current[:n], child)

    if operator < STEP and uniform(s) >= _MUTATION_ODDS[operator]:
        return -1
    k = s.free[below(s, s.free.size)]
    if operator == STEP:
        step = (s.upper[k] - s.lower[k]) * np.exp(-_STEP_SPAN * uniform(s)) * (uniform(s) - 0.5)
    elif operator == LEAP:
        step = (s.upper[k] - s.lower[k]) * (uniform(s) - uniform(s))
    else:
        step = polynomial_step(s, k)
    child[k] = repaired(s, child[k] + step, k)
    return k
