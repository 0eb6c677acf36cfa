"""What the three applications share: budgets, run folders, resuming and the commands."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import mosad
from mosad._apps.rebuild import rebuild
from mosad._cli import main
from mosad._model.problem import spec_of

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
COLUMNS = {"profits": ["value", "comfort"], "capacities": {"weight": 8}}
APPS = {
    "tsp": lambda **given: mosad.tsp("distance.tsp", "time.tsp", **given),
    "knapsack": lambda **given: mosad.knapsack("items.csv", **COLUMNS, **given),
    "portfolio": lambda **given: mosad.portfolio("prices.csv", max_assets=3, **given),
}
each_app = pytest.mark.parametrize("run", APPS.values(), ids=APPS)


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def command(line):
    with pytest.raises(SystemExit) as ended:
        main(line.split())
    return ended.value.code


def front(folder):
    with Path(folder, "front.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@each_app
@pytest.mark.parametrize("budget", [1, 70, 131, 1_000, 123_457])
def test_the_budget_is_spent_exactly(run, budget):
    result = run(budget=budget, seed=1)
    assert result.n_evals == budget
    assert result.feasible
    fresh = [list(result._problem.evaluate(design).values()) for design in result.designs]
    np.testing.assert_allclose(result.F, fresh, rtol=1e-13)


@each_app
def test_a_run_stopped_anywhere_resumes_as_the_unbroken_one(run):
    given = {"budget": 900_000, "seed": 3, "points": None}
    whole = run(**given)
    assert run(**given, out="run", max_time=0).n_evals == 1
    for seconds in (0, 0.001, 0.005, 0.01, 0):
        part = run(out="run", resume=True, max_time=seconds)
    assert part.n_evals < whole.n_evals
    resumed = run(**given, out="run", resume=True)
    np.testing.assert_array_equal(resumed.X, whole.X)
    np.testing.assert_array_equal(resumed.F, whole.F)
    np.testing.assert_array_equal(resumed.history, whole.history)
    assert resumed.notes == whole.notes
    assert run(out="run", resume=True, budget=950_000).n_evals == 950_000


@each_app
def test_the_files_are_found_again_and_results_travel(run, monkeypatch, tmp_path):
    result = run(budget=5_000, seed=1, out="run")
    assert pickle.loads(pickle.dumps(result)).designs == result.designs
    loaded = mosad.load("run")
    assert loaded.designs == result.designs
    monkeypatch.chdir("run")
    problem = rebuild(spec_of(loaded._problem).source)
    assert mosad.resume(tmp_path / "run", problem, budget=9_000).n_evals == 9_000


def test_changed_or_missing_input_is_refused():
    source = spec_of(APPS["knapsack"](budget=500, seed=1, out="run")._problem).source
    path = Path("items.csv")
    text = path.read_text(encoding="utf-8")
    path.write_text(text, encoding="utf-16")
    assert spec_of(rebuild(source)).source == source
    path.write_text(text.replace("tent,90", "tent,91"), encoding="utf-8")
    with pytest.raises(mosad.InputError, match=r"items\.csv\) has changed"):
        rebuild(source)
    with pytest.raises(mosad.InputError, match="has changed"):
        APPS["knapsack"](out="run", resume=True)
    path.unlink()
    with pytest.raises(mosad.InputError, match="is gone"):
        rebuild(source)


def test_data_in_memory_resumes_from_python():
    points = list(np.random.default_rng(0).random((2, 12, 2)))
    source = spec_of(mosad.tsp(points, budget=500, seed=1, out="run")._problem).source
    with pytest.raises(mosad.InputError, match="resume=True"):
        rebuild(source)
    with pytest.raises(mosad.InputError, match="seed=1"):
        mosad.tsp(points, seed=2, out="run", resume=True)
    assert mosad.tsp(points, budget=900, out="run", resume=True).n_evals == 900


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mosad.tsp("distance.tsp"), "give its file twice"),
        (lambda: APPS["tsp"](sead=1), "Did you mean 'seed'"),
        (lambda: APPS["portfolio"](max_wieght=1), "Did you mean 'max_weight'"),
        (lambda: APPS["tsp"](resume=True), "Give out"),
        (lambda: APPS["tsp"](resume=True, out="nowhere"), "not a run folder"),
        (lambda: mosad.knapsack(profits=[[1], [2]]), "three arrays"),
        (lambda: mosad.knapsack("items.csv", profits="value", capacities={"weight": 8}), "another"),
        (lambda: mosad.portfolio(mean=[1, 2]), "both mean and covariance"),
    ],
)
def test_bad_calls(call, words):
    with pytest.raises(mosad.InputError, match=words):
        call()


QUICK = "--budget 1e5 --seed 1 --out run --no-report"


def test_tsp_command(capsys):
    assert command(f"tsp distance.tsp time.tsp --points 5 --json {QUICK}") == 0
    assert json.loads(capsys.readouterr().out)["n_evals"] == 100_000
    rows = front("run")
    assert len(rows) == 5
    assert list(rows[0]) == ["distance", "time", "tour"]
    assert sorted(map(int, rows[0]["tour"].split())) == list(range(1, 21))


def test_resume_command():
    assert command(f"tsp distance.tsp time.tsp --max-time 0 {QUICK}") == 0
    assert command("resume run --no-report") == 0
    np.testing.assert_array_equal(mosad.load("run").X, APPS["tsp"](budget=100_000, seed=1).X)


def test_knapsack_command():
    columns = "--profit value --profit Comfort --capacity weight=8 --name item"
    assert command(f"knapsack items.csv {columns} --points all {QUICK}") == 0
    rows = front("run")
    assert list(rows[0]) == ["value", "comfort", "items"]
    same = APPS["knapsack"](budget=100_000, seed=1, points=None)
    assert [[float(row["value"]), float(row["comfort"])] for row in rows] == same.F.tolist()


def test_portfolio_command(capsys):
    limits = "--max-assets 3 --min-weight 10% --max-weight 1/2"
    assert command(f"portfolio prices.csv {limits} --json {QUICK}") == 0
    assert "Annualised with 12 periods" in " ".join(json.loads(capsys.readouterr().out)["notes"])
    for row in front("run"):
        assert list(row)[:3] == ["return", "risk", "Alder"]
        held = [float(cell) for cell in list(row.values())[2:] if float(cell)]
        assert len(held) <= 3
        assert 0.1 <= min(held) <= max(held) <= 0.5


def test_reader_flags_are_passed_on():
    rows = ["date;é;b", "01/01/2020;1.100;2.000", "01/02/2020;1.200;1.900"]
    rows += ["01/03/2020;1.150;2.100", "01/04/2020;1.300;2.150"]
    Path("doubt.csv").write_text("\n".join(rows), encoding="cp850")
    assert command(f"portfolio doubt.csv {QUICK}") == 2
    flags = "--encoding cp850 --delimiter ; --decimal , --date-order dmy --values prices"
    assert command(f"portfolio doubt.csv {flags} --periods-per-year 4 {QUICK}") == 0
    best = front("run")[-1]
    assert float(best["é"]) == 1
    assert float(best["return"]) == pytest.approx(4 * np.mean([12 / 11, 115 / 120, 130 / 115]) - 4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("tsp distance.tsp absent.tsp", "absent.tsp"),
        ("knapsack items.csv", "--profit"),
        ("knapsack items.csv --capacity 8", "weight=1250.5"),
        ("knapsack items.csv --capacity weight=8 --capacity weight=9", "twice"),
        ("portfolio prices.csv --max-weight 40", "--max-weight takes a share"),
        ("portfolio prices.csv --max-assets 2 --max-weight 0.4", "impossible"),
    ],
)
def test_bad_commands(line, words, capsys):
    assert command(line) == 2
    assert words in capsys.readouterr().err
    assert not Path("runs").exists()
