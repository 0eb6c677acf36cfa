"""Making a state: from the settings and the variables, then from the objectives, once known."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mosad._anneal import acceptance, decomposition, perturbation
from mosad._anneal.adaptive import N_COMPETING
from mosad._anneal.chains.setup import uses_chains
from mosad._anneal.settings import WORDS, Settings
from mosad._anneal.weights import spread_weights
from mosad._errors import InputError
from mosad._front.archive_codes import AT_ONCE
from mosad._jit import lanes
from mosad._state import NO_REVIEW, NUMBER, REAL, RECORD_COLUMNS, VIOLATION, State

#: A variable's kind, its number of genes and, optionally, a detail: the genes of a permutation
#: whose items repeat, or the fewest and the most members of a subset.
Layout: TypeAlias = tuple[str, int] | tuple[str, int, Sequence[int]]

_KINDS = ("real", "integer", "choice", "subset", "permutation")
#: The value in `State` of each setting that is the user's function.
_OWN = {
    "perturbation": perturbation.OWN,
    "acceptance": acceptance.OWN,
    "decomposition": decomposition.OWN,
    "cooling": 1.0,
}
_RECORDS, _SNAPSHOTS, _SNAPSHOT_MEMBERS = 1024, 64, 100
# Where the budget sets the schedule: the steps for each subproblem and the temperatures to aim at,
# and the longest chain.
_STEPS, _TEMPERATURES, _LONGEST_CHAIN = 350, 50, 20
LARGEST_POPULATION = 512
_BUDGET_FOR_CHAINS = 250_000  # for each further eight subproblems


def population_for(budget: int, m: int = 2, *, chains: bool = False) -> int:
    """The number of subproblems: a multiple of 8, so that a batch divides evenly among workers."""
    eights = min(max(round(budget / _STEPS / 8), 2 if budget > 500 else 1), LARGEST_POPULATION // 8)
    if chains:  # A chain takes one step for each batch, and so needs small ones.
        eights = min(1 + budget // _BUDGET_FOR_CHAINS, 8)
    # Too few subproblems for the objectives lose whole corners of the front.
    return 8 * max(eights, min(math.ceil(1.4 * (m - 2)), budget // 30 // 8))


def new_state(
    settings: Settings,
    variables: Sequence[Layout],
    ranges: np.ndarray,
    n_designs: float | None,
    budget: int,
    seed: int,
    horizon: int | None = None,
) -> State:
    """A state that can propose its first batch.

    Args:
        ranges: The least and the greatest value of each gene.
        n_designs: The size of the space, perhaps infinite, if no design is to be proposed twice.
        horizon: The end of the first stage, if that comes before the budget is spent.
    """
    s = State()
    s.n = len(ranges)
    s.lower, s.upper = ranges.T
    _lay_out(s, variables)
    s.mixed = (s.kind != REAL).any()
    s.free = np.flatnonzero(s.lower < s.upper)
    s.starts = np.zeros((0, s.n))
    if n_designs is not None:
        s.seen, s.n_designs = np.zeros(2), n_designs

    for name, value in settings._stated().items():
        if callable(value):
            setattr(s, name, _OWN[name])
        elif name in State.fields and not State.fields[name].ndim and value is not None:
            setattr(s, name, WORDS[name].index(value) if name in WORDS else value)
    if settings._is_adaptive:
        s.perturbation = perturbation.ADAPTIVE
    s.budget, s.horizon = budget, horizon or budget
    s.lockstep = settings.order == "lockstep"
    s.size = settings.population or population_for(s.horizon, chains=uses_chains(s, settings))
    s.printed_mutation = settings.mutation == "printed"
    s.temperature = settings.initial_temperature
    s.random = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    s.sampling, s.review_at = True, NO_REVIEW
    s.archive_violation = np.inf
    s.record_stride = s.snapshot_stride = 1

    s.reward = s.uses = s.odds = np.zeros(N_COMPETING + 1)
    s.owner = s.source = s.operator = np.zeros(s.size)
    s.candidates = s.best = np.zeros((s.size, s.n + 2))
    s.archive = np.zeros((settings.archive_size, s.n + 2))
    s.extreme_points = np.zeros((0, s.n + 2))
    s.first_failure = np.zeros(s.n + 2)
    _make_scratch(s)
    return s


def set_outputs(
    s: State, settings: Settings, signs: Sequence[float], limits: Sequence[tuple[float, float]]
) -> None:
    """Make room for the objectives and constraints. Rows so far keep their genes."""
    m, k = len(signs), len(limits)
    check_weights(settings, m)
    s.m, s.k, s.sign = m, k, signs
    s.least, s.most = np.reshape(limits, (k, 2)).T
    usual = population_for(s.horizon, m, chains=uses_chains(s, settings))
    _make_subproblems(s, settings, settings.population or max(s.size, usual))
    if settings.mutation_probability is None:
        s.mutation_probability = 1 / m

    width = s.n + m + k + 2
    s.candidates = s.current = s.last = _widened(s.candidates, s.size, width)
    s.best = _widened(s.best, s.size, width)
    s.first_failure = _widened(s.first_failure[None], 1, width)[0]
    s.first_failure[NUMBER] = bool(s.n_failed)
    s.ideal = s.origin = np.full(m, np.inf)
    s.inverse_scale = s.archive_scale = s.centre = np.ones(m)
    s.constraint_scale = np.ones(k)
    s.archive = np.zeros((len(s.archive), width))
    s.archive_columns = np.zeros((m, len(s.archive)))
    s.extreme_points = np.zeros((m, width))
    s.records = np.zeros((_RECORDS, len(RECORD_COLUMNS) + m))
    last_size = settings.population or population_for(s.budget, m) * (s.horizon < s.budget)
    s.snapshots = np.zeros((_SNAPSHOTS, 1 + min(max(s.size, last_size), _SNAPSHOT_MEMBERS) * m))
    _make_scratch(s)


def check_weights(settings: Settings, m: int | None) -> None:
    """Refuse weights that are not for this number of objectives, if it is known."""
    if m and settings.weights is not None and len(settings.weights[0]) != m:
        raise InputError(
            f"weights has {len(settings.weights[0])} columns, but there are {m} objectives. "
            "Give a row for each subproblem, and a column for each objective."
        )


def change_horizon(s: State, horizon: int) -> None:
    """Geometric cooling goes on, down to the final temperature, and stays there.

    Cooling that follows the budget warms to where a run with the new horizon would be by now.
    """
    s.horizon, s.hold = horizon, True
    if not s.cooling:
        ratio = s.final_temperature / s.initial_temperature
        s.temperature = s.initial_temperature * ratio ** (s.n_evals / horizon)
    s.temperature = max(s.temperature, s.final_temperature)


def grow(s: State, settings: Settings, size: int) -> None:
    """Enlarge the population. Each subproblem takes over from the nearest of the old ones."""
    before = s.weights
    _make_subproblems(s, settings, size)
    nearest = np.square(s.weights[:, None] - before).sum(axis=2).argmin(axis=1)
    s.candidates = s.best = s.current = s.last = s.best[nearest]
    s.archive_is_due, s.relaxed = True, False
    _make_scratch(s)


def restored_state(fields: Mapping[str, Any]) -> State:
    """The inverse of `State.export`."""
    s = State()
    for name, declared in State.fields.items():
        if declared.stored:
            setattr(s, name, fields[name])
    _make_scratch(s)
    return s


def _make_subproblems(s: State, settings: Settings, size: int) -> None:
    s.size, steps = size, s.horizon // (size * _TEMPERATURES)
    s.chain_length = settings.chain_length or min(max(steps, 1), _LONGEST_CHAIN)
    s.owner = s.source = s.operator = s.leeway = np.zeros(size)
    s.neighbours = np.zeros((size, min(settings.neighbours or max(10, size // 20), size)))
    s.weights = s.even_weights = s.factors = _weights(settings, size, s.m)
    s.directions = np.zeros((s.m, size))


def _lay_out(s: State, variables: Sequence[Layout]) -> None:
    s.kind = s.items = np.zeros(s.n)
    s.block = s.subset_sizes = np.zeros((s.n, 2))
    first, log_integers = 0, []
    for kind, length, *detail in variables:
        genes = slice(first, first + length)
        s.block[genes] = first, length
        if kind == "log integer":
            log_integers.append(first)
        else:
            s.kind[genes] = _KINDS.index(kind)
        if kind == "permutation":
            s.items[genes] = detail[0] if detail else range(length)
        elif kind == "subset":
            s.subset_sizes[genes] = detail[0] if detail else (0, length)
        first += length
    s.log_integers = log_integers


def _widened(rows: np.ndarray, count: int, width: int) -> np.ndarray:
    """`count` failed solutions of the full width, from rows that have genes but no values."""
    genes = rows[np.arange(count) % len(rows), :VIOLATION]
    wide = np.full((count, width), np.nan)
    wide[:, : genes.shape[1]], wide[:, VIOLATION:] = genes, (np.inf, 0)
    return wide


def _weights(settings: Settings, count: int, m: int) -> np.ndarray:
    if settings.weights is not None:
        return np.array(settings.weights) / np.sum(settings.weights, axis=1, keepdims=True)
    inner = count // 4
    if settings.decomposition not in ("divide", "pbi") or m <= 3 or count - inner < m:
        return spread_weights(count, m)
    # With many objectives, spread weights all lie on the simplex's faces, and ask for zero in most
    # of them. A second layer, halfway to the middle, looks for the compromises.
    return np.vstack([spread_weights(count - inner, m), (spread_weights(inner, m) + 1 / m) / 2])


def _padded(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def _make_scratch(s: State) -> None:
    s.maximises = (s.sign < 0).any()
    s.point = s.spare = s.warped_row = np.zeros(s.candidates.shape[1])
    s.marks = np.zeros(max(s.n, s.size, 16))
    s.low_gap = s.high_gap = np.zeros(max(s.size, len(s.archive), 16))
    s.archive_codes = np.zeros((s.m, _padded(len(s.archive), AT_ONCE)))
    s.scaled_archive, s.gaps = np.zeros((s.m, len(s.archive))), np.zeros(len(s.archive))
    s.scaled_best, s.crowding = np.zeros((s.m, s.size)), np.zeros((2, s.size))
    if s.m:
        extra = _padded(s.size, 2 * lanes.FLOATS) - s.size
        s.directions = np.hstack([s.directions[:, : s.size], np.zeros((s.m, extra))])
    s.coding, s.arguments = np.zeros((4, s.m)), np.zeros((3, s.m))
    s.own_codes = s.lengths = np.zeros(s.m)
    s.covered = np.zeros(max(s.size, len(s.archive)))
    s.best_value = s.current_value = np.full(s.size, np.nan)
    s.table = np.zeros((max(s.m + 1, s.k), max(s.size, 16)))
