"""Section 2.3: whether a chain moves to a candidate that is no better."""

from __future__ import annotations

import math

import numpy as np

from mosad._anneal.decomposition import relative_gain
from mosad._anneal.rng import uniform
from mosad._jit import call_back, inlined
from mosad._state import OWN_ACCEPTANCE, State, violation

# The values of `State.acceptance`. WORSENED is Eq. 13 summed over the objectives that became worse.
ENGRAND, RELATIVE, NEVER, WORSENED, OWN = range(5)
_E_SQUARED = math.exp(2.0)
# exp(-37) is below the smallest positive value of `uniform`.
_NEGLIGIBLE = 37.0


@inlined
def engrand_ratio(s: State, new: np.ndarray, old: np.ndarray) -> float:
    """The exponential of the sum in Eq. 13, extended to objectives that are zero or negative.

    Between two negative values the term is ln(old / new), so that a rise is still a loss. At zero
    or across it, it is +2 or -2: there 2 (new - old) / (|new| + |old|) stands in for the logarithm,
    which it matches closely for small changes.
    """
    n, product, lowest = s.n, 1.0, 0.0
    for j in range(s.m):
        after, before = new[n + j], old[n + j]
        factor = 1.0 if after == before else abs(after / before)
        least = min(after, before)
        product *= factor if least > 0.0 else min(max(factor, 1.0 / _E_SQUARED), _E_SQUARED)
        lowest = min(lowest, least)
    if lowest >= 0.0 and 1e-290 < product < 1e290:
        return product
    # Negative values, or a product beyond the range of floats.
    total = 0.0
    for j in range(s.m):
        after, before = new[n + j], old[n + j]
        if min(after, before) > 0.0 or max(after, before) < 0.0:
            total += np.sign(before) * (math.log(abs(after)) - math.log(abs(before)))
        else:
            total += 2.0 * np.sign(after - before)
    return math.exp(total)


@inlined
def boltzmann(s: State, change: float) -> bool:
    """U(0, 1) < p, with p = exp(-change / T) as in Eq. 11."""
    draw, exponent = uniform(s), change / s.temperature
    return exponent <= 0.0 or (exponent < _NEGLIGIBLE and draw < math.exp(-exponent))


@inlined
def engrand(s: State, ratio: float) -> bool:
    """U(0, 1) < p of Eq. 13, which is to say ln(ratio) < -T ln(U)."""
    draw = uniform(s)
    # Since 1 - 1/x <= ln(x) <= x - 1, most cases need no logarithm.
    bound = s.temperature * (1.0 - draw)
    if ratio - 1.0 < bound:
        return True
    if (ratio - 1.0) * draw > bound * ratio:
        return False
    return math.log(ratio) < -s.temperature * math.log(draw)


@inlined
def accepts_worse(s: State, new: np.ndarray, old: np.ndarray, after: float, before: float) -> bool:
    """The second test of line 11. `after` and `before` are from `decomposition.compared`."""
    if violation(new) == np.inf:
        return violation(old) == np.inf
    if s.acceptance == NEVER:
        return False
    if s.acceptance == RELATIVE or max(violation(new), violation(old)) > s.epsilon:
        return boltzmann(s, -2.0 * relative_gain(after, before))
    if s.acceptance == OWN:
        for j in range(s.m):
            s.arguments[0, j], s.arguments[1, j] = new[s.n + j], old[s.n + j]
        return bool(uniform(s) < call_back(s.own_parts[OWN_ACCEPTANCE], 0, 0))
    if s.acceptance == WORSENED:
        for j in range(s.n, s.n + s.m):
            s.spare[j] = max(new[j], old[j])
        new = s.spare
    return engrand(s, engrand_ratio(s, new, old))
