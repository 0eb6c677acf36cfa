"""Other libraries behave as their manuals say, and not only as their simplest examples do."""

import numpy as np
import optuna
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination

import mosad
from mosad.indicators import hypervolume
from mosad.integrations.optuna import MOSADSampler
from mosad.integrations.pymoo import MOSAD


def shared_study(workers, budget, suggest, evaluate, **options):
    """Each worker has its own sampler, and all have a trial running at once."""
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(study_name="s", storage=storage, directions=["minimize"] * 2)
    samplers = [MOSADSampler(budget=budget, seed=seed, **options) for seed in range(workers)]
    studies = [optuna.load_study(study_name="s", storage=storage, sampler=s) for s in samplers]
    for _ in range(budget // workers):
        trials = [(study, trial := study.ask(), suggest(trial)) for study in studies]
        for study, trial, design in trials:
            study.tell(trial, evaluate(design))
    return studies[0].trials


def test_optuna_processes_take_in_each_others_finished_trials():
    def suggest(trial):
        return np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(8)])

    def zdt1(x):
        g = 1 + 9 * x[1:].mean()
        return x[0], g * (1 - np.sqrt(x[0] / g))

    one, four = (
        hypervolume(
            [t.values for t in shared_study(n, 400, suggest, zdt1, surrogate=False)], [1.1, 5]
        )
        for n in (1, 4)
    )
    assert four > 0.97 * one


def test_optuna_processes_do_not_repeat_each_others_running_trials():
    def suggest(trial):
        return trial.suggest_int("a", 0, 9), trial.suggest_int("b", 0, 9)

    trials = shared_study(4, 40, suggest, lambda d: (d[0] + d[1], 9 - d[0] + d[1]))
    assert len({tuple(trial.params.values()) for trial in trials[4:]}) == 36


def test_a_pymoo_problem_that_wraps_another():
    assert (
        mosad.optimize(
            ConstraintsAsObjective(get_problem("g1")), budget=100, surrogate=False
        ).F.shape[1]
        == 2
    )


def test_terminate_if_all_stops_at_its_last_limit():
    both = TerminateIfAll(get_termination("n_eval", 200), get_termination("n_eval", 600))
    assert (
        minimize(
            get_problem("zdt1"), MOSAD(surrogate=False), both, seed=1
        ).algorithm.evaluator.n_eval
        == 600
    )


def test_a_constraint_of_minus_infinity_is_kept():
    class Slack(Problem):
        def _evaluate(self, X, out):
            out["F"], out["G"] = np.c_[X, -X], np.where(X < 0.5, -np.inf, 1.0)

    problem = Slack(n_var=1, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
    result = mosad.optimize(problem, budget=100, seed=1, surrogate=False)
    assert result.feasible and not result.n_failed and result.X.max() < 0.5
    assert len(minimize(problem, MOSAD(surrogate=False), ("n_eval", 100), seed=1).F) > 10


def test_the_algorithm_takes_the_keywords_of_the_optimizer():
    algorithm = MOSAD(noisy=True, patience=500, surrogate=False)
    search = minimize(get_problem("zdt1"), algorithm, ("n_eval", 200), seed=1).algorithm._search
    assert (search.plan.noisy, search.plan.patience) == (True, 500)
    with pytest.raises(mosad.InputError, match="noisy"):
        MOSAD(noisey=True)


def test_conditional_parameters_in_optuna_do_not_repeat_trials():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["real", "whole", "none"])
        if kind == "real":
            return 1 + trial.suggest_float("x", -1, 1) ** 2
        return trial.suggest_int("n", 0, 2) + 0.5 if kind == "whole" else 9

    study = optuna.create_study(sampler=MOSADSampler(budget=40, seed=1, surrogate=False))
    study.optimize(objective, n_trials=40)
    assert len({str(trial.params) for trial in study.trials}) >= 34
