"""All that the annealer knows, as plain numbers and arrays. A checkpoint is a copy of it.

A solution is one row of floats: n genes (the variables as numbers), m objectives (all minimised),
k constraint values, its violation (0 where feasible, infinite where it failed) and the number of
its evaluation.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._jit import (
    Shared,
    compiled_view,
    field,
    inlined,
    lanes,
    subroutine,
)

# The last two columns of a row.
VIOLATION, NUMBER = -2, -1
# A finite violation from this on marks a row whose objectives are stand-ins; see unscored.py.
UNSCORED = 1e200

# What a gene stands for. A subset has a MEMBER for each item, and a permutation a POSITION.
REAL, INTEGER, CHOICE, MEMBER, POSITION = range(5)

# A value of `review_at`.
NO_REVIEW = 2**62 - 1

# The first values of `source`. Those of the proposers follow. Nobody waits for a result from
# ELSEWHERE, such as one of a proposer that a migration has dropped.
POPULATION, CHAINS, ELSEWHERE = range(3)
# What becomes of a source's results. SHARED ones go to the subproblem that they suit. The others
# go only to the archive, and REPEATED ones may be of designs that were evaluated before.
SHARED, KEPT_APART, REPEATED = range(3)

# The places of a user's functions in `own_parts`.
OWN_PERTURBATION, OWN_ACCEPTANCE, OWN_COOLING, OWN_DECOMPOSITION = range(4)

# The columns of `records`. The best value of each objective follows them.
RECORD_COLUMNS = ("n_evals", "temperature", "acceptance", "n_failed", "violation", "front_size")


class State(Shared):
    """The problem's shape, the settings as numbers, and the search so far."""

    # The problem.
    n = field(np.int64)
    m = field(np.int64)
    k = field(np.int64)
    lower = field(np.float64, 1)
    upper = field(np.float64, 1)
    kind = field(np.int64, 1)
    block = field(np.int64, 2)  # for each gene, the first gene of its variable and their number
    # In a permutation's block, the genes that it puts in order. An item that repeats has one value.
    items = field(np.float64, 1)
    subset_sizes = field(np.int64, 2)  # for each gene of a subset, its fewest and most members
    log_integers = field(np.int64, 1)  # REAL genes that are rounded to logarithms of whole numbers
    mixed = field(np.int64)  # some gene is not real
    free = field(np.int64, 1)  # the genes that can vary
    sign = field(np.float64, 1)  # -1 for an objective that the user maximises
    least = field(np.float64, 1)  # the allowed range of each constraint value
    most = field(np.float64, 1)
    starts = field(np.float64, 2)  # designs that the user wants evaluated first
    n_given = field(np.int64)  # the starts, and the designs that came with their results
    aspiration = field(np.float64, 1)  # the aspiration point; empty without a preference

    # The settings; see `Settings`.
    budget = field(np.int64)
    horizon = field(np.int64)  # the end of the present stage, which the schedules plan for
    size = field(np.int64)  # N, the number of subproblems
    chain_length = field(np.int64)
    lockstep = field(np.int64)
    initial_temperature = field(np.float64)
    final_temperature = field(np.float64)
    cooling = field(np.float64)  # 0: follow the share of the budget that is spent
    perturbation = field(np.int64)
    scale_factor = field(np.float64)
    crossover_rate = field(np.float64)
    crossover_probability = field(np.float64)
    crossover_index = field(np.float64)
    mutation_probability = field(np.float64)
    mutation_index = field(np.float64)
    printed_mutation = field(np.int64)
    repair = field(np.int64)
    acceptance = field(np.int64)
    decomposition = field(np.int64)
    normalise = field(np.int64)
    augmentation = field(np.float64)
    local_mating = field(np.float64)
    offers = field(np.int64)
    move_weights = field(np.int64)
    # The addresses of the user's functions, and what they are to be given; see own_parts.py.
    own_parts = field(np.int64, 1, stored=False)
    arguments = field(np.float64, 2, stored=False)

    # Where the run is.
    random = field(np.uint64)
    n_evals = field(np.int64)  # absorbed; the batch in hand is not counted yet
    n_failed = field(np.int64)
    n_pending = field(np.int64)  # designs of earlier batches that the budget must still pay for
    next_start = field(np.int64)
    sampling = field(np.int64)  # the first population is still being made
    temperature = field(np.float64)
    level = field(np.int64)  # temperatures finished
    hold = field(np.int64)  # stay at the final temperature, rather than stop there
    chain = field(np.int64)  # i of Algorithm 1: the chain whose turn it is, in the paper's order
    link = field(np.int64)  # j of Algorithm 1: the steps that it has taken at this temperature
    unlinked = field(np.int64)  # results that do not yet add up to a step of every chain
    next_owner = field(np.int64)  # the subproblem whose turn it is, in lockstep
    n_tried = field(np.int64)  # at this temperature
    n_accepted = field(np.int64)
    first_failure = field(np.float64, 1)

    # Between two batches, Python may review the search; see `Annealer`.
    review_at = field(np.int64)  # it does so whenever `n_evals` has reached this
    absorb_only = field(np.int64, stored=False)  # the step proposes nothing
    wanted = field(np.int64, stored=False)  # the size of a batch that Python has planned
    n_written = field(np.int64, stored=False)  # its first candidates, which Python has written
    archive_is_due = field(np.int64, stored=False)  # its members are offered to the subproblems

    treatment = field(np.int64, 1, stored=False)  # of each source; empty for the population alone
    chains = field(np.int64, 1, stored=False)  # the header of the discrete chains, if there are any

    # The batch in hand.
    count = field(np.int64)
    cursor = field(np.int64)  # the compiled loop has evaluated the rows before this one
    number_offset = field(np.float64)  # an evaluation's number, less the count of those absorbed
    # The rows are late results or come from elsewhere, and bring their own numbers.
    external = field(np.int64, stored=False)
    candidates = field(np.float64, 2)
    owner = field(np.int64, 1)  # the subproblem that each candidate was made for
    source = field(np.int64, 1)  # who made it
    operator = field(np.int64, 1)  # the perturbation that did, or its proposer's own tag

    # The subproblems.
    best = field(np.float64, 2)  # P: the best solution of each subproblem
    current = field(np.float64, 2)  # S_current of each chain
    weights = field(np.float64, 2)
    even_weights = field(np.float64, 2)  # as they were at first
    factors = field(np.float64, 2)  # what multiplies each objective's distance from the ideal
    directions = field(np.float32, 2)  # where each subproblem aims: unit columns, then padding
    neighbours = field(np.int64, 2)  # nearest first, so each row begins with itself
    ideal = field(np.float64, 1)
    origin = field(np.float64, 1)  # z of Eq. 2
    inverse_scale = field(np.float64, 1)
    reward = field(np.float64, 1)  # of each perturbation, fading with time
    uses = field(np.float64, 1)
    odds = field(np.float64, 1)  # cumulative

    # Where `warped`, each objective is measured by a function that has these heights at these
    # knots. `origin`, the scales and `archive_columns` then hold warped values. See warps.py.
    warped = field(np.int64)
    knots = field(np.float64, 2)
    heights = field(np.float64, 2)

    # With a preference: the unit vector that the weights gather around, and the cosine of the
    # angle within which solutions count as near it, which is 0 until they have gathered.
    centre = field(np.float64, 1)
    cone = field(np.float64)

    # Constraints.
    any_feasible = field(np.int64)
    constraint_scale = field(np.float64, 1)
    epsilon = field(np.float64)  # a violation up to this counts as feasible for now
    initial_epsilon = field(np.float64)
    leeway = field(np.float64, 1)  # a further epsilon for each subproblem; see push_pull.py
    relaxed = field(np.int64)  # some have one
    last = field(np.float64, 2)  # each chain's latest candidate

    # The archive.
    archive = field(np.float64, 2)
    archive_columns = field(np.float64, 2)  # its objectives, transposed to be scanned
    archive_count = field(np.int64)
    archive_violation = field(np.float64)
    archive_scale = field(np.float64, 1)  # an inverse scale, for the resolution
    resolution = field(np.float64)  # the least scaled distance between members
    extreme_points = field(np.float64, 2)  # the best solution in each objective

    # The designs proposed so far; see memory.py. `seen` is empty in a search that keeps no memory.
    seen = field(np.uint64, 1)
    n_seen = field(np.int64)
    n_designs = field(np.float64)  # in the whole space; infinite until it is known to be less
    log_genes = field(np.int64, 1)  # the genes that are logarithms of their variables

    # The evaluations, as they were given; see `History`, which stores them.
    history = field(np.float64, 2, stored=False)
    n_rows = field(np.int64, stored=False)

    # What each source has done; see `add_to_trail`. A checkpoint holds these too.
    tally = field(np.int64, 1, stored=False)  # its evaluations
    trail = field(np.float64, 2, stored=False)
    n_trail = field(np.int64, stored=False)
    trails_all = field(np.int64, stored=False)  # not only the solutions that enter the archive

    # One record every `stride` temperatures.
    records = field(np.float64, 2)
    n_records = field(np.int64)
    record_stride = field(np.int64)
    snapshots = field(np.float64, 2)  # n_evals, then objectives of part of the population
    snapshot_count = field(np.int64)
    snapshot_stride = field(np.int64)

    # Scratch space.
    best_value = field(np.float64, 1, stored=False)  # g of each row of `best`, or NaN if unknown
    current_value = field(np.float64, 1, stored=False)
    point = field(np.float64, 1, stored=False)
    spare = field(np.float64, 1, stored=False)
    warped_row = field(np.float64, 1, stored=False)
    marks = field(np.int64, 1, stored=False)
    low_gap = field(np.float64, 1, stored=False)
    high_gap = field(np.float64, 1, stored=False)
    archive_codes = field(np.int16, 2, stored=False)  # see archive_codes.py
    coding = field(np.float64, 2, stored=False)
    codes_life = field(np.int64, stored=False)  # 0 once Python may have changed the archive
    scaled_archive = field(np.float32, 2, stored=False)  # see steering.py
    scaled_best = field(np.float32, 2, stored=False)
    gaps = field(np.float32, 1, stored=False)
    crowding = field(np.float32, 2, stored=False)
    maximises = field(np.int64, stored=False)  # some sign is -1
    lengths = field(np.float32, 1, stored=False)
    own_codes = field(np.int16, 1, stored=False)
    covered = field(np.int64, 1, stored=False)
    table = field(np.float64, 2, stored=False)


open_state = compiled_view(State, never_negative=True)


@inlined
def violation(row: np.ndarray) -> float:
    """0 for a feasible solution, and infinity for a failed one."""
    return row[VIOLATION]


def violation_of(rows: np.ndarray) -> np.ndarray:
    """`violation` for each row of a table, in Python."""
    return rows[:, VIOLATION]


@subroutine
def warp(s: State, j: int, value: float) -> float:
    """A value of objective j on the scale that the search goes by."""
    if not s.warped:
        return value
    knots, heights, low, size = s.knots[j], s.heights[j], 0, s.knots.shape[1] - 1
    inside = max(value, knots[0])
    while size > 1:
        half = size >> 1
        low += half * (knots[low + half] <= inside)
        size -= half
    share = min(max((value - knots[low]) / (knots[low + 1] - knots[low]), -1e100), 1e100)
    return heights[low] + share * (heights[low + 1] - heights[low])


@subroutine
def _warp_row(s: State, row: np.ndarray) -> None:
    for j in range(s.m):
        s.warped_row[s.n + j] = warp(s, j, row[s.n + j])


@inlined
def with_warps(s: State, row: np.ndarray) -> np.ndarray:
    """A row that has this one's objectives, warped. It is valid until the next call."""
    if s.warped:
        _warp_row(s, row)
    return s.warped_row if s.warped else row


def warped_values(s: State, F: np.ndarray) -> np.ndarray:
    """`warp` for each entry of a table of objectives, in Python."""
    return interpolate(s.knots, s.heights, F) if s.warped else F


def scaled_objectives(s: State, rows: np.ndarray) -> np.ndarray:
    """The rows' objectives as the subproblems see them: from z, and in units of their ranges."""
    return scaled_values(s, rows[:, s.n : s.n + s.m])


def scaled_values(s: State, F: np.ndarray) -> np.ndarray:
    """The same for a table of objectives."""
    with np.errstate(over="ignore"):  # A penalty may be the largest float.
        scaled = (warped_values(s, F) - s.origin) * s.inverse_scale
    limited: np.ndarray = np.minimum(scaled, 1e300)
    return limited


def interpolate(knots: np.ndarray, heights: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Each column's piecewise linear function, which goes straight on beyond its ends."""
    columns = []
    for x, y, values in zip(knots, heights, F.T, strict=True):
        low = np.searchsorted(x[:-1], np.maximum(values, x[0]), side="right") - 1
        with np.errstate(over="ignore"):
            share = np.clip((values - x[low]) / (x[low + 1] - x[low]), -1e100, 1e100)
        columns.append(y[low] + share * (y[low + 1] - y[low]))
    return np.column_stack(columns)


@inlined
def fill(values: np.ndarray, count: int, value: float) -> None:
    """`values[:count] = value`, which Numba is slow to compile."""
    for i in range(count):
        values[i] = value


@subroutine
def place_of_greatest(values: np.ndarray, first: int, end: int, sign: float) -> int:
    """The first place, from `first` to `end`, of the greatest or, with `sign` -1, of the least."""
    top: Any = -np.inf
    for a in range(first, end, lanes.width(values)):
        higher = max(top, sign * lanes.load(values, a, end))
        top = lanes.where(lanes.within(values, a, end), higher, top)
    record = sign * lanes.greatest(top)
    for a in range(first, end, lanes.width(values)):
        found = lanes.bits((lanes.load(values, a, end) == record) & lanes.within(values, a, end))
        if found:
            return a + lanes.lowest_bit(found)
    return first


@subroutine
def forget_values(s: State) -> None:
    """Drop the values of g that `compared` keeps. Call it when z or the factors change."""
    for i in range(s.size):
        s.best_value[i] = s.current_value[i] = np.nan


@inlined
def spent(s: State) -> float:
    """The share of the budget that is gone, up to the end of the present stage."""
    return min(s.n_evals / s.horizon, 1.0)
