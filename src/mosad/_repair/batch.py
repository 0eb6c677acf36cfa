"""Holding the annealer's batches to the rules, whoever proposed them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal import memory
from mosad._jit import Integers, Matrix, kernel
from mosad._repair import screening
from mosad._repair.starting import search_for_designs
from mosad._state import CHAINS, NUMBER, REPEATED, State, open_state

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: Two designs are one if their reals differ by less than about this share of their ranges. A corner
#: that is reached twice differs in its last digits, and by more if slopes were measured to find it.
_SAME, _SAME_WITH_FUNCTIONS = 2.0**-34, 2.0**-26
#: From these rounds of the search for a new design: more are tried at once, and a small space is
#: listed. Without a memory, a design may then be one that was seen before.
_WIDEN_FROM, _LIST_FROM = 2, 7
_MOST_AT_ONCE = 1024
#: It gives up after so many tries in vain, and so many more for each design seen, up to so many.
_LEAST_TRIES, _TRIES_EACH, _MOST_TRIES = 5_000, 20, 100_000
#: A long search from random designs counts as so many tries.
_LONG_SEARCH = 500


def enforce(repairer: Repairer, s: State, insists: bool) -> None:
    """Repair the batch in hand. A design that then is not new is replaced by a new one near it.

    If there is none, the batch gets shorter, and the space counts as exhausted.

    Args:
        insists: Otherwise a design that cannot be repaired simply gives way to its parent.
    """
    rng = np.random.Generator(np.random.PCG64(s.random))
    s.random = rng.bit_generator.random_raw()
    repairer.begin_batch()
    proposed = s.candidates[: s.count, : s.n]
    filled = np.zeros(s.count, dtype=bool)
    sources = s.source[: s.count]
    is_settled = s.treatment[sources] == REPEATED if s.treatment.size else filled.copy()
    if s.sampling:
        known = np.vstack([s.starts, s.best[s.best[:, NUMBER] != 0, : s.n]])
        genes = repairer.spread(proposed, known, rng)
        is_settled |= (genes == proposed).all(axis=1) & (sources <= CHAINS)
        parents, met = genes.copy(), ~filled
    else:
        parents = s.current[s.owner[: s.count], : s.n]
        genes, met = _repaired(repairer, s, parents, filled, is_settled, rng)
    if not insists:
        proposed[:] = np.where(met[:, None], genes, parents)
        return
    slots = np.flatnonzero(met & ~filled)
    was_proposed = (genes == proposed).all(axis=1)
    _take_new(repairer, s, genes[slots], slots, filled, parents, was_proposed[slots])
    filled |= is_settled
    if not filled.all():
        _replace(repairer, s, np.where(met[:, None], genes, parents), filled, parents, rng)
    if not filled.all():
        kept = np.flatnonzero(filled)
        for table in (s.candidates, s.owner, s.source, s.operator):
            table[: len(kept)] = table[kept]
        s.count, s.n_designs = len(kept), s.n_seen


def _repaired(
    repairer: Repairer,
    s: State,
    parents: np.ndarray,
    filled: np.ndarray,
    is_settled: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The candidates after a repair, and which then meet the rules. It may fill slots already."""
    genes, met = s.candidates[: s.count, : s.n].copy(), is_settled.copy()
    is_written = (s.source[: s.count] > CHAINS) & ~met
    todo = ~met & ~is_written
    if is_written.any():  # Proposers learn from their own designs, so these must have no noise.
        genes[is_written], met[is_written] = repairer.repair(genes[is_written], None, rng)
    if s.chains.size and (screened := screening.is_screened(s)).any():
        met[screened] = repairer.rules.hold(genes[screened])
        if len(slots := np.flatnonzero(screened & ~met)):
            drawn, slots = screening.alternatives(repairer, s, parents, slots, rng)
            _take_new(repairer, s, drawn, slots, filled, parents)
        todo &= ~met & ~filled
    if todo.any():
        repairer.wake(woken := genes[todo], parents[todo], rng)
        genes[todo], met[todo] = repairer.repair(woken, parents[todo], rng)
    return repairer.space.at_rest(genes), met


def _replace(
    repairer: Repairer,
    s: State,
    origins: np.ndarray,
    filled: np.ndarray,
    parents: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Walk on from the origins, which meet the rules, until every slot has a new design."""
    patience, in_vain, turn = min(_LEAST_TRIES + _TRIES_EACH * s.n_evals, _MOST_TRIES), 0, 0
    while len(wanted := np.flatnonzero(~filled)) and in_vain < patience:
        if turn == _LIST_FROM and not s.seen.size:
            s.candidates[wanted, : s.n], filled[wanted] = origins[wanted], True
            return
        if turn == _LIST_FROM and (listed := repairer.all_designs) is not None:
            _take_new(repairer, s, listed, np.full(len(listed), -1), filled, parents)
            return
        is_wide = turn > _LIST_FROM and turn % 4 == 0
        # Rules that are not linear may leave islands that no move connects.
        if is_wide and not repairer.rules.are_linear:
            genes = search_for_designs(repairer, rng)
            _take_new(repairer, s, genes, np.full(len(genes), -1), filled, parents)
            origins[wanted[: len(genes)]] = genes[: len(wanted)]
            in_vain, turn = 0 if filled[wanted].any() else in_vain + _LONG_SEARCH, turn + 1
            continue
        copies = min(2 ** max(turn - _WIDEN_FROM, 0), max(_MOST_AT_ONCE // len(wanted), 1))
        slots = np.tile(wanted, copies)
        genes = origins[slots]
        for _ in range(1 + turn % 4 * (turn >= _WIDEN_FROM)):
            genes = repairer.moves.nudged(genes, rng)
        if is_wide:
            genes = repairer.moves.draw(len(slots), rng)
        genes, met = repairer.repair(genes, origins[slots], rng)
        _take_new(repairer, s, genes[met], slots[met], filled, parents)
        origins[slots[met]] = genes[met]
        in_vain, turn = 0 if filled[wanted].any() else in_vain + len(slots), turn + 1


def _take_new(
    repairer: Repairer,
    s: State,
    genes: np.ndarray,
    slots: np.ndarray,
    filled: np.ndarray,
    parents: np.ndarray,
    was_proposed: np.ndarray | None = None,
) -> None:
    """Give each slot that is not filled the first new design that is meant for it, or for any (-1).

    Args:
        was_proposed: Which designs the annealer has only just put into its memory.
    """
    (low, high), genes = repairer.polytope.ranges.T, repairer.space.at_rest(genes)
    grain = (high - low) * (_SAME if repairer.rules.are_linear else _SAME_WITH_FUNCTIONS)
    grain = np.where(repairer.space.kinds == "real", grain, 0.0)
    if not s.seen.size:  # Then it is enough for a design to differ from its parent.
        is_new = (abs(genes - parents[slots]) > grain).any(axis=1) | bool(s.sampling)
        s.candidates[slots[is_new], : s.n], filled[slots[is_new]] = genes[is_new], True
        return
    memory.reserve(s, 2 * len(filled) + len(genes) * bool(grain.any()))
    flags = np.zeros(len(genes)) if was_proposed is None else was_proposed
    slots, flags, taken = (each.astype(np.int64) for each in (slots, flags, filled))
    _claim(s.header, np.ascontiguousarray(genes), slots, flags, grain, taken)
    filled[:] = taken


@kernel
def _claim(
    header: Integers,
    genes: Matrix,
    slots: Integers,
    was_proposed: Integers,
    grain: np.ndarray,
    filled: Integers,
) -> None:
    s, first_empty = open_state(header), 0
    for d in range(len(genes)):
        while first_empty < filled.size and filled[first_empty]:
            first_empty += 1
        slot = slots[d] if slots[d] >= 0 else first_empty
        if first_empty == filled.size or filled[slot]:
            continue
        # The design is remembered a second time, with its reals rounded coarsely.
        row, rounded, differs = genes[d], s.spare, False
        for k in range(s.n):
            rounded[k] = np.rint(row[k] / grain[k]) * grain[k] if grain[k] else row[k]
        # A look-up rounds the genes on log scales in place, which may make the two alike again.
        memory.key_if_new(s, rounded)
        memory.key_if_new(s, row)
        for k in range(s.n):
            differs |= rounded[k] != row[k]
        if differs and not memory.remember(s, rounded):
            continue
        if was_proposed[d] or memory.remember(s, row):
            filled[slot] = True
            for k in range(s.n):
                s.candidates[slot, k] = row[k]
