"""Whole runs with surrogates, on the kinds of function that real problems have."""

import math

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import mosad
from mosad.indicators import hypervolume

BOX = [(0, 1)] * 5
REFERENCE = [1.1, 1.1]
T = np.linspace(0, 1, 1000)
FRONT = np.column_stack([T, 1 - np.sqrt(T)])


def curve(x):
    """Its front is FRONT, where all but the first variable are 0.3."""
    g = 1 + 9 * np.mean((x[1:] - 0.3) ** 2)
    return x[0], g * (1 - math.sqrt(x[0] / g))


def share(F, least_f1=0.0):
    return hypervolume(F[:, :2], REFERENCE) / hypervolume(FRONT[least_f1 <= T], REFERENCE)


def run(function, budget=60, **keywords):
    return mosad.optimize(function, BOX, budget=budget, seed=1, **keywords)


def test_a_small_budget_does_the_work_of_five_times_as_much():
    result = run(curve)
    assert share(result.F) > max(0.96, share(run(curve, 300, surrogate=False).F))
    assert "surrogate models" in str(result)


def test_every_kind_of_variable_is_modelled():
    def cost_and_gain(d):
        waste = (math.log10(d["rate"]) + 3) ** 2 + (d["layers"] - 7) ** 2 / 20
        waste += (d["alloy"] != "c") + len({"p", "r"} ^ set(d["extras"])) / 2
        return {"cost": d["size"] + waste, "gain": math.sqrt(d["size"]) - waste}

    variables = {
        "size": mosad.Real(0, 1),
        "rate": mosad.Real(1e-6, 1, log=True),
        "layers": mosad.Integer(1, 20),
        "alloy": mosad.Choice(list("abcde")),
        "extras": mosad.Subset(list("pqr")),
        "fixed": mosad.Real(2, 2),
    }
    problem = mosad.Problem(
        cost_and_gain, variables=variables, objectives={"cost": "min", "gain": "max"}
    )
    front = mosad.optimize(problem, budget=70, seed=1).to_frame()
    assert len(front) > 10 and set(front["alloy"]) == {"c"}
    assert front["layers"].median() == 7
    assert front["rate"].median() == pytest.approx(1e-3, rel=0.3)


def test_a_feasible_region_that_sampling_would_miss_is_found():
    result = run(curve, constraints=lambda x: ((x[1:] - 0.32) ** 2).sum() - 0.004)  # 1 in 12,000
    assert result.feasible and share(result.F) > 0.93


def test_a_limit_on_both_sides_is_met():
    problem = mosad.Problem(
        lambda x: dict(zip("ab", curve(x), strict=True), c=x[1] + x[2] ** 2),
        BOX,
        objectives={"a": "min", "b": "min"},
        constraints={"c": ">= 0.389, <= 0.391"},
    )
    result = mosad.optimize(problem, budget=60, seed=1)
    assert result.feasible and share(result.F) > 0.9


def test_a_constraint_that_says_only_yes_or_no_is_searched_for():
    assert run(curve, constraints=lambda x: float(x[1] < 0.8 or x[2] < 0.75)).feasible


def test_it_learns_where_evaluations_fail():
    result = run(lambda x: (math.nan, math.nan) if x[0] < 0.2 else curve(x), 80)
    assert share(result.F, 0.2) > 0.96 and result.n_failed < 30


@pytest.mark.parametrize("penalty", [1e6, 1e300])
def test_a_penalty_costs_nothing(penalty):
    assert share(run(lambda x: (x[0], penalty) if x[0] < 0.2 else curve(x), 80).F, 0.2) > 0.96


def test_steps_are_survived():
    def stepped(x):
        return np.ceil(20 * np.array(curve(x))) / 20

    assert share(run(stepped).F) > share(run(stepped, surrogate=False).F)


def test_constant_outputs_do_no_harm():
    assert share(run(lambda x: (*curve(x), 3.0), constraints=lambda x: -1.0).F) > 0.95
    assert run(lambda x: (1.0, 2.0), 30).n_evals == 30


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_do_not_matter(unit):
    assert share(run(lambda x: np.multiply(curve(x), [unit, 1])).F / [unit, 1]) > 0.96


def test_a_front_that_spans_orders_of_magnitude_is_covered():
    def cantilever(heights):
        return heights.sum(), (np.arange(1, 6) ** 2 / heights**3).sum()

    mass = mosad.optimize(cantilever, [(0.01, 5)] * 5, budget=80, seed=1).F[:, 0]
    assert np.histogram(mass, [0, 0.5, 2, 8, 25])[0].min() >= 4


@pytest.mark.parametrize("prefer", [[0.49, 0.3], {"f1": 0.49}])
def test_the_budget_goes_to_the_preferred_part(prefer):
    tried = []
    result = run(lambda x: tried.append(x[0]) or curve(x), prefer=prefer)
    assert np.mean(np.array(tried[30:]) < 0.6) > 0.8
    assert np.linalg.norm(result.F - [0.49, 0.3], axis=1).min() < 0.03


def test_earlier_results_take_the_place_of_the_starting_designs():
    X = np.random.default_rng(1).random((40, 5))
    columns = ["x1", "x2", "x3", "x4", "x5", "f1", "f2"]
    past = pd.DataFrame(np.hstack([X, list(map(curve, X))]), columns=columns)
    assert share(run(curve, 12, evaluated=past).F) > 0.9 > share(run(curve, 12).F)


def test_twenty_objectives_converge():
    def distances(x):
        return [(x[0] - centre) ** 2 + ((x[1:] - 0.3) ** 2).sum() for centre in T[::50]]

    assert np.median(abs(run(distances, 30).X[:, 1:] - 0.3)) < 0.03


def test_a_run_longer_than_the_models_memory_goes_on_improving():
    assert share(run(curve, 240, batch_size=16).F) > 0.99


def test_the_result_is_the_same_with_any_number_of_blas_threads():
    fronts = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            fronts.append(run(curve, 150, batch_size=48).X)
    assert np.array_equal(*fronts)


def test_models_get_no_credit_for_the_starting_designs():
    assert "surrogate models" not in str(run(curve, budget=4))
    assert "surrogate models" in str(run(curve, budget=12))
