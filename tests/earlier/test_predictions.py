"""`predict`, and `suggest --candidates`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mosad

SMOOTH = """
[variables]
a = { low = 0, high = 10 }
b = { low = 0, high = 10 }
[objectives]
gain = "max"
cost = "min"
"""


@pytest.fixture
def sheet(command):
    Path("p.toml").write_text(SMOOTH)
    a, b = np.random.default_rng(0).uniform(0, 10, (2, 24)).round(1)
    table = pd.DataFrame({"a": a, "b": b, "gain": 100 - (a - 7) ** 2 - (b - 3) ** 2, "cost": a + b})
    table.to_csv("s.csv", index=False)
    return table


def test_a_row_teaches_whatever_it_holds(command, sheet):
    sheet.loc[4:, "cost"] = np.nan
    sheet.to_csv("s.csv", index=False)
    Path("d.csv").write_text("label,a,b\n-1.5,7,3\n")
    assert "rows 6 to 25: cost is missing" in command("predict p.toml s.csv d.csv")
    row = pd.read_csv("predicted.csv").iloc[0]
    assert row["label"] == -1.5 and 99 < row["gain_low"] <= row["gain"] <= row["gain_high"] < 101
    said = command("suggest p.toml s.csv --count 3")
    for line in said.splitlines()[1:4]:
        a, b, low, _, high = line.split()[:5]
        truth = 100 - (float(a) - 7) ** 2 - (float(b) - 3) ** 2
        assert truth - 1 < float(low) <= float(high) < truth + 1
    assert "gain 1.00" in said


def test_ranges_hold_about_nine_times_in_ten_and_stay_within_what_is_possible():
    rng, held = np.random.default_rng(1), []
    problem = mosad.Problem(
        bounds=[(0, 1)] * 3, objectives={"yield": "max"}, ranges={"yield": (0, 100)}
    )

    def screen(count):
        table = pd.DataFrame(rng.random((count, 3)), columns=["x1", "x2", "x3"])
        clean = 100 / (1 + np.exp(3 - 12 * table["x1"] * table["x2"] - 2 * table["x3"]))
        return table.assign(**{"yield": (clean + rng.normal(0, 4, count)).clip(0, 100)})

    for _ in range(8):
        new = screen(100)
        found = mosad.optimize(problem, evaluated=screen(25), budget=0).predict(new)
        assert found.min(axis=None) >= 0 and found.max(axis=None) == 100
        held.append(new["yield"].between(found["yield_low"], found["yield_high"]).mean())
    assert 0.85 < np.mean(held) < 0.97


def test_formulas_and_other_outputs_are_predicted_from_any_form_of_design():
    def circuit(d):
        return {"gain": np.array([1.0, 2.0]) * d["r"], "heat": d["r"] ** 2, "label": "ok"}

    problem = mosad.Problem(
        circuit,
        variables={"r": mosad.Real(1, 30)},
        formulas={"error": "max(abs(gain - 20))", "price": "3 * r"},
        objectives=["error", "price"],
    )
    result = mosad.optimize(problem, budget=15, seed=1)
    found = result.predict([{"r": 40 / 3}])
    assert [c for c in found if "_" not in c] == ["error", "price", "heat"]
    assert found.loc[0, ["error", "heat"]].tolist() == pytest.approx([20 / 3, 1600 / 9], rel=0.01)
    assert found["price_low"][0] == found["price_high"][0] == 40
    for form in ({"r": 40 / 3}, [[40 / 3]], np.array([40 / 3]), pd.DataFrame({"r": [40 / 3]})):
        assert result.predict(form).equals(found)
    with pytest.warns(UserWarning, match="r is 50, which is outside its bounds"):
        result.predict({"r": 50})
    with pytest.raises(mosad.InputError, match="too few results"):
        mosad.optimize(lambda x: (x[0], -x[0]), [(0, 1)], budget=3).predict([0.5])


def test_choosing_among_what_is_on_the_shelf(command, sheet):
    rows = (
        "A,007,9.5,9.5",
        "B,=1+1,6.5,2.5",
        "C,3,0.5,9",
        "D,007,3,0.1",
        "E,5,9,8",
        "F,6,11,1",
        "G,7,,1",
    )
    Path("shelf.csv").write_text("\n".join(["name,code,a,b", *rows]))
    said = command("suggest p.toml s.csv --candidates shelf.csv --count 2")
    assert "row 7: a is 11, which is outside its bounds" in said and "row 8: a is missing" in said
    new = pd.read_csv("next.csv", dtype=str).sort_values("name")
    assert list(new) == [*sheet, "name", "code"]
    assert new[["name", "code", "a"]].to_numpy().tolist() == [
        ["B", "'=1+1", "6.5"],
        ["D", "007", "3"],
    ]
    pd.concat([sheet, new]).to_csv("s.csv", index=False)
    assert "The shelf has 3 designs left" in command("suggest p.toml s.csv --candidates shelf.csv")
    assert set(pd.read_csv("next.csv")["name"]) == set("ACE")


def test_a_variable_that_the_shelf_lacks_is_chosen_freely(command, sheet):
    Path("shelf.csv").write_text("name,a\nA,9.9\nB,6.512345\n")
    assert "leaves b to be chosen" in command(
        "suggest p.toml s.csv --candidates shelf.csv --count 2"
    )
    new = pd.read_csv("next.csv")
    assert set(new["a"]) == {6.512345} and (new["b"] < 3.2).all() and new["b"].nunique() == 2
    assert "spread over" in command("suggest p.toml --candidates shelf.csv --out first.csv")


def test_a_matrix_is_read_as_x_is():
    variables = {"n": mosad.Choice([1, 2, 3]), "w": mosad.Real(0, 1)}
    result = mosad.optimize(
        mosad.Problem(lambda d: -10 * d["n"] - d["w"], variables=variables), budget=14, seed=1
    )
    assert result.predict(result.X)["f1"][0] == pytest.approx(result.F[0, 0], abs=0.01)


def test_a_shelfs_column_is_no_result(command, sheet):
    Path("shelf.csv").write_text("name,a,b,cost\nA,3,0,1\nB,6,2,1\n")
    for _ in range(2):
        command("suggest p.toml s.csv --candidates shelf.csv --count 1")
    new = pd.read_csv("next.csv")
    assert new["cost"].isna().all() and new["cost (shelf)"].tolist() == [1]


@pytest.mark.parametrize("heading", ["design", "designs"])
def test_a_frame_may_label_its_designs(heading):
    x = np.linspace(0, 1, 8)
    problem = mosad.Problem(bounds=[(0, 1)], objectives=["cost"])
    result = mosad.optimize(problem, budget=0, evaluated={"x1": x, "cost": x})
    predicted = result.predict(pd.DataFrame({heading: ["A", "B"], "x1": [0.2, 0.6]}))
    np.testing.assert_allclose(predicted["cost"], [0.2, 0.6], atol=0.02)


@pytest.mark.parametrize(
    "text", ['a,b,price\n7.5,3,"1,250"\n2,3,-2.5\n', "a;b;price\n7,5;3;1.250\n2;3;-2,5\n"]
)
def test_a_copied_cell_keeps_its_value_though_its_thousands_are_grouped(command, sheet, text):
    Path("d.csv").write_text(text)
    command("predict p.toml s.csv d.csv --out found.xlsx")
    assert pd.read_excel("found.xlsx", engine="openpyxl")["price"].tolist() == [1250, -2.5]


def test_replicates_do_not_flatter_the_fit(command, sheet):
    sheet["gain"] = np.random.default_rng(1).random(len(sheet))
    pd.concat([sheet, sheet]).to_csv("s.csv", index=False)
    fit = command("suggest p.toml s.csv --count 1").split("mean): gain ")[1]
    assert float(fit[:4]) < 0.5
