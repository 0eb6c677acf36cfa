"""A researcher's own perturbation, acceptance, cooling, decomposition and weights."""

import concurrent.futures
import dataclasses
import functools
import pickle

import numpy as np
import pytest

import mosad
from mosad import Settings, parts
from mosad._cli import main
from mosad.indicators import igd

ZDT1 = mosad.problems.get("ZDT1", n_var=10)
SMALL = {"population": 12, "chain_length": 5}
STOCK = {
    "acceptance": parts.boltzmann,
    "cooling": parts.geometric,
    "decomposition": parts.tchebycheff,
}


def run(preset="de", budget=2000, problem=ZDT1, keywords=None, **changes):
    settings = Settings.preset(preset, **changes)
    keywords = {"seed": 1, "surrogate": False, **(keywords or {})}
    return mosad.optimize(problem, algorithm=settings, budget=budget, **keywords)


def gaussian(current, population, rng):
    current[rng.integers(len(current), size=3)] += rng.normal(0, 0.1, 3)
    return current


def zdt1(x):
    return ZDT1.evaluate(x)


IN_PYTHON = mosad.Problem(zdt1, ZDT1.bounds)


@pytest.mark.parametrize("problem", [ZDT1, IN_PYTHON, "BNH"])
@pytest.mark.parametrize("order", ["paper", "lockstep"])
def test_the_stock_parts_give_the_presets_population(problem, order):
    compiled = run(problem=problem, order=order, **SMALL)
    plugged = run(problem=problem, order=order, **SMALL, **STOCK)
    np.testing.assert_allclose(plugged.population.X, compiled.population.X, rtol=1e-12)


def test_pbi_is_its_definition_and_aims_along_the_weights():
    compiled = run(decomposition="pbi", **SMALL)
    np.testing.assert_allclose(
        run(decomposition=parts.pbi, **SMALL).population.X, compiled.population.X
    )
    sphere = mosad.problems.get("DTLZ2", 3, 5)
    weights = np.array([[1, 2, 3], [3, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]] * 6)
    F = run(
        "cgo", 20_000, sphere, decomposition="pbi", weights=weights, acceptance="never"
    ).population.F
    assert np.median(abs(F - weights / np.linalg.norm(weights, axis=1)[:, None])) < 0.01


def test_a_perturbation_is_repaired_and_repeats_with_its_seed():
    first, again = (run(budget=20_000, perturbation=gaussian, acceptance="never") for _ in range(2))
    assert np.array_equal(first.F, again.F) and igd(first.F, ZDT1.pareto_front()) < 0.15
    assert first.X.min() == 0 and first.X.max() <= 1
    assert run(perturbation=gaussian, repair="redraw").population.X.min() > 0
    assert "algorithm de (perturbation=gaussian, acceptance=never)" in str(first)


def test_acceptance_and_cooling_get_the_temperature_and_the_level():
    seen, levels = set(), []

    def halve(temperature, level):
        levels.append(level)
        return temperature / 2

    result = run(budget=6100, acceptance=lambda new, old, T: seen.add(T) or 1, cooling=halve)
    assert seen == {1, 0.5, 0.25} and levels == [1, 2, 3]
    assert (result.history["acceptance"] == 1).all()
    assert "final temperature" in run(cooling=lambda T, level: 0, **SMALL).stop_reason


def test_a_scalarising_function_and_weights():
    def weighted_sum(f, weight, ideal):
        return weight @ (f - ideal)

    result = run(
        budget=20_000, decomposition=weighted_sum, weights=[[2, 2]] * 10, acceptance="never"
    )
    assert np.median(result.population.F[:, 0]) == pytest.approx(0.25, abs=0.05)
    assert repr(result.settings).count("weights=<10 by 2>") and "population" not in repr(
        result.settings
    )


@pytest.mark.parametrize(("own", "word"), [(parts.pbi, "pbi"), (parts.tchebycheff, "multiply")])
def test_offers_go_to_the_subproblem_that_an_own_decomposition_favours(own, word):
    ours, theirs = (run(decomposition=each, offers=3, budget=600, **SMALL) for each in (own, word))
    np.testing.assert_allclose(ours.population.X, theirs.population.X)


def test_a_move_that_knows_the_problem_helps_auto_within_the_rules_and_without_repeats():
    seen = []

    def valley(d):
        seen.append(tuple(d.values()))
        x = np.array([d[f"x{i}"] for i in range(12)])
        ripple = np.abs(np.diff(x)).sum() ** 0.25
        return x[0] + ripple + d["n"], 1 - x[0] + ripple + (d["kind"] == "a")

    def level(current, population, rng):
        height = population[rng.integers(len(population))]["x3"] + rng.normal(0, 0.2)
        return current | {f"x{i}": height for i in range(12)} | {"n": current["n"] - 0.7}

    variables = {f"x{i}": mosad.Real(0, 1) for i in range(12)}
    variables |= {"n": mosad.Integer(0, 5), "kind": mosad.Choice(["a", "b"])}
    problem = mosad.Problem(valley, variables=variables, require="x0 <= 0.9")
    helped = run("auto", 600, problem, perturbation=level)
    assert len(set(seen)) == 600 and max(x[0] for x in seen) <= 0.9
    assert helped.F.sum(axis=1).min() < 1.01 < 1.5 < run("auto", 600, problem).F.sum(axis=1).min()
    assert helped._shares[0].name == "own perturbation" and "own perturbation" in str(helped)
    assert dataclasses.replace(Settings.preset("auto"), perturbation=level)._is_adaptive


def after(calls, bad, good):
    """A part that goes wrong after so many calls."""
    made = []

    def flawed(*arguments):
        made.append(1)
        return good(*arguments) if len(made) <= calls else bad()

    return flawed


@pytest.mark.parametrize("problem", [ZDT1, IN_PYTHON], ids=["compiled", "python"])
@pytest.mark.parametrize("preset", ["de", "auto"])
@pytest.mark.parametrize(
    ("name", "bad", "said"),
    [
        ("perturbation", lambda: 1 / 0, "raised ZeroDivisionError"),
        ("perturbation", lambda: np.zeros(3), r"returned array\(\[0., 0., 0.\]\): it has 3 values"),
        ("perturbation", lambda: np.full(10, np.nan), "returned array.*nan.*x1: .*finite"),
        ("perturbation", lambda: None, "returned None"),
        ("acceptance", lambda: np.nan, "returned nan: it must return a probability"),
        ("cooling", lambda: -1, "returned -1"),
        ("decomposition", lambda: np.ones(2), r"returned array\(\[1., 1.\]\)"),
        ("decomposition", lambda: [][1], "raised IndexError"),
    ],
)
def test_a_flawed_part_is_named_and_the_run_goes_on_later(
    problem, preset, name, bad, said, tmp_path
):
    good = {**STOCK, "perturbation": gaussian}[name]
    flawed, folder = after(2 if name == "cooling" else 60, bad, good), tmp_path / "run"
    with pytest.raises(mosad.InputError, match=f"The {name} flawed {said}") as caught:
        run(preset, 800, problem, {"out": folder}, **SMALL, **{name: flawed})
    kept = caught.value.result
    assert 12 < kept.n_evals < 800 and np.array_equal(mosad.load(folder).F, kept.F)
    with pytest.warns(UserWarning, match=f"goes on with the {name}"):
        resumed = mosad.resume(
            folder, problem, algorithm=Settings.preset(preset, **SMALL, **{name: good})
        )
    assert resumed.n_evals == 800


def test_an_invalid_order_is_refused():
    problem = mosad.Problem(
        lambda d: d["order"][:2], variables={"order": mosad.Permutation(range(9))}
    )
    with pytest.raises(
        mosad.InputError, match=r"returned {'order': \[1, 1\]}: order: .* every item"
    ):
        run("auto", problem=problem, perturbation=lambda *_: {"order": [1, 1]})


@pytest.mark.parametrize("preset", ["de", "auto"])
def test_a_resumed_run_is_the_unbroken_one_and_needs_its_functions(preset, tmp_path):
    own = {**SMALL, **STOCK, "perturbation": lambda *given: gaussian(*given)}
    stop = {"out": tmp_path / "run", "callback": lambda progress: progress.n_evals > 700}
    whole, half = run(preset, **own), run(preset, keywords=stop, **own)
    assert half.n_evals < 2000 and np.array_equal(pickle.loads(pickle.dumps(half)).F, half.F)
    with pytest.raises(
        mosad.InputError, match=r"its own perturbation, <lambda>.*algorithm=settings"
    ):
        mosad.resume(tmp_path / "run")
    with pytest.raises(mosad.InputError, match="The run has chain_length=5, not 6"):
        mosad.resume(tmp_path / "run", algorithm=dataclasses.replace(half.settings, chain_length=6))
    (tmp_path / "run" / "result.npz").unlink()
    assert mosad.load(tmp_path / "run").n_evals >= 12
    assert np.array_equal(mosad.resume(tmp_path / "run", algorithm=half.settings).F, whole.F)


@pytest.mark.filterwarnings("ignore:The paper's order")
def test_workers_give_the_run_of_lockstep():
    own = {**SMALL, **STOCK, "perturbation": gaussian, "budget": 300, "problem": IN_PYTHON}
    alone = run(order="lockstep", **own)
    assert np.array_equal(run(keywords={"workers": 2}, **own).F, alone.F)
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        late = run(keywords={"executor": threads, "asynchronous": True}, **own)
    assert late.n_evals == 300


MOVES = "def gaussian(x, population, rng):\n    return x + rng.normal(0, 0.1, len(x))\n"


def test_a_study_file_names_a_part_and_sees_that_it_has_changed(tmp_path):
    (tmp_path / "moves.py").write_text(MOVES)
    (tmp_path / "study.toml").write_text(
        'problems = ["ZDT1"]\nbudget = 400\nruns = 2\n'
        'algorithms = ["de", {algorithm = "de", perturbation = "moves.py:gaussian"}]\n'
    )
    again = functools.partial(
        mosad.study.from_file, tmp_path / "study.toml", out=tmp_path / "out", figures=False
    )
    igds = again(workers=2).runs.groupby("algorithm").igd.mean()
    assert igds["de (perturbation=gaussian)"] != igds["de"]
    (tmp_path / "moves.py").write_text(MOVES.replace("0.1", "0.25"))
    with pytest.raises(mosad.MosadError, match="gaussian"):
        again(workers=1)


def test_the_command_loads_a_part_and_finds_it_again(tmp_path, monkeypatch):
    def command(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        assert not ended.value.code

    monkeypatch.chdir(tmp_path)
    (tmp_path / "steps.py").write_text(MOVES)
    command("run ZDT1 --algorithm de --set perturbation=steps.py:gaussian --budget 300 --out r")
    command("resume r --budget 400 --no-report")
    result = mosad.load("r")
    assert result.n_evals == 400 and result.settings._label() == "de (perturbation=gaussian)"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"cooling": lambda T: T}, r"called as f\(temperature, level\)"),
        ({"weights": [0.5, 0.5]}, "must be a matrix"),
        ({"weights": [[1, 0], [0, 0]]}, r"weights\[1\]"),
        ({"weights": [[1, 0], [0, 1]], "population": 7}, "population is 7"),
        ({"weights": np.eye(3)}, "3 columns, but there are 2 objectives"),
    ],
)
@pytest.mark.parametrize("problem", [ZDT1, IN_PYTHON])
def test_bad_parts_are_refused(changes, said, problem):
    with pytest.raises(mosad.InputError, match=said):
        run(problem=problem, **changes)
