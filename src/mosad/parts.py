"""MOSA/D as its paper prints it: Algorithms 1 to 4 in plain Python, a function for each part.

Line and equation numbers are the paper's, and docs/paper.md lists where it had to be interpreted.
Given the same random numbers, `anneal` returns the population of the compiled presets. Each part
may be wrapped, and given to `Settings` in place of its word.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

__all__ = ["anneal", "boltzmann", "cgo", "de", "geometric", "pbi", "tchebycheff"]

_Vector = np.ndarray
_Bounds = Sequence[Sequence[float]] | np.ndarray


def de(
    current: _Vector,
    population: np.ndarray,
    rng: np.random.Generator,
    *,
    scale_factor: float = 0.5,
    crossover_rate: float = 0.8,
    repair: Callable[[_Vector], _Vector] | None = None,
) -> _Vector:
    """Algorithm 4: differential evolution. Without `repair`, the caller repairs the candidate."""
    sol1, sol2, sol3 = (population[int(u * len(population))] for u in rng.random(3).tolist())  # 3-5
    mutant = sol1 + scale_factor * (sol2 - sol3)  # line 6, Eq. 8
    mutant = repair(mutant) if repair else mutant  # line 7
    j_rand = int(rng.random() * len(current))
    is_crossed = rng.random(len(current)) <= crossover_rate  # line 8, Eq. 9
    is_crossed[j_rand] = True
    return np.where(is_crossed, mutant, current)


def cgo(
    current: _Vector,
    population: np.ndarray,
    rng: np.random.Generator,
    *,
    bounds: _Bounds,
    mutation_probability: float,
    crossover_probability: float = 1.0,
    crossover_index: float = 15.0,
    mutation_index: float = 20.0,
    mutation: str = "usual",
    repair: Callable[[_Vector], _Vector] | None = None,
) -> _Vector:
    """Algorithm 2: simulated binary crossover, then polynomial mutation, as in `Settings`."""
    U = rng.random
    mate, child = population[int(U() * len(population))], np.array(current, dtype=float)
    if U() < crossover_probability:
        for k, (p1, p2) in enumerate(zip(child.tolist(), mate.tolist(), strict=True)):
            if U() < 0.5:
                u, power = U(), 1 / (crossover_index + 1)
                gamma = (2 * u) ** power if u <= 0.5 else (1 / (2 * (1 - u))) ** power  # Eq. 3
                c1 = 0.5 * ((1 - gamma) * p1 + (1 + gamma) * p2)  # Eq. 4
                c2 = 0.5 * ((1 + gamma) * p1 + (1 - gamma) * p2)  # Eq. 5
                child[k] = c2 if U() < 0.5 else c1
    for k in range(len(child)):
        if U() < mutation_probability:  # line 5
            u, power = U(), 1 / (mutation_index + 1)
            first = (2 * u) ** power - (mutation == "usual")  # Eq. 7 is printed without the 1.
            delta = first if u <= 0.5 else 1 - (2 * (1 - u)) ** power
            child[k] += (bounds[k][1] - bounds[k][0]) * delta  # Eq. 6
        if repair:  # Gene by gene, since the compiled code draws its numbers in this order.
            child[: k + 1] = repair(child[: k + 1])
    return child


def boltzmann(new: _Vector, old: _Vector, temperature: float) -> float:
    """Eq. 13: the probability that a chain moves from the objectives `old` to `new`."""
    change = 0.0
    for a, b in zip(new.tolist(), old.tolist(), strict=True):
        if min(a, b) > 0 or max(a, b) < 0:
            change += math.log(a / b if a > 0 else b / a)
        else:  # The paper's logarithm has no value at zero, or across it.
            change += 2 * ((a > b) - (a < b))
    return math.exp(min(0, -change / temperature))


def geometric(temperature: float, level: int, *, factor: float = 0.98) -> float:
    """Line 17 of Algorithm 1: the next temperature, after `level` of them."""
    return temperature * factor


def tchebycheff(f: _Vector, weight: _Vector, ideal: _Vector) -> float:
    """Eq. 2. A weight of zero counts as 1e-6."""
    terms = zip(f.tolist(), weight.tolist(), ideal.tolist(), strict=True)
    return float(max([(v if v > 1e-6 else 1e-6) * abs(y - z) for y, v, z in terms]))


def pbi(f: _Vector, weight: _Vector, ideal: _Vector, *, penalty: float = 5.0) -> float:
    """Penalty-based boundary intersection (Zhang and Li, 2007), which is not in the paper."""
    unit = weight / math.hypot(*weight)
    along = float((f - ideal) @ unit)
    return along + penalty * math.hypot(*(f - ideal - along * unit))


def anneal(
    function: Callable[[_Vector], Any],
    bounds: _Bounds,
    weights: np.ndarray,
    budget: int,
    rng: np.random.Generator,
    *,
    perturbation: Callable[[_Vector, np.ndarray, np.random.Generator], _Vector] = de,
    acceptance: Callable[[_Vector, _Vector, float], float] = boltzmann,
    cooling: Callable[[float, int], float] = geometric,
    decomposition: Callable[[_Vector, _Vector, _Vector], float] = tchebycheff,
    chain_length: int = 20,
    initial_temperature: float = 1.0,
    final_temperature: float = 1e-6,
) -> tuple[np.ndarray, np.ndarray]:
    """Algorithms 1 and 3. Returns the last population's designs and objectives, a row each.

    It checks nothing and saves nothing: it is there to be read, and copied for a deeper change.

    Examples:
        >>> import numpy as np, mosad
        >>> weights, rng = np.array([[0.5, 0.5]] * 10), np.random.default_rng(1)
        >>> X, F = mosad.parts.anneal(lambda x: [x[0], 1 - x[0]], [(0, 1)], weights, 2000, rng)
        >>> F[0].round(1).tolist()
        [0.5, 0.5]
    """
    g, v, (low, high) = decomposition, np.array(weights, dtype=float), np.transpose(bounds)
    P = low + rng.random((len(v), len(low))) * (high - low)  # line 1
    F = np.array([function(x.copy()) for x in P], dtype=float)
    z, T, level = F.min(axis=0), initial_temperature, 0
    FE = len(P)  # line 2
    while final_temperature <= T and budget > FE:  # line 3
        for i in range(len(P)):  # line 4
            current, f_current = P[i].copy(), F[i].copy()  # line 5
            for _ in range(min(chain_length, budget - FE)):  # lines 6 and 14
                candidate = np.clip(perturbation(current.copy(), P, rng), low, high)  # line 7
                f, FE = np.array(function(candidate.copy()), dtype=float), FE + 1  # line 16
                p = acceptance(f, f_current, T)  # line 8
                if g(f, v[i], z) < g(F[i], v[i], z):  # line 9
                    P[i], F[i] = candidate, f  # line 10
                if g(f, v[i], z) < g(f_current, v[i], z) or rng.random() < p:  # line 11
                    current, f_current = candidate, f  # line 12
                z = np.minimum(z, f)  # line 13
        level += 1
        T = cooling(T, level)  # line 17
    return P, F  # line 18
