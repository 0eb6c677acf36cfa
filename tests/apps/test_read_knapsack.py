import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mosad._apps.knapsack.read import knapsack_from_arrays, read_knapsack
from mosad._errors import InputError

ITEMS = Path(__file__).parents[2] / "examples" / "data" / "items.csv"
ASKED = {"profits": ["Value", "comfort"], "capacities": {"weight": 8, "volume": 25}}
SMALL = (
    "knapsack problem specification (1 knapsacks, 2 items)\n=\nknapsack 1:\n capacity: +10.5\n"
    " item 1:\n  weight: +9\n  profit: +5\n item 2:\n  weight: +7\n  profit: +3\n"
)


def test_a_public_instance(data):
    path = data / "knapsack" / "knapsack.750.4"
    instance = read_knapsack(path)
    for key, values in (("profit", instance.profits), ("weight", instance.weights)):
        found = re.findall(rf"{key}: \+(\d+)", path.read_text(encoding="ascii"))
        assert np.array_equal(values, np.array(found, dtype=float).reshape(4, 750))
    assert np.array_equal(instance.capacities, instance.weights.sum(axis=1) / 2)
    assert instance.items[:2] == ("1", "2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.replace("2 items", "9999999999 items"), "claims 9999999999 items"),
        (SMALL.replace("2 items", "3 items"), "ends where 'item 3:' should follow"),
        (SMALL.replace("2 items", "1 items"), "line 8: there is more here"),
        (SMALL.replace("  weight: +7\n", ""), "line 9: expected 'weight:'"),
        (SMALL.replace("+7", "-7"), "line 9: the weight is negative"),
        (SMALL.replace("+7", "seven"), "line 9, column 1: 'seven'"),
    ],
)
def test_faults_in_the_research_format(tmp_path, text, message):
    (tmp_path / "k").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(message)):
        read_knapsack(tmp_path / "k")


def test_a_table_from_a_file_a_workbook_or_memory(tmp_path):
    frame = pd.read_csv(ITEMS, comment="#")
    frame.to_excel(tmp_path / "items.xlsx", index=False, startrow=2, startcol=1)
    summed = pd.concat([frame, frame.sum(numeric_only=True).to_frame().T])
    summed.to_csv(tmp_path / "summed.csv", index=False, sep=";", decimal=",")
    files = [ITEMS, tmp_path / "items.xlsx", tmp_path / "summed.csv"]
    for source in [*files, frame, frame.set_index("item"), frame.to_dict("records")]:
        instance = read_knapsack(source, **ASKED)
        assert np.array_equal(instance.profits, frame[["value", "comfort"]].T)
        assert np.array_equal(instance.weights, frame[["weight", "volume"]].T)
        assert instance.capacities.tolist() == [8, 25]
        assert (instance.objectives, instance.items) == (("value", "comfort"), tuple(frame["item"]))


def test_names_and_items_that_never_fit():
    table = {"code": [17, 23], "gain": [1, -2], "mass": [1, 9]}
    asked = {"profits": ["gain"], "capacities": {"mass": 5}}
    assert read_knapsack(table, **asked).items == ("1", "2")
    named = read_knapsack(table, name="code", **asked)
    assert named.items == ("17", "23")
    assert named.notes[-1].endswith("never chosen: 23.")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profits": None}, "Its columns are: item, value, comfort, weight, volume"),
        ({"profits": ["valeu"]}, "Did you mean 'value'"),
        ({"profits": ["value", "VALUE"]}, "named twice"),
        ({"profits": ["item"]}, "row 3, column 1 (item): 'tent' is not a number"),
        ({"capacities": {"weight": -1}}, "capacity for weight"),
        ({"capacities": {"weight": 0.01}}, "no item fits"),
        ({"capacities": [8]}, "must map columns"),
        ({"name": "comfort"}, "is also in row"),
    ],
)
def test_faults_in_a_table(change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_knapsack(ITEMS, **ASKED | change)


def test_arrays():
    instance = knapsack_from_arrays([[1, 2, 3], [3, 2, 1]], [4, 5, 6], 10)
    assert (instance.weights.tolist(), instance.capacities.tolist()) == ([[4, 5, 6]], [10])
    with pytest.raises(InputError, match="each of the 3 items"):
        knapsack_from_arrays([[1, 2, 3]], [4, 5], 10)
    with pytest.raises(InputError, match=re.escape("profits[0, 1] is nan")):
        knapsack_from_arrays([[1, np.nan]], [4, 5], 10)
