import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from mosad._apps.tsp.read import read_tsp
from mosad._errors import InputError

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
BOX = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]
POINTS = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 0 0\n3 30 10\n2 1.5 2\nEOF\n"
EUCLIDEAN = POINTS.format("EUC_2D")
EXPLICIT = (
    "TYPE : {}\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {}\n"
    "EDGE_WEIGHT_SECTION\n{}\n"
)


@pytest.fixture
def read(tmp_path):
    def read_texts(*texts):
        paths = [tmp_path / f"{letter}.txt" for letter in "ab"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_tsp(paths)

    return read_texts


def shortest_tour(costs):
    """Exact: two edges at every city, cutting off subtours until one tour is left."""
    size = len(costs)
    i, j = np.triu_indices(size, 1)
    rules = [LinearConstraint([(i == city) | (j == city) for city in range(size)], 2, 2)]
    while True:
        best = milp(costs[i, j], constraints=rules, integrality=1, bounds=Bounds(0, 1))
        graph = np.zeros_like(costs)
        graph[i, j] = best.x.round()
        count, part = connected_components(graph, directed=False)
        if count == 1:
            return (graph * costs).sum()
        cuts = [(part[i] == each) != (part[j] == each) for each in range(count)]
        rules.append(LinearConstraint(cuts, 2, np.inf))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("ulysses16", 6859), ("gr17", 2085), ("bays29", 2020), ("att48", 10628), ("kroA100", 21282)],
)
def test_published_optima(data, name, optimum):
    instance = read_tsp(data / "tsp" / f"{name}.tsp")
    assert instance.symmetric
    assert shortest_tour(instance.costs[0]) == optimum


@pytest.mark.parametrize(
    ("rule", "costs"),
    [
        ("EUC_2D", [3, 32, 30]),
        ("CEIL_2D", [3, 32, 30]),
        ("ATT", [1, 10, 10]),
        ("MAN_2D", [4, 40, 37]),
        ("MAX_2D", [2, 30, 29]),
    ],
)
def test_rounding(read, rule, costs):
    assert read(POINTS.format(rule)).costs[0][np.triu_indices(3, 1)].tolist() == costs


def test_ceil_differs_from_nearest(read):
    near, ceiling = (POINTS.format(rule).replace("1.5", "1") for rule in ("EUC_2D", "CEIL_2D"))
    assert read(near, ceiling).costs[:, 0, 1].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999\n4 5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_layouts(read, layout, numbers):
    assert read(EXPLICIT.format("TSP", layout, numbers)).costs.tolist() == [MATRIX]


def test_asymmetric_costs_run_from_row_to_column(read):
    instance = read(EXPLICIT.format("ATSP", "FULL_MATRIX", " ".join(map(str, range(16)))))
    assert not instance.symmetric
    assert (instance.costs[0, 0, 1], instance.costs[0, 1, 0]) == (1, 4)


@pytest.mark.parametrize(
    "text",
    [
        "city,x,y\nA,0,0\nB,3,0\nC,3,4\nD,0,4\n",
        "Y (km);X (km);people\n0;0;70\n0;3,0;80\n4;3;90\n4;0;70\n",
        "id,x,y\n2,3,0\n1,0,0\n4,0,4\n3,3,4\n",
        "0,0\n3,0\n3,4\n0,4\n",
        "1 0 0\n2 3 0\n3 3 4\n4 0 4\n",
        "0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n",
        ",3,5,4\n3,,4,5\n5,4,,3\n4,5,3,\n",
        "A,B,C,D\n0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n",
        ",1,2,3,4\n1,0,3,5,4\n2,3,0,4,5\n3,5,4,0,3\n4,4,5,3,0\n",
        ",17,23,31,48\n17,0,3,5,4\n23,3,0,4,5\n31,5,4,0,3\n48,4,5,3,0\n",
        "from,b,a,c,d\nA,3,-,5,4\nB,-,3,4,5\nC,4,5,-,3\nD,5,4,3,-\n",
        "D,C,B,A,\n4,5,3,0,A\n5,4,0,3,B\n3,0,4,5,C\n0,3,5,4,D\n",
        ",A,B,C,D\nA,,3,5,4\nB,,,4,5\nC,,,,3\nD,,,,\n",
        ",A,B,C,D\nA\nB,3\nC,5,4\nD,4,5,3\n",
        "from,to,km\nA,B,3\nA,C,5\nA,D,4\nB,C,4\nD,B,5\nC,D,3\n",
    ],
)
def test_tables(read, text):
    assert read(text).costs.tolist() == [BOX]


def test_latitude_and_longitude(read):
    costs = read("name,lng,lat\nA,0,0\nB,90,0\nPole,10,90\n").costs[0]
    assert costs[np.triu_indices(3, 1)] == pytest.approx([10_007.56] * 3, abs=0.01)


def test_cities_are_matched_by_name(read):
    instance = read("city,x,y\nA,0,0\nB,3,0\nC,3,4\nD,0,4", "city,x,y\nc,3,4\na,0,0\nb,3,0\nd,0,4")
    assert (instance.cities, instance.objectives) == (tuple("ABCD"), ("a", "b"))
    assert instance.costs.tolist() == [BOX, BOX]


def test_from_memory():
    given = np.array(BOX) + 7.0 * np.eye(4)
    frame = pd.DataFrame(BOX, index=list("ABCD"), columns=list("ABCD"))
    points = [(0, 0), (3, 0), (3, 4), (0, 4)]
    instance = read_tsp({"cost": given, "time": frame, "length": points})
    assert instance.costs.tolist() == [BOX] * 3
    assert (instance.objectives, instance.cities) == (("cost", "time", "length"), tuple("ABCD"))
    assert given[0, 0] == 7
    assert read_tsp(np.array([BOX, MATRIX])).costs.tolist() == [BOX, MATRIX]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([EUCLIDEAN.replace(": 3", ": 99999999999")], "claims 99999999999 cities"),
        ([EUCLIDEAN.replace(": 3", ": 4")], "DIMENSION is 4, but NODE_COORD_SECTION has 3"),
        ([EUCLIDEAN.replace("3 30", "1 30")], "line 5: city 1 is repeated"),
        ([EUCLIDEAN.replace("30", "nan")], "line 5, column 2: 'nan'"),
        ([POINTS.format("EUC2D")], "Did you mean 'EUC_2D'"),
        (["TYPE: CVRP\n" + EUCLIDEAN], "Only TSP and ATSP"),
        ([EUCLIDEAN.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1")], "cannot be honoured"),
        ([EXPLICIT.format("TSP", "UPPER_ROW", "1 2 3")], "needs 6 numbers"),
        ([EXPLICIT.format("TSP", "UPPER_ROW", "1 2 3 4 5 -6")], "city 3 to city 4 is negative"),
        ([EUCLIDEAN, "0,0\n3,0\n3,4\n0,4"], "same cities"),
        (["city,x,y\nA,0,0\nB,1,0\nC,0,1", "city,x,y\nA,0,0\nB,1,0\nE,0,1"], "has: C."),
        (["city,x,y\nA,0,0\nB,1,0\nA,0,1"], "row 4, column 1 (city): 'A' is also in row 2"),
        ([",A,B,C\nA,0,1,2\nB,1,0,\nC,2,3,0"], "row 3, column 4 (C): the empty cell"),
        (["from,to,km\nA,B,1\nB,C,2"], "no cost between 'A' and 'C'"),
        (["lat,lon\n0,0\n91,0\n5,5"], "row 3, column 1 (lat): '91' is out of range"),
        (["a,b\n0,0\n1,0\n5,5"], "columns headed x and y"),
    ],
)
def test_faults_are_named(read, texts, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(*texts)


def test_the_examples_and_a_file_given_twice():
    instance = read_tsp([EXAMPLES / "distance.tsp", EXAMPLES / "time.tsp", EXAMPLES / "time.tsp"])
    assert instance.objectives == ("distance", "time", "time_2")
    assert instance.costs.shape == (3, 20, 20)
