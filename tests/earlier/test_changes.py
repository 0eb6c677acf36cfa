"""A problem that has changed since its results were made."""

import sys
import warnings
from pathlib import Path

import pytest

import mosad
from mosad import Choice, Problem, Real


def beam(d):
    return {"mass": d["width"] * d.get("depth", 1), "sag": 1 / d["width"] / d.get("depth", 1) ** 3}


def beams(f=beam, units=None, **more):
    variables = {"width": Real(1, 5)} | more
    return Problem(f, variables=variables, objectives=["mass", "sag"], units=units, name="beam")


@pytest.fixture(scope="module")
def old():
    return mosad.optimize(beams(depth=Real(0.2, 0.9)), budget=40, seed=1)


def test_a_variable_that_has_gone_is_refused(old, tmp_path):
    old.save(tmp_path)
    for source in (old, tmp_path, tmp_path / "front.csv"):
        with pytest.raises(mosad.InputError, match="variable 'depth', which the problem no longer"):
            mosad.optimize(beams(), budget=5, evaluated=source)


def test_another_value_of_a_constant_teaches_but_stays_out_of_the_front(old):
    result = mosad.optimize(beams(depth=1), budget=8, evaluated=old, seed=1)
    assert (result.X[:, 1] == 1).all() and result.F[:, 0].min() >= 1
    assert "evaluations 1 to 40: depth is" in str(result) and "present value of 1" in str(result)
    alone = mosad.Optimizer(beams(depth=1), evaluated=old).result()
    assert alone.predict({"width": 3, "depth": 1})["mass"][0] == pytest.approx(3, rel=0.05)


def test_a_choice_that_is_no_longer_offered():
    first = mosad.optimize(beams(depth=Choice([0.5, 1, 2])), budget=30, seed=1)
    result = mosad.optimize(beams(depth=Choice([1, 2])), budget=0, evaluated=first)
    assert {design["depth"] for design in result.designs} <= {1, 2}
    assert "depth is 0.5, which is not among its choices" in str(result)


def test_a_new_variable_has_its_earlier_value_and_a_budget_of_0_only_ranks(tmp_path):
    first = mosad.optimize(beams(), budget=30, seed=1)
    with pytest.raises(mosad.InputError, match=r"no column 'depth'.*was="):
        mosad.optimize(beams(depth=Real(1, 2)), evaluated=first)
    wider = beams(depth=Real(1, 2, was=1))
    result = mosad.optimize(wider, budget=0, evaluated=first, out=tmp_path)
    assert result.n_evals == 0 and result.F.tolist() == first.F.tolist()
    assert (result.X[:, 1] == 1).all() and "budget is 0" in result.stop_reason
    assert mosad.resume(tmp_path, wider, budget=20).X[:, 1].max() > 1.5
    with pytest.raises(mosad.InputError, match="there is none"):
        mosad.optimize(wider, budget=0)


def test_another_unit_or_function_is_warned_of():
    first = mosad.optimize(beams(units={"mass": "kg"}), budget=10)
    heavier = beams(lambda d: beam(d) | {"mass": 3 * d["width"]})
    for again in (
        lambda p: mosad.resume(first, p, budget=12),
        lambda p: mosad.optimize(p, budget=2, evaluated=first),
    ):
        with pytest.warns(UserWarning, match="The unit of mass is g, but in .* it is kg"):
            again(beams(units={"mass": "g"}))
        with pytest.warns(UserWarning, match="the function has changed"):
            assert "the function has changed" in str(again(heavier))


def test_a_counter_or_a_log_is_no_change_but_a_constant_is():
    def made(load):
        calls, log = 0, []

        def f(d):
            nonlocal calls
            calls += 1
            log.append(d)
            return load * d["width"], 1 / d["width"]

        return beams(f)

    first = mosad.optimize(problem := made(2), budget=10)
    with warnings.catch_warnings(action="error"):
        mosad.resume(first, problem, budget=12)
    with pytest.warns(UserWarning, match="changed"):
        mosad.resume(first, made(3), budget=12)


def test_resume_warns_of_a_changed_script_template_or_option(command):
    text = (
        f"command = ['{sys.executable}', '-S', 'sim.py']\nbudget = 2\n"
        "templates = { deck = 'deck.in' }\n"
        'variables = { x = { low = 0, high = 1 } }\nobjectives = { f = "min" }\n'
    )
    Path("p.toml").write_text(text)
    Path("sim.py").write_text("print('f =', open('deck').read())")
    Path("deck.in").write_text("{x}")
    command("run p.toml --out run --no-report")
    assert "Warning" not in command("resume run --no-report")
    Path("sim.py").write_text("print('f =', 2 * float(open('deck').read()))")
    Path("deck.in").write_text("{x:.3f}")
    Path("p.toml").write_text(text.replace("budget = 2", "budget = 9\nnoisy = true"))
    said = command("resume run --no-report")
    assert "the template for deck, sim.py have changed" in said
    assert "now says budget = 9, which resume does not take up. Give --budget." in said
    assert "now says noisy = True" in command("resume run --no-report --budget 3")


def test_a_choice_is_dropped_with_its_variable_and_later_offered_again():
    def f(d):
        return d["width"] * d.get("temper", 1), {"steel": 1, "oak": 2}[d["kind"]] / d["width"]

    both = beams(f, kind=Choice(["steel", "oak"]), temper=Real(1, 2, when="kind == steel"))
    first = mosad.optimize(both, budget=30, seed=1, surrogate=False)
    oak = mosad.optimize(beams(f, kind=Choice(["oak"])), budget=0, evaluated=first)
    assert {design["kind"] for design in oak.designs} == {"oak"}
    assert mosad.optimize(both, budget=0, evaluated=oak).F.tolist() == first.F.tolist()


def test_a_limit_on_an_inactive_variable_does_not_apply():
    problem = Problem(
        lambda d: {"f": d.get("z", 0)},
        variables={"k": Choice(["a", "b"]), "z": Real(1, 2, when="k == a")},
        formulas={"c": "2 * z"},
        objectives=["f"],
        constraints={"c": "<= 3"},
    )
    result = mosad.optimize(problem, budget=30, seed=1, surrogate=False)
    assert result.designs == [{"k": "b"}] and not result.n_failed


def test_an_empty_unit_is_no_other_unit():
    table = {"width": [1, 2], "mass (kg)": [1, 2], "sag": [1, 0.5]}
    with warnings.catch_warnings(action="error"):
        assert len(mosad.optimize(beams(units={"mass": ""}), budget=0, evaluated=table).F) == 2


def test_a_rule_that_is_only_spaced_otherwise_is_no_change():
    def ruled(rule):
        return Problem(beam, variables={"width": Real(1, 5)}, objectives=["mass"], require=rule)

    first = mosad.optimize(ruled("width^2<=9"), budget=0, evaluated={"width": [2], "mass": [2]})
    assert len(mosad.resume(first, ruled("width ** 2 <= 9")).F) == 1
    with pytest.raises(mosad.InputError, match=r"rules .require. differ"):
        mosad.resume(first, ruled("width^2<=8"))


def test_the_default_of_a_keyword_is_part_of_the_function():
    def made(given):
        def f(d, *, load=given):
            return load * d["width"], 1 / d["width"]

        return beams(f)

    first = mosad.optimize(made(2), budget=10)
    with pytest.warns(UserWarning, match="the function has changed"):
        mosad.resume(first, made(3), budget=12)


def test_resume_warns_of_an_option_in_a_file_that_had_none(command):
    text = (
        'function = "plain.py"\n'
        'variables = { x = { low = 0, high = 1 } }\nobjectives = { f = "min" }\n'
    )
    Path("plain.py").write_text("def evaluate(d):\n    return {'f': d['x']}\n")
    Path("p.toml").write_text(text)
    command("run p.toml --budget 2 --out run --no-report")
    Path("p.toml").write_text("noisy = true\n" + text)
    assert "now says noisy = True" in command("resume run --no-report")
