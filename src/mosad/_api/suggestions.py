"""The next experiments, worked out afresh from all those so far."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._analysis.summary import counted
from mosad._api.arguments import make_plan
from mosad._api.predictions import predicted_ranges
from mosad._api.shelf import Shelf
from mosad._api.start import starting_genes
from mosad._earlier.known import best_first, read_evaluated
from mosad._earlier.reading import Rows
from mosad._errors import InputError
from mosad._front.selection import non_dominated
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._model.variables import Real
from mosad._proposers.models.encoding import why_not
from mosad._proposers.models.sampling import Taken
from mosad._proposers.repeats import EVERY_IF_FEW
from mosad._repair.repairer import Repairer
from mosad._search.plan import MOST_EVALUATIONS
from mosad._search.search import Search
from mosad._storage.journal import Entry

#: The experiments that a lab is taken to plan for, where the problem file has no budget.
_BUDGET = 50
#: A real value is rounded to about a thousandth of its range or, on a log scale, of itself.
_DIGITS, _MOST_DIGITS = 3, 11
#: With noise, designs are repeated once so many have results.
_REPEATS_FROM = 8


@dataclass(frozen=True)
class Suggestions:
    """The next designs, and what the models expect of them.

    Attributes:
        ranges: For each objective and constraint, rows of its 5th, 50th and 95th percentiles, or
            None while it has too few results.
        shelf_rows: With candidates, the place in their table of each design, if it has one.
    """

    designs: list[dict[str, Any]]
    ranges: dict[str, np.ndarray | None]
    notes: list[str]
    shelf_rows: list[int | None]


def known_results(
    spec: ProblemSpec, choices: Mapping[str, Any], sheet: Rows | None
) -> tuple[list[Entry], list[str]]:
    """The sheet's entries after those of the problem file's `evaluated`, and the notes on both."""
    entries = sheet.entries if sheet else []
    earlier = read_evaluated(spec, choices.get("evaluated"), repeats=choices.get("noisy") is True)
    in_sheet = {tuple(entry.genes) for entry in entries}
    others = [entry for entry in earlier.entries if tuple(entry.genes) not in in_sheet]
    notes = [sheet.count, *sheet.source.notes] if sheet else []
    return others + entries, notes + earlier.notes


def suggest(
    problem: Problem,
    choices: Mapping[str, Any],
    sheet: Rows | None,
    count: int,
    seed: int,
    shelf: Shelf | None = None,
) -> Suggestions:
    """So many designs, or as many as the space or the shelf has left.

    Args:
        choices: Those of the problem file. `budget`, `prefer`, `start`, `evaluated`,
            `surrogate` and `noisy` count.
    """
    spec = spec_of(problem)
    space, names = spec.space, [*spec.objectives, *spec.limits]
    # This checks what the file says of surrogates, noise and preference.
    stated = {key: choices[key] for key in choices.keys() & {"prefer", "surrogate", "noisy"}}
    plan = make_plan(spec, "auto", choices.get("budget", _BUDGET), seed, None, **stated)
    entries, notes = known_results(spec, choices, sheet)
    obstacle = why_not(space) if plan.surrogate_up_to else "the problem file turns them off"
    if obstacle and shelf:
        raise InputError(f"--candidates needs models to choose with, but {obstacle}.")
    notes += [f"No models were used: {obstacle}."] * bool(obstacle)
    notes += shelf.source.notes if shelf else []

    made = [entry.genes for entry in entries]
    taken = Taken(
        np.reshape([*made, *(sheet.pending.values() if sheet else ())], (-1, space.n_genes))
    )
    first = len(taken.genes)
    repeats = _repeats(spec, entries, taken.genes, count) if plan.noisy else taken.genes[:0]
    count -= len(repeats)
    for genes in starting_genes(spec, choices.get("start")):
        if genes not in taken and len(taken.genes) < first + count:
            taken.add(genes)

    # The search hands out its starts first, and so takes these as pending.
    starts = np.unique(taken.genes[len(made) :], axis=0)
    is_new = np.array([genes not in made for genes in starts.tolist()], dtype=bool)
    starts = starts[spec.allows(starts) & is_new]
    plan = dataclasses.replace(
        plan,
        budget=max(plan.budget - len(made), len(starts) + 2 * count, 1),
        # With one seed throughout, the population would offer the pending designs again.
        seed=seed + first * bool(obstacle),
        surrogate_up_to=0 if obstacle else MOST_EVALUATIONS,
        noisy=False,
    )
    search = Search.begin(problem, plan, starts, best_first(spec, entries))
    search.propose(len(starts))
    shelf_rows: list[int | None] = [None] * (len(taken.genes) - first)
    if shelf and search.models:
        left, out = first + count - len(taken.genes), taken.genes[len(made) :]
        for genes in search.models.choose_among(search.history, shelf.genes, out, left):
            shelf_rows.append(int(shelf.rows[(shelf.genes == genes).all(axis=1).argmax()]))
            rounded = _rounded(space, None, genes, _DIGITS, but=shelf.columns)
            taken.add(rounded if spec.allows(rounded)[0] else genes)
    else:
        _add_proposals(search, taken, first + count)

    n_new, new = len(taken.genes) - first, np.vstack([taken.genes[first:], repeats])
    ranges: dict[str, np.ndarray | None] = {}
    if search.models and (fits := search.models.note(names, len(spec.objectives))):
        ranges = predicted_ranges(spec, entries, new, names)
        notes += fits
    elif not obstacle and n_new:
        notes.append("These designs spread over the space. Predictions follow with more results.")
    if n_new < count:
        what = "shelf" if shelf else "space"
        notes.append(f"The {what} has {counted(n_new, 'design')} left that the sheet lacks.")
    if len(repeats):
        last = "row repeats" if len(repeats) == 1 else f"{len(repeats)} rows repeat"
        notes.append(f"The results are noisy, so the last {last} what has done best so far.")
    shelf_rows += [None] * (len(new) - len(shelf_rows))
    return Suggestions([space.decode(genes) for genes in new], ranges, notes, shelf_rows)


def _add_proposals(search: Search, taken: Taken, total: int) -> None:
    """A design that rounds to a known one is replaced. If that fails too, it gets more digits."""
    spec = search.spec
    for most_digits in (_DIGITS, _MOST_DIGITS):
        for genes in search.matrix(search.propose(total - len(taken.genes))):
            digits = range(_DIGITS, most_digits + 1)
            roundings = (_rounded(spec.space, search.repairer, genes, n) for n in digits)
            usable = (each for each in roundings if each not in taken and spec.allows(each)[0])
            if (found := next(usable, None)) is not None or most_digits > _DIGITS:
                taken.add(genes if found is None else found)


def _repeats(
    spec: ProblemSpec, entries: Sequence[Entry], made: np.ndarray, count: int
) -> np.ndarray:
    """The repeats among the next `count` experiments of a noisy problem.

    They are the designs whose means are best, and of those the ones that were tried least.

    Args:
        made: The genes of all experiments so far, pending ones too.
    """
    m, k = len(spec.objectives), len(spec.limits)
    genes = made[: len(entries)]
    readings = [getattr(entry.reading, "values", [math.nan] * (m + k)) for entry in entries]
    values = np.reshape(readings, (-1, m + k)) * [*spec.signs(m), *[1] * k]
    usable = np.isfinite(values).all(axis=1) & spec.allows(genes)
    designs, which, counts = np.unique(
        genes[usable], axis=0, return_inverse=True, return_counts=True
    )
    if len(designs) < _REPEATS_FROM:
        return designs[:0]
    means = np.zeros((len(designs), values.shape[1]))
    np.add.at(means, which.ravel(), values[usable] / counts[which.ravel(), None])
    F, G = np.hsplit(means, [m])
    low, high = spec.allowed_ends(k)
    best = np.flatnonzero(((low <= G) & (high >= G)).all(axis=1))
    best = designs[best[non_dominated(F[best])] if len(best) else best]
    tried = [(made == genes).all(axis=1).sum() for genes in best]
    most = (len(made) + count) // EVERY_IF_FEW - len(made) // EVERY_IF_FEW
    chosen: np.ndarray = best[np.argsort(tried, kind="stable")[:most]]
    return chosen


def _rounded(
    space: Space,
    repairer: Repairer | None,
    genes: np.ndarray,
    digits: int,
    but: Collection[str] = (),
) -> np.ndarray:
    """The design with real values that a person can set. A value on a bound stays there."""
    design, decimals = space.decode(genes), {}
    steps = np.zeros(space.n_genes)
    free = {name: space.variables[name] for name in design if name not in but}
    reals = {name: v for name, v in free.items() if isinstance(v, Real) and not v.step}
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
