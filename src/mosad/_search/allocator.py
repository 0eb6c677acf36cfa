"""`Allocator`: who proposes the designs of each batch.

Proposers ask for turns. A batch is divided among those in turn, by their weights, and the
population has the rest. After a turn in which the others gained far more for each evaluation, a
proposer rests, and for longer each time. The allocator counts evaluations, and never reads a clock.
"""

from __future__ import annotations

import contextlib
import copy
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from mosad._anneal.annealer import Annealer
from mosad._errors import MosadError
from mosad._front.regions import added_volumes, archive_objectives
from mosad._proposers.base import Method, Proposer, Turn, no_array
from mosad._search.history import History
from mosad._state import ELSEWHERE, KEPT_APART, NO_REVIEW, NUMBER, SHARED

#: Gains come seldom, so the last turns' shares of them count too, fading by this factor.
_FADE = 0.5
#: A proposer that is outdone by so many times its tolerance rests for at least so many turns.
_FAR_OUTDONE, _LONG_REST = 2.5, 4

#: The source of results from before a migration.
_EARLIER = "earlier methods"

Kind = TypeVar("Kind", bound=Method)


@dataclass
class Account:
    """What the allocator knows of one method."""

    source: int
    rng: np.random.Generator
    is_retired: bool = False
    turn: Turn | None = None
    made: int = 0  # its designs in this turn
    owed: float = 0.0  # the part of a design that rounding has kept from it
    began: int = 0  # the count of evaluations when the turn did,
    before: np.ndarray = field(default_factory=no_array)  # the archive's objectives then
    violation: float = 0.0  # and its violation
    numbers: np.ndarray = field(default_factory=no_array)  # of its evaluations since
    earned: list[float] = field(default_factory=lambda: [0.0, 0.0])  # its own, and the others'
    rest: int = 0  # the evaluations for which it last rested
    rests_until: int = 0


class Allocator:
    """The methods of one search, in the order in which they are served."""

    def __init__(self, annealer: Annealer, history: History, methods: Sequence[Method]) -> None:
        self.annealer, self.history, self.state = annealer, history, annealer.state
        # A stream goes by its method's name, so that adding or dropping one changes no other.
        self.methods = [
            (
                method,
                Account(source, np.random.default_rng([history.plan.seed, *method.name.encode()])),
            )
            for source, method in enumerate(methods, ELSEWHERE + 1)
        ]
        self.notes: list[str] = []
        self.state.tally = np.zeros(ELSEWHERE + 1 + len(methods))
        annealer.review = self._review
        self._attach()

    def find(self, kind: type[Kind]) -> Kind | None:
        """The method of this class, if the search has one."""
        return next((method for method, _ in self.methods if isinstance(method, kind)), None)

    def begin_stage(self) -> None:
        """Let every method start again, for another horizon."""
        for method, account in self.methods:
            account.turn, account.rest, account.rests_until = None, 0, 0
            account.before = account.numbers = no_array()
            method.begin_stage(self.history)
        self.schedule()

    def propose(self, count: int) -> int:
        """Fill a batch of up to so many designs, while none is in hand. Returns its size."""
        s, written = self.state, 0
        count = min(count, s.size, s.budget - s.n_evals - s.n_pending)
        # The user's own designs go first, and the population hands them out.
        in_turn = self._in_turn() if count > 0 and s.next_start == len(s.starts) else []
        weights = [account.turn.weight for _, account in in_turn if account.turn]
        for place, (proposer, account) in enumerate(in_turn):
            rivals = 1 + sum(filter(math.isfinite, weights[place + 1 :]))
            account.owed += (count - written) / (1 + rivals / weights[place])
            room, account.owed = divmod(account.owed + 1e-9, 1.0)
            if room and written < count:
                written += self._write(proposer, account, written, min(int(room), count - written))
        s.wanted, s.n_written = max(count, 0) * (written > 0 or count < s.size), written
        s.codes_life = 0
        try:
            return self.annealer.advance()
        finally:
            s.wanted = s.n_written = 0
            self.schedule()

    def schedule(self) -> None:
        """Say when Python is next needed. Until then, the compiled step goes on by itself."""
        s, dues = self.state, [self.history.full_at]
        dues += [s.horizon] * (s.horizon < s.budget) + [0] * self.history.is_stale
        for method, account in self.methods:
            if not account.is_retired:
                dues.append(0 if account.turn else max(method.due, account.rests_until))
        s.review_at = max(min(NO_REVIEW, *dues), 0)
        #: Whether that is never. The paper's order asks after every evaluation.
        self.is_idle = not self.methods and s.review_at == NO_REVIEW

    def export(self) -> dict[str, Any]:
        """A copy of the methods' fields and accounts, under such names as "filling.due"."""
        history = self.history
        fields = {
            "allocator.notes": self.notes,
            "allocator.stage": [history.begun, history.is_easy, history.is_stale],
            "allocator.tally": dict(zip(self._sources(), self.state.tally.tolist(), strict=True)),
        }
        for method, account in self.methods:
            own = method.export() | {"version": method.version}
            kept = vars(account) | {"rng": account.rng.bit_generator.state}
            fields |= {f"{method.name}.{key}": value for key, value in own.items()}
            fields |= {f"{method.name} account.{key}": value for key, value in kept.items()}
        return {
            name: value if isinstance(value, int | float) else copy.deepcopy(value)
            for name, value in fields.items()
        }

    def restore(self, fields: Mapping[str, Any]) -> None:
        """The inverse of `export`. A method that is missing, or out of date, starts afresh."""
        found: dict[str, dict[str, Any]] = {}
        for path, value in fields.items():
            name, _, key = path.partition(".")
            found.setdefault(name, {})[key] = copy.deepcopy(value)
        self.notes = found["allocator"]["notes"]
        begun, self.history.is_easy, self.history.is_stale = found["allocator"]["stage"]
        self.history.plan_stage(begun)
        counts = found["allocator"].get("tally", {_EARLIER: self.state.n_evals})
        self.state.tally = [counts.get(name, 0) for name in self._sources()]
        for place, (method, account) in enumerate(self.methods):
            if (own := found.get(method.name, {})).pop("version", None) == method.version:
                self.methods[place] = type(method)(**own), account
                if kept := found.get(f"{method.name} account"):
                    account.rng.bit_generator.state = kept.pop("rng")
                    vars(account).update(kept, turn=kept["turn"] and Turn(*kept["turn"]))
        self._attach()

    def _sources(self) -> list[str]:
        """A name for each value of `State.source`."""
        return ["population", "chains", _EARLIER, *(m.name for m, _ in self.methods)]

    def _attach(self) -> None:
        treatments = [getattr(method, "treatment", KEPT_APART) for method, _ in self.methods]
        self.state.treatment = [SHARED, KEPT_APART, SHARED, *treatments] if treatments else []
        for method, _ in self.methods:
            method.attach(self.history)
        self.schedule()

    def _in_turn(self) -> list[tuple[Proposer, Account]]:
        s, in_turn = self.state, []
        for method, account in self.methods:
            if not isinstance(method, Proposer) or account.is_retired:
                continue
            if account.turn and account.made >= account.turn.length:
                self._end_turn(method, account)
            if not account.turn and s.n_evals >= max(method.due, account.rests_until):
                with self._guarded(method, account):
                    account.turn = method.turn(self.history)
                account.made = 0
            if account.turn:
                in_turn.append((method, account))
        return in_turn

    def _write(self, proposer: Proposer, account: Account, first: int, room: int) -> int:
        """Put a proposer's designs into the batch, from this slot on. Returns their number."""
        s, designs = self.state, None
        if not account.made and account.turn and account.turn.tolerance < math.inf:
            account.began, account.before = s.n_evals, archive_objectives(s)
            account.violation = s.archive_violation
        with self._guarded(proposer, account):
            designs = proposer.propose(self.history, room, account.rng)
        if designs is None:
            self._end_turn(proposer, account)
            return 0
        slots = slice(first, first + len(designs.genes))
        self.annealer.genes[slots], s.operator[slots] = designs
        s.source[slots] = account.source
        self.history.pending.append(designs.genes)
        account.made += len(designs.genes)
        return len(designs.genes)

    def _review(self, count: int) -> None:
        """Show the methods the batch that has just been absorbed."""
        s, history = self.state, self.history
        batch, sources = s.candidates[:count], s.source[:count]
        history.make_room()
        for method, account in self.methods:
            if account.is_retired or not (account.turn or s.n_evals >= method.due):
                continue
            with self._guarded(method, account):
                if account.turn and isinstance(method, Proposer):
                    own = (sources == account.source).nonzero()[0]
                    if len(own):
                        method.tell(history, batch[own], s.operator[own])
                    if len(account.before):
                        account.numbers = np.concatenate([account.numbers, batch[own, NUMBER]])
                method.review(history, batch)
        self.schedule()

    def _end_turn(self, proposer: Proposer, account: Account) -> None:
        """Decide on a rest, by what it and the others have added to the front since it began."""
        s, turn, before, numbers = self.state, account.turn, account.before, account.numbers
        account.turn, account.before, account.numbers = None, no_array(), no_array()
        if account.is_retired or turn is None:
            return
        proposer.end_turn(self.history)
        if not (len(before) and len(numbers)):
            return
        now, length = archive_objectives(s), s.n_evals - account.began
        is_own = np.isin(s.archive[: s.archive_count, NUMBER], numbers)
        if account.violation:  # Only coming nearer to feasibility counts.
            gains = np.array([is_own.any(), not is_own.all()]) * (
                s.archive_violation < account.violation / 2
            )
        else:
            gains = added_volumes(s, before, now[is_own], now[~is_own])
        rates = gains / np.maximum([len(numbers), length - len(numbers)], 1)
        earned = _FADE * np.array(account.earned) + rates / max(rates.sum(), 1e-300)
        own, others = account.earned = earned.tolist()
        is_idle = gains[0] < turn.least_gain
        least = length * (
            _LONG_REST if is_idle or others > _FAR_OUTDONE * turn.tolerance * own else 1
        )
        account.rest = (
            max(2 * account.rest, least) if is_idle or others >= turn.tolerance * own else 0
        )
        account.rests_until = s.n_evals + account.rest

    @contextlib.contextmanager
    def _guarded(self, method: Method, account: Account) -> Iterator[None]:
        """A method that raises is retired. An error in the user's own rules still ends the run."""
        try:
            yield
        except (MosadError, Warning):
            raise
        except Exception as error:
            account.is_retired, account.turn = True, None
            self.notes.append(
                f"After {self.state.n_evals:,} evaluations the search went on without its "
                f"{method.name}, because of a fault in mosad: {error!r}."
            )
            warnings.warn(self.notes[-1], RuntimeWarning, stacklevel=1)
