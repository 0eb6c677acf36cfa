"""The chains' share of a step: making their candidates, and accepting or rejecting them.

A chain has several candidates in each batch, all made from its current solution. They are judged
one after another, each against the solution that the chain holds by then.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.effects import choose_views, learn, predict
from mosad._anneal.chains.moves import N_MOVES, choose_variable, make_move
from mosad._anneal.chains.state import Chains, cost, open_chains
from mosad._anneal.discrete import draw_design
from mosad._anneal.memory import key_if_new
from mosad._anneal.rng import uniform
from mosad._jit import copy_row, inlined, part
from mosad._state import CHAINS, UNSCORED, State, violation

# A screened move is the best of so many draws, as the models see them.
_DRAWS = 16
# What each move's share has added to it, and how much of its gains it keeps at each evaluation.
_LEAST_SHARE, _FADE = 0.02, 0.998
# So many moves are tried to find a design that is new. After that, `make_new` looks further.
_ATTEMPTS = 30
# The most by which one move changes the logarithms of the temperature and of the penalty.
_LEARNING_RATE, _PENALTY_RATE = 0.01, 0.01
# The same for a candidate that has no objectives, so that at most about a fifth are such.
_UNSCORED_RATE = 0.04
# In units of a typical move's effect: the temperature's range, and the most that a move earns.
_COLDEST, _HOTTEST, _MOST_REWARD = 1e-6, 3.0, 10.0


@inlined
def _set_odds(c: Chains) -> None:
    """Probability matching, as among the perturbations of real variables."""
    may_screen, odds, total, running = choose_views(c), c.odds, 1e-300, 0.0
    for way in range(2 * N_MOVES):
        odds[way] = (c.reward[way] + 1e-9) / (c.uses[way] + 1e-3) * c.possible[way]
        odds[way] *= may_screen or way < N_MOVES
        total += odds[way]
    for way in range(2 * N_MOVES):
        running += odds[way] / total + _LEAST_SHARE * (odds[way] > 0.0)
        odds[way] = running


@inlined
def _draw(s: State, c: Chains, chain: int, way: int, child: np.ndarray) -> bool:
    """Write a neighbour of the chain's solution. Says if the move could change it."""
    parent, trial, move, lowest = c.parent[chain], c.trial, way % N_MOVES, np.inf
    first = choose_variable(s, c, move)
    for _ in range(1 if way < N_MOVES else _DRAWS):
        count, differs, value = make_move(s, c, move, first), False, 0.0
        for t in range(count):
            differs |= trial[c.touched[t]] != parent[c.touched[t]]
        if differs and way >= N_MOVES:
            predict(s, c, parent, count)
            value = cost(s, c, chain, c.predicted)
        if differs and value < lowest:
            copy_row(trial, child)
            lowest = value
        for t in range(count):
            trial[c.touched[t]] = parent[c.touched[t]]
    return lowest < np.inf


@inlined
def _is_new(s: State, c: Chains, slot: int) -> bool:
    key = c.keys[slot] = key_if_new(s, s.candidates[slot])
    for earlier in range(s.n_written, slot):
        if c.keys[earlier] == key:
            return False
    return key != 0


@part(lambda s: s.chains.size)
def propose_moves(s: State) -> None:
    """Write the chains' candidates, each with its chain and its move as the operator."""
    c = open_chains(s.chains)
    _set_odds(c)
    for chain in range(c.count):
        copy_row(c.current[chain], c.parent[chain])
    for slot in range(s.n_written, s.count):
        # The places go round, so that every subproblem has its turns.
        owner, way, c.keys[slot] = s.owner[slot], 0, 0
        turn = (owner + s.link + s.level) % s.size
        if turn < c.n_population:
            continue
        chain, child = turn % c.count, s.candidates[slot]
        copy_row(c.parent[chain, : s.n], c.trial)
        copy_row(c.trial, child)
        for _ in range(_ATTEMPTS):
            draw, way = uniform(s) * c.odds[-1], 0
            while c.odds[way] <= draw:
                way += 1
            if _draw(s, c, chain, way, child) and _is_new(s, c, slot):
                break
        if c.explores:
            draw_design(s, child)
        s.source[slot], s.operator[slot] = CHAINS, chain * 2 * N_MOVES + way
        # Until the result comes, this is what a repair of the candidate goes back towards.
        copy_row(c.parent[chain], s.current[owner])
        s.current_value[owner] = np.nan


@inlined
def _adapt(c: Chains, chain: int, way: int, rise: float) -> None:
    """Learn the temperature, and the move's worth, from how much it changed the cost."""
    temperature = c.temperature[chain]
    chance = 1.0 if rise <= 0.0 else np.exp(-rise / temperature) * (c.uphill > 0.0)
    # A move is worth as much as it changes the cost when it is accepted (Hustin, 1988).
    c.reward[way] += min(abs(rise), _MOST_REWARD) * chance
    c.uses[way] += 1.0
    if rise > 1e-12 and c.uphill:
        temperature *= np.exp(_LEARNING_RATE * max(1.0 - chance / c.uphill, -20.0))
        c.temperature[chain] = min(max(temperature, _COLDEST), _HOTTEST)


@part(lambda s: s.chains.size)
def absorb_moves(s: State) -> None:
    """Take in the chains' candidates, once their rows are complete."""
    c, outputs = open_chains(s.chains), s.m + s.k
    for way in range(2 * N_MOVES):
        c.reward[way] *= _FADE**s.count
        c.uses[way] *= _FADE**s.count
    for slot in range(s.count):
        if s.source[slot] != CHAINS:
            continue
        chain, way = divmod(s.operator[slot], 2 * N_MOVES)
        copy_row(s.best[s.owner[slot]], s.current[s.owner[slot]])
        s.current_value[s.owner[slot]] = np.nan
        if c.explores or chain >= c.count:
            continue
        row, parent, current = s.candidates[slot], c.parent[chain], c.current[chain]
        is_alike = (violation(row) < UNSCORED) == (violation(parent) < UNSCORED)
        if is_alike and max(violation(row), violation(parent)) < np.inf:
            learn(s, c, row, parent)
            record = c.recent[(s.n_evals - slot) % len(c.recent)]
            copy_row(parent[s.n : s.n + outputs], record)
            copy_row(row[s.n : s.n + outputs], record[outputs:])
        value = cost(s, c, chain, row)
        _adapt(c, chain, way, value - cost(s, c, chain, parent))
        allowed = -c.temperature[chain] * np.log(1.0 - uniform(s)) * (c.uphill > 0.0)
        s.n_tried += 1
        if value - cost(s, c, chain, current) <= allowed:
            copy_row(row, current)
            s.n_accepted += 1
        # The penalty settles where the chain is feasible half of the time.
        change = _PENALTY_RATE if violation(current) > 0.0 else -_PENALTY_RATE
        # A candidate without objectives is never accepted, yet screening must heed its limit.
        if UNSCORED <= violation(row) < np.inf and violation(current) < UNSCORED:
            change = _UNSCORED_RATE
        c.penalty[chain] = min(max(c.penalty[chain] * np.exp(change), 1e-2), 1e3)
