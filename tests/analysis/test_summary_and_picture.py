import json

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import mosad

matplotlib.use("agg")


def test_the_summary(bracket):
    lines = str(bracket).splitlines()
    assert lines[0] == "bracket: 5 designs from 5 evaluations (algorithm auto, seed 1)."
    assert lines[1] == bracket.stop_reason
    assert lines[3].split() == ["total", "mass", "min", "1", "11"]
    assert lines[4].split() == ["stiffness", "max", "110", "10"]


def test_trouble_is_said_plainly(awkward):
    assert "no evaluation has succeeded" in str(awkward["empty"])
    assert "No feasible design" in str(awkward["infeasible"])
    assert "No feasible design" in awkward["infeasible"]._repr_html_()

    def f(x):
        if x[0] > 0.5:
            raise RuntimeError("no mesh")
        return x[0], -x[0]

    result = mosad.optimize(f, [(0, 1)] * 500, budget=50, seed=1, on_error="skip")
    result.notes.append("A note.")
    assert f"{result.n_failed} of 50 evaluations failed" in str(result)
    assert str(result).endswith("RuntimeError: no mesh\nA note.") and len(str(result)) < 800


def test_names_stay_text_in_a_notebook_and_a_figure(front_of, tmp_path):
    result = front_of([[0, 1], [1, 0]], {"<script>": "min", r"$\oops$": "min"}, "<b>$^$ 質量")
    assert "&lt;script&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    result._write_picture(tmp_path / "front.png")
    assert pyplot.imread(tmp_path / "front.png").std() > 0


@pytest.mark.parametrize("m", [2, 3, 10])
def test_the_front_is_drawn_over_the_true_one(m):
    result = mosad.optimize(mosad.problems.get("DTLZ2", m), budget=2000, seed=1)
    figure = result.plot()
    (axes,) = figure.axes
    assert axes.get_legend_handles_labels()[1] == ["true front", "found", "suggested"]
    if m <= 3:
        drawn = axes.lines[1].get_data_3d() if m == 3 else axes.lines[1].get_data()
        np.testing.assert_array_equal(np.transpose(drawn), result.F)
    else:
        assert np.shape(axes.collections[1].get_segments()) == (len(result.F), m, 2)
    pyplot.close(figure)


@pytest.mark.filterwarnings("error")
def test_awkward_results_have_a_summary_and_a_picture(awkward, tmp_path):
    for name, result in awkward.items():
        assert result.stop_reason in str(result) and result.stop_reason in result._repr_html_()
        result._write_picture(tmp_path / f"{name}.png")
        assert pyplot.imread(tmp_path / f"{name}.png").std() > 0


def test_the_commands_write_the_pictures(command, tmp_path):
    run = ["run", "ZDT1", "--budget", 500, "--out"]
    status, output, _ = command(*run, tmp_path / "a")
    assert status == 0 and "IGD" in output and "report.html" in output
    assert "report.html" not in command(*run, tmp_path / "b", "--no-report")[1]
    for name in ("report.html", "front.png"):
        assert (tmp_path / "a" / name).exists() and not (tmp_path / "b" / name).exists()
    assert command("report", tmp_path / "b")[0] == 0
    assert (tmp_path / "b/report.html").exists() and (tmp_path / "b/front.png").exists()
    assert command("report", tmp_path / "b", "--out", tmp_path / "c.html")[0] == 0
    assert (tmp_path / "c.html").read_bytes() == (tmp_path / "b/report.html").read_bytes()
    assert "not a run folder" in command("report", tmp_path)[2]


@pytest.mark.filterwarnings("always")
def test_a_picture_that_fails_loses_nothing(command, tmp_path, monkeypatch):
    monkeypatch.setattr("mosad._analysis.report.figure.draw", lambda *_: 1 / 0)
    status, output, errors = command("run", "ZDT1", "--budget", 500, "--out", tmp_path, "--json")
    assert status == 0 and json.loads(output)["n_evals"] == mosad.load(tmp_path).n_evals == 500
    assert "front.png could not be made" in errors and (tmp_path / "report.html").exists()
