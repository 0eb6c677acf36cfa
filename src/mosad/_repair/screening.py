"""Ranking several repairs of a chain's move by what the chains have learnt of the moves' effects.

A move that adds an item to a full knapsack is only as good as the item that the repair takes out.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal.chains.effects import predict
from mosad._anneal.chains.moves import N_MOVES
from mosad._anneal.chains.state import cost, open_chains
from mosad._jit import Integers, Matrix, copy_row, kernel
from mosad._state import CHAINS, POSITION, State, open_state

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

_DRAWS = 20


def is_screened(s: State) -> np.ndarray:
    """Which candidates a chain chose as the best of several draws."""
    return ((s.source == CHAINS) & (s.operator % (2 * N_MOVES) >= N_MOVES))[: s.count]


def alternatives(
    repairer: Repairer, s: State, parents: np.ndarray, slots: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Designs that meet the rules, each with the slot that it is for, the most promising first.

    Half come from the slot's candidate, which breaks a rule, and half from its parent.
    """
    slots = np.tile(slots, _DRAWS // 2)
    repaired = s.candidates[slots, : s.n]
    if not repairer.rules.are_linear:  # A full repair of each would take too many calls.
        repaired = repairer.moves.nudged(repaired, rng, parents[slots])
    drawn = np.vstack([repaired, repairer.moves.nudged(parents[slots], rng)])
    slots = np.tile(slots, 2)
    drawn, is_linear = repairer.polytope.repair(drawn, parents[slots], rng)
    met = repairer.violations(drawn, is_linear) == 0
    drawn, slots, costs = drawn[met], slots[met], np.zeros(met.sum())
    _predict_costs(s.header, drawn, s.operator[slots] // (2 * N_MOVES), costs)
    order = np.argsort(costs, kind="stable")
    return drawn[order], slots[order]


@kernel
def _predict_costs(header: Integers, genes: Matrix, chains: Integers, costs: np.ndarray) -> None:
    s = open_state(header)
    c = open_chains(s.chains)
    for d in range(len(genes)):
        row, parent, count = genes[d], c.parent[chains[d]], 0
        for k in range(s.n):
            after = k + 1 if k + 1 < s.block[k, 0] + s.block[k, 1] else s.block[k, 0]
            if row[k] != parent[k] or (s.kind[k] == POSITION and row[after] != parent[after]):
                c.touched[count], count = k, count + 1
        copy_row(row, c.trial)
        predict(s, c, parent, count)
        costs[d] = cost(s, c, chains[d], c.predicted)
