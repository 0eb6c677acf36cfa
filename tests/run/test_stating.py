"""One objective, formulas, constants and conditional variables, as far as the report."""

import json
import sys

import numpy as np
import pytest
from helpers import Recorder, assert_same

import mosad
from mosad import Choice, Integer, Permutation, Problem, Real, Subset
from mosad._evaluation.problem_file import read_problem_file
from mosad._proposers.models import composition
from mosad._proposers.strategies import rehearsal
from mosad._storage.stored_run import StoredRun

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def valley(x):
    return float(np.square((x - 1) @ TURN * np.logspace(0, 2.5, 6)).sum())


def test_one_objective_is_followed_to_the_bottom_of_a_narrow_valley(tmp_path, monkeypatch):
    result = mosad.optimize(valley, [(-5, 5)] * 6, budget=1500, seed=1, out=tmp_path / "run")
    assert result.F.shape == (1, 1) and result.F[0, 0] < 1e-9 and not result.improving
    np.testing.assert_allclose(result.pick().design, 1, atol=1e-4)
    assert "The best design of 1,500 evaluations" in str(result) and "x6" in str(result)
    assert result.plot().axes[0].lines[0].get_xydata()[-1].tolist() == [1500, result.F[0, 0]]
    page = result.report(tmp_path).read_text(encoding="utf-8")
    assert "Progress of f1" in page and "What drives the objective" in page
    monkeypatch.setattr(rehearsal, "_MOST_REHEARSED", 0)
    assert mosad.optimize(valley, [(-5, 5)] * 6, budget=1500, seed=1).F[0, 0] > 1e-6


def can(d):
    radius, height = d["radius"], d["height"]
    return {"area": 2 * np.pi * radius * (radius + height), "volume": np.pi * radius**2 * height}


def cans(objectives):
    variables = {"radius": Real(1, 10), "height": Real(1, 30), "sheet": 0.02, "metal": "tin"}
    return Problem(
        can, variables=variables, objectives=objectives, constraints={"volume": ">= 330"}
    )


@pytest.mark.parametrize(
    ("keywords", "excess"),
    [
        ({"budget": 40}, 2e-3),
        ({"budget": 900}, 1e-4),
        ({"budget": 900, "noisy": True, "surrogate": False}, 2e-2),
        ({"budget": 4000, "algorithm": "de"}, 1e-2),
    ],
)
def test_one_objective_under_a_limit_that_binds(keywords, excess):
    result = mosad.optimize(cans({"area": "min"}), seed=1, **keywords)
    least = 6 * np.pi * (330 / 2 / np.pi) ** (2 / 3)
    assert result.feasible and least <= result.F[0, 0] <= least * (1 + excess)
    assert result.designs[0]["sheet"] == 0.02 and result.designs[0]["metal"] == "tin"


def test_a_second_objective_reuses_the_results_of_the_first(tmp_path):
    mosad.optimize(cans({"area": "min"}), budget=50, seed=1, surrogate=False, out=tmp_path / "one")
    both = cans({"area": "min", "volume": "max"})
    result = mosad.optimize(both, budget=1, evaluated=tmp_path / "one", surrogate=False)
    assert len(result.F) > 5 and "Reused 50 earlier evaluations" in str(result)


def test_one_objective_with_orders_and_patience():
    order = list(np.random.default_rng(0).permutation(9))
    problem = Problem(
        lambda d: sum(abs(np.subtract(d["order"], order))) + len(d["some"]),
        variables={"order": Permutation(range(9)), "some": Subset(range(7))},
    )
    result = mosad.optimize(problem, budget=20_000, seed=1, patience=1000, surrogate=False)
    assert result.designs == [{"order": order, "some": []}] and "no progress" in result.stop_reason
    with pytest.raises(mosad.InputError, match="one objective has none"):
        mosad.optimize(problem, budget=100, prefer=[0])


def filter_response(d):
    angles = np.array([0.5, 1, 1.5, 2, 2.5])
    return {"gain": d["a"] + d["b"] * np.cos(angles) + d["c"] ** 2 * np.cos(2 * angles) + d["e"]}


def filters(function=filter_response, **more):
    return Problem(
        function,
        variables=dict.fromkeys("abce", Real(-3, 3)),
        formulas={"ripple": "max(abs(gain - 2))", "cost": "abs(a - 0.5)", "both": "ripple + cost"},
        **{"objectives": ["both"], **more},
    )


@pytest.mark.parametrize(("budget", "bound"), [(30, 0.1), (210, 0.002)])
def test_models_learn_the_outputs_behind_a_formula(budget, bound, monkeypatch):
    def best():
        return np.median([mosad.optimize(filters(), budget=budget, seed=s).F[0, 0] for s in (1, 2)])

    composed = best()
    monkeypatch.setattr(composition, "MOST_MODELLED", 4)
    assert composed < bound and composed < best() / 2
    assert "the formulas' own values" in str(mosad.optimize(filters(), budget=12, seed=1))


def test_a_run_with_formulas_resumes_exactly_and_keeps_its_raw_outputs(tmp_path):
    problem = filters(objectives=["ripple", "cost"], constraints={"gain": "<= 5 + a"})
    whole = mosad.optimize(problem, budget=30, seed=1)
    stop = {"out": tmp_path / "run", "callback": lambda progress: progress.n_evals > 12}
    assert mosad.optimize(problem, budget=30, seed=1, **stop).n_evals < 30
    resumed = mosad.resume(tmp_path / "run", filter_response)
    np.testing.assert_array_equal(resumed.X, whole.X)
    columns = StoredRun(tmp_path / "run").evaluations().columns()
    assert [max(abs(gain - 2)) for gain in columns["gain"]] == columns["ripple"]
    assert columns["gain (margin)"] == [
        5 + a - max(g) for a, g in zip(columns["a"], columns["gain"], strict=True)
    ]


def test_a_division_by_zero_fails_one_evaluation_and_loses_no_output(tmp_path):
    problem = Problem(
        lambda d: {"power": 3.0 + d["n"]},
        variables={"n": Integer(0, 5)},
        formulas={"each": "power / n", "least": "min(each, 9)"},
        objectives=["least", "power"],
    )
    result = mosad.optimize(problem, budget=9, seed=1, out=tmp_path / "run", workers=2)
    assert result.n_failed == 1 and "'each' divides by zero" in result.first_failure
    assert sorted(StoredRun(tmp_path / "run").evaluations().columns()["power"]) == [
        3,
        4,
        5,
        6,
        7,
        8,
    ]


def test_a_misspelt_output_in_a_formula_is_named():
    with pytest.raises(mosad.InputError, match=r"has no 'gain'. Did you mean 'gains'"):
        mosad.optimize(filters(lambda d: {"gains": 1.0}), budget=9)


def test_a_pair_for_a_constraint_is_explained():
    problem = Problem(
        lambda x: {"a": x[0], "g": (5.0, 0.1)},
        [(0, 1)],
        objectives=["a"],
        constraints={"g": ">= 4"},
    )
    assert "every one must keep the limit" in str(
        mosad.optimize(problem, budget=9, surrogate=False)
    )


MODELS = {
    "family": Choice(["forest", "svm", "majority"]),
    "trees": Integer(5, 500, log=True, when="family == forest"),
    "kernel": Choice(["linear", "rbf"], when="family == svm"),
    "gamma": Real(1e-3, 10, log=True, when="kernel != linear"),
}


def classifier(d):
    if d["family"] == "forest":
        return 0.3 + 1 / d["trees"], d["trees"]
    if "gamma" in d:
        return 0.05 + np.log10(d["gamma"]) ** 2 / 20, 1 + d["gamma"]
    return (0.2, 0.5) if d["family"] == "svm" else (0.9, 0)


@pytest.mark.parametrize(
    "keywords", [{"budget": 40}, {"budget": 450}, {"budget": 300, "algorithm": "cgo"}]
)
def test_an_inactive_variable_is_absent_and_makes_no_design_new(keywords, tmp_path):
    f = Recorder(classifier)
    result = mosad.optimize(Problem(f, variables=MODELS), seed=1, out=tmp_path / "run", **keywords)
    shapes = {(d["family"], d.get("kernel"), *d) for d in f.designs}
    assert shapes == {
        ("forest", None, "family", "trees"),
        ("svm", "linear", "family", "kernel"),
        ("svm", "rbf", "family", "kernel", "gamma"),
        ("majority", None, "family"),
    }
    assert len({tuple(d.items()) for d in f.designs}) == keywords["budget"]
    frame = result.to_frame()
    assert result.F[:, 0].min() < 0.052 and frame["trees"].isna().all()
    assert np.isnan(result.X[:, 3]).tolist() == (frame["kernel"] != "rbf").tolist()
    assert "gamma" not in result.pick(where="family == majority").design
    assert "None" not in str(result.pick(where="family == majority"))
    page = result.report(tmp_path).read_text(encoding="utf-8")
    assert "No design here has it: it needs family == forest." in page
    assert_same(mosad.load(tmp_path / "run"), result)
    again = mosad.Optimizer(
        Problem(variables=MODELS), start=frame, budget=500, surrogate=False
    ).ask()
    assert again.designs[:3] == result.designs[:3]


def test_a_table_with_blanks_is_told():
    import pandas as pd

    optimizer = mosad.Optimizer(Problem(variables=MODELS), budget=50, seed=1, surrogate=False)
    batch = optimizer.ask()
    rows = [d | dict(zip(("f1", "f2"), classifier(d), strict=True)) for d in batch.designs]
    optimizer.tell(batch, pd.DataFrame(rows[::-1], columns=[*MODELS, "f1", "f2"]))
    result = optimizer.result()
    assert result.F.tolist() == [list(classifier(d)) for d in result.designs]


DECK = """
import sys
words = dict(line.split("=") for line in open("deck").read().split())
for corner in (0.9, 1.2, 1):
    print("gain =", float(words["ratio"]) * corner)
print("cap =", words["cap"] or 0, "\\nconverged:", "T" if float(words["ratio"]) > 3 else "F")
"""
PROBLEM_FILE = """
command = [{python}, "sim.py"]
{vectors}
[templates]
deck = "deck.template"
[variables]
rf = {{ low = 1, high = 20 }}
rg = 2
filter = {{ choices = [false, true] }}
cap = {{ low = 1, high = 9, when = "filter" }}
[formulas]
ratio = "rf / rg"
least = "min(gain)"
[objectives]
least = "max"
[constraints]
gain = "<= 6"
converged = "== true"
"""


def deck(folder, vectors):
    (folder / "sim.py").write_text(DECK)
    (folder / "deck.template").write_text("ratio={ratio}\ncap={cap}\n")
    (folder / "p.toml").write_text(
        PROBLEM_FILE.format(python=json.dumps(sys.executable), vectors=vectors)
    )
    return read_problem_file(folder / "p.toml").problem


def test_every_corner_of_a_program_counts(tmp_path):
    result = mosad.optimize(deck(tmp_path, 'vectors = ["gain"]'), budget=18, seed=1)
    assert result.feasible and 9.5 < result.designs[0]["rf"] <= 10
    assert result.extras[0]["gain (all)"] / result.extras[0]["ratio"] == pytest.approx(
        [0.9, 1.2, 1]
    )


def test_corners_that_are_passed_over_or_missing_are_said(tmp_path):
    start = {"rf": 11, "filter": False}
    with pytest.warns(UserWarning, match=r"only the last counts.*vectors = \['gain'\]"):
        mosad.optimize(deck(tmp_path, ""), budget=1, start=start)
    with pytest.raises(mosad.InputError, match="has 3 values of 'gain', not 4"):
        mosad.optimize(deck(tmp_path, "vectors = { gain = 4 }"), budget=1, start=start)
