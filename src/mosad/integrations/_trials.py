"""One Optuna study's trials as a search."""

from __future__ import annotations

import dataclasses
import math
import zlib
from typing import Any

import numpy as np
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from mosad._api.arguments import surrogate_limit
from mosad._earlier.known import best_first
from mosad._model.answers import Failure, Reading
from mosad._model.problem import Problem, spec_of
from mosad._search.plan import MOST_EVALUATIONS, Plan
from mosad._search.search import Search
from mosad._storage.journal import Entry
from mosad.integrations import _distributions as genes_of

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
#: So many designs in a row may get the result of an earlier trial that they would only repeat.
_MOST_KNOWN = 100


class Trials:
    """The study's storage is the only record: all of this can be made again from its trials.

    The space is every parameter that a finished trial has shown. When it grows, a new search
    begins from the trials so far, without evaluating them again.
    """

    def __init__(self, study: Study, plan: Plan) -> None:
        self._plan = plan
        signs = [-1.0 if d == StudyDirection.MAXIMIZE else 1.0 for d in study.directions]
        self._signs = np.array(signs)
        self._finished: dict[int, FrozenTrial] = {}
        self._space: dict[str, Any] = {}
        self._places: dict[str, int] = {}
        self._constraints: list[str] = []
        self._search: Search | None = None
        #: The latest trial that began here. After a gap, other processes have been at work.
        self._latest = -1
        #: The complete trials, by the places of the parameters that they used, and by those genes.
        self._by_use: dict[tuple[int, ...], dict[tuple[float, ...], FrozenTrial]] = {}
        #: By trial number: its design's number and genes, if it has a design, and the parameters
        #: that it has taken from that.
        self._issued: dict[int, tuple[int | None, list[float], set[str]]] = {}

    def suggest(self, study: Study, number: int, name: str, distribution: Any) -> Any:
        """A parameter of the trial's design; drawn at random if the search does not know it."""
        if number not in self._issued:
            search, is_shared = self._search, number > self._latest + 1
            is_conditional = any(len(places) < len(self._space) for places in self._by_use)
            is_due = is_shared or is_conditional
            if search is None or is_due or search.last_handed == search.last_number:
                self._catch_up(study, number)
            self._latest = max(self._latest, number)
            self._issued[number] = *self._next_design(), set()
        _, genes, taken = self._issued[number]
        position = self._random(number, name)
        if self._places.get(name, math.inf) < len(genes):
            taken.add(name)
            gene = genes[self._places[name]]
            position = genes_of.position_of_gene(self._space[name], gene, position)
        return genes_of.value_at(distribution, position)

    def _next_design(self) -> tuple[int | None, list[float]]:
        """There is none before a trial has finished, or once a discrete space is exhausted."""
        theirs = {issued[0] for issued in self._issued.values()}
        n_known = 0
        while self._search is not None:
            self._make_room(self._search, 1)
            if not (numbers := self._search.propose(1)):
                break
            if numbers[0] in theirs:
                continue
            genes = self._search.genes(numbers[0]).tolist()
            if (same := self._same_trial(genes)) is None or (n_known := n_known + 1) > _MOST_KNOWN:
                return numbers[0], genes
            self._search.record(numbers[0], self._reading(same))
        return None, []

    def _same_trial(self, genes: list[float]) -> FrozenTrial | None:
        """A finished trial that differs from the design only in parameters that it did not use."""
        for places, trials in self._by_use.items():
            if (trial := trials.get(tuple(genes[place] for place in places))) is not None:
                return trial
        return None

    def _make_room(self, search: Search, more: int) -> None:
        """It is Optuna that stops a study, so the budget grows when it runs out."""
        if search.last_handed + more > search.plan.budget:
            search.set_budget(2 * (search.last_number + more))

    def _random(self, number: int, name: str) -> float:
        key = zlib.crc32(name.encode("utf-8", "backslashreplace"))
        return float(np.random.default_rng([self._plan.seed, number, key]).random())

    def _catch_up(self, study: Study, number: int) -> None:
        trials = study.get_trials(deepcopy=False, states=_FINISHED)
        new = [trial for trial in trials if trial.number not in self._finished]
        before = len(self._space), len(self._constraints)
        for trial in new:
            self._finished[trial.number] = trial
            self._learn(trial)
        if (len(self._space), len(self._constraints)) != before and self._space:
            self._begin(number)
        elif self._search is not None:
            foreign = [t for t in new if self._issued.get(t.number, [None])[0] is None]
            for trial in new:
                if (issued := self._issued.get(trial.number, [None])[0]) is not None:
                    self._search.record(issued, self._reading(trial), self._genes(trial))
            self._add(self._search, foreign)
        for trial in new:
            if trial.state == TrialState.COMPLETE:
                places = [place for name, place in self._places.items() if name in trial.params]
                used = tuple(self._genes(trial)[places].tolist())
                self._by_use.setdefault(tuple(places), {})[used] = trial
            self._issued.pop(trial.number, None)
        if self._search is not None:
            running = study.get_trials(deepcopy=False, states=[TrialState.RUNNING])
            self._expect(self._search, running)

    def _expect(self, search: Search, running: list[FrozenTrial]) -> None:
        """Other processes' trials are pending here too, once they have all their parameters."""
        out = (number for number, _, _ in self._issued.values() if number in search.pending)
        known = {search.spec.space.key(search.genes(number or 0)) for number in out}
        designs: dict[int, np.ndarray] = {}
        for trial in running:
            if trial.number not in self._issued and trial.params.keys() >= self._space.keys():
                genes, number = self._genes(trial), search.last_number + len(designs) + 1
                if (key := search.spec.space.key(genes)) not in known:
                    known.add(key)
                    designs[number] = genes
                    self._issued[trial.number] = number, genes.tolist(), set()
        if designs:
            self._make_room(search, len(search.pending) + len(designs))
            search.expect(designs)

    def _learn(self, trial: FrozenTrial) -> None:
        for name, distribution in trial.distributions.items():
            if name not in self._space and not distribution.single():
                self._places[name] = len(self._space)
                self._space[name] = distribution
        self._constraints += [key for key in _constraints(trial) if key not in self._constraints]

    def _begin(self, number: int) -> None:
        problem = Problem(
            variables={
                f"x{j}": genes_of.variable_for(d) for j, d in enumerate(self._space.values())
            },
            objectives=[f"f{j}" for j in range(len(self._signs))],
            constraints={f"g{j}": "<= 0" for j in range(len(self._constraints))},
        )
        # By the trial's number, so that a reopened study and another process draw afresh.
        seed = int(np.random.default_rng([self._plan.seed, number]).integers(2**31))
        entries = [self._entry(0, trial) for trial in self._finished.values()]
        known = best_first(spec_of(problem), entries)
        left = self._plan.budget - len(known)
        plan = dataclasses.replace(self._plan, seed=seed, budget=left if left > 0 else len(known))
        if self._plan.surrogate_up_to == MOST_EVALUATIONS:  # The variables are known only now.
            surrogate_limit(spec_of(problem), plan.settings, True)
        self._search = Search.begin(problem, plan, np.zeros((0, len(self._space))), known)
        self._search.annealer.hold_final_temperature()
        # The trials under way have designs of an earlier search, and will come back as foreign.
        self._issued = {trial: (None, *issued[1:]) for trial, issued in self._issued.items()}

    def _add(self, search: Search, trials: list[FrozenTrial]) -> None:
        if trials:
            self._make_room(search, len(search.pending) + len(trials))
            numbered = enumerate(trials, search.last_number + 1)
            search.add([self._entry(number, trial) for number, trial in numbered])
            # A pending design that was among them has made way, so its trial is foreign now too.
            for key, (number, genes, taken) in self._issued.items():
                self._issued[key] = number if number in search.pending else None, genes, taken

    def _entry(self, number: int, trial: FrozenTrial) -> Entry:
        return Entry(number, self._genes(trial).tolist(), self._reading(trial), len(self._signs))

    def _genes(self, trial: FrozenTrial) -> np.ndarray:
        """What was evaluated, which differs from what was proposed where values were fixed."""
        _, proposed, taken = self._issued.get(trial.number, (None, [], set()))
        genes = []
        for place, (name, known) in enumerate(self._space.items()):
            if name in trial.params and name not in taken:
                position = genes_of.position_of(trial.distributions[name], trial.params[name])
                genes.append(genes_of.gene_at(known, position))
            elif place < len(proposed):
                genes.append(proposed[place])
            else:
                genes.append(genes_of.gene_at(known, self._random(trial.number, name)))
        return np.array(genes, dtype=float)

    def _reading(self, trial: FrozenTrial) -> Reading | Failure:
        if trial.state != TrialState.COMPLETE:
            return Failure(f"the trial's state is {trial.state.name}")
        given = _constraints(trial)
        return Reading(
            (self._signs * trial.values).tolist() + [given.get(k, 0.0) for k in self._constraints]
        )


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    return getattr(trial, "constraints", {})  # Older versions of Optuna have none.
