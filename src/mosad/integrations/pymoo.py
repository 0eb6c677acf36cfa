"""MOSA/D as an algorithm for pymoo's `minimize`."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

try:
    from pymoo.core.algorithm import Algorithm
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("MOSAD needs pymoo: pip install pymoo", name=error.name) from error
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.util.display.multi import MultiObjectiveOutput

from mosad._anneal.settings import Settings
from mosad._api.arguments import Preference, as_settings
from mosad._api.build_result import build_result
from mosad._api.optimizer import Optimizer
from mosad._api.result import Solutions
from mosad._api.start import Start
from mosad._errors import refuse_unknown
from mosad._model.answers import Reading
from mosad._model.from_pymoo import PymooFunction, from_pymoo
from mosad._search import checkpoint
from mosad._search.failures import check_not_hopeless
from mosad._search.plan import check_budget
from mosad._search.recovery import Recovery
from mosad._search.search import Search
from mosad._storage.stored_run import StoredRun

__all__ = ["MOSAD"]

_OWN_KEYWORDS = ("algorithm", "budget", "points", "start", "prefer")
_PYMOO_KEYWORDS = (
    *("termination", "output", "display", "callback", "archive", "evaluator"),
    *("return_least_infeasible", "save_history", "verbose", "seed"),
)
_DEFAULT_BUDGET = 10_000
_GENERATION = 100


class MOSAD(Algorithm):
    """For `pymoo.optimize.minimize`. The keywords are those of `mosad.optimize`, and pymoo's own.

    Args:
        budget: The most evaluations, over which the temperature falls. By default it is taken
            from the termination criterion.

    Example:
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
        points: int | None = 100,
        start: Start | None = None,
        prefer: Preference | None = None,
        **keywords: Any,
    ) -> None:
        refuse_unknown(keywords, _OWN_KEYWORDS + _PYMOO_KEYWORDS)
        self._settings = as_settings(algorithm)
        self._budget = None if budget is None else check_budget(budget)
        self._choices: dict[str, Any] = {"points": points, "start": start, "prefer": prefer}
        self._open_ended = False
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
            self._search = Recovery(StoredRun(saved), problem).search

    def _setup(self, problem: Any, **_: Any) -> None:
        settings = self._settings
        evaluations = _limit(self.termination, MaximumFunctionCallTermination, "n_max_evals")
        generations = _limit(self.termination, MaximumGenerationTermination, "n_max_gen")
        size = self._generation = settings.population or _GENERATION
        if generations * size < evaluations:
            settings = dataclasses.replace(settings, population=size)
        budget = min(evaluations, generations * size, self._budget or math.inf)
        self._open_ended = budget == math.inf
        self._search = Optimizer(
            from_pymoo(problem),
            algorithm=settings,
            budget=_DEFAULT_BUDGET if self._open_ended else int(budget),
            seed=self.seed,
            **self._choices,
        )._search
        self._function = PymooFunction(problem, self._search.spec.space)
        self.seed = self._search.plan.seed

    def _infill(self) -> Population:
        designs = self._search.designs(self._search.batch())
        return Population.new(X=self._function.as_X(designs))

    def _advance(self, infills: Any = None, **_: Any) -> bool:
        """Take in the batch, and say whether it completes a generation."""
        search, s = self._search, self._search.state
        if self._open_ended and search.n_evals + len(infills) >= s.budget:
            search.set_budget(2 * s.budget)
        for number, each in zip(search.batch(), infills, strict=True):
            values = np.concatenate([each.F, each.G, each.H]).tolist()
            search.record(number, Reading(values, dict(each.data)))
        check_not_hopeless(search)
        if search.finished:
            self.termination.terminate()
        elif s.n_evals < self._generation_end:  # A batch may be as small as one design.
            return False
        self._generation_end = s.n_evals + self._generation
        members = search.annealer.population()
        held = Solutions(search.problem, members, s.m, s.k, search.extras)
        self.pop = self._individuals(held) if len(members) else infills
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
    """The least limit of one kind in a criterion, which may be made of several."""
    if isinstance(termination, kind):
        return getattr(termination, attribute) or math.inf
    parts = getattr(termination, "terminations", None) or getattr(termination, "criteria", ())
    return min((_limit(part, kind, attribute) for part in parts), default=math.inf)
