"""Section 2.2: the paper's two ways to make a candidate, on genes taken as real numbers."""

from __future__ import annotations

import numpy as np

from mosad._anneal.rng import below, skip, uniform
from mosad._jit import copy_row, inlined, part, subroutine
from mosad._state import State

# The values of `State.perturbation`.
# With MOVES, the candidate starts as the chain's solution, and `moves.py` walks it from there.
# OWN is the user's function.
CGO, DE, ADAPTIVE, MOVES, OWN = range(5)

# What becomes of a gene that is out of bounds.
CLIP, REDRAW = range(2)


@inlined
def repaired(s: State, value: float, k: int) -> float:
    """Line 7 of Algorithm 4, for gene k."""
    low, high = s.lower[k], s.upper[k]
    clipped = min(max(value, low), high)
    if s.repair == CLIP or clipped == value:
        return clipped
    return min(low + uniform(s) * (high - low), high)


@subroutine
def simulated_binary_crossover(
    s: State, first: np.ndarray, second: np.ndarray, child: np.ndarray
) -> None:
    """Eq. 3 to 5. Each gene is crossed with probability 0.5, and takes either child's value."""
    exponent = 1.0 / (s.crossover_index + 1.0)
    for k in range(s.n):
        child[k] = first[k]
        if uniform(s) < 0.5:
            u = uniform(s)
            gamma = (2.0 * u if u <= 0.5 else 1.0 / (2.0 * (1.0 - u))) ** exponent  # Eq. 3
            if uniform(s) < 0.5:  # Eq. 5 is Eq. 4 with the sign of gamma turned.
                gamma = -gamma
            child[k] = 0.5 * ((1.0 - gamma) * first[k] + (1.0 + gamma) * second[k])  # Eq. 4


@inlined
def polynomial_step(s: State, k: int) -> float:
    """The last term of Eq. 6."""
    u, exponent = uniform(s), 1.0 / (s.mutation_index + 1.0)
    if u > 0.5:
        delta = 1.0 - (2.0 * (1.0 - u)) ** exponent
    else:  # Eq. 7 is printed without the usual "- 1", so that every step goes upward.
        delta = (2.0 * u) ** exponent - (0.0 if s.printed_mutation else 1.0)
    return (s.upper[k] - s.lower[k]) * delta


@part(lambda s: s.perturbation == CGO)
def perturb_cgo(s: State, current: np.ndarray, mate: np.ndarray, child: np.ndarray) -> None:
    """Algorithm 2."""
    if uniform(s) < s.crossover_probability:
        simulated_binary_crossover(s, current, mate, child)
    else:
        copy_row(current[: s.n], child)
    for k in range(s.n):
        if uniform(s) < s.mutation_probability:
            child[k] += polynomial_step(s, k)  # Eq. 6
        child[k] = repaired(s, child[k], k)


@inlined
def differential(
    s: State,
    target: np.ndarray,
    base: np.ndarray,
    plus: np.ndarray,
    minus: np.ndarray,
    scale: float,
    rate: float,
    child: np.ndarray,
) -> None:
    """Lines 6 to 8 of Algorithm 4."""
    n, lower, upper = s.n, s.lower, s.upper
    if s.repair == REDRAW:
        for k in range(n):
            child[k] = repaired(s, base[k] + scale * (plus[k] - minus[k]), k)  # Eq. 8
    else:  # The same without a branch, so that it is vectorised.
        for k in range(n):
            child[k] = min(max(base[k] + scale * (plus[k] - minus[k]), lower[k]), upper[k])
    forced = s.free[below(s, s.free.size)]
    if rate >= 1.0:
        skip(s, n)
        return
    for k in range(n):
        mutant, kept = child[k], target[k]
        child[k] = mutant if (uniform(s) <= rate) | (k == forced) else kept  # Eq. 9
