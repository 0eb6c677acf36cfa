import math

import numba
import numpy as np
import pytest
from helpers import BOX, Recorder, bowls, bracket_problem

import mosad
from mosad import Choice, InputError, Integer, Problem, Real, Settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (5, 1)]}, r"bounds\[1\]: the lower bound 5.0 is above"),
        ({"bounds": [(0, math.inf)]}, r"bounds\[0\]: the upper bound must be a finite"),
        ({"bounds": [(math.nan, 1)]}, r"bounds\[0\]: the lower bound must be a finite"),
        ({"bounds": (0, 1)}, "not a pair"),
        ({"bounds": []}, "list of .low, high. pairs"),
        ({"bounds": None}, "Give either bounds"),
        ({"algorithm": "de-publised"}, "Did you mean 'de-published'"),
        ({"algorithm": "nsga2"}, "Choose from: auto, de"),
        ({"budgte": 5}, "Did you mean 'budget'"),
        ({"vectorised": True}, "Did you mean 'vectorized'"),
        ({"budget": 0}, "only ranks earlier results"),
        ({"budget": -1}, "budget must be a whole number from 0"),
        ({"budget": 10.5}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"points": 0}, "points must be"),
        ({"max_time": -1}, "max_time must be"),
        ({"on_error": "skp"}, "Did you mean 'skip'"),
        ({"callback": 3}, "callback must be a function"),
        ({"constraints": [bowls]}, "constraints must be one function"),
        ({"start": [0, 7]}, "start: x2: .* from -2 to 2"),
        ({"start": [[0, 0], [0, 0, 0]]}, r"start\[1\]: it has 3 values"),
        ({"prefer": "low"}, "prefer must be a list"),
        ({"algorithm": Settings(perturbation="moves")}, "is for mosad.tsp"),
    ],
)
def test_a_bad_argument_is_refused_before_any_evaluation(options, message):
    f = Recorder(bowls)
    with pytest.raises(InputError, match=message):
        mosad.optimize(f, **{"bounds": BOX, **options})
    assert not f.designs


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([], "returned 0 values"),
        (np.ones((2, 2)), r"shape \(2, 2\).*vectorized=True"),
        (("a", "b"), "not made of real numbers"),
        ((1j, 2), "not made of real numbers"),
        ([1, [2, 3]], "not made of real numbers"),
        (range(21), "at most 20"),
        ({"a": 1, "b": 2}, "names no objectives"),
    ],
)
@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_a_bad_answer_is_refused_at_the_first_call(answer, message, on_error):
    f = Recorder(lambda x: answer)
    with pytest.raises(InputError, match=message):
        mosad.optimize(f, BOX, on_error=on_error)
    assert len(f.designs) == 1


@pytest.mark.parametrize("compile_", [lambda f: f, numba.njit])
def test_a_changing_length_stops_the_run_and_keeps_its_work(compile_):
    def f(x):
        return np.zeros(3) if abs(x[1]) < 1e-7 else np.array([x[0], x[1] ** 2 - x[0]])

    with pytest.raises(InputError, match=r"3 values.*2 were expected") as caught:
        mosad.optimize(compile_(f), [(-2, 2), (-1, 3)], budget=300_000, seed=1)
    assert len(caught.value.result.F) > 1


@pytest.mark.parametrize("f", [lambda X: np.array([X[:, 0], X[:, 1]]), lambda X: X.sum()])
def test_a_vectorised_answer_needs_a_row_for_each_design(f):
    with pytest.raises(InputError, match="one row a design"):
        mosad.optimize(f, BOX, vectorized=True)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Settings.preset("de", chain_lenght=2), "Did you mean 'chain_length'"),
        (lambda: Settings(crossover_rate=1.5), "from 0 to 1, but it is 1.5"),
        (lambda: Settings(order="lock-step"), "Did you mean 'lockstep'"),
        (lambda: Settings(population=1), "population must be"),
        (lambda: Settings(final_temperature=2), "is above initial_temperature"),
        (lambda: Settings(normalise="yes"), "True or False"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0.5, 3), "whole number"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("abc"), "needs a list"),
        (lambda: Choice(["a", "a"]), "twice"),
        (lambda: Problem(bowls, variables={"a": (0, 1)}), "Use mosad.Real"),
        (lambda: Problem(bowls, BOX, objectives={"a": "min", "b": "maxi"}), "Did you mean 'max'"),
        (lambda: Problem(bowls, BOX, objectives={}), "from 1 to 20"),
        (lambda: Problem(bowls, BOX, objectives=3, constraints={}), "must be a dict"),
        (lambda: Problem(bowls, BOX, objectives=["a", "b"], constraints={"c": "=< 3"}), "'<= 250'"),
        (lambda: Problem(bowls, BOX, constraint=bowls), "Did you mean 'constraints'"),
        (lambda: mosad.optimize(Problem(None, BOX)), "no function"),
        (lambda: mosad.optimize(bracket_problem(), BOX), "has its own bounds"),
        (lambda: mosad.optimize(bracket_problem(), prefer={"mas": 1}), "Did you mean 'mass'"),
        (lambda: mosad.optimize(bowls, BOX, prefer=[1, 2, 3]), "3 objectives, but there are 2"),
        (lambda: mosad.optimize(bracket_problem(lambda d: {"Mass": 1})), "Did you mean 'Mass'"),
    ],
)
def test_a_bad_statement_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("g", [lambda x: x[0] >= 0.5, lambda x: [0.5, True], lambda x: x > 0])
def test_a_constraint_that_is_true_or_false_is_refused(g):
    with pytest.raises(InputError, match="True or False"):
        mosad.optimize(bowls, BOX, constraints=g)
