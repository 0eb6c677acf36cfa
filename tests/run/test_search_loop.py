"""`propose` and `record`, under every driver: results in any order, and from any source."""

import numpy as np
import pytest
from helpers import ALGORITHMS, BOX, assert_same, bowls, bracket, bracket_problem, dominated

import mosad
from mosad._api.build_result import build_result
from mosad._search import checkpoint


def begin(problem, **options):
    return mosad.Optimizer(problem, seed=3, **options)._search


def answer(search, number, f):
    search.record(number, search.reader.read(f(search.design(number))))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_designs_taken_one_at_a_time_give_the_lockstep_result(algorithm):
    search = begin(bracket_problem(), algorithm=algorithm, budget=400)
    while not search.finished:
        answer(search, *search.propose(1), bracket)
    expected = mosad.optimize(bracket_problem(), algorithm=algorithm, budget=400, seed=3)
    assert_same(build_result(search), expected)


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize("at_once", [3, 50])
def test_results_in_any_order_reach_their_own_designs(algorithm, at_once):
    problem, rng = bracket_problem(), np.random.default_rng(at_once)
    search, out, numbers = begin(problem, algorithm=algorithm, budget=400), [], []
    while not search.finished:
        new = search.propose(at_once - len(out))
        out, numbers = out + new, numbers + new
        answer(search, out.pop(rng.integers(len(out))), bracket)
        if search.n_evals % 37 == 0:
            assert build_result(search).n_evals == search.n_evals
            search = checkpoint.restore(checkpoint.capture(search), problem)
    result = build_result(search)
    assert numbers == list(range(1, 401)) and result.n_evals == 400
    answers = [bracket(design) for design in result.designs]
    assert result.F.tolist() == [[each["mass"], each["stiffness"]] for each in answers]
    assert result.extras == [{"label": each["label"]} for each in answers]


def test_late_results_still_converge():
    search = begin(mosad.Problem(bowls, BOX), budget=2000)
    out = search.propose(40)
    while out:
        answer(search, out.pop(0), bowls)
        out += search.propose(1)
    result = build_result(search)
    assert result.n_evals == 2000 and not dominated(result.F).any()
    assert np.median(abs(result.X[:, 1])) < 0.02


def test_a_discrete_space_is_exhausted_whatever_is_pending():
    problem = mosad.Problem(variables={"a": mosad.Integer(1, 6), "b": mosad.Integer(1, 7)})
    search = begin(problem, budget=1000)
    numbers = search.propose(100)
    assert len({tuple(search.genes(number)) for number in numbers}) == len(numbers) == 42
    for number in reversed(numbers):
        answer(search, number, lambda d: (d["a"], d["b"] - d["a"]))
    assert "exhausted" in search.finished and len(build_result(search).F) == 6
