"""The annealer that a plan calls for."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from mosad._anneal.annealer import Annealer
from mosad._anneal.resampling import Resampling
from mosad._anneal.settings import Settings
from mosad._model.spec import ProblemSpec
from mosad._search.plan import Plan

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: The archive is enlarged for `points` up to this size.
_LARGEST_ARCHIVE = 20_000
#: A built-in benchmark with a larger budget keeps no memory of designs. Looking one up costs more
#: than evaluating it again.
_MOST_CHECKED_BENCHMARK = 50_000
#: With fewer batches than this, the population gets further than the discrete chains.
_FEWEST_BATCHES = 10


def create_annealer(spec: ProblemSpec, plan: Plan, starts: np.ndarray, n_known: int) -> Annealer:
    """An annealer that has proposed nothing yet, and is about to absorb `n_known` results."""
    space, settings = spec.space, plan.settings
    countable = space.is_discrete and settings.perturbation != "moves"
    # The paper keeps no archive. But a design that the user gave must not be lost, and a
    # space that may be exhausted should yield its exact front.
    if settings.archive_size or countable or len(starts) or n_known or plan.surrogate or plan.noisy:
        least = settings.archive_size or Settings.preset("auto").archive_size
        size = max(least, min(2 * (plan.points or 0), _LARGEST_ARCHIVE))
        settings = dataclasses.replace(settings, archive_size=size)
    if plan.prefer:  # Nearness has no meaning between objectives in different units.
        settings = dataclasses.replace(settings, normalise=True)
    if plan.surrogate:  # The annealer then proposes too few designs for chains to get anywhere.
        settings = dataclasses.replace(
            settings, leading_chains=False, restarted_chains=False, fill_gaps=False
        )
    # Under noise, a chain would stay on its luckiest sample. And it takes one step for each batch.
    if plan.surrogate or plan.noisy or plan.budget < _FEWEST_BATCHES * (plan.batch_size or 0):
        settings = dataclasses.replace(settings, discrete_chains=False)
    repairer = repairer_for(spec, plan.seed)
    # A repair leads many designs to one, so with rules every algorithm keeps a memory.
    n_designs = space.count if countable else math.inf if repairer else None
    return Annealer.create(
        settings,
        space.layout,
        repairer.polytope.ranges if repairer else space.ranges,
        plan.budget + n_known,
        plan.seed,
        starts=None if plan.surrogate else starts,
        n_known=n_known,
        n_designs=n_designs,
        log_genes=space.log_genes,
        repeats=spec.kernel is not None and plan.budget > _MOST_CHECKED_BENCHMARK,
        resampling=Resampling(plan.points or 0) if plan.noisy else None,
    )


def repairer_for(spec: ProblemSpec, seed: int) -> Repairer | None:
    """What holds a run's designs to the rules. An application's own moves keep them already."""
    if spec.rules is None or spec.moves is not None:
        return None
    from mosad._repair.repairer import Repairer

    return Repairer(spec.rules, seed)
