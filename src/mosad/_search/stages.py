"""Planning in growing stages, for a run that may be stopped long before its budget is spent.

The population's size and every schedule follow the end of the present stage, the horizon. An
ordinary run has one stage, and one more each time that it is given another budget.
"""

from __future__ import annotations

from mosad._anneal import setup
from mosad._search.allocator import Allocator
from mosad._search.plan import Plan

#: The evaluations of the first stage, and the factor from one horizon to the next.
_FIRST, _GROWTH = 250, 4
#: Beyond this horizon, a built-in benchmark keeps no memory of designs, and only the first rows of
#: its history. Looking a design up costs more than evaluating it again.
MOST_REMEMBERED = 50_000


def horizon_after(plan: Plan, made: int) -> int:
    """Where the stage that follows so many evaluations ends. Known results are not counted."""
    horizon = _FIRST
    while horizon <= 2 * made:
        horizon *= _GROWTH
    return horizon if plan.is_staged and 2 * horizon <= plan.budget else plan.budget


def begin_stage(allocator: Allocator, horizon: int, *, is_benchmark: bool) -> None:
    """Plan up to this count of absorbed evaluations from now on. No batch may be in hand."""
    s, history, settings = allocator.state, allocator.history, allocator.history.plan.settings
    setup.change_horizon(s, horizon)
    history.is_easy = history.is_stale = False
    history.plan_stage(s.n_evals)
    size = setup.population_for(horizon, s.m, chains=history.has_chains)
    if size > s.size and not (settings.population or s.sampling) and s.offers:
        allocator.annealer.grow(settings, size)
    if (
        is_benchmark
        and history.plan.is_staged
        and horizon > MOST_REMEMBERED
        and not history.plan.noisy
    ):
        allocator.annealer.drop_memory()
    allocator.begin_stage()
