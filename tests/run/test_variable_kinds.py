"""Steps, log integers, subsets of a given size, and permutations whose items repeat."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mosad

KINDS = {
    "watts": mosad.Integer(80, 205, step=10),
    "bore": mosad.Real(0.1, 0.7, step=0.1),
    "units": mosad.Integer(1, 4096, log=True),
    "sites": mosad.Subset(["a", "b", "c", "d", "e", "f", "g", "h"], size=3),
    "spares": mosad.Subset(range(9), size=(2, 4)),
}
ORDER = {"order": mosad.Permutation(["cut", "cut", "weld", "paint", "weld"])}


def run(variables, **options):
    seen = []

    def f(design):
        seen.append(design)
        return np.random.default_rng(list(repr(design).encode())).random(2)

    return mosad.optimize(mosad.Problem(f, variables=variables), seed=1, **options), seen


def check(designs):
    assert {d["watts"] for d in designs} <= set(range(80, 201, 10))
    assert {d["bore"] for d in designs} <= {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert all(type(d["units"]) is int and 1 <= d["units"] <= 4096 for d in designs)
    assert {len(d["sites"]) for d in designs} == {3}
    assert {len(d["spares"]) for d in designs} <= {2, 3, 4}


@pytest.mark.parametrize("algorithm", ["auto", "cgo", "de", "cgo-published", "de-published"])
@pytest.mark.parametrize("more", [{}, {"x": mosad.Real(0, 1)}])
def test_every_design_is_valid(algorithm, more):
    result, seen = run(KINDS | ORDER | more, algorithm=algorithm, budget=600)
    check(seen)
    assert {len(d["spares"]) for d in seen} == {2, 3, 4}
    assert all(sorted(d["order"]) == ["cut", "cut", "paint", "weld", "weld"] for d in seen)
    assert result.X[:, :3].tolist() == [[d["watts"], d["bore"], d["units"]] for d in result.designs]


def test_a_log_integer_starts_evenly_on_its_logarithm():
    settings = mosad.Settings.preset("auto", population=1000)
    X = mosad.Optimizer(mosad.Problem(variables=KINDS), algorithm=settings, seed=1).ask().X
    assert (X[:, 2] <= 64).mean() == pytest.approx(0.5, abs=0.05)


def test_surrogates_propose_valid_designs():
    _, seen = run(KINDS, budget=24, surrogate=True)
    check(seen)
    assert len(set(map(repr, seen))) == 24


@pytest.mark.parametrize(
    ("variable", "count"),
    [
        (mosad.Real(0, 1, step=1 / 3), 4),
        (mosad.Real(-0.3, 0.35, step=0.1), 7),
        (mosad.Integer(1, 900, log=True), 900),
        (mosad.Subset(range(9), size=(0, 4)), 256),
        (mosad.Subset(range(4), size=4), 1),
        (mosad.Permutation([0, 0, 1, 1, 2, 2]), 90),
        (mosad.Permutation([7, 7]), 1),
    ],
)
def test_a_small_space_is_exhausted(variable, count):
    for options in [{}, {"surrogate": True, "budget": 20}][: 1 + (count == 7)]:
        result, seen = run({"v": variable}, **options)
        assert result.n_evals == len(set(map(repr, seen))) == count


def test_files_and_pickles_hold_the_values_as_typed(tmp_path):
    result, _ = run(KINDS | ORDER, budget=400, out=tmp_path / "run")
    front = pd.read_csv(tmp_path / "run" / "front.csv", dtype=str)
    assert all(len(text) == 3 for text in front["bore"])
    assert mosad.load(tmp_path / "run").designs == result.designs
    assert pickle.loads(pickle.dumps(KINDS)) == KINDS
    again, seen = run(KINDS | ORDER, budget=310, evaluated=tmp_path / "run" / "front.csv")
    assert not any(design in result.designs for design in seen)
    assert f"Reused {len(result.F)} earlier evaluations." in str(again)


def test_earlier_results_between_the_steps_stay_out_of_the_front():
    past = pd.DataFrame({"v": [0.25, 0.1 * 3, 9], "f1": [-2, -1, -3], "f2": [-2, -1, -3]})
    result, seen = run({"v": KINDS["bore"]}, evaluated=past)
    assert result.designs == [{"v": 0.3}]
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mosad.Real(0, 1, step=2), "at most the range"),
        (lambda: mosad.Real(0, 1, step=0), "above 0"),
        (lambda: mosad.Real(1, 9, log=True, step=1), "do not go together"),
        (lambda: mosad.Integer(0, 9, log=True), "above 0"),
        (lambda: mosad.Integer(0, 9, step=0.5), "whole number"),
        (lambda: mosad.Subset(range(3), size=4), "from 0 to 3"),
        (lambda: mosad.Subset(range(3), size=(2, 1)), "smaller number first"),
        (lambda: run({"v": KINDS["bore"]}, start={"v": 0.25}), "in steps of 0.1"),
        (lambda: run({"v": KINDS["sites"]}, start={"v": ["a"]}), "hold 3 items"),
        (lambda: run(ORDER, start={"order": ["cut", "weld", "paint"]}), "as often as"),
    ],
)
def test_mistakes_are_named(make, words):
    with pytest.raises(mosad.InputError, match=words):
        make()
