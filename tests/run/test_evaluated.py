"""`evaluated=`: results that were paid for once are not paid for again."""

import time

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import BOX, Recorder, assert_same, bowls, bowls_of_rows, bracket, bracket_problem
from slow.support import command

import mosad

X = np.random.default_rng(0).uniform(-2, 2, (300, 2))
TABLE = pd.DataFrame(np.c_[X, bowls_of_rows(X)], columns=["x1", "x2", "f1", "f2"])
SIGNS = [1, -1]


def beam(design):
    time.sleep(0.0003)
    width = design["width"]
    return {"mass": width * design["ribs"], "sag": 1 / width, "stress": 100 / width}


def beam_problem(f=beam, widest=2.0, stress="<= 200"):
    variables = {"width": mosad.Real(0.1, widest), "ribs": mosad.Integer(1, 4)}
    return mosad.Problem(
        f, variables=variables, objectives=["mass", "sag"], constraints={"stress": stress}
    )


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize("budget", [20, 400])
def test_finished_simulations_are_not_paid_for_again(algorithm, budget):
    f = Recorder(bowls)
    result = mosad.optimize(f, BOX, algorithm=algorithm, evaluated=TABLE, budget=budget, seed=1)
    assert len(f.designs) == result.n_evals == budget
    assert not set(map(tuple, f.designs)) & set(map(tuple, X))
    assert mosad.indicators.igd_plus(result.archive.F, bowls_of_rows(X)) == 0
    assert "Reused 300 earlier evaluations." in str(result)
    assert (result.history["n_evals"] <= budget).all() and (result.history["n_evals"] > 0).all()


def test_every_form_of_one_table_gives_one_result(tmp_path):
    def run(evaluated):
        return mosad.optimize(bowls, BOX, evaluated=evaluated, budget=310, seed=1, surrogate=False)

    table = TABLE.round(6)
    table.to_csv(tmp_path / "plain.csv", index=False)
    table.rename(columns=str.upper).to_csv(
        tmp_path / "german.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    table.to_excel(tmp_path / "book.xlsx", index=False)
    expected = run(table)
    for form in (
        pl.DataFrame(table.to_dict("list")),
        table.set_index(["x1", "x2"]),
        table[["f2", "x2", "f1", "x1"]],
        [table[:100], table[100:], table[50:150]],
        *tmp_path.iterdir(),
    ):
        assert_same(run(form), expected)


def test_every_kind_of_variable_comes_back_from_every_source(tmp_path):
    def slow(design):
        time.sleep(0.0003)
        return bracket(design)

    first = mosad.optimize(bracket_problem(slow), budget=400, seed=1, out=tmp_path, points=None)
    assert command("export", tmp_path) == 0
    for source in (first, first.to_frame(), tmp_path, *tmp_path.glob("*.csv")):
        result = mosad.optimize(bracket_problem(), evaluated=source, budget=1, points=None)
        assert mosad.indicators.igd_plus(result.F * SIGNS, first.F * SIGNS) == 0
        answers = [bracket(design) for design in result.designs]
        assert result.F.tolist() == [[each["mass"], each["stiffness"]] for each in answers]
        assert result.extras == [{"label": each["label"]} for each in answers]
    note = f"Reused {400 - first.n_failed} earlier evaluations; {first.n_failed} rows without"
    assert note in str(mosad.optimize(bracket_problem(), evaluated=tmp_path, budget=1))


def test_bounds_and_limits_are_judged_anew(tmp_path):
    first = mosad.optimize(beam_problem(), budget=310, seed=1, out=tmp_path / "old")
    assert first.X[:, 0].min() < 0.6 and first.X[:, 0].max() > 1.9
    narrower = mosad.optimize(
        beam_problem(widest=1.5, stress="<= 100"), evaluated=tmp_path / "old", budget=1, seed=1
    )
    assert len(narrower.F) > 10 and (narrower.X[:, 0] >= 1).all() and narrower.X[:, 0].max() <= 1.5
    assert "rows outside the bounds, kept out of the front" in str(narrower)
    wider = mosad.optimize(
        beam_problem(widest=4), evaluated=tmp_path / "old", budget=310, seed=1, surrogate=False
    )
    assert wider.X[:, 0].max() > 3.9
    with pytest.raises(mosad.InputError, match=r"variables differ.*evaluated="):
        mosad.resume(tmp_path / "old", beam_problem(widest=4))


def test_a_sheet_with_gaps_words_and_retired_choices(tmp_path):
    (tmp_path / "lab.csv").write_text(
        "alloy,heat,hard,cost,note\nA,1.5,30,2,ok\nB,2.5,40,3,\nC,1,99,1,retired\n"
        "A,2,failed,,\nB,1,,,\nA,9,99,1,too hot\n"
    )
    variables = {"alloy": mosad.Choice(["A", "B"]), "heat": mosad.Real(0, 3)}
    problem = mosad.Problem(variables=variables, objectives={"hard": "max", "cost": "min"})
    result = mosad.Optimizer(problem, evaluated=tmp_path / "lab.csv").result()
    assert (result.F.tolist(), result.n_evals) == ([[30, 2], [40, 3]], 0)
    assert result.extras == [{"note": "ok"}, {}]
    summary, retired, hot, unfinished = result.notes
    assert summary == (
        "Reused 2 earlier evaluations; 2 rows outside the bounds, kept out of the front; "
        "2 rows without results, left out."
    )
    assert "row 4: alloy is C, which is not among its choices" in retired
    assert "row 7: heat is 9, which is outside its bounds" in hot
    assert "rows 5, 6: it failed or has no results" in unfinished


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (TABLE.rename(columns={"x2": "y"}), {}, "no column 'x2'"),
        (TABLE.drop(columns="f2"), {}, "no column 'f2'"),
        (TABLE, {"constraints": lambda x: [x[0]]}, "no column 'g1'"),
        (TABLE.assign(x1=[None, *X[1:, 0]]), {}, "row 1: x1 is missing"),
        (X, {}, "must be a data frame"),
        ("absent.csv", {}, "absent.csv"),
    ],
)
def test_what_is_missing_is_named(table, keywords, message):
    with pytest.raises(mosad.InputError, match=message):
        mosad.optimize(bowls, BOX, evaluated=table, **keywords)


def test_a_start_that_has_a_result_is_not_evaluated():
    f = Recorder(bowls)
    mosad.optimize(f, BOX, evaluated=TABLE, start=[X[0], [0.5, 0]], budget=5, seed=1)
    assert f.designs[0].tolist() == [0.5, 0] and X[0].tolist() not in np.array(f.designs).tolist()


def test_a_discrete_space_needs_only_its_missing_designs():
    f = Recorder(lambda d: (d["a"], d["b"] - d["a"]))
    problem = mosad.Problem(f, variables={"a": mosad.Integer(1, 4), "b": mosad.Integer(1, 5)})
    rows = [{"a": a, "b": b, "f1": a, "f2": b - a} for a in (1, 2, 3) for b in range(1, 6)]
    result = mosad.optimize(problem, evaluated=pd.DataFrame(rows), seed=1)
    assert sorted(design["a"] for design in f.designs) == [4] * 5
    assert "exhausted" in result.stop_reason


@pytest.mark.filterwarnings("ignore:The checkpoint")
def test_the_folder_remembers_them(tmp_path):
    options = {"evaluated": TABLE, "budget": 400, "seed": 1}
    mosad.optimize(bowls, BOX, out=tmp_path, max_time=0, **options)
    for name in ("checkpoint.npz", "checkpoint.previous.npz", "result.npz"):
        (tmp_path / name).unlink()
    assert_same(mosad.resume(tmp_path, bowls), mosad.optimize(bowls, BOX, **options))


def test_the_command_and_the_problem_file_take_them(tmp_path, capsys):
    (tmp_path / "reuse_model.py").write_text("def evaluate(d): return d['x'], 1 - d['x']")
    (tmp_path / "a.csv").write_text("x,p,q\n0.5,-1,9\n")
    (tmp_path / "b.csv").write_text("x,p,q\n0.25,9,-1\n0.75,8,8\n")
    (tmp_path / "p.toml").write_text(
        'function = "reuse_model.py:evaluate"\nbudget = 4\nevaluated = "a.csv"\n'
        'variables = { x = { low = 0, high = 1 } }\nobjectives = { p = "min", q = "min" }\n'
    )
    run = ("run", tmp_path / "p.toml", "--no-report", "--out")
    assert command(*run, tmp_path / "one") == 0
    assert "Reused 1 earlier evaluation." in capsys.readouterr().out
    flags = ("--evaluated", tmp_path / "b.csv", "--evaluated", tmp_path / "one")
    assert command(*run, tmp_path / "two", *flags) == 0
    assert "Reused 7 earlier evaluations" in capsys.readouterr().out
    assert mosad.load(tmp_path / "two").F.min(axis=0).tolist() == [-1, -1]
    assert command("resume", tmp_path / "two", "--no-report") == 0
    assert f"the problem in {tmp_path.resolve() / 'p.toml'}" in capsys.readouterr().err


def test_a_result_brings_its_folders_journal_or_says_what_it_lacks(tmp_path):
    def slow(design):
        time.sleep(0.0003)
        return design["a"] + design["b"], 30 - design["a"] + design["b"]

    def run(f, **options):
        variables = {name: mosad.Integer(0, 30) for name in "ab"}
        return mosad.optimize(mosad.Problem(f, variables=variables), budget=400, **options)

    first, second = Recorder(slow), Recorder(slow)
    run(second, evaluated=run(first, seed=1, out=tmp_path), seed=2)
    assert not any(design in first.designs for design in second.designs)
    for name in ("auto", "de"):
        assert "behind the result" not in str(run(slow, evaluated=run(slow, algorithm=name)))
    partial = mosad.optimize("ZDT1", budget=0, evaluated=mosad.optimize("ZDT1", budget=60_000))
    assert "Of the 60,000 evaluations behind the result" in str(partial)


def test_a_widened_bound_is_searched_better_than_from_scratch(tmp_path):
    def spheres(x):
        return (x**2).sum(), (x[0] - 1) ** 2 + (x[1:] ** 2).sum()

    t, rest = np.linspace(0, 1, 200), [(-2, 2)] * 5
    mosad.optimize(spheres, [(-2, 0.3), *rest], budget=4000, seed=1, out=tmp_path)

    def median_igd(evaluated):
        options = {"budget": 500, "evaluated": evaluated, "surrogate": False}
        fronts = [mosad.optimize(spheres, [(-2, 2), *rest], seed=s, **options).F for s in range(7)]
        return np.median([mosad.indicators.igd(F, np.c_[t**2, (1 - t) ** 2]) for F in fronts])

    assert median_igd(tmp_path) < median_igd(None)
