"""Settings that have no effect on a search, because it lacks something that they need."""

from __future__ import annotations

from mosad._anneal.settings import shown
from mosad._search.history import History

_DE, _CGO = "scale_factor crossover_rate", "crossover_probability mutation_probability"
_STRATEGIES = "leading_chains restarted_chains"
_IN_BATCHES = f"{_STRATEGIES} fill_gaps discrete_chains"
_SWITCHES = f"{_IN_BATCHES} warp_scales push_and_pull"


def notes_on_settings(history: History) -> list[str]:
    """A sentence for each setting that was changed in vain, or that another change has turned off.

    Before the first result, it leaves out what depends on the objectives and constraints.
    """
    s, settings = history.state, history.plan.settings
    if settings.perturbation == "moves":
        return []
    is_adaptive = settings._is_adaptive
    has_neighbours = s.offers or s.local_mating or is_adaptive or s.k or not s.m
    # Each row has some settings, what they need, and whether the search has that.
    of_settings = [
        (_DE, "perturbation='de'", settings.perturbation == "de"),
        (_CGO, "perturbation='cgo'", settings.perturbation == "cgo"),
        (
            "crossover_index mutation_index mutation",
            "perturbation='cgo' or 'adaptive'",
            is_adaptive or settings.perturbation == "cgo",
        ),
        ("discrete_chains", "perturbation='adaptive'", is_adaptive),
        (_SWITCHES, "normalise=True", s.normalise),
        (f"{_SWITCHES} move_weights", "an archive_size above 0", len(s.archive)),
        (f"{_IN_BATCHES} push_and_pull", "offers above 0", s.offers),
        (_IN_BATCHES, "order='lockstep'", s.lockstep),
        ("neighbours", "offers or local_mating above 0", has_neighbours),
    ]
    of_problem = [
        (_STRATEGIES, "two ordered variables or more", history.axes.n > 1),
        (_STRATEGIES, "at most three objectives", s.m <= 3),
        ("fill_gaps", "two objectives and an ordered variable", s.m in (0, 2) and history.axes.n),
        ("move_weights", "three objectives or more", s.m not in (1, 2)),
        ("push_and_pull", "a constraint", s.k or not s.m),
        ("discrete_chains", "a discrete variable", s.mixed),
    ]
    changes, notes = settings._nearest_preset()[1], []
    for name, value in settings._stated().items():
        needs = of_settings + of_problem if name in changes else of_settings * (value is True)
        if lacking := [
            need for names, need, is_met in needs if name in names.split() and not is_met
        ]:
            notes.append(
                f"{name}={shown(value, repr)} has no effect. It needs {', and '.join(lacking)}."
            )
    if history.plan.noisy and settings.decomposition not in ("multiply", "divide", "sum"):
        notes.append(
            "With noisy=True, the designs to repeat and the subproblems that their means go to are "
            f"chosen by the Tchebycheff function, not by {shown(settings.decomposition)}."
        )
    if history.plan.prefer and settings.weights is not None:
        notes.append("The weights are only where the search starts, since prefer moves them.")
    return notes
