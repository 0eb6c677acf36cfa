"""The run folder never costs users their own files, and their open files never cost the run."""

from pathlib import Path

import pytest
from helpers import BOX, assert_same, bowls

import mosad

RUN = {"budget": 400, "seed": 1, "surrogate": False}


def test_a_users_own_files_are_not_deleted(tmp_path):
    mine = [tmp_path / ".scratch/notes.txt", tmp_path / "failed-evaluations/notes.txt"]
    mosad.optimize(bowls, BOX, out=tmp_path, **RUN)
    for path in mine:
        path.parent.mkdir()
        path.write_text("mine")
    mosad.optimize(bowls, BOX, out=tmp_path, overwrite=True, **RUN)
    mosad.resume(tmp_path, bowls, budget=500)
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_files_that_only_share_a_name_with_a_runs_are_set_aside(tmp_path):
    for name in ("report.html", "resume.json"):
        (tmp_path / name).write_text("mine")
    with pytest.warns(UserWarning, match="belongs to no run"):
        mosad.optimize(bowls, BOX, out=tmp_path, overwrite=True, **RUN)
    assert [path.read_text() for path in tmp_path.glob("*-old-1.*")] == ["mine", "mine"]


def test_an_open_front_csv_costs_nothing_else(tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(self, target):
        if Path(target).name == "front.csv":
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.warns(UserWarning, match="front.csv cannot be written.*The run is saved"):
        result = mosad.optimize(bowls, BOX, out=tmp_path, **RUN)
    assert_same(mosad.load(tmp_path), result)
    assert (tmp_path / "run.json").is_file()
