"""`MOSAD` under pymoo's `minimize`."""

import pickle

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Choice, Integer
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination

import mosad
from mosad.integrations.pymoo import MOSAD


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_it_is_the_search_that_optimize_makes(algorithm):
    found = minimize(get_problem("bnh"), MOSAD(algorithm), ("n_eval", 1234), seed=1)
    direct = mosad.optimize(get_problem("bnh"), algorithm=algorithm, budget=1234, seed=1)
    assert found.algorithm.evaluator.n_eval == 1234 and found.algorithm.n_gen < 100
    for name in "XFG":
        np.testing.assert_array_equal(getattr(found, name), getattr(direct, name))
    assert not found.CV.any()


@pytest.mark.parametrize(
    ("keywords", "termination", "spent"),
    [
        ({}, ("n_gen", 7), 700),
        ({"budget": 333}, None, 333),
        ({"budget": 333}, ("n_gen", 500), 333),
        ({"budget": 333}, ("time", "00:10:00"), 333),
        ({}, DefaultMultiObjectiveTermination(n_max_evals=450), 450),
        (
            {},
            TerminationCollection(get_termination("n_gen", 9), get_termination("n_eval", 350)),
            350,
        ),
    ],
)
def test_the_budget_follows_the_termination(keywords, termination, spent):
    found = minimize(get_problem("zdt1"), MOSAD(**keywords), termination, seed=1)
    assert found.algorithm.evaluator.n_eval == spent


def test_without_a_limit_it_goes_on_until_it_is_stopped():
    def stop(algorithm):
        if algorithm.evaluator.n_eval > 10_500:
            algorithm.termination.terminate()

    found = minimize(get_problem("zdt1"), MOSAD(), NoTermination(), seed=1, callback=stop)
    assert 10_500 < found.algorithm.evaluator.n_eval < 11_000


def test_history_and_display(capsys):
    found = minimize(get_problem("zdt1"), MOSAD(), ("n_gen", 4), save_history=True, verbose=True)
    assert [each.evaluator.n_eval for each in found.history] == [100, 200, 300, 400]
    assert all(len(each.opt) and len(each.pop) == 100 for each in found.history)
    assert "igd" in capsys.readouterr().out


@pytest.mark.parametrize("budget", [30, 400])
def test_ask_and_tell_across_a_pickle(budget):
    problem = get_problem("zdt1")
    algorithm = MOSAD().setup(problem, termination=("n_eval", budget), seed=1)
    while algorithm.has_next():
        infills = algorithm.ask()
        algorithm = pickle.loads(pickle.dumps(algorithm))
        algorithm.evaluator.eval(problem, infills)
        algorithm.tell(infills=infills)
    np.testing.assert_array_equal(
        algorithm.result().F, mosad.optimize(problem, budget=budget, seed=1).F
    )


def test_mixed_variables_other_outputs_and_an_exhausted_space():
    class Small(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.array([[x["n"], 3 - x["n"] + (x["c"] == "b")] for x in X])
            out["double"] = np.array([2 * x["n"] for x in X])

    variables = {"n": Integer(bounds=(0, 3)), "c": Choice(options=["a", "b"])}
    found = minimize(Small(vars=variables, n_obj=2), MOSAD(), seed=1)
    assert found.algorithm.evaluator.n_eval == 8
    assert list(found.X) == [{"n": n, "c": "a"} for n in range(4)]
    assert found.opt.get("double").tolist() == [0, 2, 4, 6]


class Hard(Problem):
    def __init__(self, works_below, excess=1):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        self.works_below, self.excess = works_below, excess

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.where(X[:, :1] < self.works_below, X, np.nan)
        out["G"] = self.excess + X[:, 1]


def test_failures_and_infeasibility():
    assert minimize(Hard(0.5), MOSAD(budget=400), seed=1).F is None
    least = minimize(Hard(0.5), MOSAD(budget=400, return_least_infeasible=True), seed=1)
    assert np.isfinite(least.F).all() and (least.CV >= 1).all()
    with pytest.raises(mosad.EvaluationError, match="evaluations failed"):
        minimize(Hard(-1, excess=-2), MOSAD(budget=400), seed=1)
    # With a broken limit, missing objectives make a design infeasible, not failed.
    assert minimize(Hard(-1), MOSAD(budget=400), seed=1).F is None


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(mosad.InputError, match="Did you mean 'budget'"):
        MOSAD(buget=10)


def repaired(asked):
    asked.set("X", asked.get("X").round(2))
    return asked


@pytest.mark.parametrize(
    "change",
    [
        lambda asked: asked[::-1],
        lambda asked: asked[::2],
        lambda asked: repaired(asked[::-1]),
        lambda asked: Population.new(X=asked.get("X").round(2)),
    ],
)
def test_tell_takes_any_order_a_part_or_repaired_designs(change):
    problem = get_problem("zdt1", n_var=5)
    algorithm, told = MOSAD().setup(problem, termination=("n_eval", 1000), seed=1), []
    while algorithm.has_next():
        infills = change(algorithm.ask())
        algorithm.evaluator.eval(problem, infills)
        algorithm.tell(infills=infills)
        told += infills.get("X").tolist()
    found = algorithm.result()
    assert len(told) == 1000 and all(x in told for x in found.X.tolist())
    np.testing.assert_allclose(problem.evaluate(found.X), found.F)
    assert mosad.indicators.igd(found.F, mosad.problems.get("ZDT1").pareto_front()) < 0.05


@pytest.mark.parametrize(("kind", "first", "then"), [("n_gen", 5, 20), ("n_eval", 500, 2000)])
def test_a_checkpoint_is_extended_as_pymoo_advises(kind, first, then):
    problem, algorithm = get_problem("zdt1", n_var=5), MOSAD()
    minimize(problem, algorithm, (kind, first), seed=1, copy_algorithm=False)
    checkpoint = pickle.loads(pickle.dumps(algorithm))
    checkpoint.termination = get_termination(kind, then)
    found = minimize(problem, checkpoint, seed=1, copy_algorithm=False)
    assert found.algorithm.evaluator.n_eval == 2000
    np.testing.assert_allclose(problem.evaluate(found.X), found.F)
