import concurrent.futures
import json
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import filelock
import pandas as pd
import psutil
import pytest

import mosad

MODEL = """
import os, pathlib, time
import numpy as np
import mosad

SHIFT = 1.0

def f(x):
    return x[0] ** 2 + x[1], (x[0] - SHIFT) ** 2 + x[1]

problem = mosad.Problem(f, bounds=[(0, 1), (0, 1)])

def search(problem, budget, seed):
    order = pathlib.Path(f"on-seed-{seed}")
    trouble = order.read_text() if order.exists() else ""
    if trouble == "crash":
        os._exit(3)
    if trouble == "raise":
        raise RuntimeError("out of licences")
    if trouble == "wait":
        pathlib.Path("waiting").touch()
        time.sleep(100)
    problem.evaluate(np.random.default_rng(seed).random((budget, 2)))
"""
STUDY = """
problems = ["study_model.py:problem"]
algorithms = ["auto", "study_model.py:search"]
budget = 900
runs = 4
"""
QUICK = ("s.toml", "--no-report", "--json")


@pytest.fixture
def files(tmp_path):
    (tmp_path / "study_model.py").write_text(MODEL)
    (tmp_path / "s.toml").write_text(STUDY)
    return tmp_path


@pytest.fixture
def unbroken(files, command, results, tmp_path_factory):
    """The study is made once, and each test has a copy of it."""
    made = tmp_path_factory.getbasetemp() / "unbroken study"
    if not made.exists():
        assert command(*QUICK, "--workers", 1, "--out", made)[0] == 0
    shutil.copytree(made, files / "unbroken")
    return results(files / "unbroken")


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["kill", "interrupt"])
def test_a_stopped_study_goes_on_to_the_same_tables(files, unbroken, command, results, how):
    if how == "interrupt" and sys.platform == "win32":
        pytest.skip("Windows has no SIGINT for one process")
    (files / "on-seed-3").write_text("wait")
    arguments = [sys.executable, "-m", "mosad", "study", *QUICK, "--workers", "2"]
    # A shell starts a background job with SIGINT ignored, and children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(arguments, cwd=files, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, before)
        try:
            wait_for(lambda: len(list(files.glob("studies/s/records/*/*.npz"))) == 7)
            wait_for((files / "waiting").exists)
            code, _, error = command(*QUICK)
            assert code == 1 and "in use by another study" in error
            children = psutil.Process(process.pid).children(recursive=True)
            process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    if how == "interrupt":
        assert process.returncode == 130 and "to go on" in said and "Traceback" not in said
    wait_for(lambda: all(map(has_ended, children)))
    (files / "on-seed-3").unlink()
    code, output, _ = command(*QUICK, "--workers", 1)
    assert code == 0 and json.loads(output)["n_new"] == 1
    assert results(files / "studies/s") == unbroken


def test_failed_runs_spoil_no_other_and_are_tried_again(files, unbroken, command, results):
    (files / "on-seed-1").write_text("crash")
    (files / "on-seed-2").write_text("raise")
    code, _, error = command(*QUICK, "--workers", 2)
    folder = files / "studies/s"
    assert code == 1 and "seed 1: The process that ran it died" in error
    assert "seed 2: RuntimeError: out of licences" in error and "Traceback" not in error
    runs = pd.read_csv(folder / "runs.csv")
    assert list(runs.igd.isna()) == list(runs.error.notna()) == [0, 0, 0, 0, 1, 1, 0, 0]
    assert "n = 2" in (folder / "tables/igd.md").read_text("utf-8")
    assert "in search" in (folder / "failures.txt").read_text("utf-8")
    for order in files.glob("on-seed-*"):
        order.unlink()
    assert json.loads(command(*QUICK, "--workers", 1)[1])["n_new"] == 2
    assert results(folder) == unbroken and not (folder / "failures.txt").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("s.toml", "budget = 900", "budget = 950", "lacks"),
        ("s.toml", "runs = 4", "runs = 3", "seed4"),
        ("s.toml", "runs = 4", "runs = 4\npoints = 50", "points has changed"),
        ("s.toml", '"auto"', '{algorithm = "auto", offers = 1, label = "auto"}', "its settings"),
        ("study_model.py", "SHIFT = 1.0", "SHIFT = 0.75", "f has changed in its code"),
        ("study_model.py", "x[0] ** 2 +", "x[0] ** 4.0 +", "f has changed in its code"),
        ("study_model.py", "(0, 1)])", "(0, 1.5)])", "its variables"),
        ("study_model.py", "rng(seed)", "rng(seed + 1)", "search has changed"),
    ],
)
def test_a_changed_study_is_never_mixed_in(
    files, unbroken, command, results, file, old, new, message
):
    (files / file).write_text((files / file).read_text().replace(old, new))
    here = (*QUICK, "--workers", 1, "--out")
    code, _, error = command(*here, "unbroken")
    assert code == 2 and message in error and "--overwrite" in error
    assert results(files / "unbroken") == unbroken
    (files / "unbroken/tables/mine.txt").write_text("kept")
    assert command(*here, "unbroken", "--overwrite")[0] == command(*here, "fresh")[0] == 0
    (files / "unbroken/tables/mine.txt").unlink()
    assert results(files / "unbroken") == results(files / "fresh")


def test_a_study_may_grow_and_its_comments_change(files, unbroken, command, results):
    assert command(*QUICK, "--workers", 1, "--runs", 2, "--algorithms", "auto")[0] == 0
    (files / "study_model.py").write_text("# A remark.\n" + MODEL)
    assert json.loads(command(*QUICK, "--workers", 1)[1])["n_new"] == 6
    assert results(files / "studies/s") == unbroken


def test_a_changed_closure_is_noticed(compare):
    def shifted(by):
        return mosad.Problem(lambda x: (x[0], by - x[0]), bounds=[(0, 1)], name="line")

    compare(shifted(1))
    assert compare(shifted(1))._n_made == 0
    with pytest.raises(mosad.InputError, match="line has changed"):
        compare(shifted(2))


def test_a_run_that_swallows_ctrl_c_is_not_stored(compare, tmp_path):
    def wrapped(problem, budget, seed):
        def press(progress):
            if seed == 2:
                signal.raise_signal(signal.SIGINT)

        return mosad.optimize(problem, budget=budget, seed=seed, callback=press).F

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            compare("ZDT1", wrapped, runs=3)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [file.stem for file in tmp_path.glob("study/records/*/*")] == ["wrapped-seed1"]


def test_damaged_runs_are_made_again(compare, results):
    folder = compare(runs=3).folder
    before = results(folder)
    next(folder.glob("records/*/*seed1.npz")).write_bytes(b"PK")
    next(folder.glob("fronts/*/*seed2.csv")).unlink()
    assert compare(runs=3)._n_made == 2 and results(folder) == before


def test_other_peoples_folders_are_left_alone(compare, tmp_path):
    (tmp_path / "fronts").mkdir()
    with pytest.raises(mosad.StorageError, match="holds other files"):
        compare(out=tmp_path, overwrite=True)
    assert [entry.name for entry in tmp_path.iterdir()] == ["fronts"]
    with filelock.FileLock(compare().folder / ".lock"), pytest.raises(mosad.StorageError):
        compare()


def test_format_1_is_still_read(compare, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "study")
    study = {"problems": "BNH", "points": 5, "budget": 300}
    outcome = compare(**study)
    assert outcome._n_made == 0
    front = pd.read_csv(folder / outcome.runs.front[0])[["f1", "f2"]]
    true_front = mosad.problems.get("BNH").pareto_front(repeats=True)
    assert outcome.runs.igd[0] == pytest.approx(mosad.indicators.igd(front, true_front))

    monkeypatch.setattr("mosad.study._running.folder.__version__", "99.0")
    with pytest.raises(mosad.InputError, match="may search differently"):
        compare(**study, runs=3)
    for text, message in (('{"format_version": 2}', "Upgrade"), ("{", "damaged")):
        (folder / "study.json").write_text(text)
        with pytest.raises(mosad.InputError, match=message):
            compare(**study)


def test_a_released_study_whose_code_holds_mosads_objects_goes_on(tmp_path):
    here = shutil.copytree(Path(__file__).parent / "format-1-code", tmp_path / "copy")

    def go_on(runs):
        quick = {"workers": 1, "figures": False, "runs": runs}
        return mosad.study.from_file(here / "study.toml", out=here / "study", **quick)

    with pytest.warns(UserWarning, match="taken to be the same"):
        assert go_on(1)._n_made == 0
    with warnings.catch_warnings(action="error"):
        assert go_on(2)._n_made == 2
    model = here / "wrapping_model.py"
    for old, new in (('"BNH"', '"TNK"'), ("chain_length=2", "chain_length=3")):
        model.write_text((before := model.read_text()).replace(old, new))
        with pytest.raises(mosad.InputError, match="changed in its code"):
            go_on(2)
        model.write_text(before + "# Of another size, so that Python compiles it again.\n")


def test_a_study_of_the_release_before_goes_on(compare, tmp_path, monkeypatch):
    monkeypatch.setattr("mosad.study._running.folder.__version__", "0.3.0")
    shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "study")
    study = {"problems": "BNH", "points": 5, "budget": 300}
    with warnings.catch_warnings(action="error"):
        assert compare(**study, runs=3)._n_made == 1
    monkeypatch.setitem(mosad.study._running.folder._CHANGED_PRESETS, ("0.1.0", "0.3.0"), ("de",))
    with pytest.warns(UserWarning, match="will mix the two") as said:
        assert compare(**study, runs=4)._n_made == 1
    assert len(said) == 1


def test_an_executor_gives_the_same_study(files, unbroken, results):
    with concurrent.futures.ThreadPoolExecutor(2) as executor:
        mosad.study.from_file("s.toml", out="threads", executor=executor, figures=False)
    assert results(files / "threads") == unbroken


def test_a_lost_executor_stops_the_study_and_keeps_its_runs(compare):
    class Failing(concurrent.futures.Executor):
        lives = 2

        def submit(self, function, *arguments):
            future, self.lives = concurrent.futures.Future(), self.lives - 1
            future.set_result(function(*arguments)) if self.lives >= 0 else future.cancel()
            return future

    with pytest.raises(mosad.MosadError, match="stopped working"):
        compare(runs=5, workers=None, executor=Failing())
    assert compare(runs=5)._n_made == 3


def test_a_dask_scheduler_gives_the_same_study(files, unbroken, command, results):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert command(*QUICK, "--scheduler", cluster.scheduler_address)[0] == 0
    assert results(files / "studies/s") == unbroken


def test_what_cannot_be_sent_to_a_worker_is_explained(compare):
    lock = threading.Lock()
    problem = mosad.Problem(lambda x: (x[0], lock.locked() - x[0]), bounds=[(0, 1)])
    with pytest.raises(mosad.InputError, match="workers=1"):
        compare(problem, workers=2)
    assert not compare(problem).failures


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('problems = ["ZDT1"]', "algorithms is missing"),
        (STUDY + "budjet = 3", "Did you mean 'budget'"),
        (STUDY.replace(":search", ":serch"), "Did you mean 'search'"),
        (STUDY.replace("900", '"many"'), "budget must be a whole number"),
        ("problems = [", "not valid TOML"),
    ],
)
def test_mistakes_in_a_study_file(files, command, text, message):
    (files / "s.toml").write_text(text)
    code, _, error = command("s.toml")
    assert code == 2 and "s.toml" in error and message in error
