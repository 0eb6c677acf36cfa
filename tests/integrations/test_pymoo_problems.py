"""pymoo's problems in mosad, and mosad's in pymoo."""

import subprocess
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import mosad
from mosad.study._running.to_pymoo import FAILED, MosadProblem


class OnALine(ElementwiseProblem):
    def __init__(self, **more):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=1, **more)

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(F=list(x), G=0.2 - x[0], H=x.sum() - 1, product=x.prod())


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "b": variable.Binary(),
            "c": variable.Choice(options=["far", "near"]),
            "i": variable.Integer(bounds=(0, 5)),
            "r": variable.Real(bounds=(0, 1)),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        waste = x["b"] + (x["c"] == "far") + abs(x["i"] - 3)
        out["F"] = [x["r"] + waste, 1 - x["r"] + waste]


@pytest.mark.parametrize("name", ["zdt1", "bnh", "welded_beam"])
def test_vectorised_problems_keep_their_values(name):
    problem = get_problem(name)
    result = mosad.optimize(problem, budget=3000, seed=1)
    out = problem.evaluate(result.X, return_as_dictionary=True)
    assert result.feasible and result.n_evals == 3000
    np.testing.assert_allclose(result.F, out["F"])
    np.testing.assert_allclose(result.G, out.get("G", result.F[:, :0]), atol=1e-9)
    assert (result.G <= 0).all()


def test_equalities_and_other_outputs_of_an_elementwise_problem():
    frame = mosad.optimize(OnALine(), budget=3000, seed=1).to_frame()
    assert list(frame) == ["f1", "f2", "x1", "x2", "g1", "h1", "product"]
    assert (frame.x1 >= 0.2).all() and (frame.h1.abs() <= 1e-4).all()
    np.testing.assert_allclose(frame["product"], frame.x1 * frame.x2)


def test_a_parallel_runner_is_given_whole_batches():
    sizes = []

    def runner(f, X):
        sizes.append(len(X))
        return [f(x) for x in X]

    batched = mosad.optimize(OnALine(elementwise_runner=runner), budget=400, seed=1)
    assert max(sizes) > 1
    np.testing.assert_array_equal(batched.F, mosad.optimize(OnALine(), budget=400, seed=1).F)


def test_mixed_variables():
    result = mosad.optimize(Mixed(), budget=1500, seed=1)
    assert {(d["b"], d["c"], d["i"]) for d in result.designs} == {(False, "near", 3)}


@pytest.mark.parametrize("vtype", [int, bool])
def test_whole_and_binary_vectors(vtype, tmp_path):
    class Counting(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            assert X.dtype == vtype
            out["F"] = np.column_stack([X.sum(axis=1), (X == 0).sum(axis=1)])

    problem = Counting(n_var=6, n_obj=2, xl=0, xu=1, vtype=vtype)
    mosad.optimize(problem, budget=500, seed=1, out=tmp_path)
    assert mosad.load(tmp_path).F.tolist() == [[i, 6 - i] for i in range(7)]


def test_a_pymoo_problem_resumes(tmp_path):
    whole = mosad.optimize(get_problem("bnh"), budget=2000, seed=1)
    mosad.optimize(get_problem("bnh"), budget=2000, seed=1, out=tmp_path, callback=lambda _: True)
    np.testing.assert_array_equal(mosad.resume(tmp_path, get_problem("bnh")).F, whole.F)


def test_one_objective_is_taken_but_a_problem_without_bounds_is_not():
    assert (
        mosad.optimize(get_problem("sphere"), budget=2000, seed=1, surrogate=False).F[0, 0] < 1e-3
    )
    problem = FunctionalProblem(2, [sum, max])
    with pytest.raises(mosad.InputError, match="no bounds"):
        mosad.optimize(problem)


def test_nobody_else_imports_pymoo():
    code = (
        "import sys; from mosad._api.arguments import as_problem; as_problem(sum, [(0, 1)]); "
        "sys.exit('pymoo' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_signs_limits_and_failures_in_pymoo():
    def evaluate(d):
        return None if d["w"] > 50 else {"mass": d["w"], "gain": 2 * d["w"], "heat": d["w"] + 1}

    problem = mosad.Problem(
        evaluate,
        variables={"w": mosad.Real(1, 100, log=True)},
        objectives={"mass": "min", "gain": "max"},
        constraints={"heat": ">= 3, <= 8"},
    )
    stated = MosadProblem(problem)
    F, G = stated.evaluate(np.log([[10.0], [60.0]]))
    assert F.tolist() == [[10, -20], [FAILED, FAILED]]
    assert G.tolist() == [[-8, 3], [FAILED, FAILED]]
    assert stated.n_failed == 1


def test_counts_are_learnt_and_errors_skipped_in_pymoo():
    def f(X):
        if (X[:, 0] > 0.5).any():
            raise ValueError("too far")
        return np.column_stack([X[:, 0], -X[:, 0], X[:, 0] ** 2])

    problem = mosad.Problem(f, [(0, 1)], constraints=lambda X: X - 0.3, vectorized=True)
    F, G = MosadProblem(problem, skip_errors=True).evaluate(np.array([[0.5], [0.9]]))
    assert F.tolist() == [[0.5, -0.5, 0.25], [FAILED] * 3] and G[0] == pytest.approx(0.2)
    with pytest.raises(mosad.EvaluationError, match="ValueError: too far"):
        MosadProblem(problem).evaluate(np.array([[0.9]]))


def test_a_benchmark_in_pymoo():
    problem = mosad.problems.get("ZDT1")
    X = np.random.default_rng(1).random((5, problem.n_var))
    np.testing.assert_array_equal(MosadProblem(problem).evaluate(X), problem.evaluate(X))


def test_pymoo_solves_mixed_variables():
    def f(d):
        waste = abs(d["i"] - 2) + (d["c"] != "b") + len(d["s"])
        return d["r"] + waste, 1 - d["r"] + waste

    variables = {
        "r": mosad.Real(0, 1),
        "i": mosad.Integer(0, 4),
        "c": mosad.Choice(["a", "b"]),
        "s": mosad.Subset(["p", "q"]),
    }
    stated = MosadProblem(mosad.Problem(f, variables=variables))
    found = minimize(stated, NSGA2(20, **stated.operators()), ("n_gen", 15), seed=1)
    assert found.F.sum(axis=1).min() == pytest.approx(1)
    with pytest.raises(mosad.InputError, match="permutation"):
        MosadProblem(mosad.Problem(f, variables={"p": mosad.Permutation([1, 2])}))
