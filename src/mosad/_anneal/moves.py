"""Moves with a known cost: the one way in which the applications are annealed.

Where a candidate would be evaluated, its subproblem's chain takes a walk of many moves instead:
first at the temperature, then downhill only. Short descents from members of the archive follow,
which find the solutions that no weighted sum favours. On the way, any neighbour that may be new
to the front is offered to the archive, whether or not the chain moves there.

An application supplies four compiled functions, which work on an object of its own, the subject:

    load(subject, row)             make the row's genes the solution in hand
    propose(s, subject, i, change) draw a move for subproblem i and write its change in each
                                   objective; or return False, if the draw is not a legal move
    commit(subject)                make the move last proposed
    store(subject, row)            write the genes and their objectives, evaluated afresh; return
                                   the number of terms that this added up

Only `store` writes solutions, so no sum of changes is ever kept. Objectives are minimised.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.acceptance import boltzmann
from mosad._anneal.decomposition import scalar
from mosad._anneal.moves_screen import Screen, draw_screen, is_covered, mark, open_screen
from mosad._anneal.rng import below, uniform
from mosad._front import archive
from mosad._jit import (
    Shared,
    compiled_view,
    copy_row,
    field,
    inlined,
    subroutine,
)
from mosad._state import NUMBER, VIOLATION, State, open_state

# About as many terms of a sum, or of the archive's scan, take as long as one move.
_TERMS_PER_MOVE = 30.0
# With three objectives or more, this scales how much worse a neighbour may be and still be offered.
_OFFER_TOLERANCE = 0.1
# A plain descent follows the weighted sum. A strict one takes only dominating moves, and so stays
# in a concave part of the front. A kicked one always takes its first move, and is then strict.
_PLAIN, _STRICT, _KICKED = range(3)


class Walk(Shared):
    """How walks go, and their scratch space. Nothing here is carried from one walk to the next."""

    length = field(np.int64)  # moves in a walk
    warm = field(np.float64)  # the share of them at the temperature
    cold = field(np.float64)  # the share that then goes downhill
    descent = field(np.int64)  # moves from each member of the archive
    strict = field(np.float64)  # the share of those descents that are strict or kicked
    unit = field(np.float64)  # the change in the scalar function that a temperature of 1 stands for
    credit = field(np.float64)  # moves made, less the cost of the offers: it bounds their time
    screen = field(np.int64, 1)  # the header of a `Screen`
    change = field(np.float64, 1)
    here = field(np.float64, 1)  # rows: the solution in hand,
    there = field(np.float64, 1)  # and its neighbour


open_walk = compiled_view(Walk)


@subroutine
def _best_member(s: State, i: int, rivals: int) -> int:
    """A tournament: the best for subproblem i among `rivals` random members of the archive."""
    chosen, lowest, factors = 0, np.inf, s.factors[i]
    for _ in range(min(rivals, s.archive_count)):
        a, value = below(s, s.archive_count), 0.0
        for j in range(s.m):
            value += factors[j] * s.archive_columns[j, a]
        if value < lowest:
            chosen, lowest = a, value
    return chosen


@subroutine
def _offer(s: State, w: Walk, row: np.ndarray, terms: int) -> None:
    screen = open_screen(w.screen)
    w.credit -= terms / _TERMS_PER_MOVE
    if not is_covered(screen, row, s.n):
        row[VIOLATION], row[NUMBER] = 0.0, s.n_evals
        archive.offer(s, row)
        mark(screen, row, s.n)
        w.credit -= s.archive_count * s.m / _TERMS_PER_MOVE


@inlined
def _worth_offering(s: State, w: Walk, screen: Screen, rise: float) -> bool:
    if s.m == 2:
        return w.credit > 0.0 and not is_covered(screen, w.there, s.n)
    # With no screen, the more time there is to spare, the worse a neighbour may be.
    price = (s.n + s.archive_count) * s.m / _TERMS_PER_MOVE
    return w.credit > 0.0 and rise * price < _OFFER_TOLERANCE * w.unit * w.credit


@inlined
def _stretch(
    s: State,
    w: Walk,
    i: int,
    moves: int,
    warm: int,
    style: int,
    subject: Any,
    load: Any,
    propose: Any,
    commit: Any,
    store: Any,
) -> int:
    """Try moves from `w.here`, the first `warm` at the temperature. Returns how many were taken."""
    n, m, here, there, change = s.n, s.m, w.here, w.there, w.change
    screen = open_screen(w.screen)
    load(subject, here)
    value, stored, accepted = scalar(s, here, i), True, 0
    for move in range(moves):
        w.credit += 1.0
        if not propose(s, subject, i, change):
            continue
        for j in range(m):
            there[n + j] = here[n + j] + change[j]
        rise = scalar(s, there, i) - value
        taken = boltzmann(s, rise / w.unit) if move < warm else rise < 0.0
        if style != _PLAIN:
            for j in range(m):
                taken &= change[j] <= 0.0
            taken |= style == _KICKED and accepted == 0
        offered = _worth_offering(s, w, screen, rise)
        if not (taken or offered):
            continue
        if not (taken or stored):  # Keep the solution in hand, to return to it after the offer.
            store(subject, here)
        commit(subject)
        if offered:
            _offer(s, w, there, 3 * store(subject, there))
        if taken:
            for j in range(m):
                here[n + j] = there[n + j]
        else:
            load(subject, here)
        value, stored, accepted = scalar(s, here, i), not taken, accepted + taken
    if accepted:
        _offer(s, w, here, store(subject, here))
    return accepted


@inlined
def walk(
    header: np.ndarray,
    plan: np.ndarray,
    slot: int,
    subject: Any,
    load: Any,
    propose: Any,
    commit: Any,
    store: Any,
) -> None:
    """Fill in one candidate of the batch, and count its moves. `absorb` counts the last."""
    s, w = open_state(header), open_walk(plan)
    i, candidate = s.owner[slot], s.candidates[slot]
    left = min(w.length, 1 + (s.budget - s.n_evals - s.count) // (s.count - slot))
    s.n_evals += left - 1
    draw_screen(s, open_screen(w.screen))
    w.credit = 0.0
    copy_row(candidate, w.here)
    warm, cold, style, on_chain = int(w.warm * left), int(w.cold * left) + 1, _PLAIN, True
    while left:
        moves = min(warm + cold, left)
        left -= moves
        accepted = _stretch(s, w, i, moves, warm, style, subject, load, propose, commit, store)
        if on_chain:
            s.n_tried += moves
            s.n_accepted += accepted
            copy_row(w.here, s.current[i])
            copy_row(w.here, candidate)
        draw = uniform(s)
        style = _PLAIN if draw >= w.strict else _STRICT if 2.0 * draw >= w.strict else _KICKED
        warm, cold, on_chain = 0, w.descent, False
        copy_row(s.archive[_best_member(s, i, int(s.size ** uniform(s)))], w.here)
    for j in range(s.m):
        candidate[s.n + j] *= s.sign[j]  # `absorb` expects the user's signs.
