import csv
import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest
from slow.support import alive, assert_same, children, command, logged, posix_only, wait_until

import mosad

TABLES = """
[variables]
x = { low = 0, high = 1 }
[objectives]
a = "min"
b = "max"
"""
PRELUDE = """import json, os, sys, time
design = json.load(sys.stdin)
x, number, here = design["x"], int(os.environ["MOSAD_EVALUATION"]), os.path.dirname(__file__)
def note(name, text):
    with open(os.path.join(here, name), "a", encoding="utf-8") as file:
        file.write(f"{text}\\n")
"""
ANSWER = '\nprint("a =", x * x)\nprint("b =", x)\n'


def write(folder, body="", keys="", arguments=(), tables=TABLES, answer=ANSWER):
    folder.mkdir(exist_ok=True)
    (folder / "sim.py").write_text(PRELUDE + textwrap.dedent(body) + answer, encoding="utf-8")
    words = json.dumps([sys.executable, "-S", "sim.py", *arguments])
    file = folder / "problem.toml"
    file.write_text(f"command = {words}\nseed = 1\n{keys}\n{tables}", encoding="utf-8")
    return file


def run(file, budget=8, *flags, code=0):
    out, before = file.parent / "run", children()
    assert command("run", file, "--budget", budget, "--out", out, "--no-report", *flags) == code
    assert children() <= before
    return mosad.load(out) if out.exists() else None


def test_init_writes_a_working_example_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command("init") == 0
    result = run(Path("problem.toml"), 8, "--workers", 2)
    assert result.objectives == {"mass": "min", "stiffness": "max"}
    assert (result.n_evals, result.n_failed, result.feasible) == (8, 0, True)
    assert result.extras[0]["mesh_cells"] == 400 * (result.designs[0]["ribs"] + 1)
    assert command("init") == 2
    assert "exists" in capsys.readouterr().err


def test_the_example_with_an_input_deck(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "examples/simulator", tmp_path / "fin")
    result = run(tmp_path / "fin/problem.toml", 8)
    assert result.n_evals == 8 > result.n_failed


def test_each_evaluation_has_its_number_its_folder_and_its_files(tmp_path):
    texts = ["a; b $(c)", "mesh.dat", "{x} \"é\" 'q'"]
    body = """
        seen = [number, os.getcwd(), sorted(os.listdir()), sys.argv[1:], design]
        note("seen", json.dumps([*seen, open("in.dat", encoding="utf-8").read()]))
    """
    tables = TABLES.replace(
        "[objectives]", f"tag = {{ choices = {json.dumps(texts)} }}\n[objectives]"
    )
    tables += '[templates]\n"in.dat" = "in.template"\n'
    arguments = ["{tag}", "{evaluation}", "mesh.dat", "--mesh=mesh.dat", "in.dat", "build", "{x}"]
    file = write(tmp_path / "my model", body, 'copy = ["table.txt"]', arguments, tables)
    for name in ("mesh.dat", "in.dat", "table.txt"):
        (file.parent / name).touch()
    (file.parent / "build").mkdir()
    (file.parent / "in.template").write_text("x={x:.3f} {tag}", encoding="utf-8")
    run(file, 16, "--workers", 2)

    seen = sorted(map(json.loads, logged(file.parent / "seen")))
    assert [row[0] for row in seen] == list(range(1, 17))
    assert len({row[1] for row in seen}) == 16
    assert {row[4]["tag"] for row in seen} == set(texts)
    mesh = str(file.parent.resolve() / "mesh.dat")
    for number, folder, files, given, design, deck in seen:
        x, tag = design["x"], design["tag"]
        assert given == [tag, str(number), mesh, f"--mesh={mesh}", "in.dat", "build", repr(x)]
        assert (files, deck) == (["in.dat", "table.txt"], f"x={x:.3f} {tag}")
        assert not Path(folder).exists()


def test_one_retry_gives_the_clean_runs_result(tmp_path):
    flaky = 'if os.environ["MOSAD_ATTEMPT"] == "1": sys.exit(3 * (number % 2))'
    result = run(write(tmp_path / "flaky", flaky, "retries = 1"), 16, "--workers", 2)
    assert_same(result, run(write(tmp_path / "clean"), 16))


def test_failures_are_kept_up_to_a_limit_and_exported(tmp_path, capsys):
    body = 'if number % 2: open("core", "w").close(); sys.exit("=mesh is torn")'
    result = run(write(tmp_path, body, "keep_failures = 2"))
    assert result.n_failed == 4
    assert result.first_failure.endswith("the program exited with code 1: =mesh is torn")
    assert "Evaluation 1 failed" in capsys.readouterr().err
    kept = sorted((tmp_path / "run/failed-evaluations").iterdir())
    assert [folder.name for folder in kept] == ["000001", "000003"]
    assert logged(kept[0] / "stderr.txt") == ["=mesh is torn"]
    assert (kept[0] / "core").exists()

    assert command("export", tmp_path / "run") == 0
    rows = list(csv.DictReader(logged(tmp_path / "run/journal.csv")))
    assert list(rows[0]) == ["evaluation", "a", "b", "x", "seconds", "failure"]
    assert [bool(row["failure"]) for row in rows] == [True, False] * 4
    assert all(row["b"] == row["x"] for row in rows[1::2])
    assert command("export", tmp_path / "run", "--out", tmp_path / "run/front.csv") == 2


@posix_only
def test_a_time_limit_ends_the_program_and_its_children(tmp_path):
    body = """
        import signal, subprocess
        if number == 2:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            note("pids", os.getpid())
            note("pids", subprocess.Popen(["sleep", "60"], start_new_session=True).pid)
            time.sleep(60)
        if number == 3:
            note("pids", subprocess.Popen(["sleep", "60"]).pid)
    """
    result = run(write(tmp_path, body, "timeout = 1.5"), 4)
    assert result.n_failed == 1
    assert "timeout of 1.5 s" in result.first_failure
    pids = logged(tmp_path / "pids")
    assert len(pids) == 3
    wait_until(lambda: not any(map(alive, pids)), 5)


def test_the_answer_may_be_in_a_file(tmp_path):
    answer = 'open(sys.argv[1], "w").write(f"a = {x}\\nb = {x}")'
    (tmp_path / "out.txt").write_text("left by a trial by hand", encoding="utf-8")
    result = run(write(tmp_path, "", 'output = "out.txt"', ["out.txt"], answer=answer), 4)
    assert result.F[:, 0].tolist() == result.X[:, 0].tolist()
    assert len(result.F) == 4


def test_a_missing_output_name_shows_at_once(tmp_path, capsys):
    file = write(tmp_path, 'note("calls", x)', tables=TABLES.replace('b = "max"', 'bb = "max"'))
    run(file, 2000, code=2)
    assert "has no 'bb'. Did you mean 'b'?" in capsys.readouterr().err
    assert len(logged(tmp_path / "calls")) == 5


@pytest.mark.parametrize("ending", ["sys.exit(1)", "sys.exit(0)", "pass"])
def test_a_full_disk_is_not_blamed_on_the_design(tmp_path, monkeypatch, capsys, ending):
    usage = shutil.disk_usage(tmp_path)
    full = usage._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full if logged(tmp_path / "x") else usage)
    result = run(write(tmp_path, f"if number == 3: note('x', 'full'); {ending}"), code=1)
    assert (result.n_evals, result.n_failed) == (2, 0)
    assert "disk is full" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("owner", "name", "number"),
    [
        (tempfile, "mkdtemp", errno.ENOSPC),
        (tempfile, "TemporaryFile", errno.EDQUOT),
        (shutil, "copy", errno.EIO),
        (subprocess, "Popen", errno.EMFILE),
        (Path, "open", errno.EMFILE),
    ],
)
def test_an_error_of_the_system_stops_the_run_and_costs_nothing(
    tmp_path, monkeypatch, capsys, owner, name, number
):
    working = getattr(owner, name)

    def failing(*arguments, **options):
        ours = owner is not Path or arguments[0].name == "answer.txt"
        if ours and (tmp_path / "broken").exists():
            raise OSError(number, os.strerror(number))
        return working(*arguments, **options)

    body = "sys.stdout = open('answer.txt', 'w')\nif number == 3: note('broken', '')"
    file = write(tmp_path, body, keys='output = "answer.txt"\ncopy = ["problem.toml"]')
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing)
        stopped = run(file, code=1)
    assert (stopped.n_evals in (2, 3), stopped.n_failed) == (True, 0)
    assert f"error of the system ([Errno {number}]" in capsys.readouterr().err
    assert command("resume", tmp_path / "run", "--no-report") == 0
    result = mosad.load(tmp_path / "run")
    assert (result.n_evals, result.n_failed) == (8, 0)


def test_the_users_names_may_be_keys_of_the_file(tmp_path):
    tables = """
[variables]
x = { low = 0, high = 1 }
[objectives]
output = "maximize"
budget = " Minimise"
[constraints]
points = "≥ 0"
[templates]
settings = "deck.txt"
"""
    (tmp_path / "deck.txt").write_text("{x}", encoding="utf-8")
    answer = "print(json.dumps(dict(output=x, budget=float(open('settings').read()), points=1)))"
    result = run(write(tmp_path, tables=tables, answer=answer), 2)
    assert result.objectives == {"output": "max", "budget": "min"}
    assert result.F[:, 0].tolist() == result.F[:, 1].tolist()


def test_a_function_with_a_time_limit_and_the_files_own_choices(tmp_path):
    (tmp_path / "timed_model.py").write_text(
        "import time\ndef evaluate(d):\n"
        "    time.sleep(60 * (d['x'] == 0.5))\n    return {'a': d['x'], 'b': d['x']}\n",
        encoding="utf-8",
    )
    keys = 'function = "timed_model.py:evaluate"\ntimeout = 0.5\nseed = 4\nbudget = 999\npoints = 3'
    more = "[prefer]\nb = 0.9\n[settings]\npopulation = 10\n[[start]]\nx = 0.5\n"
    (tmp_path / "p.toml").write_text(keys + TABLES + more, encoding="utf-8")
    result = run(tmp_path / "p.toml", 20, "--prefer", "a=0.8")
    assert (result.n_evals, result.n_failed, result.seed, len(result.F)) == (20, 1, 4, 3)
    assert result.first_failure.endswith("{'x': 0.5}: it took longer than the timeout of 0.5 s")
    assert result.settings.population == 10
    assert json.loads((tmp_path / "run/run.json").read_bytes())["prefer"] == [0.8, 0.9]


def test_resume_needs_no_flags_from_any_folder(tmp_path, monkeypatch, capsys):
    home = tmp_path / "home"
    home.mkdir()
    (home / "limit.txt").write_text("0.7", encoding="utf-8")
    (home / "picky_model.py").write_text(
        "import os\ndef evaluate(d):\n    assert d['x'] < float(open('limit.txt').read())\n"
        "    return {'a': d['x'], 'b': d['x'], 'pid': os.getpid()}\n",
        encoding="utf-8",
    )
    (home / "p.toml").write_text('function = "picky_model.py"' + TABLES, encoding="utf-8")
    monkeypatch.chdir(home)
    run(Path("p.toml"), 40, "--seed", 1, "--on-error", "skip", "--workers", 2, "--max-time", 0)
    monkeypatch.chdir(tmp_path)
    assert command("resume", "home/run", "--no-report") == 0
    result = mosad.load(home / "run")
    assert result.n_evals == 40 > 2 * result.n_failed > 0
    assert os.getpid() not in {extra["pid"] for extra in result.extras}
    assert Path.cwd() == tmp_path
    (home / "p.toml").unlink()
    assert command("resume", "home/run") == 2
    assert "--problem" in capsys.readouterr().err


PYTHON = 'command = ["python", "sim.py"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PYTHON + "timeuot = 3" + TABLES, "Unknown key 'timeuot'. Did you mean 'timeout'?"),
        (PYTHON + TABLES.replace("high", "hihg"), "variables.x: Unknown key 'hihg'. Did you mean"),
        (PYTHON + TABLES.replace("low = 0", "low = 2"), "variables.x: the lower bound 2.0"),
        (PYTHON + TABLES.replace("1 }", '1, type = "int" }'), "Did you mean 'integer'?"),
        (PYTHON + TABLES.replace('"max"', '"mx"'), "Did you mean 'max'?"),
        (PYTHON + TABLES + "budget = 10", "budget is under [objectives]"),
        (PYTHON + TABLES + "[prefer]\naa = 1", "Did you mean 'a'?"),
        (PYTHON + TABLES + '[templates]\nin.dat = "sim.py"', "put a name with a dot in quotes"),
        (PYTHON + TABLES + '[templates]\n"../in" = "sim.py"', "not inside the scratch folder"),
        (PYTHON + 'timeout = "30 s"' + TABLES, "timeout (in seconds) must be a finite number"),
        (PYTHON + 'copy = ["nothing"]' + TABLES, "copy: there is no nothing"),
        (PYTHON + 'function = "sim.py:f"' + TABLES, "give either command"),
        (PYTHON, "there is no [variables] table"),
        ('command = "python sim.py"' + TABLES, "is not a list of arguments"),
        (
            'command = ["python", "sim.py", "{xx}"]' + TABLES,
            "{xx} is no variable. Did you mean 'x'",
        ),
        ('command = ["python", "sim.py", "{x:d}"]' + TABLES, "that format does not suit"),
        ('command = ["no-such-solver"]' + TABLES, "'no-such-solver' was not found"),
        ('command = ["python", "sin.py"]' + TABLES, "Did you mean 'sim.py'?"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, capsys, text, message):
    file = write(tmp_path)
    file.write_text(text, encoding="utf-8")
    assert run(file, code=2) is None
    assert message in capsys.readouterr().err


def test_more_workers_than_a_batch_can_use_are_pointed_out(tmp_path, capsys):
    run(write(tmp_path), 4, "--workers", 3, "--set", "population=2")
    assert "A batch has 2 designs" in capsys.readouterr().err


def test_patterns_in_a_problem_file(tmp_path):
    tables = TABLES + "[patterns]\na = 'TOTAL +(\\S+)'\n"
    answer = '\nprint("TOTAL 9")\nprint("TOTAL ", x)\nprint("b:", x)\n'
    result = run(write(tmp_path, tables=tables, answer=answer), 3)
    assert result.F[:, 0].tolist() == result.F[:, 1].tolist() == result.X[:, 0].tolist()
