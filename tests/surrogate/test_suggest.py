"""`mosad suggest`, and `report` and `pick` of a sheet."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mosad._cli import main

PROBLEM = """
[variables]
catalyst = { choices = ["Pd", "Ni é", "=Cu"] }
heat = { low = 20, high = 120 }
washes = { low = 1, high = 4, type = "integer" }
[objectives]
yield = "max"
cost = "min"
[constraints]
impurity = "<= 4"
"""
VARIABLES = ["catalyst", "heat", "washes"]
OUTPUTS = ["yield", "cost", "impurity"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lab.toml").write_text(PROBLEM, encoding="utf-8")

    def run(line, code=0):
        with pytest.raises(SystemExit) as exit_:
            main(line.split())
        out, error = capsys.readouterr()
        assert exit_.value.code == code, error
        return error if code else out

    return run


def measured(designs):
    is_best = designs["catalyst"] == "Ni é"
    return designs.assign(
        **{"yield": (designs["heat"] / 2 + 20 * is_best - designs["washes"]).round(2)},
        cost=(designs["heat"] ** 2 / 500 + designs["washes"]).round(2),
        impurity=(designs["heat"] / 10 / designs["washes"]).round(2),
    )


def sheet():
    rng = np.random.default_rng(1)
    columns = (["Pd", "Ni é", "=Cu"] * 6, rng.uniform(20, 120, 18).round(1), rng.integers(1, 5, 18))
    return measured(pd.DataFrame(dict(zip(VARIABLES, columns, strict=True))))


def test_no_sheet_gives_a_starting_design_and_its_rows_are_then_pending(command):
    assert "results.csv is missing" in command("suggest lab.toml results.csv --count 4")
    first = pd.read_csv("next.csv")
    assert list(first) == VARIABLES + OUTPUTS and first[OUTPUTS].isna().all(axis=None)
    assert not Path("results.csv").exists()
    Path("next.csv").rename("results.csv")
    assert "0 results, 0 failed, 4 pending" in command("suggest lab.toml results.csv --count 4")
    both = pd.concat([first, pd.read_csv("next.csv")])
    assert sorted((both["heat"] - 20) // 12.5) == list(range(8))  # one Latin hypercube
    assert "'=Cu" in set(both["catalyst"])
    both.to_csv("results.csv", index=False)
    command("suggest lab.toml results.csv --count 4")
    for _, row in pd.read_csv("next.csv").iterrows():
        alike = both[(both["catalyst"] == row["catalyst"]) & (both["washes"] == row["washes"])]
        assert (abs(alike["heat"] - row["heat"]) > 1).all()


def test_suggestions_are_good_predicted_and_repeatable(command):
    sheet().to_csv("results.csv", index=False)
    before = Path("results.csv").read_bytes()
    said = command("suggest lab.toml results.csv --count 5")
    assert said == command("suggest lab.toml results.csv --count 5")
    assert Path("results.csv").read_bytes() == before
    new = measured(pd.read_csv("next.csv"))
    assert set(new["catalyst"]) == {"Ni é"} and (new["impurity"] < 4.2).all()
    assert (new["heat"] == new["heat"].round(1)).all()
    for line, truth in zip(said.splitlines()[1:6], new["yield"], strict=True):
        low, high = (float(line.split()[place]) for place in (4, 6))
        assert truth - 2 < low <= high < truth + 2


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_the_sheets_style_is_followed(command, encoding):
    sheet().to_csv("plain.csv", index=False)
    command("suggest lab.toml plain.csv --out expected.csv")
    ours = sheet().assign(notes="ok")[["notes", *OUTPUTS, *VARIABLES]].rename(columns=str.title)
    style = {"sep": ";", "decimal": ",", "encoding": encoding}
    ours.to_csv("results.csv", index=False, lineterminator="\r\n", **style)
    command("suggest lab.toml results.csv")
    header = Path("results.csv").read_bytes().split(b"\n")[0]
    assert Path("next.csv").read_bytes().startswith(header + b"\n")
    written = pd.read_csv("next.csv", **style).rename(columns=str.lower)
    assert written[VARIABLES].equals(pd.read_csv("expected.csv")[VARIABLES])


def test_a_workbook_gets_a_workbook_whose_text_stays_text(command):
    pd.DataFrame(columns=OUTPUTS + VARIABLES).to_excel("results.xlsx", index=False)
    command("suggest lab.toml results.xlsx --count 8")
    header, *rows = openpyxl.load_workbook("next.xlsx").active.rows
    assert [cell.value for cell in header] == OUTPUTS + VARIABLES
    assert {(row[3].value, row[3].data_type) for row in rows} >= {("=Cu", "s")}
    assert all(20 <= row[4].value <= 120 for row in rows)


def test_failed_pending_and_unusable_rows_are_told_apart(command):
    rows = "Pd,50,1,failed,,\nPd,60,1,12,,\nPd,70,1,tbd,,\nPt,80,1,1,2,3\nPd,130,4,61,38,3.2\n"
    Path("results.csv").write_text(sheet().to_csv(index=False) + rows, encoding="utf-8")
    said = command("suggest lab.toml results.csv")
    assert "20 results, 1 failed, 2 pending" in said
    assert "row 21: cost and impurity are missing" in said and "row 22: yield is 'tbd'" in said
    assert "row 23: catalyst is Pt, which is not among its choices, so it stays out" in said
    assert "row 24: heat is 130, which is outside its bounds" in said


@pytest.mark.parametrize(
    ("variable", "n_designs"),
    [('{ choices = ["a", "b", "c"] }', 3), ("{ permutation = [1, 2, 3] }", 6)],
)
def test_a_small_space_runs_out_without_repeats(command, variable, n_designs):
    Path("lab.toml").write_text(f'[variables]\nv = {variable}\n[objectives]\nf = "min"\ng = "max"')
    command("suggest lab.toml --count 2 --out results.csv")
    assert "left that the sheet lacks" in command("suggest lab.toml results.csv --count 9")
    values = [*pd.read_csv("results.csv")["v"], *pd.read_csv("next.csv")["v"]]
    assert len(values) == len(set(values)) == n_designs


def test_the_files_start_goes_first_and_its_program_is_not_needed(command):
    top = 'function = "absent.py:f"\nstart = [{ catalyst = "Pd", heat = 25.125, washes = 2 }]\n'
    Path("lab.toml").write_text(top + PROBLEM, encoding="utf-8")
    command("suggest lab.toml --out results.csv")
    command("suggest lab.toml results.csv")
    assert pd.read_csv("results.csv")["heat"][0] == 25.125
    assert 25.125 not in set(pd.read_csv("next.csv")["heat"])


def test_nothing_that_the_user_typed_is_replaced(command):
    sheet()[:10].to_csv("results.csv", index=False)
    for out in ("results.csv", "./lab.toml"):
        assert "would replace" in command(
            f"suggest lab.toml results.csv --out {out} --overwrite", 2
        )
    sheet()[10:].to_csv("next.csv", index=False)
    assert "results that may be nowhere else" in command("suggest lab.toml results.csv", 2)
    assert len(pd.read_csv("next.csv")) == 8
    sheet().to_csv("results.csv", index=False)
    command("suggest lab.toml results.csv")
    assert "would replace" in command("report results.csv --problem lab.toml --out results.csv", 2)


def test_bad_input_names_its_cause(command):
    sheet().rename(columns={"cost": "costs"}).to_csv("results.csv", index=False)
    assert "results.csv has no column 'cost'" in command("suggest lab.toml results.csv", 2)
    assert "--count" in command("suggest lab.toml --count 0", 2)
    assert "--problem problem.toml" in command("pick results.csv", 2)
    sheet()[:0].to_csv("results.csv", index=False)
    assert "no row with all its results" in command("pick results.csv --problem lab.toml", 2)


def test_pick_and_report_take_a_sheet(command):
    rows = sheet()
    rows.to_csv("results.csv", index=False)
    chosen = json.loads(command("pick results.csv --problem lab.toml --weights 1,0 --json"))
    best = rows[rows["impurity"] <= 4]["yield"].idxmax()
    assert chosen["index"] == best + 2 and chosen["design"] == dict(rows.loc[best, VARIABLES])
    said = command("report results.csv --problem lab.toml")
    assert "from 18 evaluations." in said and "seed" not in said
    assert "from 18 evaluations." in Path("results.html").read_text(encoding="utf-8")


def test_suggested_mixtures_add_up_and_can_be_weighed(command):
    Path("rules.py").write_text("def thin(d):\n    return d['oil'] * d['wax'] - 900\n")
    Path("cream.toml").write_text(
        'require = ["oil + wax + water == 100", { function = "rules.py:thin" }]\n[variables]\n'
        "oil = { low = 5, high = 60 }\nwax = { low = 0, high = 30 }\n"
        "water = { low = 0, high = 100 }\nheat = { low = 40, high = 80, step = 2.5 }\n"
        '[objectives]\nfeel = "max"\ncost = "min"\n'
    )
    command("suggest cream.toml done.csv --count 12")
    done = pd.read_csv("next.csv")
    done.assign(feel=done.oil * done.wax / done.heat, cost=done.oil + 3 * done.wax).to_csv(
        "done.csv", index=False
    )
    assert "R²" in command("suggest cream.toml done.csv --count 4")
    both = pd.concat([done, pd.read_csv("next.csv")])[["oil", "wax", "water", "heat"]]
    assert len(both.drop_duplicates()) == 16
    assert both.equals(both.round(2))
    assert (both.heat % 2.5 == 0).all()
    assert (both.oil * both.wax <= 900).all()
    np.testing.assert_allclose(both.oil + both.wax + both.water, 100, rtol=0, atol=1e-9)


def test_with_noise_one_suggestion_in_four_repeats_a_best_design(command):
    Path("lab.toml").write_text("noisy = true" + PROBLEM, encoding="utf-8")
    done = sheet()
    done.to_csv("results.csv", index=False)
    assert "the last 2 rows repeat" in command("suggest lab.toml results.csv --count 8")
    suggested = pd.read_csv("next.csv")[VARIABLES]
    repeated = suggested.merge(done)
    assert len(suggested) == 8 and repeated[VARIABLES].equals(suggested[6:].reset_index(drop=True))
    feasible = done[done["impurity"] <= 4]
    for _, row in repeated.iterrows():
        assert row["impurity"] <= 4
        assert not ((feasible["yield"] > row["yield"]) & (feasible["cost"] < row["cost"])).any()

    pd.concat([done, suggested]).to_csv("results.csv", index=False)
    assert "the last row repeats" in command("suggest lab.toml results.csv --count 4")
    assert pd.read_csv("next.csv")[VARIABLES].merge(suggested).empty


def test_with_noise_a_pick_goes_by_the_mean_of_a_designs_rows(command):
    Path("lab.toml").write_text("noisy = true" + PROBLEM, encoding="utf-8")
    rows = [["Pd", 50, 2, 88, 1, 0], ["Pd", 50, 2, 90, 1, 0], ["Pd", 60, 2, 20, 9, 0]]
    pd.DataFrame(rows, columns=VARIABLES + OUTPUTS).to_csv("results.csv", index=False)
    out = command("pick results.csv --problem lab.toml")
    assert "89" in out and "88" not in out
