"""Every benchmark against an independent implementation."""

import types

import numpy as np
import platypus
import pytest
from pymoo.problems import get_problem

from mosad import problems

SCALABLE = [name for name in problems.names() if "DTLZ" in name]
UF = [name for name in problems.names() if name.startswith("UF")]
ZDT = [name for name in problems.names() if name.startswith("ZDT")]
WFG = [name for name in problems.names() if name.startswith("WFG")]
CLASSIC = sorted(set(problems.names()) - {*SCALABLE, *UF, *ZDT, *WFG})


def random_designs(problem, count=60):
    low, high = problem.bounds.T
    return np.random.default_rng(1).uniform(low, high, (count, problem.n_var))


def assert_agrees_with_pymoo(problem, X, **size):
    peer = get_problem(problem.name.lower().replace("-d", "d").replace("-", "_"), **size)
    F, G = peer.evaluate(X, return_values_of=["F", "G"])
    np.testing.assert_allclose(problem.bounds.T, [peer.xl, peer.xu], atol=1e-20)
    np.testing.assert_allclose(problem.evaluate(X), F, rtol=1e-9, atol=1e-300)
    np.testing.assert_allclose(problem.constraints(X), G, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", SCALABLE)
@pytest.mark.parametrize(
    ("n_obj", "n_var"), [(2, 2), (3, None), (4, 9), (5, None), (12, 12), (13, None), (20, 200)]
)
def test_dtlz_agrees_with_pymoo(name, n_obj, n_var):
    problem = problems.get(name, n_obj, n_var)
    X = random_designs(problem)
    X[::2] **= 0.01  # DTLZ4 hides all but the largest values
    assert_agrees_with_pymoo(problem, X, n_obj=n_obj, n_var=problem.n_var)


@pytest.mark.parametrize("name", ZDT)
@pytest.mark.parametrize("size", [{}, {"n_var": 2}, {"n_var": 101}])
def test_zdt_agrees_with_pymoo(name, size):
    problem = problems.get(name, **size)
    assert_agrees_with_pymoo(problem, random_designs(problem), **size)


@pytest.mark.parametrize("name", WFG)
@pytest.mark.parametrize(("n_obj", "n_var"), [(2, 6), (3, None), (5, 14), (20, None)])
def test_wfg_agrees_with_pymoo_and_platypus(name, n_obj, n_var):
    problem = problems.get(name, n_obj, n_var)
    X, n, k = random_designs(problem), problem.n_var, max(4, 2 * n_obj - 2)
    assert_agrees_with_pymoo(problem, X, n_obj=n_obj, n_var=n)
    if name == "WFG1" and n_obj > 2:  # There Platypus differs from both pymoo and pygmo.
        return
    peer = getattr(platypus, name)(n_obj)
    peer.k, peer.l, peer.nvars = k, n - k, n
    # Platypus has another slope than the definition for the last tenth of WFG1's ranges.
    X = X[:5] * (0.9 if name == "WFG1" else 1)
    for x, f in zip(X, problem.evaluate(X), strict=True):
        solution = types.SimpleNamespace(variables=x.tolist(), objectives=[0.0] * n_obj)
        peer.evaluate(solution)
        np.testing.assert_allclose(f, solution.objectives, rtol=1e-9)


@pytest.mark.parametrize("name", CLASSIC)
def test_classic_problems_agree_with_pymoo(name):
    problem = problems.get(name)
    assert_agrees_with_pymoo(problem, random_designs(problem))


@pytest.mark.parametrize("name", UF)
@pytest.mark.parametrize("n_var", [5, 6, 7, 30, 1000])
def test_uf_agrees_with_platypus(name, n_var):
    problem = problems.get(name, n_var=n_var)
    peer = getattr(platypus, name)(n_var)
    X = random_designs(problem, 20)
    for x, f in zip(X, problem.evaluate(X), strict=True):
        solution = platypus.Solution(peer)
        solution.variables[:] = x.tolist()
        peer.evaluate(solution)
        np.testing.assert_allclose(f, solution.objectives[:], rtol=1e-9)


@pytest.mark.parametrize("name", problems.names())
def test_values_are_finite_on_the_bounds(name):
    problem = problems.get(name)
    corners = problem.bounds.T
    assert np.isfinite(problem.evaluate(corners)).all()
    assert np.isfinite(problem.constraints(corners)).all()
