import random
import shutil
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from slow.support import BOX, assert_same, bowls, command, logged, posix_only

import mosad
from mosad._search.running.compiled_evaluator import CompiledEvaluator
from mosad._storage.journal import read_entries

RUN = {"budget": 240, "seed": 7, "surrogate": False}


class Slow:
    """Counts its calls, fails in three ways, and copies the folder as a kill would leave it."""

    def __init__(self, folder=None, copy_at=None):
        self.calls, self.folder, self.copy_at = 0, folder, copy_at
        self.problem = mosad.Problem(self, BOX, objectives=["a", "b"])

    def __call__(self, x):
        if self.calls == self.copy_at:
            shutil.copytree(self.folder, self.folder.with_name("killed"))
        self.calls += 1
        if x[0] < -1.2:
            return None  # At a glance, as a simulator rejects a design.
        time.sleep(0.0005)
        a, b = bowls(x)
        return {"a": a if x[1] < 1.2 else np.nan, "b": b, "more": (1, "é\n", np.inf)}


@pytest.fixture(scope="module")
def unbroken():
    return mosad.optimize(Slow().problem, **RUN)


@pytest.fixture
def killed(tmp_path):
    """A folder with its first checkpoint, and 200 evaluations in the journal."""
    mosad.optimize(Slow(tmp_path / "run", 200).problem, out=tmp_path / "run", **RUN)
    return tmp_path / "killed"


def test_a_journal_cut_at_any_byte_resumes_and_loads(killed, unbroken, tmp_path):
    whole, chance = (killed / "journal.jsonl").read_bytes(), random.Random(1)
    for trial, size in enumerate([0, 20, len(whole) - 1, *chance.sample(range(len(whole)), 8)]):
        folder = shutil.copytree(killed, tmp_path / str(trial))
        (folder / "journal.jsonl").write_bytes(whole[:size])
        kept = max(whole[: size + 1].count(b"\n") - 1, 0)
        assert mosad.load(folder).n_evals == kept
        again = Slow()
        assert_same(mosad.resume(folder, again.problem), unbroken)
        assert again.calls == 240 - kept
        numbers = [entry.number for entry in read_entries(folder / "journal.jsonl")]
        assert numbers == list(range(1, 241))


def test_a_damaged_line_costs_one_evaluation(killed, unbroken):
    lines = logged(killed / "journal.jsonl")
    lines[50] = lines[50].replace('"seconds":', '"seconds":1')
    (killed / "journal.jsonl").write_bytes("\r\n".join(lines).encode())
    again = Slow()
    assert_same(mosad.resume(killed, again.problem), unbroken)
    assert again.calls == 41


@pytest.mark.parametrize("finished", [True, False])
def test_a_kill_after_a_larger_budget(killed, tmp_path, finished):
    source = tmp_path / "run" if finished else killed
    folder = shutil.copytree(source, tmp_path / "longer/run")
    first = Slow(folder, 90)
    expected = mosad.resume(folder, first.problem, budget=400)
    assert first.calls == (160 if finished else 200)
    again, cut = Slow(), tmp_path / "longer/killed"
    assert mosad.load(cut).n_evals == 400 - first.calls + 90
    assert "cut off" in mosad.load(cut).stop_reason
    assert_same(mosad.resume(cut, again.problem), expected)
    assert again.calls == first.calls - 90


def test_a_cheap_function_is_hardly_journalled(tmp_path, capsys):
    mosad.optimize(bowls, BOX, budget=20_000, seed=1, out=tmp_path)
    assert len(logged(tmp_path / "journal.jsonl")) < 5_000
    assert command("export", tmp_path, "--out", "-") == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("evaluation,f1,f2,x1,x2,seconds,failure\n1,")
    assert printed.out.count("\n") == 20_001 and not printed.err


def test_slow_vectorised_functions_are_journalled_with_their_constraints(tmp_path):
    def many(X):
        time.sleep(0.0005 * len(X))
        return np.column_stack(bowls(X.T))

    mosad.optimize(many, BOX, vectorized=True, constraints=lambda X: X - 1, out=tmp_path, **RUN)
    entries = list(read_entries(tmp_path / "journal.jsonl"))
    assert len(entries) == 240
    assert entries[-1].reading.values[2:] == [gene - 1 for gene in entries[-1].genes]


def test_only_a_quick_njit_function_runs_in_the_compiled_loop(tmp_path, monkeypatch):
    @numba.njit
    def work(x):
        total = 0.0
        for i in range(int(x[1])):
            total = np.sin(total + i)
        return x[0] + 1e-9 * total, 1 - x[0]

    stretches, run = [], CompiledEvaluator._run_stretch
    monkeypatch.setattr(
        CompiledEvaluator, "_run_stretch", lambda self: stretches.append(1) or run(self)
    )
    options = {"budget": 50_000, "seed": 1, "out": tmp_path, "overwrite": True}
    work(np.zeros(2))
    slow = mosad.optimize(work, [(0, 1), (6e4, 7e4)], callback=lambda _: True, **options)
    assert len(list(read_entries(tmp_path / "journal.jsonl"))) == slow.n_evals > 200
    assert not stretches
    mosad.optimize(work, [(0, 1), (0, 1)], **options)
    assert stretches


@posix_only
def test_a_full_disk_leaves_a_folder_that_resumes(tmp_path, unbroken):
    import resource

    limits, first = resource.getrlimit(resource.RLIMIT_FSIZE), Slow()

    def fill_disk(_):
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))

    try:
        with pytest.raises(mosad.StorageError, match="disk has room") as caught:
            mosad.optimize(first.problem, out=tmp_path, callback=fill_disk, **RUN)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 0 < caught.value.result.n_evals == first.calls < 240
    again = Slow()
    assert_same(mosad.resume(tmp_path, again.problem), unbroken)
    assert first.calls + again.calls <= 241


def test_a_repaired_function_resumes_after_nothing_but_failures(tmp_path):
    with pytest.raises(mosad.EvaluationError, match="evaluations failed"):
        mosad.optimize(lambda x: None, BOX, budget=400, seed=1, out=tmp_path)
    repaired = lambda x: time.sleep(0.005) or bowls(x)  # noqa: E731
    assert len(mosad.resume(tmp_path, repaired, callback=lambda _: True).F)


def test_overwriting_removes_the_old_journal_and_nothing_of_the_users(killed):
    (killed / "notes.txt").touch()
    with pytest.raises(mosad.StorageError, match="already holds a run"):
        mosad.optimize(bowls, BOX, out=killed)
    fresh = Slow()
    mosad.optimize(fresh.problem, out=killed, overwrite=True, **RUN)
    assert fresh.calls == 240
    assert (killed / "notes.txt").exists()


def test_format_1_is_read_and_a_later_one_is_refused(killed):
    entries = list(read_entries(Path(__file__).with_name("journal-v1.jsonl")))
    assert [entry.number for entry in entries] == [2, 1, 3]
    assert entries[0].reading == ([1.5, -2.0, 0.25], {"cells": 40})
    assert entries[1].reading.cause == "the program exited with code 1"
    assert entries[2].reading.values == [np.inf, 1.0, 0.0]
    for name in ("journal.jsonl", "resume.json"):
        (killed / name).write_text('{"format_version": 99}\n', encoding="utf-8")
        with pytest.raises(mosad.InputError, match=f"{name} has format version 99"):
            mosad.resume(killed, Slow().problem)


def test_format_1_of_the_remembered_choices_is_read(tmp_path):
    mosad.optimize(lambda x: bowls(x), BOX, out=tmp_path, max_time=0, **RUN)
    shutil.copy(Path(__file__).with_name("resume-v1.json"), tmp_path / "resume.json")
    assert mosad.resume(tmp_path, lambda x: bowls(x) if x[0] < 1 else 1 / 0).n_failed
