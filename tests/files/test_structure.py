"""Which rows and columns are data, in the files of other tools. All the figures are made up."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mosad._apps.knapsack.read import read_knapsack
from mosad._apps.tsp.read import read_tsp
from mosad._errors import InputError
from mosad._files import archives, cells, size
from mosad._files.front import read_front
from mosad._files.options import TableOptions
from mosad._files.reading import read_table
from mosad.indicators import hypervolume

FRONT = [[2, 8], [4, 5], [7, 3]]
MOEA = "# Version=5\n# Problem=Toy\n# NumberOfVariables=2\n# NumberOfObjectives=2\n"
ITEMS = "item,value,comfort,weight\ntent,90,55,2.4\nstove,60,50,0.6\nmat,30,70,1.0\n"
ASKED = {"profits": ["value", "comfort"], "capacities": {"weight": 8}}
VOPTLIB = "# N\n3\n\n# P\n2\n\n# K\n1\n\n"
VOPTLIB += "# Objectif 1\n4\n1\n3\n# Objectif 2\n1\n5\n3\n# Contrainte 1\n2\n2\n3\n\n5\n"
BOX = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "file"

    return write


@pytest.mark.parametrize(
    "content",
    [
        "0,1\n2,8\n4,5\n7,3\n",
        "0\t1\n2.0\t8.0\n4.0\t5.0\n7.0\t3.0\n",
        '"","V1","V2"\n"1",2,8\n"5",4,5\n"9",7,3\n',
        '"V1" "V2"\n"1" 2 8\n"5" 4 5\n"9" 7 3\n',
        '"a","b"\n"1",2,8\n"2",4,5\n"3",7,3\n',
        "Lp.;koszt;czas\n1;2;8\n2;4;5\n3;7;3\n",
        "algorithm,Makespan,Tardiness,run\na,2,8,1.0\na,4,5,1.0\na,7,3,2.0\n",
        "Kosten,Zeit,Lauf\n2,8,1\n4,5,1\n7,3,2\n",
        "name,a,b\np,2,8\nq,4,5\nr,7,3\nRazem,13,16\n",
        "# Settings:\n#\tseed : 12\n#\tlength : 10\n2\t8\n4\t5\n7\t3\n",
        "a,b\n2,8\na,b\n4,5\n7,3\n",
        "# f1\tf2\n2 8\n\n4 5\n\n# run 3\n7 3\n",
        ",number,values_0,values_1,params_x,state\n0,0,2,8,.1,COMPLETE\n1,1,,,.2,FAIL\n"
        "2,2,4,5,.3,COMPLETE\n3,3,7,3,.4,COMPLETE\n4,4,,,,RUNNING\n",
        "number,values_cost,values_time,params_x\n0,2,8,.1\n1,4,5,.3\n2,7,3,.2\n",
        MOEA + "//NFE=100\n0.1 0.9 2.0 8.0\n0.5 0.5 4.0 5.0\n#\n//NFE=200\n0.9 0.2 7.0 3.0\n#\n",
        MOEA + "0110 1,0,2 2.0 8.0 0.0\n0111 2,1,0 4.0 5.0 0.0\n1000 0,1,2 7.0 3.0 0.0\n#\n",
        MOEA
        + "# Variable.1.Definition=RealVariable(0.0,1.0)\n" * 110
        + "2.0 8.0\n4.0 5.0\n7.0 3.0\n#\n",
        "# Problem = Toy\n# Variables = 1\n# Objectives = 2\n0.1 2 8\n0.5 4 5\n0.9 7 3\n#\n",
        "# a long preamble, with commas\n" * 150 + "a,b\n2,8\n4,5\n7,3\n",
        *(module.compress(b"2 8\n4 5\n7 3\n") for module in (gzip, lzma, bz2)),
    ],
    ids=lambda content: repr(content[-20:]) if isinstance(content, str) else "packed",
)
def test_fronts_of_other_tools(save, content):
    assert read_front(save(content)).F.tolist() == FRONT
    assert "#" not in read_front(save(content)).names


def test_a_workbook_from_pandas_and_a_real_first_point(tmp_path, save):
    pd.DataFrame(FRONT).to_excel(tmp_path / "a.xlsx", index=False)
    assert read_front(tmp_path / "a.xlsx").F.tolist() == FRONT
    assert len(read_front(tmp_path / "a.xlsx", TableOptions(all_rows=True)).F) == 4
    assert read_front(save("0,1\n1,0\n")).F.tolist() == [[0, 1], [1, 0]]


def test_a_column_that_counts_may_be_an_objective(save):
    rows = [(n, 20 - 2 * n + k, 9 - k) for n in range(1, 5) for k in (0, 1)]
    text = "".join("{},{},{}\n".format(*row) for row in rows)
    assert read_front(save("vans,km,late\n" + text)).names == ("vans", "km", "late")
    runs = "".join(f"{2 + run} {8 + run} {run}\n{7 + run} 3 {run}\n" for run in (1, 2, 3))
    assert read_front(save(runs)).F.shape == (6, 2)
    with pytest.raises(InputError, match=r"nr may number the rows.*--objectives"):
        read_front(save("nr,a,b\n" + "".join(f"{i},{i % 3},{i % 4}\n" for i in range(9))))


def test_columns_by_position_and_stated_directions(save):
    path = save(
        MOEA + "# Objective.2.Definition=Maximize\n0.1 0.9 2 8\n0.5 0.5 4 5\n0.9 0.2 7 3\n#\n"
    )
    for objectives in (None, 2, ["3", "4"], ["f3", "f4"]):
        front = read_front(path, objectives=objectives)
        assert (front.F.tolist(), front.maximised) == (FRONT, ("f2",))
    assert front.notes[-1].endswith("objectives: column 3, column 4; left out: column 1, column 2.")
    with pytest.raises(InputError, match="from 1 to 4"):
        read_front(path, objectives=["4", "5"])


@pytest.mark.parametrize(
    "text",
    [
        ITEMS + "Total weight,180,175,4.0\n",
        ITEMS + "Yhteensä,180,,4.0\nKeskiarvo,60,58.3,1.33\n",
        ITEMS.replace("tent", "Razem,180,175,4.0\ntent"),
        ITEMS.replace("mat,", "A,150,105,3\nmat,") + "B,30,70,1\n計,180,175,4\n",
    ],
)
def test_totals_are_no_items(save, text):
    instance = read_knapsack(save(text), **ASKED)
    assert instance.items == ("tent", "stove", "mat")
    assert "left out as totals" in instance.notes[0]


def test_items_that_only_look_like_totals(save):
    kept = read_knapsack(
        save(ITEMS + "kit,180,175,4\n"), options=TableOptions(all_rows=True), **ASKED
    )
    assert len(kept.items) == 4
    for values in (np.arange(1, 4), np.arange(1, 30), np.ones(9), np.array([1, 1, 2, 2, 3, 3])):
        table = {"value": values, "comfort": 2 * values, "weight": values / 9}
        assert len(read_knapsack(table, **ASKED).items) == len(values)


def test_a_knapsacks_columns_by_position_and_its_several_tables(save):
    instance = read_knapsack(save(ITEMS), profits=[3, "2"], capacities={"4": 8}, name="1")
    assert instance.objectives == ("comfort", "value")
    assert instance.notes[0].endswith("names: item; profits: comfort, value; weights: weight.")
    with pytest.raises(InputError, match=r"several tables.*--sheet 1"):
        read_knapsack(save(f"{ITEMS}\nLast year\n{ITEMS}"), **ASKED)


def test_voptlib(save):
    instance = read_knapsack(save(VOPTLIB))
    assert instance.profits.tolist() == [[4, 1, 3], [1, 5, 3]]
    assert (instance.weights.tolist(), instance.capacities.tolist()) == ([[2, 2, 3]], [5])
    with pytest.raises(InputError, match="take 10 more numbers, but it has 9"):
        read_knapsack(save(VOPTLIB[:-2]))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("0,1\n10.0,10\n13.0,10\n13.0,14\n10.0,14\n", None),
        ("0,1\n0,0\n3,0\n3,4\n0,4\n", None),
        (",0,1\n0,0,0\n1,3,0\n2,3,4\n3,0,4\n", None),
        ('"","V1","V2"\n"1",0,0\n"2",3,0\n"3",3,4\n"4",0,4\n', None),
        ("0,1,2,3\n0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n", None),
        ("4\n10 10\n13 10\n13 14\n10 14\n", None),
        ("4\n1,10,10\n2,13,10\n3,13,14\n4,10,14\n", None),
        ("ludność,wschód,północ\n70,0,0\n80,3,0\n90,3,4\n70,0,4\n", ["wschód", 3]),
        ("von,nach,h,km\nA,B,1,3\nA,C,1,5\nA,D,1,4\nB,C,1,4\nD,B,1,5\nC,D,1,3\n", [1, 2, "km"]),
    ],
)
def test_cities(save, text, columns):
    assert read_tsp([save(text)], TableOptions(columns=columns)).costs.tolist() == [BOX]


def test_a_matrix_may_begin_0_1_2_but_may_not_hold_totals(save):
    assert read_tsp([save("0,1,2\n1,0,3\n2,3,0\n")]).costs[0, 0].tolist() == [0, 1, 2]
    frame = pd.DataFrame(BOX, list("ABCD"), list("ABCD"))
    frame.loc["Razem"] = frame.sum()
    with pytest.raises(InputError, match="sums the others"):
        read_tsp([frame.assign(Razem=frame.sum(axis=1))])


def test_a_row_with_a_known_word_is_data(save):
    path = save("pool,f1,f2\nm,,\nmax,1,2\nmean,3,4\n")
    assert read_table(path, data_words=["m", "max", "mean"]).texts(0) == ["m", "max", "mean"]


def test_polars():
    points = pl.DataFrame([[0, 0], [3, 0], [3, 4], [0, 4]], orient="row")
    assert read_tsp([points, points.lazy()]).costs.tolist() == [BOX, BOX]
    items = pl.read_csv(ITEMS.encode())
    assert read_knapsack(items, **ASKED).items == ("tent", "stove", "mat")
    front = pl.DataFrame(FRONT, orient="row")
    assert hypervolume(front, 10) == hypervolume(front.lazy(), pl.Series([10, 10])) == 40


def test_limits_are_checked_before_parsing(save, monkeypatch):
    monkeypatch.setattr(cells, "_rows", lambda *_: pytest.fail("It was parsed."))
    path = save("item,value,comfort,weight\n" + 'i,"1,000",2,3\n' * 200_000)
    with pytest.raises(InputError, match="at most 100,000 items, but it has about 200,000"):
        read_knapsack(path, **ASKED)
    with pytest.raises(InputError, match="at most 5,000 cities"):
        read_tsp([path])
    monkeypatch.setattr(size, "MAX_CELLS", 780_000)
    with pytest.raises(InputError, match="about 800,000 cells"):
        read_front(path)


def test_damaged_and_vast_archives(save, monkeypatch):
    packed = gzip.compress(b"1 2\n" * 1000)
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_front(save(packed[:-12]))
    monkeypatch.setattr(archives, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read_front(save(packed))
