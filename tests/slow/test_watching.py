"""Watching a run: its status, its progress, and the files that it keeps up to date."""

import json
import shutil
import sys
import time

import pytest
from slow.support import BOX, bowls, command

import mosad

MODEL = """
import json, pathlib, sys
x = json.load(sys.stdin)["x"]
pathlib.Path("field.txt").write_text(repr(x))
print(json.dumps({"a": abs(x - 0.4), "b": abs(x - 0.6)}))
"""
REST = """
budget = 24
seed = 1
variables = { x = { low = 0, high = 1 } }
objectives = { a = "min", b = "min" }
"""


def status(folder, capsys):
    assert command("status", folder, "--json") == 0
    found = json.loads(capsys.readouterr().out)
    assert command("status", folder) == 0
    return found, capsys.readouterr().out


def test_status_tells_running_dead_stopped_and_finished_apart(tmp_path, capsys):
    calls, seen, run = [], [], tmp_path / "run"

    def f(x):
        if len(calls) == 60:
            seen.append(status(run, capsys))
            shutil.copytree(run, tmp_path / "killed")
        calls.append(x)
        time.sleep(0.0005)
        if len(calls) in (5, 50):
            raise RuntimeError(f"no mesh at call {len(calls)}")
        return dict(zip("ab", (bowls(x)[0], -bowls(x)[1]), strict=True))

    problem = mosad.Problem(f, BOX, objectives={"a": "min", "b": "max"})
    options = {"budget": 1200, "seed": 1, "on_error": "skip", "out": run, "surrogate": False}
    mosad.optimize(problem, callback=lambda p: p.n_evals > 100, **options)
    going, text = seen[0]
    assert [going[key] for key in ("running", "n_evals", "n_failed", "budget")] == [
        True,
        60,
        2,
        1200,
    ]
    assert going["seconds_left"] > 0 and going["improving"]
    assert "is running" in text and "no mesh at call 50" in text and "still improves" in text
    dead, text = status(tmp_path / "killed", capsys)
    assert (dead["state"], dead["running"], dead["n_evals"]) == ("dead", False, 60)
    assert "mosad resume" in text
    assert status(run, capsys)[0]["state"] == "stopped"
    result = mosad.resume(run, problem)
    finished, text = status(run, capsys)
    assert (finished["state"], finished["improving"]) == ("finished", False)
    assert finished["best"] == {"a": result.F[:, 0].min(), "b": result.F[:, 1].max()}
    assert command("status", tmp_path) == 2


def test_status_of_a_cheap_run_and_of_one_with_no_result(tmp_path, capsys):
    mosad.optimize("ZDT1", budget=600, seed=1, surrogate=False, out=tmp_path / "short")
    mosad.optimize("ZDT1", budget=60_000, seed=1, out=tmp_path / "long")
    assert [status(tmp_path / n, capsys)[0]["improving"] for n in ("short", "long")] == [
        True,
        False,
    ]
    with pytest.raises(mosad.EvaluationError):
        mosad.optimize(lambda x: None, BOX, budget=5, out=tmp_path / "failed")
    found = status(tmp_path / "failed", capsys)[0]
    assert (found["n_failed"], found["best"], found["improving"]) == (5, {}, None)


def test_the_command_keeps_the_front_the_report_and_the_log_current(tmp_path, capsys, monkeypatch):
    for name in ("REFRESH_SECONDS", "COUNT_SECONDS", "TICK_SECONDS"):
        monkeypatch.setattr(f"mosad._search.running.driver._{name}", 0)
    for name in ("REFRESH_SHARE", "COUNT_SHARE"):
        monkeypatch.setattr(f"mosad._search.running.driver._{name}", 1e9)
    monkeypatch.setattr("mosad._search.running.progress._FIRST_PAUSE", 0)
    (tmp_path / "watched_model.py").write_text(
        "import pathlib, shutil\ncalls, here = [], pathlib.Path(__file__).parent\n"
        "def evaluate(d):\n    calls.append(d)\n"
        "    if len(calls) == 6: shutil.copytree(here / 'run', here / 'then')\n"
        "    if len(calls) == 9: raise KeyboardInterrupt\n"
        "    return None if len(calls) == 2 else {'a': d['x'], 'b': 1 - d['x']}\n"
    )
    (tmp_path / "p.toml").write_text('function = "watched_model.py:evaluate"' + REST)
    assert command("run", tmp_path / "p.toml", "--out", tmp_path / "run") == 130
    assert "p: 5 of 24, 4 on the front, 1 failed, about" in capsys.readouterr().err
    for folder, rows, words in (
        ("then", 4, "was still going"),
        ("run", 7, "interrupted by Ctrl-C"),
    ):
        assert len((tmp_path / folder / "front.csv").read_text().splitlines()) == 1 + rows
        page = (tmp_path / folder / "report.html").read_text(encoding="utf-8")
        assert words in page and f"{rows} designs" in page


@pytest.mark.parametrize("keep", ["front", "all"])
def test_the_simulators_folders_are_kept_and_pick_names_one(tmp_path, capsys, keep):
    (tmp_path / "solver.py").write_text(MODEL)
    program = f'command = [{json.dumps(sys.executable)}, "-S", "solver.py"]\nkeep = "{keep}"'
    (tmp_path / "p.toml").write_text(program + REST)
    run = tmp_path / "run"
    assert command("run", tmp_path / "p.toml", "--out", run, "--no-report", "--workers", 2) == 0
    result = mosad.load(run)
    kept = sorted(float(path.read_text()) for path in run.glob("evaluations/*/field.txt"))
    assert len(result.X) < 24
    assert len(kept) == 24 if keep == "all" else kept == sorted(result.X[:, 0])
    chosen = result.pick()
    assert float((chosen.folder / "field.txt").read_text()) == chosen["x"]
    capsys.readouterr()
    assert command("pick", run) == 0
    assert (
        f"evaluation {chosen.evaluation}. Its files are in {chosen.folder}"
        in capsys.readouterr().out
    )
