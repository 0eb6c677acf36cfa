"""The next experiments, worked out afresh from all those so far."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._analysis.summary import counted
from mosad._anneal.annealer import REPEAT_EVERY
from mosad._anneal.selection import non_dominated
from mosad._api.arguments import make_plan
from mosad._api.evaluated import read_evaluated
from mosad._api.experiments import Experiments
from mosad._api.start import starting_genes
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._model.variables import Real
from mosad._repair.repairer import Repairer
from mosad._search.known import best_first
from mosad._search.model_proposer import quality_note
from mosad._search.plan import Plan
from mosad._search.search import Search
from mosad._search.setup import repairer_for
from mosad._storage.journal import Entry
from mosad._surrogate.proposer import Observations, Surrogate, why_not
from mosad._surrogate.sampling import Taken

#: The experiments that a lab is taken to plan for, where the problem file has no budget.
_BUDGET = 50
#: A real value is rounded to about a thousandth of its range or, on a log scale, of itself.
_DIGITS = 3
#: With noise, designs are repeated once so many have results.
_REPEATS_FROM = 8


@dataclass(frozen=True)
class Suggestions:
    """The next designs, and what the models expect of them.

    Attributes:
        ranges: With shape (designs, objectives and constraints, 2), in the user's signs. They
            are the 5th and 95th percentiles. None while no model is in use.
    """

    designs: list[dict[str, Any]]
    ranges: np.ndarray | None
    notes: list[str]


def suggest(
    problem: Problem, choices: Mapping[str, Any], sheet: Experiments, count: int, seed: int
) -> Suggestions:
    """So many designs, or as many as the space has left.

    Args:
        choices: Those of the problem file. `budget`, `prefer`, `start`, `evaluated`,
            `surrogate` and `noisy` count.
    """
    spec = spec_of(problem)
    space, entries = spec.space, list(sheet.entries)
    noisy = choices.get("noisy", False)
    earlier = read_evaluated(spec, choices.get("evaluated"), repeats=noisy is True)
    in_sheet = {tuple(entry.genes) for entry in entries}
    entries[:0] = [entry for entry in earlier.entries if tuple(entry.genes) not in in_sheet]
    notes = [*sheet.notes, *earlier.notes]
    plan = functools.partial(make_plan, spec, "auto", points=None, prefer=choices.get("prefer"))
    # Checks what the file says of surrogates, noise and preference.
    budget = choices.get("budget", _BUDGET)
    checked = plan(budget, seed, surrogate=choices.get("surrogate"), noisy=noisy)
    seen = _observations(spec, entries, checked.prefer)

    taken = Taken(np.vstack([seen.genes, *sheet.pending]))
    first = len(taken.genes)
    repeats = _repeats(spec, seen, taken.genes, count) if noisy else taken.genes[:0]
    count -= len(repeats)
    for genes in starting_genes(spec, choices.get("start")):
        if genes not in taken and len(taken.genes) < first + count:
            taken.add(genes)
    wanted = first + count - len(taken.genes)
    # With one seed throughout, the annealer would offer the designs that are pending again.
    annealing = plan(first + 20 * count + 1000, seed + first, surrogate=False)
    annealed = _annealed(problem, annealing, entries)

    repairer = repairer_for(spec, seed)
    surrogate = Surrogate(space, checked.budget, seed, None, repairer)
    obstacle = why_not(space)
    if obstacle or choices.get("surrogate") is False:
        notes.append(f"No models were used. {obstacle or 'The problem file turns them off.'}")
        proposed: Iterable[np.ndarray] = itertools.islice(
            (genes for genes in annealed if genes not in taken), wanted
        )
    else:
        pending = taken.genes[len(entries) :]
        proposed = surrogate.propose(seen, pending, wanted, lambda: next(annealed, None))
    for genes in proposed:
        roundings = (_rounded(space, repairer, genes, digits) for digits in range(_DIGITS, 12))
        usable = (each for each in roundings if each not in taken and spec.allows(each)[0])
        taken.add(next(usable, genes))

    n_new = len(taken.genes) - first
    new, ranges, quality = np.vstack([taken.genes[first:], repeats]), None, surrogate.fit_quality()
    m = len(spec.objectives)
    if quality is not None:
        low, _, high = surrogate.predict(seen, new)
        signs = [*spec.signs(m), *[1.0] * len(spec.limits)]
        ranges = np.sort([low * signs, high * signs], axis=0).transpose(1, 2, 0)
        notes.append(quality_note([*spec.objectives, *spec.limits], quality, m))
    elif not obstacle and choices.get("surrogate") is not False and n_new:
        notes.append("These designs spread over the space. Predictions follow with more results.")
    if n_new < count:
        notes.append(f"The space has {counted(n_new, 'design')} left that the sheet lacks.")
    if len(repeats):
        last = "row repeats" if len(repeats) == 1 else f"{len(repeats)} rows repeat"
        notes.append(f"The results are noisy, so the last {last} what has done best so far.")
    return Suggestions([space.decode(genes) for genes in new], ranges, notes)


def _repeats(spec: ProblemSpec, seen: Observations, made: np.ndarray, count: int) -> np.ndarray:
    """The repeats among the next `count` experiments of a noisy problem.

    They are the designs whose means are best, and of those the ones that were tried least.

    Args:
        made: The genes of all experiments so far, pending ones too.
    """
    values = np.hstack([seen.F, seen.G])
    usable = np.isfinite(values).all(axis=1) & spec.allows(seen.genes)
    designs, which, counts = np.unique(
        seen.genes[usable], axis=0, return_inverse=True, return_counts=True
    )
    if len(designs) < _REPEATS_FROM:
        return designs[:0]
    means = np.zeros((len(designs), values.shape[1]))
    np.add.at(means, which.ravel(), values[usable] / counts[which.ravel(), None])
    F, G = np.hsplit(means, [seen.F.shape[1]])
    low, high = seen.limits.T
    best = np.flatnonzero(((low <= G) & (high >= G)).all(axis=1))
    best = designs[best[non_dominated(F[best])] if len(best) else best]
    tried = [(made == genes).all(axis=1).sum() for genes in best]
    most = (len(made) + count) // REPEAT_EVERY - len(made) // REPEAT_EVERY
    chosen: np.ndarray = best[np.argsort(tried, kind="stable")[:most]]
    return chosen


def _observations(
    spec: ProblemSpec, entries: Sequence[Entry], prefer: Sequence[float | None] | None
) -> Observations:
    m, k = len(spec.objectives), len(spec.limits)
    values = np.reshape(
        [getattr(entry.reading, "values", [math.nan] * (m + k)) for entry in entries], (-1, m + k)
    )
    return Observations(
        genes=np.reshape([entry.genes for entry in entries], (-1, spec.space.n_genes)),
        F=values[:, :m] * spec.signs(m),
        G=values[:, m:],
        limits=np.reshape(list(spec.limits.values()), (k, 2)),
        aspiration=np.array(prefer, dtype=float) * spec.signs(m) if prefer else None,
    )


def _annealed(problem: Problem, plan: Plan, entries: Sequence[Entry]) -> Iterator[np.ndarray]:
    """The designs that the plain annealer would go on with."""
    spec = spec_of(problem)
    distinct = list({tuple(entry.genes): entry for entry in entries}.values())
    no_starts = np.zeros((0, spec.space.n_genes))
    search = Search.begin(problem, plan, no_starts, best_first(spec, distinct))
    while numbers := search.propose(1):
        yield search.genes(numbers[0]).copy()


def _rounded(space: Space, repairer: Repairer | None, genes: np.ndarray, digits: int) -> np.ndarray:
    """The design with real values that a person can set. A value on a bound stays there."""
    design, decimals = space.decode(genes), {}
    steps = np.zeros(space.n_genes)
    reals = {n: v for n, v in space.variables.items() if isinstance(v, Real) and not v.step}
    for name, variable in reals.items():
        if variable.low < design[name] < variable.high:
            size = min(variable.high - variable.low, design[name] if variable.log else math.inf)
            decimals[name] = digits - math.floor(math.log10(size) + 0.3)
            steps[space.genes[name]] = 10.0 ** -decimals[name]
    if repairer is not None and repairer.rules.rows:  # A mixture must still add up.
        values = repairer.polytope.on_grid(genes, steps, np.random.default_rng(0)).tolist()
        design |= {name: values[space.genes[name].start] for name in decimals}
    for name, places in decimals.items():
        design[name] = min(max(round(design[name], places), reals[name].low), reals[name].high)
    return space.encode(design) + 0.0
