import itertools

import numpy as np
import pytest
from helpers import ALGORITHMS, Recorder, bracket, bracket_problem, dominated

import mosad
from mosad import Choice, Integer, Permutation, Problem, Real, Subset

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


@every_algorithm
def test_the_function_receives_exactly_what_was_declared(algorithm):
    items = [True, 1, 2.5, "a; b", None, (1, 2)]
    f = Recorder(lambda d: (d["r"] + d["i"] + d["p"].index("x"), d["log"] - d["r"] - len(d["s"])))
    variables = {
        "r": Real(-1, 1),
        "log": Real(1e-6, 1e3, log=True),
        "i": Integer(-2, 40),
        "c": Choice(items),
        "p": Permutation(["x", "y y", "z"]),
        "s": Subset([10, 20, 30]),
    }
    mosad.optimize(Problem(f, variables=variables), algorithm=algorithm, budget=1500, seed=1)
    for d in f.designs:
        assert (type(d["r"]), type(d["log"]), type(d["i"])) == (float, float, int)
        assert 1e-6 <= d["log"] <= 1e3
        assert sorted(d["p"]) == ["x", "y y", "z"]
        assert d["s"] == [item for item in (10, 20, 30) if item in d["s"]]
    assert {(type(d["c"]), d["c"]) for d in f.designs} == {(type(i), i) for i in items}
    assert min(d["i"] for d in f.designs) == -2
    assert max(d["i"] for d in f.designs) <= 40
    assert 1e-5 < np.median([d["log"] for d in f.designs[:16]]) < 30


@every_algorithm
def test_both_ends_of_an_integer_range_are_reached(algorithm):
    variables = {"n": Integer(3, 300), "x": Real(0, 1)}
    problem = Problem(lambda d: (d["n"] + d["x"], -d["n"]), variables=variables)
    result = mosad.optimize(problem, algorithm=algorithm, budget=8000, seed=1)
    assert {3, 300} <= {design["n"] for design in result.designs}


@every_algorithm
def test_a_returned_design_gives_its_reported_values_in_the_users_signs(algorithm):
    result = mosad.optimize(bracket_problem(), algorithm=algorithm, budget=3000, seed=1)
    again = [bracket(design) for design in result.designs]
    assert result.F.tolist() == [[a["mass"], a["stiffness"]] for a in again]
    assert result.G.tolist() == [[a["stress"]] for a in again]
    assert result.extras == [{"label": a["label"]} for a in again]
    assert not dominated(result.F * [1, -1]).any()
    assert result.F[:, 1].max() > 11


def test_the_frame_has_named_typed_columns():
    result = mosad.optimize(bracket_problem(), budget=500, seed=1)
    frame = result.to_frame()
    assert list(frame) == [
        *("mass", "stiffness", "width", "gap", "ribs", "alloy", "order", "holes"),
        *("stress", "label"),
    ]
    assert [str(frame[c].dtype) for c in ("mass", "ribs", "alloy")] == [
        *("float64", "int64", "category")
    ]
    assert frame["gap"].tolist() == result.X[:, 1].tolist()
    assert frame["order"].tolist() == [design["order"] for design in result.designs]


@every_algorithm
def test_nine_designs_take_nine_calls(algorithm):
    f = Recorder(lambda d: (d["a"], len(d["b"]) - d["a"]))
    problem = Problem(f, variables={"a": Integer(1, 3), "b": Choice(["x", "yy", "zzz"])})
    result = mosad.optimize(problem, algorithm=algorithm, seed=1)
    assert len({str(d) for d in f.designs}) == len(f.designs) == result.n_evals == 9
    assert "exhausted: all 9 designs" in result.stop_reason
    assert result.F.tolist() == [[1, 0], [2, -1], [3, -2]]


@every_algorithm
def test_a_larger_space_is_exhausted_without_a_repeat_and_gives_its_exact_front(algorithm):
    def values(d):
        return d["p"][0] * 3 + d["p"][2] - len(d["s"]), sum(d["s"]) + (d["p"][0] - 4) ** 2 + d["i"]

    f = Recorder(values)
    variables = {"p": Permutation(range(4)), "s": Subset([1, 2, 4, 8]), "i": Integer(0, 4)}
    result = mosad.optimize(Problem(f, variables=variables), algorithm=algorithm, seed=1)
    assert len({str(d) for d in f.designs}) == len(f.designs) == 24 * 16 * 5
    F = np.unique([values(d) for d in f.designs], axis=0)
    np.testing.assert_array_equal(result.F, F[~dominated(F)])


def test_permutations_are_searched_by_adjacency_and_by_position():
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    wanted = np.random.default_rng(0).permutation(20)

    def f(d):
        tour = places[d["p"]]
        return np.linalg.norm(tour - np.roll(tour, 1, axis=0), axis=1).sum(), abs(
            wanted - d["p"]
        ).sum()

    F = mosad.optimize(Problem(f, variables={"p": Permutation(range(20))}), budget=20_000, seed=1).F
    assert F[:, 0].min() < 1.15 * 40 * np.sin(np.pi / 20)
    assert F[:, 1].min() <= 4


def test_subsets_come_close_to_the_front_that_enumeration_finds():
    profits = np.random.default_rng(0).integers(1, 50, (2, 16))
    weights = profits.sum(axis=0) // 2 + 5

    def f(d):
        a, b = profits[:, d["s"]].sum(axis=1)
        return {"a": a, "b": b, "weight": weights[d["s"]].sum()}

    problem = Problem(
        f,
        variables={"s": Subset(range(16))},
        objectives={"a": "max", "b": "max"},
        constraints={"weight": "<= 200"},
    )
    masks = np.array(list(itertools.product([0, 1], repeat=16)))
    everything = masks[masks @ weights <= 200] @ profits.T
    found = [mosad.optimize(problem, budget=3000, seed=seed).F for seed in range(5)]
    exact, *volumes = (mosad.indicators.hypervolume(-F, [0, 0]) for F in (everything, *found))
    assert np.median(volumes) > 0.98 * exact


def test_a_vectorised_function_of_named_variables_may_answer_in_columns():
    def f(designs):
        x = np.array([d["x"] for d in designs])
        return {"up": x, "down": x**2, "twice": 2 * x}

    options = {"variables": {"x": Real(0, 1)}, "objectives": {"up": "max", "down": "min"}}
    result = mosad.optimize(Problem(f, vectorized=True, **options), budget=400, seed=1)
    np.testing.assert_array_equal(result.to_frame()["twice"], 2 * result.F[:, 0])


def test_a_log_range_too_narrow_to_hold_two_values_is_fixed():
    problem = Problem(lambda d: (d["x"], 1), variables={"x": Real(1e10, 1e10 + 2e-6, log=True)})
    assert mosad.optimize(problem).n_evals == 1
