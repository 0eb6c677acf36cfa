"""MOSA/D as an algorithm for pymoo's `minimize`."""

from __future__ import annotations

import dataclasses
import inspect
import math
from typing import Any

import numpy as np

try:
    from pymoo.core.algorithm import Algorithm
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("MOSAD needs pymoo: pip install pymoo", name=error.name) from error
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAll
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput

from mosad._anneal.settings import Settings
from mosad._api.arguments import as_settings
from mosad._api.build_result import build_result
from mosad._api.optimizer import Optimizer
from mosad._api.solutions import Solutions
from mosad._errors import refuse_unknown
from mosad._model.answers import Reading
from mosad._model.from_pymoo import PymooFunction, from_pymoo, with_finite_slack
from mosad._search import checkpoint, outcome
from mosad._search.plan import check_budget
from mosad._search.running.failures import check_not_hopeless
from mosad._search.running.recovery import Recovery
from mosad._search.search import Search
from mosad._storage.journal import Entry
from mosad._storage.stored_run import StoredRun

__all__ = ["MOSAD"]

#: Those of `Optimizer`, but for what pymoo's `minimize` supplies.
_OWN_KEYWORDS = tuple(
    name
    for name, parameter in inspect.signature(Optimizer).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "seed"
)
_PYMOO_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "evaluator"),
    *("return_least_infeasible", "save_history", "verbose", "seed"),
)
_DEFAULT_BUDGET = 10_000
_GENERATION = 100
#: The key under which an individual carries its number, so that it is known after a repair.
_NUMBER = "mosad_number"


class MOSAD(Algorithm):
    """For `pymoo.optimize.minimize`. The keywords are those of `mosad.Optimizer`, and pymoo's own.

    Args:
        budget: The most evaluations, over which the temperature falls. By default it is taken
            from the termination criterion.

    Examples:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from mosad.integrations.pymoo import MOSAD
        >>> minimize(get_problem("zdt1"), MOSAD(points=5), ("n_eval", 1000), seed=1).F.shape
        (5, 2)
    """

    _search: Search
    seed: int | None

    def __init__(
        self,
        algorithm: str | Settings = "auto",
        *,
        budget: int | None = None,
        **keywords: Any,
    ) -> None:
        refuse_unknown(keywords, _OWN_KEYWORDS + _PYMOO_KEYWORDS)
        self._settings = as_settings(algorithm)
        self._budget = None if budget is None else check_budget(budget)
        self._choices = {name: keywords.pop(name) for name in _OWN_KEYWORDS if name in keywords}
        self._generation_end = 0
        defaults = {
            "termination": ("n_eval", self._budget or _DEFAULT_BUDGET),
            "output": MultiObjectiveOutput(),
        }
        super().__init__(**defaults | keywords)

    def result(self) -> Any:
        """pymoo's result, whose optimum is the front that `mosad.optimize` would return."""
        if self.is_initialized:
            self.opt = self._individuals(build_result(self._search))
        return super().result()

    def __getstate__(self) -> dict[str, Any]:
        # pymoo copies and pickles algorithms, and the compiled state holds addresses.
        state = dict(vars(self))
        if "_search" in state:
            state["_search"] = checkpoint.capture(self._search), self._search.problem
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_search" in state:
            saved, problem = state["_search"]
            self._search = Recovery(StoredRun(saved), problem, self._settings._functions()).search

    def _setup(self, problem: Any, **_: Any) -> None:
        settings = self._settings
        size = self._generation = settings.population or _GENERATION
        evaluations = _limit(self.termination, MaximumFunctionCallTermination, "n_max_evals")
        if size * _limit(self.termination, MaximumGenerationTermination, "n_max_gen") < evaluations:
            settings = dataclasses.replace(settings, population=size)
        budget = self._planned_budget()
        self._search = Optimizer(
            from_pymoo(problem),
            algorithm=settings,
            budget=_DEFAULT_BUDGET if budget == math.inf else int(budget),
            seed=self.seed,
            **self._choices,
        )._search
        self._function = PymooFunction(problem, self._search.spec.space)
        self.seed = self._search.plan.seed

    def _infill(self) -> Population | None:
        search = self._search
        # pymoo's way to extend a checkpoint is to give it another termination criterion.
        if self._planned_budget() < math.inf and self._planned_budget() > search.plan.budget:
            search.set_budget(self._planned_budget())
        elif self._planned_budget() == math.inf and search.n_evals >= search.plan.budget:
            search.set_budget(2 * search.plan.budget)
        numbers = search.batch()
        if not numbers:
            return None
        X = self._function.as_X(search.designs(numbers))
        return Population.new(X=X, **{_NUMBER: numbers})

    def _planned_budget(self) -> float:
        evaluations = _limit(self.termination, MaximumFunctionCallTermination, "n_max_evals")
        generations = _limit(self.termination, MaximumGenerationTermination, "n_max_gen")
        return min(evaluations, generations * self._generation, self._budget or math.inf)

    def _record(self, infills: Any) -> None:
        """Take the individuals in any order, repaired or not. Those left out are given up."""
        search, space = self._search, self._search.spec.space
        untold = dict.fromkeys(search.batch())
        by_genes = {tuple(search.genes(number)): number for number in untold}
        told: dict[int, Entry] = {}
        foreign: list[Entry] = []
        for each in infills:
            genes = self._function.genes(space, each.X)
            extras = {key: value for key, value in each.data.items() if key != _NUMBER}
            values = with_finite_slack(
                np.concatenate([each.F, each.G, each.H]), self.problem
            ).tolist()
            number = each.data.get(_NUMBER) or by_genes.get(tuple(genes), 0)
            entry = Entry(number, genes.tolist(), Reading(values, extras), len(each.F))
            if number in untold:
                del untold[number]
                told[number] = entry
            else:
                foreign.append(entry)
        if (
            self._planned_budget() == math.inf
            and search.n_evals + len(infills) >= search.plan.budget
        ):
            search.set_budget(2 * (search.plan.budget + len(foreign)))
        for number in sorted(told):
            search.record(number, told[number].reading, np.array(told[number].genes))
        if foreign:
            numbered = enumerate(foreign, search.last_number + 1)
            search.add([entry._replace(number=number) for number, entry in numbered])
        if untold:
            search.withdraw(untold)

    def _advance(self, infills: Any = None, **_: Any) -> bool:
        """Take in the batch, and say whether it completes a generation."""
        search, s = self._search, self._search.state
        if infills is not None:
            self._record(infills)
        check_not_hopeless(search)
        if search.finished:
            self.termination.terminate()
        elif search.n_evals < self._generation_end:  # A batch may be as small as one design.
            return False
        self._generation_end = search.n_evals + self._generation
        members = outcome.population(checkpoint.settled(search))
        held = Solutions(search.problem, members, s.m, s.k, search.extras)
        self.pop = self._individuals(held) if len(members) or infills is None else infills
        return True

    _initialize_infill = _infill
    _initialize_advance = _advance

    def _individuals(self, solutions: Solutions) -> Population:
        G, H = np.hsplit(solutions.G, [self.problem.n_ieq_constr])
        X = self._function.as_X(solutions.designs)
        population = Population.new(X=X, F=solutions.F, G=G, H=H)
        for individual, data in zip(population, solutions.extras, strict=True):
            individual.data.update(data)
            individual.evaluated.update("FGH")
        return population


def _limit(termination: Any, kind: type, attribute: str) -> float:
    """The limit of one kind at which a criterion is sure to stop. It may be made of several."""
    if isinstance(termination, kind):
        return getattr(termination, attribute) or math.inf
    parts = getattr(termination, "terminations", None) or getattr(termination, "criteria", ())
    combined = max if isinstance(termination, TerminateIfAll) else min
    return combined((_limit(part, kind, attribute) for part in parts), default=math.inf)
