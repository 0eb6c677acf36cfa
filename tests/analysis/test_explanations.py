"""What the report says of drivers, variables, limits and the other evaluations."""

import pickle

import numpy as np
import pytest

import mosad
from mosad._analysis.columns import plain_column
from mosad._analysis.explaining.limits import explain_limit
from mosad._analysis.explaining.variables import explain_variables
from mosad._api.evaluations import evaluations_of
from mosad._api.explanations import limits
from mosad._model.answers import Failure, Reading
from mosad._model.space import Space
from mosad._proposers.models.sensitivity import effects_on
from mosad._storage.journal import Entry, Journal, sample_entries

BOX = Space.box([(0, 1)] * 4)


def test_shares_are_those_of_a_known_function_and_noise_has_none():
    rng = np.random.default_rng(1)
    X = rng.random((80, 4))
    # The three terms have the variances 9/12, 4/12 and 1/12.
    y = 3 * X[:, 0] - 2 * X[:, 1] + 15**0.5 * (X[:, 2] - 0.5) ** 2
    Y = np.column_stack([y * 1e-200, rng.normal(size=80), np.ones(80)])
    known, noise, constant = effects_on(BOX, X, Y)
    assert list(known.shares.values()) == pytest.approx([9 / 14, 4 / 14, 1 / 14, 0], abs=0.04)
    assert list(known.directions.values())[:3] == [1, -1, 0] and not known.tied
    assert noise.fit < 0.5 and not noise.shares
    assert "one value" in constant.obstacle


def test_a_model_that_only_remembers_clumps_of_designs_is_not_trusted():
    rng = np.random.default_rng(2)
    centres, levels = rng.random((8, 4)), rng.normal(size=8)
    X = np.repeat(centres, 12, axis=0) + rng.uniform(-0.06, 0.06, (96, 4))
    (found,) = effects_on(BOX, X, np.repeat(levels, 12)[:, None])
    assert found.fit < 0.5 and not found.shares


def test_data_that_cannot_show_the_drivers():
    rng = np.random.default_rng(1)
    twins = np.repeat(rng.random((10, 4)), 10, axis=0) + rng.normal(0, 1e-3, (100, 4))
    (few,) = effects_on(BOX, twins, twins[:, :1])
    assert "needs 18 clearly different designs, and there are 10" in few.obstacle
    X = rng.random((60, 4))
    X[:, 1] = 1 - X[:, 0]
    (mixed,) = effects_on(BOX, X, X[:, :1] + X[:, 2:3])
    assert mixed.shares == pytest.approx({"x1, x2 together": 0.5, "x3": 0.5, "x4": 0}, abs=0.08)
    assert mixed.directions["x1, x2 together"] == 0


@pytest.mark.parametrize(
    ("variable", "values", "tags", "words"),
    [
        (mosad.Real(0, 9), [3.0] * 20, ("same",), "always 3."),
        (mosad.Real(0, 9), [*np.linspace(3, 3.1, 19), 8.0], ("same",), "in 18 of the 20"),
        (mosad.Real(0, 9), [9.0] * 20, ("same", "on a bound"), "upper bound of 9 in all 20"),
        (mosad.Real(0.01, 1000), np.linspace(1, 4, 20), (), "between 1 and 4, and rises as f"),
        (mosad.Integer(0, 1), [0, 1] * 10, (), "between 0 and 1."),
        (mosad.Integer(80, 200, step=10), [80] * 9 + [120] * 11, ("on a bound",), "9 of the 20"),
        (mosad.Choice(["a", "b", "c"]), ["a"] * 20, ("same",), "always a."),
        (mosad.Subset([1, 2, 3, 4], size=2), [[1, 2], [1, 3]] * 10, (), "has 1. No design has 4"),
    ],
)
def test_what_is_said_of_a_variable(variable, values, tags, words):
    objective = plain_column("f", list(range(20)), sense="min")
    (found,) = explain_variables(
        {"f": objective, "x": plain_column("x", values, variable=variable)}
    )
    assert found.tags == tags and words in found.text


@pytest.mark.parametrize(
    ("values", "allowed", "known", "tags", "words"),
    [
        ([100.0, 249.0], (-np.inf, 250), {}, ("binds",), "1 of the 2"),
        ([371.0, 372.0], (-np.inf, 373), {"typical": 5}, (), "the nearest has 372"),
        ([-1e-7, -2e-7], (-np.inf, 0), {"typical": 1}, ("binds",), "both"),
        ([3.0, 4.0], (2, 5), {"n_blocked": 3}, ("may bind",), "keeps 3 evaluated designs off"),
        ([1.0, 1.5], (2, np.inf), {}, ("broken",), "nearest design has 1.5"),
        ([1.0, 1.0], (0.9999, 1.0001), {}, ("binds",), "every design"),
    ],
)
def test_what_is_said_of_a_limit(values, allowed, known, tags, words):
    found = explain_limit(plain_column("g", values, allowed=allowed), **known)
    assert found.tags == tags and words in found.text


def test_linear_rules_bind_too():
    problem = mosad.Problem(
        lambda d: (d["outer"], -d["inner"]),
        variables={"inner": mosad.Real(1, 9, step=0.5), "outer": mosad.Integer(3, 10)},
        require=["inner <= outer - 2", "inner + outer <= 18.5"],
    )
    result = mosad.optimize(problem, budget=400, seed=1)
    wall, total = limits(result, result._described(), evaluations_of(result))
    assert "inner <= outer - 2" in wall.label and "all 8 designs" in wall.text
    assert (total.tags, total.text) == ((), "No design reaches it: the nearest has 0.5 to spare.")


def test_evaluations_are_sorted_by_what_became_of_them(plates):
    known = evaluations_of(plates)
    assert ((known.kinds == "failed") == (known.genes[:, 3] > 0.9)).all()
    assert (known.kinds == "failed").sum() == plates.n_failed
    assert ((known.kinds == "infeasible") == (known.values[:, 3] > 3)).all()
    dominated = known.values[known.kinds == "dominated"]
    assert len(dominated) > 50
    for mass, stiffness, *_ in dominated:
        assert ((plates.archive.F[:, 0] <= mass) & (plates.archive.F[:, 1] >= stiffness)).any()


def test_a_run_without_a_folder_has_drivers_and_another_runs_journal_is_not_used(tmp_path):
    def run(shift, **keywords):
        def f(x):
            return x[0] + shift, shift - x[0] + x[1] / 9

        return mosad.optimize(f, [(0, 1)] * 2, budget=400, seed=1, **keywords)

    copied = pickle.loads(pickle.dumps(run(0)))
    assert "raises it" in copied.report(tmp_path).read_text("utf-8")
    first = run(0, out=tmp_path / "run")
    run(100, out=tmp_path / "run", overwrite=True)
    assert evaluations_of(first).values.max() <= 1


@pytest.mark.parametrize("has_folder", [False, True])
def test_a_design_that_stops_at_a_broken_limit_is_infeasible_and_blocks_nothing(
    tmp_path, has_folder
):
    def f(d):
        results = {"f": d["a"], "g": 1 - d["a"] + d["b"]} if d["b"] <= 0.5 else {}
        return results | {"gap": [d["b"], 0.1]}

    variables = dict.fromkeys("ab", mosad.Real(0, 1))
    stated = {"objectives": ["f", "g"], "constraints": {"gap": "<= 0.5"}}
    problem = mosad.Problem(f, variables=variables, **stated)
    result = mosad.optimize(problem, budget=400, seed=1, out=tmp_path if has_folder else None)
    known = evaluations_of(result)
    assert (known.kinds == "infeasible").tolist() == (known.genes[:, 1] > 0.5).tolist()
    assert "infeasible" in known.kinds
    assert limits(result, result._described(), known)[0].tags == ()
    assert "raises it" in result.report(tmp_path).read_text("utf-8")


def test_a_long_journal_is_sampled_with_its_start_and_its_rare_failures(tmp_path):
    journal = Journal(tmp_path / "journal", 1)
    for number in range(1, 3001):
        reading = Failure("no mesh") if number in (1501, 2999) else Reading([0.0, 1.0])
        journal.write(Entry(number, [0.5], reading, 2))
    journal.write(Entry(2999, [0.5], Failure("no mesh"), retry=True))
    journal.close()
    entries = sample_entries(tmp_path / "journal", 200)
    numbers = [entry.number for entry in entries]
    assert numbers[:100] == list(range(1, 101)) and len(numbers) <= 200 and numbers[-1] > 2900
    assert [entry.number for entry in entries if entry.failure] == [1501]
