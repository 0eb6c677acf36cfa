"""The two ways into the annealer: one step for a driver in Python, or many with no Python."""

from __future__ import annotations

from typing import Any

from numba import types

from mosad._anneal.absorb import absorb, absorb_samples, offer_archive
from mosad._anneal.acceptance import ENGRAND
from mosad._anneal.decomposition import MULTIPLY
from mosad._anneal.perturbation import ADAPTIVE, DE
from mosad._anneal.propose import propose
from mosad._anneal.records import add_to_history
from mosad._anneal.unscored import mark_unscored
from mosad._jit import Integers, call_at, compiled_view, copy_row, inlined, kernel
from mosad._state import VIOLATION, State, open_state

#: A compiled objective takes the genes, and writes the objective and constraint values.
OBJECTIVE = types.void(types.float64[::1], types.float64[::1])


# What holds in the paper's own setting, once the first population is made. There each evaluation
# pays for a whole step, so the loop is compiled once more, for this case alone.
_OFF = (
    "lockstep k mixed local_mating offers normalise augmentation cone warped initial_epsilon "
    "archive chains seen log_integers sampling external wanted n_written archive_is_due "
    "absorb_only treatment own_parts trail"
)
_PLAIN = dict.fromkeys(_OFF.split(), range(1)) | {
    "count": range(2),
    "perturbation": range(DE, DE + 1),
    "decomposition": range(MULTIPLY, MULTIPLY + 1),
    "acceptance": range(ENGRAND, ENGRAND + 1),
}
_WORTH_OWN_LOOP = 20_000
_open_plain = compiled_view(State, known=_PLAIN)
_absorb_here, _propose_here = (inlined(each.py_func) for each in (absorb, propose))  # type: ignore[attr-defined]


def is_plain(s: State) -> bool:
    """Whether `run_plain` may stand in for `run`, and the run is long enough to gain by it."""
    return s.budget >= _WORTH_OWN_LOOP and s.has(_PLAIN)


def will_be_plain(s: State) -> bool:
    """The same for a search that is still making its first population."""
    lasting = {name: span for name, span in _PLAIN.items() if name not in ("count", "sampling")}
    return s.budget >= _WORTH_OWN_LOOP and s.has(lasting)


@inlined
def _step(s: State, absorb: Any, propose: Any) -> None:
    if s.n_rows < len(s.history):
        add_to_history(s)
    if s.count and s.k and s.perturbation == ADAPTIVE:
        mark_unscored(s)
    if s.count and s.sampling:
        absorb_samples(s)
    elif s.count:
        absorb(s)
    if s.archive_is_due:
        offer_archive(s)
    if not s.absorb_only:
        propose(s)


@kernel
def step(header: Integers) -> int:
    """Absorb the batch in hand, if there is one, and propose the next. Returns its size."""
    s = open_state(header)
    _step(s, absorb, propose)
    return s.count


@inlined
def evaluate_row(s: State, objective: int) -> None:
    """Evaluate the candidate at the cursor."""
    n, row, genes = s.n, s.candidates[s.cursor], s.point[: s.n]
    copy_row(row[:n], genes)  # The objective may write to its argument.
    call_at(objective, genes, row[n:VIOLATION])


@inlined
def _in_turn(s: State, objective: int, end: int) -> None:
    while s.cursor < end:
        evaluate_row(s, objective)
        s.cursor += 1


@inlined
def run_with(
    s: State, evaluate: Any, how: Any, evaluations: int, last_level: int, absorb: Any, propose: Any
) -> None:
    """`run`, where `evaluate(s, how, end)` takes the cursor to `end`."""
    while s.count and s.level < last_level:
        wanted = min(s.count - s.cursor, evaluations)
        evaluate(s, how, s.cursor + wanted)
        evaluations -= wanted
        if s.cursor < s.count:
            return
        if s.n_evals + s.count >= s.review_at or s.sampling:
            return
        _step(s, absorb, propose)


@kernel
def run(header: Integers, objective: int, evaluations: int, last_level: int) -> None:
    """Evaluate, with the `OBJECTIVE` at this address, and step, up to either limit.

    It also stops, with the batch evaluated and not absorbed, where a review is due, and while the
    first population is made.
    """
    run_with(open_state(header), _in_turn, objective, evaluations, last_level, absorb, propose)


@kernel
def run_plain(header: Integers, objective: int, evaluations: int, last_level: int) -> None:
    """The same, for a state that `is_plain`."""
    s = _open_plain(header)
    run_with(s, _in_turn, objective, evaluations, last_level, _absorb_here, _propose_here)
