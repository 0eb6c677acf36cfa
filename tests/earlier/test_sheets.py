"""Sheets as labs keep them: each cell is read as it was meant, and what is assumed is said."""

import json
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import mosad

LAB = """
[variables]
catalyst = { choices = ["Pd", "Ni"] }
heat = { low = 20, high = 120, step = 1 }
[objectives]
yield = "max"
cost = "min"
[constraints]
impurity = "<= 2.5"
"""
UNITS = '[units]\nyield = "%"\nimpurity = "%"\n'
HEADER, OTHERS = "catalyst,heat,yield,cost,impurity", ["Pd,70,60,11,0.5", "Ni,50,20,4,0.2"]


@pytest.fixture
def best(command):
    """The pick with the best yield: its row, its values and its notes."""

    def pick(*rows, problem=LAB + UNITS, sheet="s.csv", more=""):
        Path("p.toml").write_text(problem, "utf-8")
        Path("s.csv").write_text("\n".join(rows) + "\n", "utf-8")
        said = command(f"pick {sheet} --problem p.toml --weights yield=1 --json {more}")
        chosen = json.JSONDecoder().raw_decode(said)[0]
        return chosen["index"], chosen["values"], " ".join(chosen["notes"])

    return pick


@pytest.mark.parametrize(
    ("row", "name", "value", "note"),
    [
        ("Pd,80,92%,9,1.0", "yield", 92, ""),
        ("Pd,80.5,92,9,1.0", "heat", 80.5, "row 2: heat is off its step"),
        ("Pd,80,92,9,<0.05", "impurity", 0.05, "row 2: impurity is '<0.05', and was read as 0.05"),
        ("Pd,80,> 92,9,1.0", "yield", 92, "row 2: yield is '> 92'"),
    ],
)
def test_cells_as_a_lab_types_them(best, row, name, value, note):
    index, values, notes = best(HEADER, row, *OTHERS)
    assert (index, values[name]) == (2, value) and note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("Pdd,80,92,9,1.0", "catalyst is Pdd, which is not among its choices"),
        ("Pd,80,92,9,n.d.", "impurity is 'n.d.', which is no number"),
        ("Pd,80,92,,1.0", "cost is missing"),
        ("Pd,80,92,9,>1", "impurity is a bound, which does not show whether the limits are kept"),
        ("Pd,80,92,9,>2.5", "impurity is '>2.5'"),
    ],
)
def test_a_row_that_is_set_aside_is_named_by_every_command(best, command, row, note):
    index, _, notes = best(HEADER, row, *OTHERS)
    assert index == 3 and f"row 2: {note}" in notes
    for line in ("report s.csv --problem p.toml", "suggest p.toml s.csv"):
        assert f"row 2: {note}" in command(line)


@pytest.mark.parametrize("units", [UNITS, ""])
def test_per_cent_goes_by_the_unit_or_the_other_numbers(best, units):
    index, values, notes = best(
        HEADER, "Pd,99,92%,13,6%", "Pd,80,70%,11,0.5%", *OTHERS, problem=LAB + units
    )
    assert (index, values["yield"], values["impurity"]) == (3, 70, 0.5)
    assert ("rows 2, 3: yield is in per cent, and 92% was read as 92" in notes) == (not units)


def test_per_cent_among_fractions_is_a_fraction(best):
    index, values, notes = best(HEADER, "Pd,99,92%,13,1", "Pd,80,0.95,11,1", problem=LAB)
    assert (index, values["yield"]) == (3, 0.95) and "92% was read as 0.92" in notes


def test_a_workbooks_format_of_per_cent_counts(best):
    book = openpyxl.Workbook()
    for row in (
        HEADER.split(","),
        ["Pd", 99, 0.95, 13, 0.06],
        ["Pd", 80, 0.92, 9, 1],
        ["Ni", 50, 20, 4, 0.2],
    ):
        book.active.append(row)
    for cell in ("C2", "E2", "C3"):
        book.active[cell].number_format = "0.0%"
    book.active["E3"].number_format = '0.0"%"'
    book.save("s.xlsx")
    index, values, _ = best(sheet="s.xlsx")
    assert (index, values["yield"], values["impurity"]) == (3, 92, 1)


@pytest.mark.parametrize(
    "top",
    [
        ["catalyst,heat [°C],Yield (%),cost / EUR,Impurity %"],
        [HEADER, ",°C,%,EUR/m3,%"],
        [HEADER, "name,°C,%,EUR/m3,wt%"],
    ],
)
def test_units_in_the_headings_or_below_them(best, top):
    index, values, _ = best(*top, "Pd,80,92%,9,1%", "Ni,80,95%,9,3%", problem=LAB)
    assert (index, values["yield"], values["impurity"]) == (len(top) + 1, 92, 1)


def test_a_heading_in_another_unit_is_warned_of(best):
    notes = best(
        HEADER.replace("cost", "cost (USD)"), *OTHERS, problem=LAB + '[units]\ncost = "EUR"'
    )[2]
    assert "The unit of cost is EUR, but in s.csv it is USD" in notes


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("yes", "no"), ("TRUE", "FALSE")])
def test_yes_and_no(best, yes, no):
    problem = LAB.replace('["Pd", "Ni"]', "[false, true]").replace('"<= 2.5"', '"== false"')
    index, values, _ = best(HEADER, f"{no},80,99,9,{yes}", f"{yes},70,60,11,{no}", problem=problem)
    assert (index, values["catalyst"]) == (3, True)


def test_formulas_that_were_never_calculated_are_refused(best, command):
    def write(*value):
        with xlsxwriter.Workbook("s.xlsx") as book:
            sheet = book.add_worksheet()
            for i, row in enumerate(
                [HEADER.split(","), ["Pd", 80, 92, 0, 1], ["Ni", 40, 50, 0, 1]]
            ):
                sheet.write_row(i, 0, row)
            sheet.write_formula("D2", "=B2/8", None, *value)

    write(10)
    assert best(sheet="s.xlsx")[1]["cost"] == 10
    write()
    assert "row 2: cost is a formula that was never calculated" in command(
        "pick s.xlsx --problem p.toml", 2
    )


def test_replicates_and_impossible_values_are_mentioned(best):
    problem = LAB + "[ranges]\nyield = [0, 100]"
    notes = best(HEADER, *OTHERS, "Pd,70,72,11,0.5", "Ni,90,984.9,9,1", problem=problem)[2]
    assert "row 4: it repeats the design of row 2, but yield is 72 and not 60" in notes
    assert "row 5: yield is 984.9, outside its range of 0 to 100" in notes


def test_a_limit_that_only_a_dominated_row_keeps(best):
    rows = "Pd,70,60,11,0.5", "Ni,50,50,12,0.2", "Ni,60,40,13,0.1"
    index, _, notes = best(HEADER, *rows, more="--where impurity<0.3")
    assert index == 3 and "dominated" in notes


STATED = """
[variables]
supply = 12
kind = { choices = ["plain", "tuned"] }
r = { low = 1, high = 9 }
trim = { low = 0, high = 1, when = "kind == tuned" }
[formulas]
yield = "min(gain) / loss"
cost = "supply * r"
[objectives]
yield = "max"
cost = "min"
"""


def test_formulas_constants_and_conditions_need_no_columns(best, command):
    rows = (
        "kind,r,trim,gain,loss,yield",
        "plain,2,0.5,8.5 6.0,2,99",
        "tuned,3,0.5,9.0 8.0,2,",
        "plain,4,,1.0 2.0,0,",
    )
    index, values, notes = best(*rows, problem=STATED)
    assert (index, values["yield"], values["cost"], values["trim"]) == (3, 4, 36, 0.5)
    assert "no column supply, so it was taken as 12" in notes and "row 2: trim was ignored" in notes
    assert "row 4: the formula 'yield'" in notes
    command("suggest p.toml --count 8")
    new = pd.read_csv("next.csv")
    assert list(new) == ["supply", "kind", "r", "trim", "gain", "loss"]
    assert (new["trim"].isna() == (new["kind"] == "plain")).all() and new["kind"].nunique() == 2


def test_what_is_written_is_read_back(command):
    Path("p.toml").write_text(
        '[variables]\n"the  kind" = { choices = ["a\\r=1+1", "b\\nc", "d  e"] }\n'
        '"line\\nbreak" = { low = -2, high = -1 }\n[objectives]\nf = "min"\ng = "min"'
    )
    for name in ("done.csv", "done.xlsx"):
        command(f"suggest p.toml --count 6 --out {name}")
        said = command(f"suggest p.toml {name} --count 1")
        assert "0 results, 0 failed, 6 pending" in said and "row" not in said.split("Wrote")[0]
    assert len(pd.read_csv("done.csv")) == 6


def test_decimals_from_a_database():
    rows = {name: [Decimal("0.1"), Decimal("0.2")] for name in ("x1", "f1")} | {
        "f2": [2, Decimal(1)]
    }
    result = mosad.optimize(mosad.Problem(bounds=[(0, 1)]), evaluated=pd.DataFrame(rows), budget=0)
    assert result.F.tolist() == [[0.1, 2], [0.2, 1]]


def test_importing_a_rule_is_said(best, command):
    Path("rule.py").write_text("def cool(d):\n    return d['heat'] - 60\n")
    index, _, notes = best(
        HEADER, *OTHERS, problem='require = [{ function = "rule.py:cool" }]' + LAB
    )
    assert index == 3 and "row 2: a function of require gives 10" in notes
    assert "Importing rule.py:cool" in command("report s.csv --problem p.toml")


def problem_with(more, constraint="", variables="t = { low = 20, high = 120 }"):
    objectives = '[objectives]\nyield = "max"\n'
    return f"[variables]\n{variables}\n{objectives}[constraints]\n{constraint}\n{more}"


@pytest.mark.parametrize(
    ("problem", "rows"),
    [
        (
            problem_with('[formulas]\ntotal = "a + b"', 'total = "<= 2.5"'),
            "t,yield,a,b 30,50,<1,1 40,90,>1,0.1",
        ),
        (problem_with("", 'imp = "<= 0.5"'), "t,yield,imp 30,50,0.3% 35,40,0.4 40,90,6%"),
        (problem_with("", 'imp = "<= 0.5%"'), "t,yield,imp(%) 30,50,0.3 40,90,2%"),
        (problem_with('[formulas]\nyield = "20 * m"'), "t,m,yield 30,,90 40,,failed 50,3,99"),
        (
            problem_with('[units]\nc = "%"', "", "c = { choices = [0.5, 5] }\non = true"),
            "c,on,yield 5%,yes,9 0.5%,,8",
        ),
        (problem_with("", "", "T = { low = 20, high = 120 }\nt = 30"), "T,yield 40,9 30,8"),
        (
            problem_with("", "", "T = { low = 20, high = 120 }\nt = 30"),
            "T(°C),t(min),yield 40,30,9 30,30,8",
        ),
    ],
)
def test_the_first_row_is_the_best_that_is_known_to_be_feasible(best, problem, rows):
    assert best(*rows.split(), problem=problem)[0] == 2


def test_milli_is_not_mega(best):
    assert (
        "The unit of t is mPa"
        in best("t (MPa),yield", "40,1", problem=problem_with('[units]\nt = "mPa"'))[2]
    )


def test_a_completed_row_in_the_last_suggestions_is_not_replaced(best, command):
    best(HEADER, *OTHERS, "Pd,99,50,,")
    Path("next.csv").write_text(f"{HEADER}\nPd,99,50,11,1\n")
    assert "nowhere else" in command("suggest p.toml s.csv", 2)


@pytest.mark.parametrize(("cell", "is_kept"), [("<5", True), ("<=5", False), ("≤5", False)])
def test_only_a_strict_bound_keeps_a_strict_limit_of_its_size(cell, is_kept):
    problem = mosad.Problem(bounds=[(0, 1)], objectives=["cost"], constraints={"lead": "< 5"})
    table = {"x1": [0.5], "cost": [1], "lead": [cell]}
    assert mosad.optimize(problem, budget=0, evaluated=table).feasible == is_kept
