"""The journal is the truth: whatever becomes of the checkpoints, nothing is evaluated again."""

import dataclasses
import shutil
import time

import numpy as np
import pytest
from helpers import BOX, Recorder, assert_same, bowls, bracket, bracket_problem
from slow.support import command

import mosad
from mosad._storage.npz import NpzFile

RUN = {"budget": 320, "seed": 4}
CHECKPOINTS = ("checkpoint.npz", "checkpoint.previous.npz")


def slow(design):
    time.sleep(0.0003)
    return bracket(design)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A finished run, and a copy of its folder as a kill after 200 evaluations would leave it."""
    root = tmp_path_factory.mktemp("runs")

    def copying(design):
        if len(f.designs) == 201:
            shutil.copytree(root / "finished", root / "killed")
        return slow(design)

    f = Recorder(copying)
    return root, mosad.optimize(bracket_problem(f), out=root / "finished", **RUN), f.designs


def remove(folder):
    for name in CHECKPOINTS:
        (folder / name).unlink(missing_ok=True)


def damage(folder):
    (folder / "checkpoint.npz").write_bytes((folder / "checkpoint.npz").read_bytes()[:999])


def rewrite(folder, **changes):
    saved = NpzFile.read(folder / "checkpoint.npz", "checkpoint")
    dataclasses.replace(saved, metadata=saved.metadata | changes).write(folder / "checkpoint.npz")


def revise(folder):
    rewrite(folder, revision=0)


@pytest.mark.parametrize("fault", [remove, damage, revise])
def test_a_killed_run_is_rebuilt_and_says_so(runs, fault, tmp_path, capsys):
    root, unbroken, designs = runs
    folder = shutil.copytree(root / "killed", tmp_path / "run")
    fault(folder)
    with pytest.warns(UserWarning, match="rebuilt from its journal"):
        assert mosad.load(folder).n_evals == 200
    assert command("export", folder) == 0
    assert "Wrote 200 evaluations" in capsys.readouterr().out
    f = Recorder(slow)
    with pytest.warns(UserWarning, match="rebuilt from its journal"):
        result = mosad.resume(folder, bracket_problem(f))
    assert f.designs == designs[200:]
    assert_same(result, unbroken)
    assert "rebuilt" in str(result)


def test_entries_that_the_search_no_longer_proposes_are_kept(runs, tmp_path):
    root = runs[0]
    folder = shutil.copytree(root / "killed", tmp_path / "run")
    before = mosad.load(folder)
    state = NpzFile.read(folder / "checkpoint.npz", "checkpoint").metadata["state"]
    rewrite(folder, state=state | {"random": 1})  # As after a change to the algorithm.
    assert mosad.load(folder).n_evals == 200
    np.testing.assert_array_equal(mosad.load(folder).archive.F, before.archive.F)
    f = Recorder(slow)
    result = mosad.resume(folder, bracket_problem(f))
    assert (len(f.designs), result.n_evals) == (120, 320)
    assert mosad.indicators.igd_plus(result.archive.F * [1, -1], before.F * [1, -1]) == 0
    assert result.extras == [{"label": bracket(design)["label"]} for design in result.designs]
    assert command("export", folder) == 0
    assert len((folder / "journal.csv").read_text().splitlines()) == 321


@pytest.mark.parametrize("fault", [remove, damage, revise])
@pytest.mark.filterwarnings("ignore:The checkpoint")
def test_a_cheap_run_is_rebuilt_from_its_results(fault, tmp_path):
    first = mosad.optimize(bowls, BOX, budget=5000, seed=1, out=tmp_path)
    fault(tmp_path)
    assert_same(mosad.load(tmp_path), first)
    f = Recorder(bowls)
    longer = mosad.resume(tmp_path, f, budget=5100, points=None)
    assert (len(f.designs), longer.n_evals) == (100, 5100)
    assert mosad.indicators.igd_plus(longer.F, first.F) < 1e-3


@pytest.mark.filterwarnings("ignore:The checkpoint")
def test_an_application_is_rebuilt_from_its_results(tmp_path):
    places = dict(zip("ab", np.random.default_rng(1).random((2, 15, 2)), strict=True))
    first = mosad.tsp(places, budget=50_000, seed=1, out=tmp_path)
    remove(tmp_path)
    longer = mosad.tsp(places, budget=200_000, points=100, out=tmp_path, resume=True)
    assert longer.n_evals == 200_000
    assert mosad.indicators.igd_plus(longer.archive.F, first.F) == 0


def test_the_previous_checkpoint_saves_a_cheap_run_that_was_killed(tmp_path):
    options = {"budget": 9000, "seed": 1}
    mosad.optimize(bowls, BOX, out=tmp_path, callback=lambda p: p.n_evals > 3000, **options)
    stopped = mosad.resume(tmp_path, bowls, callback=lambda p: p.n_evals > 6000)
    damage(tmp_path)
    (tmp_path / "result.npz").unlink()
    with pytest.warns(UserWarning, match="is damaged"):
        assert 3000 < mosad.load(tmp_path).n_evals <= stopped.n_evals
        assert_same(mosad.resume(tmp_path, bowls), mosad.optimize(bowls, BOX, **options))


def test_a_damaged_result_is_built_again(runs, tmp_path):
    folder = shutil.copytree(runs[0] / "finished", tmp_path / "run")
    (folder / "result.npz").write_bytes(b"")
    assert_same(mosad.load(folder), runs[1])
