"""The annealer and the methods that a plan calls for."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal.annealer import Annealer
from mosad._anneal.chains.setup import uses_chains
from mosad._anneal.settings import Settings
from mosad._errors import InputError
from mosad._model.rules import Rules
from mosad._model.spec import ProblemSpec
from mosad._proposers.base import Method
from mosad._proposers.discrete import DiscreteChains
from mosad._proposers.filling import Filling
from mosad._proposers.models.composition import Composition
from mosad._proposers.models.proposer import ModelProposer
from mosad._proposers.own_move import OwnMove
from mosad._proposers.push_pull import PushPull
from mosad._proposers.repeats import Repeats
from mosad._proposers.strategies.leading import LeadingStrategies
from mosad._proposers.strategies.lone import LoneStrategy
from mosad._proposers.strategies.restarts import RestartedStrategies
from mosad._proposers.warping import Warping
from mosad._search.history import History
from mosad._search.plan import NO_PREFERENCE, Plan, wrong_preference_length
from mosad._search.stages import MOST_REMEMBERED, horizon_after
from mosad._state import State

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: The archive is enlarged for `points` up to this size.
_LARGEST_ARCHIVE = 20_000
#: With fewer batches than this, the population gets further than the discrete chains.
_FEWEST_BATCHES = 10


def create_annealer(spec: ProblemSpec, plan: Plan, starts: np.ndarray, n_known: int) -> Annealer:
    """An annealer that has proposed nothing yet, and is about to absorb `n_known` results."""
    space, settings, horizon = spec.space, plan.settings, horizon_after(plan, 0)
    is_auto = settings._is_adaptive
    countable = space.is_discrete and settings.perturbation != "moves"
    # The paper keeps no archive. But a design that the user gave must not be lost, and a
    # space that may be exhausted should yield its exact front.
    if settings.archive_size or countable or len(starts) or n_known or plan.surrogate or plan.noisy:
        least = settings.archive_size or Settings.preset("auto").archive_size
        size = max(least, min(2 * (plan.points or 0), _LARGEST_ARCHIVE))
        settings = dataclasses.replace(settings, archive_size=size)
    if plan.prefer:  # Nearness has no meaning between objectives in different units.
        settings = dataclasses.replace(settings, normalise=True)
    repairer = repairer_for(spec, plan.seed)
    # A repair leads many designs to one, so with rules every algorithm keeps a memory.
    n_designs = space.count if countable else math.inf if repairer or plan.surrogate else None
    annealer = Annealer.create(
        dataclasses.replace(settings, discrete_chains=allows_chains(plan)),
        space.ordered_layout if is_auto else space.layout,
        repairer.polytope.ranges if repairer else space.ranges,
        plan.budget + n_known,
        plan.seed,
        starts=starts,
        n_known=n_known,
        n_designs=n_designs,
        log_genes=space.log_genes,
        repeats=is_light(spec, plan) or (plan.noisy and not is_auto),
        horizon=horizon + n_known,
    )
    if plan.noisy or plan.surrogate:  # They need the end of the budget.
        annealer.hold_final_temperature()
    return annealer


def set_outputs(annealer: Annealer, history: History, spec: ProblemSpec, m: int, k: int) -> None:
    """Make room for so many objectives and constraints, which the first result has shown."""
    plan = history.plan
    hopes = [math.nan if value is None else value for value in plan.prefer or ()]
    if hopes and m == 1:
        raise InputError(NO_PREFERENCE)
    if len(hopes) > m or (0 < len(hopes) < m and plan.prefer_is_whole):
        raise wrong_preference_length(len(hopes), m)
    annealer.set_outputs(
        dataclasses.replace(plan.settings, discrete_chains=history.has_chains),
        spec.signs(m),
        list(spec.allowed_ranges(k).values()),
        hopes and hopes + [math.nan] * (m - len(hopes)),
    )
    history.replace(history.rows)
    history.replace_trail(np.zeros((0, 2 + m)))


def is_light(spec: ProblemSpec, plan: Plan) -> bool:
    """Whether the run is of a built-in benchmark, and too long to remember its designs."""
    is_long = horizon_after(plan, 0) > MOST_REMEMBERED
    return spec.kernel is not None and is_long and not plan.surrogate


def allows_chains(plan: Plan) -> bool:
    """Whether the discrete chains may be used. A chain takes one step for each batch."""
    return plan.settings.discrete_chains and plan.budget >= _FEWEST_BATCHES * (plan.batch_size or 0)


def history_for(spec: ProblemSpec, plan: Plan, s: State) -> History:
    """An empty one. A run of very quick moves or benchmarks keeps only its first rows."""
    composition = Composition(spec) if spec.formulas and plan.surrogate_up_to else None
    return History(
        s,
        spec.space,
        plan,
        repairer_for(spec, plan.seed),
        keeps_latest=plan.settings.perturbation != "moves" and not is_light(spec, plan),
        has_chains=allows_chains(plan) and uses_chains(s, plan.settings),
        composition=composition if composition and composition.targets else None,
    )


def methods_for(history: History) -> list[Method]:
    """Those that the settings ask for. A batch is filled in this order."""
    s, plan, settings = history.state, history.plan, history.plan.settings
    has_front = s.normalise and len(s.archive) and settings.perturbation != "moves"
    has_offers = has_front and s.offers
    has_batches = has_offers and s.lockstep
    wanted: dict[type[Method], object] = {
        Repeats: plan.noisy,
        Warping: settings.warp_scales and has_front,
        PushPull: settings.push_and_pull and has_offers,
        OwnMove: settings._is_adaptive and callable(settings.perturbation),
        DiscreteChains: history.has_chains,
        LeadingStrategies: settings.leading_chains and has_batches,
        RestartedStrategies: settings.restarted_chains and has_batches,
        Filling: settings.fill_gaps and has_batches,
        ModelProposer: plan.surrogate_up_to,
        LoneStrategy: settings.restarted_chains and has_batches,
    }
    return [kind() for kind, is_wanted in wanted.items() if is_wanted]


def repairer_for(spec: ProblemSpec, seed: int) -> Repairer | None:
    """What holds designs to the rules, and rests inactive variables. Moves keep them already."""
    if (spec.rules is None and not spec.space.conditions) or spec.moves is not None:
        return None
    from mosad._repair.repairer import Repairer

    return Repairer(spec.rules or Rules(spec.space, []), seed)
