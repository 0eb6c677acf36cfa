"""The first designs: finding any that meet the rules, and spreading them out."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from mosad._errors import InputError
from mosad._model.conflicts import some_values
from mosad._repair.slopes import violation

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: The long search has so many chains, which take so many steps in each of so many stages. A chain
#: that gains nothing in a stage starts afresh. A slow function ends it after so many seconds.
_CHAINS, _STAGE, _STAGES, _SECONDS = 8, 250, 40, 20.0
#: The random walk from a design that is known has so many steps for each gene, up to so many.
_WALK_EACH, _LONGEST_WALK = 3, 60
#: Corners are found by projecting points from this many ranges away.
_FAR = 5.0


def spread(
    repairer: Repairer, genes: np.ndarray, known: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Random designs that meet the rules, in the place of these, which do not.

    Args:
        known: Designs that do meet them, if there are any.

    Raises:
        InputError: None was found.
    """
    genes, met = repairer.repair(genes, None, rng)
    if not met.all():
        origins = np.vstack([genes[met], known])
        if len(origins) < _CHAINS // 2:
            origins = np.vstack([origins, repairer.anchors])
        if not len(origins):
            raise _none_found(repairer, genes)
        chosen = origins[rng.permutation(max(len(origins), len(genes))) % len(origins)]
        steps = min(_WALK_EACH * genes.shape[1], _LONGEST_WALK)
        genes[~met] = repairer.walk(chosen[: (~met).sum()], steps, rng)
    return _blended(repairer, genes, rng)


def _blended(repairer: Repairer, genes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Repaired designs lie on the boundary. Mixtures of a few, and of corners, fill the inside."""
    polytope, count = repairer.polytope, len(genes)
    is_mixed = polytope.values.is_movable & (repairer.space.kinds != "subset")
    if repairer.rules.are_linear:
        is_mixed &= polytope.is_used
    if not is_mixed.any():
        return genes
    others = repairer.moves.draw(max(count, 16), rng)
    directions = rng.standard_normal(others.shape) + rng.standard_normal((len(others), 1))
    if not repairer.rules.are_linear:
        ends = np.where(directions > 0, *polytope.ranges.T[::-1])
        corners, met = repairer.repair(np.where(is_mixed, ends, others), None, rng)
    else:
        far = _FAR * directions * (polytope.upper - polytope.lower) * is_mixed
        mobilities = polytope.mobilities(others, None, rng)
        values = polytope.values.of(others) + far
        corners, met = polytope.repair_values(values, others, mobilities, rng)
    pool = np.vstack([genes, corners[met]])
    parts = np.floor((is_mixed.sum() + 2) ** rng.random((count, 1)) ** 0.7).clip(1, 12)
    weights = rng.exponential(size=(count, 12)) * (np.arange(12) < parts)
    picks = rng.integers(len(pool), size=weights.shape)
    mixtures = np.einsum("ij,ijk->ik", weights / weights.sum(axis=1, keepdims=True), pool[picks])
    mixtures = repairer.space.nearest(np.where(is_mixed, mixtures, genes))
    mixtures, met = repairer.repair(mixtures, None, rng)
    return np.where(met[:, None], mixtures, genes)


def search_for_designs(repairer: Repairer, rng: np.random.Generator) -> np.ndarray:
    """Follow the violation from random designs, until some meet the rules or hope is gone."""
    deadline = time.monotonic() + _SECONDS
    polytope, shared = repairer.polytope, repairer.slopes.shared
    if repairer.space.count <= 5_000 and repairer.all_designs is not None:
        return repairer.all_designs[:_CHAINS]
    repairer.begin_batch()
    genes, excess = np.zeros((_CHAINS, repairer.space.n_genes)), np.full(_CHAINS, np.inf)
    stalled, last_stage = np.ones(_CHAINS, dtype=bool), _STAGES
    for stage in range(4 if repairer.rules.are_linear else _STAGES):
        if stalled.any():
            fresh, is_linear = polytope.repair(repairer.moves.draw(stalled.sum(), rng), None, rng)
            if (
                not stage
                and not is_linear[0]
                and (values := some_values(repairer.rules.linear)) is not None
            ):
                solved = polytope.genes(
                    np.where(polytope.is_used, values, polytope.values.of(fresh[:1])), fresh[:1]
                )
                fresh[:1], is_linear[:1] = polytope.repair(solved, None, rng)
            genes[stalled], excess[stalled] = fresh, repairer.violations(fresh, is_linear)
        before = excess.copy()
        todo = (excess > 0) & (excess < np.inf)
        if repairer.slopes.are_used and todo.any() and (stage < 4 or genes.shape[1] < 30):
            moved, G = repairer.slopes.follow(genes[todo], None, 12, rng)
            better = violation(G) < excess[todo]
            places = np.flatnonzero(todo)[better]
            genes[places], excess[places] = moved[better], violation(G)[better]
        for _ in range(_STAGE // 10 * (1 + genes.shape[1] // 25)):
            if time.monotonic() < deadline:
                repairer.descend(genes, excess, 10, rng)
        stalled = (excess > 0) & (excess >= before) & (stage % 4 == 3)
        last_stage = min(last_stage, stage + 1) if (excess == 0).any() else last_stage
        if stage >= last_stage or not excess.any() or time.monotonic() > deadline:
            break
    repairer.slopes.shared = shared
    if excess.all() and time.monotonic() < deadline and repairer.all_designs is not None:
        return repairer.all_designs[:_CHAINS]
    return genes[excess == 0]


def _none_found(repairer: Repairer, tried: np.ndarray) -> InputError:
    if repairer.rules.functions and repairer.polytope.linear.hold(tried).any():
        return InputError(
            "require: no design was found for which every value of the function is at most 0, "
            "though the search followed the values downhill. Check their signs, and return by how "
            "much each rule is broken, not just whether. Write a linear rule, above all an "
            "equality, as text. Or give a design that meets the rules as start."
        )
    return InputError(
        f"require: no design was found that meets the rules. For the last one tried, "
        f"{repairer.rules.why_broken(tried[-1])}. Loosen the rules, use finer steps, or give a "
        "design that meets them as start."
    )
