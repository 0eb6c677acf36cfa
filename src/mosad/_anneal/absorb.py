"""The second half of a step: take in the evaluated batch, and cool."""

from __future__ import annotations

import numpy as np

from mosad._anneal.acceptance import accepts_worse
from mosad._anneal.adaptive import update_odds
from mosad._anneal.chains.stepping import absorb_moves
from mosad._anneal.constraints import (
    measure_violation,
    set_constraint_scales,
    set_initial_epsilon,
    shrink_epsilon,
)
from mosad._anneal.decomposition import (
    best_suited,
    common_term,
    compared,
    may_improve,
    relative_gain,
    scalar,
    scalar_with,
    set_factors,
)
from mosad._anneal.neighbours import find_neighbours
from mosad._anneal.perturbation import ADAPTIVE
from mosad._anneal.preference import gather_weights
from mosad._anneal.records import add_to_trail, record
from mosad._anneal.steering import move_weights
from mosad._anneal.unscored import complete_unscored
from mosad._front import archive
from mosad._front.scaling import lower_ideal, place_origin, rescale
from mosad._jit import call_back, copy_row, inlined, lanes, part
from mosad._state import (
    NUMBER,
    OWN_COOLING,
    POPULATION,
    SHARED,
    VIOLATION,
    State,
    spent,
    violation,
    with_warps,
)

# How many subproblems a candidate is offered to, at most.
_MOST_OFFERED = 10


@inlined
def _is_finite(s: State, row: np.ndarray) -> bool:
    for j in range(s.n, s.n + s.m + s.k):  # noqa: SIM110 - compiled code has no generators
        if not abs(row[j]) < np.inf:
            return False
    return True


@inlined
def _complete_row(s: State, row: np.ndarray) -> None:
    """Complete an evaluated row: make its objectives minimised, and add its violation."""
    n = s.n
    s.n_evals += 1
    if not s.external:
        row[NUMBER] = s.n_evals + s.number_offset
    if complete_unscored(s, row):
        return
    if s.m and _is_finite(s, row):
        for j in range(s.m if s.maximises else 0):
            row[n + j] *= s.sign[j]
        row[VIOLATION] = measure_violation(s, row)
        return
    row[VIOLATION] = np.inf
    if not s.n_failed:
        copy_row(row, s.first_failure)
    s.n_failed += 1
    for j in range(s.m):  # What a failed evaluation did return must have no effect.
        row[n + j] = np.nan


@inlined
def _complete(s: State, slot: int) -> None:
    _complete_row(s, s.candidates[slot])
    if s.treatment.size and (s.source[slot] != POPULATION or not s.sampling):
        s.tally[s.source[slot]] += 1
    if s.trail.shape[0] and s.trails_all:
        add_to_trail(s, slot)


@inlined
def _offer_to_archive(s: State, slot: int) -> None:
    if archive.offer(s, s.candidates[slot]) and not s.trails_all:
        add_to_trail(s, slot)


@part(lambda s: s.offers)
def _share(s: State, row: np.ndarray, suited: int) -> float:
    """Offer a solution to the subproblem that it suits, and its neighbours. Returns their gain."""
    total, neighbours, offers_left = 0.0, s.neighbours[suited], s.offers
    measured = with_warps(s, row)
    common = common_term(s, measured)
    hopeful = may_improve(s, measured, common, violation(row), neighbours[:_MOST_OFFERED])
    while hopeful:
        i = neighbours[lanes.lowest_bit(hopeful)]
        hopeful &= hopeful - 1
        value = scalar_with(s, with_warps(s, row), i, common)
        after, before = compared(s, row, value, s.best[i], i, s.best_value)
        if after < before:
            copy_row(row, s.best[i])
            copy_row(row, s.current[i])
            s.best_value[i] = s.current_value[i] = value
            total += relative_gain(after, before)
            offers_left -= 1
            if not offers_left:
                break
    return total


@inlined
def _finish_sampling(s: State) -> None:
    s.sampling = False
    if s.normalise:
        rescale(s, s.level == 0)
        place_origin(s)
    set_factors(s)
    if s.k or s.offers or s.local_mating or s.perturbation == ADAPTIVE:
        find_neighbours(s)
    update_odds(s)
    for i in range(s.size):
        copy_row(s.best[i], s.last[i])
        # Beside proposers, a chain's first step may come in the middle of a temperature.
        copy_row(s.best[i], s.current[i])
    if s.k and s.normalise:
        set_initial_epsilon(s)
    s.archive_is_due = s.offers > 0


@part(lambda s: s.offers)
def offer_archive(s: State) -> None:
    """Offer the archive's members to the subproblems, at first and after Python's changes."""
    s.archive_is_due = False
    if s.normalise:
        place_origin(s)
    set_factors(s)
    if s.neighbours[1, 0] != 1:  # The population has grown.
        find_neighbours(s)
    for a in range(s.archive_count):
        _share(s, s.archive[a], best_suited(s, s.archive[a]))


@part()
def absorb_samples(s: State) -> None:
    """Lines 1 and 2 of Algorithm 1."""
    if s.n_failed == s.n_evals:
        set_constraint_scales(s)
    for slot in range(s.count):
        row, place = s.candidates[slot], s.n_evals % s.size
        _complete(s, slot)
        lower_ideal(s, row)
        if s.n_evals <= s.size or violation(row) < violation(s.best[place]):
            copy_row(row, s.best[place])
        if violation(row) < np.inf and s.archive.shape[0]:
            _offer_to_archive(s, slot)
    if s.n_evals >= max(s.size, s.n_given) and s.n_failed < s.n_evals:
        _finish_sampling(s)


@inlined
def _absorb_candidate(s: State, slot: int, is_own: bool) -> None:
    """Lines 8 to 13 of Algorithm 1, for one candidate."""
    row, i = s.candidates[slot], s.owner[slot]
    best, current = s.best[i], s.current[i]
    # A candidate that its own subproblem's best solution dominates is offered to nobody else.
    promising = s.offers + s.archive.shape[0] > 0 and not archive.dominates(s, best, row)
    value, gain = scalar(s, row, i), 0.0
    after, before = compared(s, row, value, best, i, s.best_value)
    if after < before:  # line 9
        copy_row(row, best)
        s.best_value[i], gain = value, relative_gain(after, before)
    after, before = compared(s, row, value, current, i, s.current_value)
    s.n_tried += 1
    if after < before or accepts_worse(s, row, current, after, before):  # line 11
        copy_row(row, current)
        s.current_value[i] = value
        s.n_accepted += 1
    if not s.normalise:
        lower_ideal(s, row)  # line 13
    promising = promising and violation(row) < np.inf
    if promising and s.offers:
        suited = best_suited(s, row)
        promising = suited == i or not archive.dominates(s, s.best[suited], row)
        if promising:
            gain += _share(s, row, suited)
    if promising and s.archive.shape[0]:
        _offer_to_archive(s, slot)
    if s.k:
        copy_row(row, s.last[i])
    if (s.k or s.perturbation == ADAPTIVE) and is_own:
        s.reward[s.operator[slot]] += gain
        s.uses[s.operator[slot]] += 1.0


@part()
def _cool(s: State) -> None:
    """Line 17, and all else that happens once a temperature."""
    record(s)
    s.level += 1
    s.n_tried = s.n_accepted = 0
    if s.own_parts.size and s.own_parts[OWN_COOLING]:
        s.temperature = call_back(s.own_parts[OWN_COOLING], 0, 0)
    elif s.cooling:
        s.temperature *= s.cooling
    else:
        ratio = s.final_temperature / s.initial_temperature
        s.temperature = s.initial_temperature * ratio ** spent(s)
    if s.hold or not s.cooling:
        s.temperature = max(s.temperature, s.final_temperature)
    if s.perturbation != ADAPTIVE and s.k:
        update_odds(s)
    # Once the weights have gathered at an aspiration point, only the corner subproblems still span
    # the front. Above three objectives that is too few to measure the scales, so they are kept.
    if s.normalise and not s.warped and (s.m <= 3 or not s.cone):
        rescale(s, s.level == 0)
        place_origin(s)
    moved = False
    if s.aspiration.size:
        moved = gather_weights(s)
    # Along a curve, the archive fills the gaps well enough, and moving only slows convergence.
    elif s.move_weights and s.m > 2 and s.level % 2 == 0:
        moved = move_weights(s)
    if moved:
        find_neighbours(s)
    if s.normalise or moved:
        set_factors(s)


@part()
def absorb(s: State) -> None:
    """Take in `count` candidates whose values have been filled in."""
    for slot in range(s.count):
        _complete(s, slot)
    if s.normalise:
        for slot in range(s.count):
            lower_ideal(s, s.candidates[slot])
        place_origin(s)
        if s.count == s.size and not s.chains.size:  # This is quicker than one by one.
            for i in range(s.size):
                s.best_value[i] = scalar(s, s.best[i], i)
    if s.chains.size:
        absorb_moves(s)
    for slot in range(s.count):
        row, is_own = s.candidates[slot], not s.treatment.size or s.source[slot] == POPULATION
        if not is_own:
            if violation(row) == np.inf:
                continue
            if s.treatment[s.source[slot]] != SHARED:
                _offer_to_archive(s, slot)
                continue
            s.owner[slot] = best_suited(s, row)
        _absorb_candidate(s, slot, is_own)
    if s.perturbation == ADAPTIVE:
        update_odds(s)
    if s.initial_epsilon:
        shrink_epsilon(s)
    # In `auto`, a step of the chains is as many results as there are chains, however they come.
    s.unlinked += s.count if s.perturbation == ADAPTIVE and s.lockstep else s.size
    if s.unlinked >= s.size:
        s.unlinked, s.link = s.unlinked - s.size, s.link + 1
    if s.link >= s.chain_length:
        s.link = 0
        s.chain = 0 if s.lockstep else (s.chain + 1) % s.size
        if s.chain == 0:
            _cool(s)
            return
    if s.n_evals == s.budget:  # The last temperature is cut short.
        record(s)
