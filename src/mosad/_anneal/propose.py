"""The first half of a step: make the next batch of candidates."""

from __future__ import annotations

import numpy as np

from mosad._anneal import adaptive, discrete
from mosad._anneal.chains.stepping import propose_moves
from mosad._anneal.constraints import project, wants_projection
from mosad._anneal.memory import expect, forget_if_full, round_log_integers
from mosad._anneal.perturbation import ADAPTIVE, DE, MOVES, OWN, differential, perturb_cgo, repaired
from mosad._anneal.rng import below, uniform
from mosad._jit import call_back, copy_row, inlined, part
from mosad._state import OWN_PERTURBATION, POPULATION, REPEATED, State


@inlined
def _sample(s: State, slot: int, child: np.ndarray) -> None:
    """Line 1 of Algorithm 1: a design that the user gave, or else a random one."""
    if s.next_start < s.starts.shape[0]:
        copy_row(s.starts[s.next_start], child)
        s.next_start += 1
    else:
        discrete.draw_design(s, child)
        if s.mixed and s.perturbation == ADAPTIVE:
            discrete.draw_subsets(s, child, slot)


@inlined
def _differ(s: State, parent: np.ndarray, child: np.ndarray) -> bool:
    found = False
    for k in range(s.n):
        found |= parent[k] != child[k]
    return found


@inlined
def _checks_last(s: State) -> bool:
    """Whether the candidates are looked up in the memory only when all have been made."""
    return s.seen.size > 0 and s.perturbation == ADAPTIVE and not (s.mixed or s.sampling)


@inlined
def _perturb(s: State, i: int, slot: int) -> bool:
    """Line 7: a candidate for subproblem i. Returns False if the space has no new design."""
    parent = mate = s.current[i]
    child = s.candidates[slot]
    operator, mutated, mixing = 0, -1, False
    if wants_projection(s, i):
        operator, parent, mate = adaptive.PROJECT, s.last[i], s.last[i]
        project(s, i, child)
    elif s.perturbation == OWN:
        s.operator[slot] = operator
        if not call_back(s.own_parts[OWN_PERTURBATION], i, slot):
            return False
        for k in range(s.n):
            child[k] = repaired(s, child[k], k)
        return not s.seen.size or discrete.make_new(s, parent, child, 0)
    else:
        local = s.local_mating > 0.0 and uniform(s) < s.local_mating
        mate = s.best[adaptive.pick_mate(s, i, local)]
        if s.perturbation == ADAPTIVE:
            operator = adaptive.choose_operator(s)
            mutated = adaptive.perturb_adaptive(s, operator, i, mate, local, child)
            mixing = operator == adaptive.CROSS or operator == adaptive.SBX
        elif s.perturbation == DE:
            plus = s.best[adaptive.pick_mate(s, i, local)]
            minus = s.best[adaptive.pick_mate(s, i, local)]
            differential(s, parent, mate, plus, minus, s.scale_factor, s.crossover_rate, child)
        else:
            perturb_cgo(s, parent, mate, child)
    # Each perturbation has one style of discrete step, so that the styles compete too.
    style = operator % discrete.N_STYLES
    if s.mixed:
        if s.perturbation != ADAPTIVE:
            style, mixing = below(s, discrete.N_STYLES), uniform(s) < 0.5
            mutated = s.free[below(s, s.free.size)] if uniform(s) < 0.5 else -1
        discrete.repair_discrete(s, parent, mate, child, 0.5 * mixing)
        if mutated >= 0 and child[mutated] == parent[mutated]:
            discrete.step_gene(s, child, mutated, style)
    s.operator[slot] = operator
    may_repeat = not (s.mixed or s.perturbation == ADAPTIVE)
    will_do = _checks_last(s) if s.seen.size else may_repeat or _differ(s, parent, child)
    return will_do or discrete.make_new(s, parent, child, style)


@part(lambda s: s.treatment.size)
def _admit_written(s: State) -> None:
    """Round the candidates that Python has written, and change those that are not new."""
    for slot in range(s.n_written):
        child = s.candidates[slot]
        round_log_integers(s, child)
        s.owner[slot] = (s.n_evals + slot) % s.size
        must_be_new = s.seen.size > 0 and s.treatment[s.source[slot]] != REPEATED
        if must_be_new and not (s.n_seen < s.n_designs and discrete.make_new(s, child, child, 0)):
            s.wanted, s.n_written, s.n_designs = slot, slot, s.n_seen
            return


@part()
def propose(s: State) -> None:
    """Fill `candidates` and set `count`, which is 0 when the run is over."""
    if s.seen.size:
        forget_if_full(s)
    if s.n_written:
        _admit_written(s)
    first = s.n_written
    if s.wanted:
        count = s.wanted
    elif s.sampling:
        wanted = max(s.size, s.n_given) - s.n_evals
        count = min(s.size, wanted) if wanted > 0 else s.size
    elif s.temperature < s.final_temperature:  # line 3
        count = 0
    else:
        count = s.size if s.lockstep else 1
    count = max(min(count, s.budget - s.n_evals - s.n_pending), 0)
    if s.seen.size:
        count = int(min(count, first + max(s.n_designs - s.n_seen, 0.0)))
    s.count, s.cursor = count, 0
    for slot in range(first, count):
        i = s.next_owner + slot - first if s.lockstep or s.wanted else s.chain
        s.owner[slot] = i if i < s.size else i - s.size
        if s.treatment.size:
            s.source[slot] = POPULATION
    if s.wanted:
        s.next_owner = (s.next_owner + count - first) % s.size
    if s.chains.size and not s.sampling:
        propose_moves(s)
    for slot in range(first, count):
        child, i, is_new = s.candidates[slot], s.owner[slot], True
        if s.sampling:
            _sample(s, slot, child)
            is_new = not s.seen.size or discrete.make_new(s, child, child, 0)
        elif s.chains.size and s.source[slot] != POPULATION:
            is_new = discrete.make_new(s, child, child, 0)
        else:
            if s.link == 0:
                copy_row(s.best[i], s.current[i])  # line 5
                s.current_value[i] = np.nan
            if s.perturbation == MOVES or not s.free.size:
                copy_row(s.current[i], child)
                s.current_value[i] = np.nan
            else:
                is_new = _perturb(s, i, slot)
        round_log_integers(s, child)
        if not is_new:
            s.count, s.n_designs = slot, s.n_seen
            return
        if _checks_last(s):
            expect(s, child)
    for slot in range(first, count if _checks_last(s) and s.free.size else 0):
        if not discrete.make_new(s, s.candidates[slot], s.candidates[slot], 0):
            s.count, s.n_designs = slot, s.n_seen
            return
