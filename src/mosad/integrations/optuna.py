"""MOSA/D as an Optuna sampler."""

from __future__ import annotations

import threading
from typing import Any

try:
    from optuna.samplers import BaseSampler
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "MOSADSampler needs Optuna: pip install optuna", name=error.name
    ) from error
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from mosad._anneal.settings import Settings
from mosad._api.arguments import make_plan
from mosad._errors import whole_number
from mosad._model.problem import Problem, spec_of
from mosad._search.plan import Plan
from mosad._storage.formats import check_version, stamp
from mosad.integrations._trials import Trials

__all__ = ["MOSADSampler"]


class MOSADSampler(BaseSampler):
    """For `optuna.create_study(sampler=...)`.

    Args:
        budget: The number of trials that you plan in all. It sets the population and the
            cooling; it is Optuna's `n_trials` that stops the study.
        seed: The same seed gives the same trials, where they run one at a time.
        algorithm: As for `mosad.optimize`.
        surrogate: As for `mosad.optimize`.

    Examples:
        >>> import optuna
        >>> from mosad.integrations.optuna import MOSADSampler
        >>> def objective(trial):
        ...     x = trial.suggest_float("x", 0, 1)
        ...     return x, (1 - x) ** 2
        >>> sampler = MOSADSampler(budget=20, seed=1)
        >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        >>> study.optimize(objective, n_trials=20)
        >>> len(study.trials)
        20
    """

    def __init__(
        self,
        budget: int = 1000,
        seed: int | None = None,
        *,
        algorithm: str | Settings = "auto",
        surrogate: bool | None = None,
    ) -> None:
        self._plan = make_plan(
            spec_of(Problem(bounds=[(0, 1)])),
            algorithm,
            whole_number("budget", budget, 1),
            seed,
            points=100,
            surrogate=surrogate,
        )
        self._forget()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """None: a trial's design is handed out as it is asked for, so ranges may depend on it."""
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """These parameters of the trial's design."""
        return {n: self.sample_independent(study, trial, n, d) for n, d in search_space.items()}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """One parameter of the trial's design."""
        with self._lock:
            # Trial 0 begins a new study, even one with the name of an earlier one.
            if study.study_name not in self._studies or trial.number == 0:
                self._studies[study.study_name] = Trials(study, self._plan)
            trials = self._studies[study.study_name]
            return trials.suggest(study, trial.number, param_name, param_distribution)

    def reseed_rng(self) -> None:
        """Nothing to do: each trial's number already sets it apart from those of other workers."""

    def __getstate__(self) -> dict[str, Any]:
        parts = self._plan.settings._functions()
        return stamp("sampler") | {"plan": self._plan.describe(), "parts": parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version("sampler", state.get("format_version", 1), "The pickle")
        # Format 1 holds the plan itself.
        self._plan = state.get("_plan") or Plan.from_description(state["plan"], state.get("parts"))
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._studies: dict[str, Trials] = {}
