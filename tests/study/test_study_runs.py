import math
import sys

import moocore
import numpy as np
import pandas as pd
import pytest

import mosad
from mosad.indicators import hypervolume, igd


def random_search(problem, budget, seed, share=1.0):
    low, high = problem.bounds.T
    problem.evaluate(
        np.random.default_rng(seed).uniform(low, high, (int(budget * share), len(low)))
    )


def beam(design):
    width = design["width"] * {"steel": 2, "=wood": 1}[design["stuff"]]
    return {"mass": 1000 * width, "stiffness": width**2, "stress": 1 / design["width"]}


def random_beams(problem, budget, seed):
    for width in np.random.default_rng(seed).uniform(0.1, 2, budget):
        design = {"width": width, "stuff": "steel"}
        if problem.constraints(design)[0] <= 0:
            problem.evaluate(design)


BEAM = mosad.Problem(
    beam,
    variables={"width": mosad.Real(0.1, 2), "stuff": mosad.Choice(["steel", "=wood"])},
    objectives={"mass": "min", "stiffness": "max"},
    constraints={"stress": "<= 2"},
)


def front_of(outcome, row):
    """Read by Python's `float`: older releases of pandas lose the last digit."""
    front = pd.read_csv(outcome.folder / row.front, dtype=str)
    return front.apply(lambda column: column if column.name == "stuff" else column.map(float))


@pytest.mark.parametrize("algorithm", ["auto", "cgo"])
def test_a_row_is_the_run_that_optimize_makes(compare, algorithm):
    outcome = compare({"problem": "DTLZ2", "n_obj": 4}, algorithm, seeds=[7], budget=2500)
    problem = mosad.problems.get("DTLZ2", 4)
    alone = mosad.optimize(problem, algorithm=algorithm, budget=2500, seed=7)
    (row,) = outcome.runs.itertuples()
    assert (row.n_obj, row.seed, row.n_evals, row.reference) == (4, 7, 2500, "true")
    assert np.array_equal(front_of(outcome, row), np.hstack([alone.F, alone.X]))
    assert row.igd == igd(alone.F, problem.pareto_front())
    assert row.hv == pytest.approx(hypervolume(alone.F, 1.1))


def test_every_algorithms_curve_is_the_best_of_its_evaluations_at_the_same_points(compare):
    made = []

    def bowls(x):
        made.append((x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2, 0.1 - x[1]))
        return dict(zip("abc", made[-1], strict=True))

    def at_random(problem, budget, seed):
        problem.evaluate(np.random.default_rng(seed).uniform(-2, 2, (budget, 2)))

    problem = mosad.Problem(bowls, [(-2, 2)] * 2, objectives=["a", "b"], constraints={"c": "<= 0"})
    entry = {"problem": problem, "reference_point": [4, 4]}
    for algorithm in ["de", {"algorithm": "auto", "surrogate": False}, "nsga2", at_random]:
        made.clear()
        folder = compare(
            entry, [algorithm], runs=1, budget=600, points=600, workers=1, overwrite=True
        ).folder
        curve, values = pd.read_csv(folder / "convergence.csv"), np.array(made)
        assert curve.n_evals.tolist() == list(range(30, 601, 30))
        feasible = [values[:n][values[:n, 2] <= 0, :2] for n in curve.n_evals]
        assert curve.hv.tolist() == pytest.approx([hypervolume(F, 4) for F in feasible])


def test_sizes_budgets_and_settings_multiply(compare):
    problems = ["zdt1", {"problem": "DTLZ2", "n_obj": [2, 3]}]
    algorithms = ["de", mosad.Settings.preset("de", chain_length=2)]
    runs = compare(problems, algorithms, budget=[150, 400], runs=1).runs
    assert len(runs) == 12 and (runs.n_evals == runs.budget).all() and runs.front.is_unique
    assert set(runs.algorithm) == {"de", "de (chain_length=2)"}


def test_every_kind_of_algorithm_keeps_the_users_signs_and_constraints(compare):
    pytest.importorskip("pymoo")
    outcome = compare(BEAM, ["auto", "nsga2", random_beams], budget=130)
    runs = outcome.runs
    assert (runs.n_evals == 130).all() and set(runs.reference) == {"pooled"}
    fronts = [front_of(outcome, row) for row in runs.itertuples()]
    for front in fronts:
        assert (front.width >= 0.5).all() and set(front.stuff) <= {"steel", "'=wood"}
        assert np.allclose(front.stiffness, (front.mass / 1000) ** 2)
    points = [front[["mass", "stiffness"]].to_numpy() * [1, -1] for front in fronts]
    pool = moocore.filter_dominated(np.vstack(points))
    scale = np.ptp(pool, axis=0)
    assert list(runs.igd) == pytest.approx([igd(F / scale, pool / scale) for F in points])
    assert "No true front is known" in (outcome.folder / "tables/igd.md").read_text("utf-8")


def test_a_given_front_and_reference_point_are_in_the_users_signs(compare, tmp_path):
    (tmp_path / "best.csv").write_text("mass,stiffness\n500,0.25\n4000,16\n")
    entry = {"problem": BEAM, "reference_point": [5000, 0], "front": tmp_path / "best.csv"}
    outcome = compare(entry, runs=1)
    (row,) = outcome.runs.itertuples()
    F = front_of(outcome, row)[["mass", "stiffness"]].to_numpy()
    assert row.hv == pytest.approx(hypervolume(F * [1, -1], [5000, 0]))
    assert row.reference == "given" and row.igd < 0.1


@pytest.mark.parametrize("budget", [7, 137])
@pytest.mark.parametrize("name", ["NSGA-II", "nsga3", "SMS-EMOA", "MOEA/D", "spea2"])
def test_pymoo_spends_exactly_the_budget(compare, name, budget):
    pytest.importorskip("pymoo")
    calls = []

    def f(x):
        calls.append(x)
        return x[0] ** 2 + x[1], (x[0] - 1) ** 2 + x[1]

    problem = mosad.Problem(f, bounds=[(0, 1)] * 2, objectives=["a", "b"])
    outcome = compare(problem, {"algorithm": name, "pop_size": 20}, budget=budget, runs=1)
    assert not outcome.failures
    assert len(calls) == outcome.runs.n_evals[0] == budget


def test_pymoo_gives_what_its_own_minimize_does(compare):
    pytest.importorskip("pymoo")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    algorithms = [NSGA2(pop_size=20), {"algorithm": "nsga2", "pop_size": 20}]
    outcome = compare(get_problem("zdt1"), algorithms, seeds=[3], budget=200)
    F = minimize(get_problem("zdt1"), NSGA2(pop_size=20), ("n_eval", 200), seed=3).F
    for row in outcome.runs.itertuples():
        assert np.array_equal(front_of(outcome, row)[["f1", "f2"]], F[np.argsort(F[:, 0])])


def test_an_algorithm_is_stopped_at_the_budget(compare):
    calls = []

    def f(x):
        calls.append(x)
        return x[0], 1 - x[0]

    problem = mosad.Problem(f, bounds=[(0, 1)], objectives=["a", "b"])
    runs = compare(problem, {"algorithm": random_search, "share": 3}, runs=1).runs
    assert len(calls) == runs.n_evals[0] == 300 and runs.n_points[0] == 100


def test_an_algorithm_may_return_a_result_or_points(compare):
    def wrapped(problem, budget, seed):
        return mosad.optimize(problem, algorithm="de", budget=budget, seed=seed)

    def two_points(problem, budget, seed):
        return problem.evaluate([[1, 1], [2, 2], [4, 3]])[:2].astype("float32")

    runs = compare("BNH", ["de", wrapped, two_points], runs=1).runs
    assert runs.igd[0] == runs.igd[1] and runs.n_evals[1] == 300
    assert (runs.n_points[2], runs.n_evals[2]) == (2, 3)


@pytest.mark.parametrize(
    ("answer", "message"),
    [([[0.0, 0.0]], "never evaluated"), ([[1.0] * 30], "shape"), ("done", "returned a str")],
)
def test_what_an_algorithm_returns_is_checked(compare, answer, message):
    def boastful(problem, budget, seed):
        random_search(problem, budget, seed)
        return answer

    with pytest.warns(UserWarning, match=message):
        assert compare("ZDT1", boastful, runs=1).runs.igd.isna().all()


def test_skipped_errors_fail_one_design_only(compare):
    def f(x):
        return math.sqrt(x[0]), 1 - x[0]

    problem = mosad.Problem(f, bounds=[(-1, 1)])
    runs = compare(problem, ["auto", random_search], on_error="skip").runs
    assert (runs.n_evals == 300).all() and (runs.n_obj == 2).all() and (runs.igd < 0.1).all()


def test_runs_with_nothing_feasible_are_the_worst(compare):
    def stubborn(problem, budget, seed):
        problem.evaluate({"width": 0.1, "stuff": "steel"})

    summary = compare(BEAM, ["de", stubborn], runs=5, budget=120).summary
    worst = summary[summary.algorithm == "stubborn"]
    assert list(worst["mean"]) == [0, math.inf, math.inf] and set(worst.verdict) == {"worse"}


def test_a_problem_file_with_a_program(compare, tmp_path):
    program = tmp_path / "model.py"
    program.write_text("import sys\nx = float(sys.argv[1])\nprint('a =', x)\nprint('b =', -x)\n")
    (tmp_path / "problem.toml").write_text(
        f"command = ['{sys.executable}', 'model.py', '{{x}}']\nbudget = 3\n"
        "[variables]\nx = { low = 0, high = 1 }\n[objectives]\na = 'min'\nb = 'min'\n"
    )
    runs = compare(tmp_path / "problem.toml", "auto", runs=1, budget=None).runs
    assert (runs.n_evals[0], runs.n_points[0]) == (3, 3)
    program.write_text(program.read_text().replace("-x", "-2 * x"))
    with pytest.raises(mosad.InputError, match="changed in its code"):
        compare(tmp_path / "problem.toml", "auto", runs=1, budget=None)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"problems": []}, "at least one problem"),
        ({"problems": ["ZDT1", "DTZL2"]}, r"problems\[1\].*'DTLZ2'"),
        ({"problems": ["ZDT1", "zdt1"]}, "Two problems"),
        ({"problems": {"problem": "DTLZ2", "nobj": 3}}, "Did you mean 'n_obj'"),
        ({"problems": {"problem": "ZDT1", "reference_point": [1]}}, "one for each"),
        ({"problems": beam}, "no bounds"),
        ({"algorithms": "de-publish"}, "Did you mean 'de-published'"),
        ({"algorithms": {"algorithm": "de", "chain": 2}}, "chain_length"),
        ({"algorithms": {"A": "de", "a": "cgo"}}, "Two algorithms"),
        ({"algorithms": [{"label": "x"}]}, "which algorithm"),
        ({"algorithms": beam}, r"f\(problem, budget, seed"),
        ({"runs": 0}, "runs must be"),
        ({"runs": 2, "seeds": [1]}, "not both"),
        ({"seeds": [1, 1]}, "only once"),
        ({"seeds": 30}, "use runs"),
        ({"budget": []}, "empty list"),
        ({"test": "t"}, "rank-sum"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(compare, tmp_path, keywords, message):
    with pytest.raises(mosad.InputError, match=message):
        compare(**keywords)
    assert not (tmp_path / "study").exists()


def test_auto_uses_surrogates_at_a_small_budget_unless_its_entry_says_not_to(compare):
    plain = {"algorithm": "auto", "label": "plain", "surrogate": False}
    runs = compare("BNH", ["auto", plain], budget=30, runs=1).runs
    expected = [mosad.optimize("BNH", budget=30, seed=1, surrogate=s) for s in (True, False)]
    assert runs.n_points.tolist() == [len(result.F) for result in expected]
    assert runs.igd[0] < runs.igd[1]
