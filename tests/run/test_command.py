import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import mosad
from mosad._cli import main

MODEL = """
import mosad
from shapes import bowls
print("loading")
problem = mosad.Problem(bowls, [(-2, 2), (-2, 2)])
broken = mosad.Problem(lambda x: 1 / 0, [(0, 1)])
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("two_bowls.py").write_text(MODEL)
    Path("shapes.py").write_text("def bowls(x):\n    return x @ x, (x - 1) @ (x - 1)\n")
    Path("wide.py").write_text(MODEL, encoding="utf-16")
    Path("typo.py").write_text("import mosad\nproblem = mosad.Problem(f)\n")

    def run(line):
        with pytest.raises(SystemExit) as exit_:
            main(line.split())
        return (exit_.value.code, *capsys.readouterr())

    return run


def test_a_benchmark_gives_a_summary_and_a_run_folder(command):
    code, out, _ = command("run DTLZ2 --objectives 3 --algorithm de --budget 2e4 --seed 1 --out a")
    expected = mosad.optimize("DTLZ2", algorithm="de", budget=20_000, seed=1)
    igd = mosad.indicators.igd(expected.F, mosad.problems.get("DTLZ2").pareto_front())
    assert code == 0
    assert f"IGD {igd:.4g}" in out
    header, *rows = csv.reader(Path("a/front.csv").read_text().splitlines())
    assert header[:5] == ["f1", "f2", "f3", "x1", "x2"]
    np.testing.assert_array_equal(np.array(rows, dtype=float), np.hstack([expected.F, expected.X]))
    run = json.loads(Path("a/run.json").read_text())
    assert [run[key] for key in ("format_version", "seed", "n_evals", "n_failed")] == [1, 1, 2e4, 0]
    assert Path("a/front.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a/report.html").exists()


def test_a_model_file_runs_and_resumes_with_clean_json(command):
    _, out, _ = command("run two_bowls.py:problem --budget 400 --points all --json --no-report")
    first = json.loads(out)
    assert (first["n_evals"], first["points"]) == (400, None)
    assert not list(Path(first["out"]).glob("*.png"))
    _, out, _ = command(f"resume {first['out']} --budget 500 --json --no-report")
    assert json.loads(out)["n_evals"] == 500
    _, out, _ = command("run two_bowls.py --budget 30 --json --no-report")
    assert json.loads(out)["out"] != first["out"]


def test_settings_can_be_changed_and_a_partial_front_is_named(command):
    changes = "--set chain_length=2 --set order=lockstep --set scale_factor=.7"
    _, out, _ = command(f"run DTLZ5 --objectives 4 --algorithm de {changes} --no-report --out a")
    assert "only part of the front" in out
    expected = mosad.Settings.preset("de", chain_length=2, order="lockstep", scale_factor=0.7)
    assert mosad.load("a").settings == expected


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run DLTZ2", 2, "Did you mean 'DTLZ2'"),
        ("run DTLZ2 --algorithm cgo-publish", 2, "Did you mean 'cgo-published'"),
        ("run DTLZ2 --set colling=0.9", 2, "Did you mean 'cooling'"),
        ("run DTLZ2 --budget lots", 2, "--budget must be a whole number"),
        ("run DTLZ2 --points 0", 2, "points must be"),
        ("run DTLZ2 --budgte 5", 2, "--budget"),
        ("run UF1 --objectives 3", 2, "objectives"),
        ("run missing.py:problem", 2, "no file missing.py"),
        ("run two_bowls.py:problme", 2, "Did you mean 'problem'"),
        ("run two_bowls.py:bowls", 2, "has no bounds"),
        ("run wide.py", 2, "Save it as UTF-8"),
        ("run typo.py", 2, "typo.py, line 2: NameError"),
        ("run two_bowls.py:broken", 1, "division by zero (two_bowls.py, line 6)"),
        ("run DTLZ2 --out shapes.py", 1, "cannot be used as a run folder"),
        ("resume .", 2, "not a run folder"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(command, line, code, message):
    exit_code, _, err = command(line)
    assert exit_code == code
    assert message in err
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("key", "flag", "is_noisy"),
    [("", "--noisy", True), ("noisy = true", "", True), ("noisy = true", "--no-noisy", False)],
)
def test_noise_is_stated_by_a_flag_or_in_the_problem_file(command, key, flag, is_noisy):
    Path("gauge.py").write_text(
        "import random\nfor n in 'cost', 'loss': print(n, '=', random.random())"
    )
    Path("gauge.toml").write_text(
        f"{key}\ncommand = {json.dumps([sys.executable, '-S', 'gauge.py', '{x}'])}\n"
        '[variables]\nx = { low = 0, high = 1 }\n[objectives]\ncost = "min"\nloss = "min"\n'
    )
    code, _, error = command(
        f"run gauge.toml {flag} --budget 16 --no-surrogate --no-report --out a"
    )
    assert code == 0, error
    rows = list(csv.DictReader(Path("a/front.csv").read_text().splitlines()))
    assert any(float(row.get("n_samples", 1)) > 1 for row in rows) == is_noisy
    assert ("cost_standard_error" in rows[0]) == is_noisy
