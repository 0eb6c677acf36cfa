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
    assert "RuntimeError: no mesh\nSurrogate models were not used: they take at" in str(result)
    trouble = str(result)[str(result).index(f"{result.n_failed} of 50") :]
    assert trouble.endswith("\nA note.") and len(trouble) < 520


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


def test_any_two_columns_can_be_plotted(plates):
    frame = plates.archive.to_frame()
    assert list(frame) == list(plates.to_frame()) and len(frame) > len(plates.F)
    (axes,) = plates.archive.plot(x="depth", y="stress").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("depth (mm)", "stress (MPa)")
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_array_equal(lines["oak"], frame[frame.material == "oak"][["depth", "stress"]])
    assert lines["limit"][0, 1] == 2000
    (axes,) = plates.plot(x="material").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["steel", "oak"]
    assert axes.get_ylabel() == "mass (kg), lower is better"
    with pytest.raises(mosad.InputError, match="Did you mean 'depth'"):
        plates.plot(x="dept")
    pyplot.close("all")


def test_scales_and_rounding_errors(front_of, bracket):
    wide = front_of([[10.0**k, 9 - k] for k in range(-14, 3)])
    (axes,) = wide.plot().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")
    assert "1e-14" in str(wide)
    result = front_of([[3.74941e-33, 1], [0.4, 0.4], [0.6, 0.3], [1, 6e-17]])
    assert "e-" not in f"{result} {result.pick(weights=[1, 0])}"
    assert result.pick(weights=[1, 0])["f1"] == 3.74941e-33
    with pytest.raises(mosad.InputError, match="holds lists"):
        bracket.plot(y="parts")
    pyplot.close("all")


def test_units_are_stored_and_checked(plates, command, tmp_path):
    assert str(mosad.load(plates._folder)).splitlines()[3].split()[-1] == "kg"
    (tmp_path / "p.toml").write_text(
        '[variables]\nx = { low = 0, high = 1 }\n[objectives]\ntime = "min"\nyield = "max"\n'
        '[units]\ntime = "min"\nx = "mol/l"\nyeild = "%"\n'
    )
    (tmp_path / "s.csv").write_text("x,time,yield\n0.1,5,20\n0.5,9,60\n")
    sheet = tmp_path / "s.csv", "--problem", tmp_path / "p.toml"
    assert "0.1 mol/l" in command("pick", *sheet, "--weights", "1,0")[1]
    assert command("report", *sheet)[0] == 0
    assert "Did you mean &#39;yield" in (tmp_path / "s.html").read_text("utf-8")
    for units in (["kg"], {"x1": 3}):
        with pytest.raises(mosad.InputError, match="units"):
            mosad.Problem(None, [(0, 1)], units=units)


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
