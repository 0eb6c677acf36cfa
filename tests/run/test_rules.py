"""`require=`: no design that breaks a rule is evaluated, and the search is none the worse."""

import itertools
import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import mosad
from mosad import Choice, Integer, Permutation, Problem, Real, Subset

MIX = {name: Real(0, 1) for name in ("resin", "fibre", "filler")}
SUM = "resin + fibre + filler == 1"


def composite(d):
    return 3 * d["resin"] + 9 * d["fibre"] + d["filler"], -d["fibre"] * d["resin"] ** 0.5


def watched(variables, require, **options):
    """The result and every design that was evaluated, with values that lead everywhere."""
    seen = []

    def f(design):
        seen.append(design)
        return np.random.default_rng(list(repr(design).encode())).random(2)

    problem = Problem(f, variables=variables, require=require)
    return mosad.optimize(problem, **{"budget": 320, "seed": 1} | options), seen


KINDS = {
    "reals": (
        MIX,
        [SUM, "0.1 <= fibre - filler / 2 <= 0.4"],
        lambda d: (
            abs(sum(d.values()) - 1) <= 1e-9 and 0.1 <= d["fibre"] - d["filler"] / 2 <= 0.4 + 1e-9
        ),
    ),
    "log scales": (
        {name: Real(1, 1e5, log=True) for name in "abc"} | {"n": Integer(1, 999, log=True)},
        "a + b + c + 10 n == 90000",
        lambda d: abs(d["a"] + d["b"] + d["c"] + 10 * d["n"] - 90000) <= 1e-9,
    ),
    "steps": (
        {name: Real(0, 1, step=0.01) for name in "abcd"},
        ["a + b + c + d == 1", "a < b"],
        lambda d: abs(sum(d.values()) - 1) <= 1e-9 and d["a"] < d["b"],
    ),
    "on and off": (
        {"on": Integer(0, 1), "x": Real(0, 99), "y": Real(0, 99), "bar": Choice([6, 8.5, 12])},
        ["20 * on <= x <= 80 * on", "x + y + bar == 70"],
        lambda d: (
            20 * d["on"] <= d["x"] <= 80 * d["on"] and abs(d["x"] + d["y"] + d["bar"] - 70) <= 1e-9
        ),
    ),
    "tiny units": (
        {"a": Real(0, 1e-9), "b": Real(0, 1e-9)},
        "a + b == 1e-9",
        lambda d: abs(d["a"] + d["b"] - 1e-9) <= 1e-18,
    ),
    "items": (
        {"s": Subset(range(30), size=(3, 6))},
        LinearConstraint(sparse.csr_array([np.arange(30)]), 20, 40),
        lambda d: 3 <= len(d["s"]) <= 6 and 20 <= sum(d["s"]) <= 40,
    ),
    "functions": (
        {"o": Permutation([0, 0, 1, 2, 3, 4]), "s": Subset(range(9), size=3), "x": Real(0, 1)},
        [lambda d: d["o"].index(3) - d["o"].index(1), lambda d: [sum(d["s"]) * d["x"] - 2]],
        lambda d: (
            d["o"].index(3) < d["o"].index(1) and sum(d["s"]) * d["x"] <= 2 and len(d["s"]) == 3
        ),
    ),
    "a curve in a plane": (
        MIX,
        [SUM, NonlinearConstraint(lambda d: d["resin"] * d["fibre"], 0.1, 0.1)],
        lambda d: max(abs(sum(d.values()) - 1), abs(d["resin"] * d["fibre"] - 0.1)) <= 1e-9,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [{}, {"algorithm": "cgo", "budget": 130}, {"budget": 14}, {"noisy": True, "surrogate": False}],
    ids=["auto", "cgo", "surrogates", "noisy"],
)
def test_every_design_meets_the_rules_and_is_new(kind, options):
    variables, require, holds = KINDS[kind]
    if kind == "a curve in a plane":  # Each design takes many calls of the function.
        options = options | {"budget": 6 if options.get("budget") == 14 else 48}
        options["surrogate"] = options["budget"] == 6
    result, seen = watched(variables, require, **options)
    assert result.n_evals == len(seen) == options.get("budget", 320)
    assert [d for d in seen if not holds(d)] == []
    assert "noisy" in options or len(set(map(repr, seen))) == len(seen)


@pytest.mark.parametrize(
    ("text", "coefficients", "low", "high"),
    [
        ("2*x + y/2 <= 7", [2, 0.5, 0, 0], -np.inf, 7),
        ("-(x - 2 * (y + 1)) / 4 ≥ 1 - 2**3", [-0.25, 0.5, 0, 0], -7.5, np.inf),
        ("3x = wall (mm) + 50%", [3, 0, -1, 0], 0.5, 0.5),
        ("x-y + 1e1*`x-y` <= x - y", [-1, 1, 0, 11], -np.inf, 0),
    ],
)
def test_text_is_read_as_written(text, coefficients, low, high):
    variables = dict.fromkeys(["x", "y", "wall (mm)", "x-y"], Real(0, 9))
    (row,) = Problem(variables=variables, require=text)._spec.rules.rows
    assert np.bincount(row.genes, row.coefficients, 4).tolist() == coefficients
    assert (row.low, row.high) == (low, high)


@pytest.mark.parametrize(
    ("require", "words"),
    [
        ("__import__('os').getcwd() <= 1", "is no function"),
        ("resn <= 1", "Did you mean 'resin'"),
        ("resin + fibre", "compares nothing"),
        ("resin <= 0,5", "Write decimals with a point"),
        ("resin <=", "ends too soon"),
        ("(" * 5000, "nested too deeply"),
        (3, "Give text such as"),
        (LinearConstraint([1, 1], 0, 1), "needs 3 columns"),
        (
            "resin + fibre >= 3",
            "meets the rule 'resin . fibre >= 3', within the bounds of resin, f",
        ),
        (
            ["resin <= 0.9", SUM, "filler <= 0.5", "resin + fibre >= 1.2"],
            r"together: 'resin \+ fibre \+ filler == 1', 'resin \+ fibre >= 1.2', within",
        ),
        (["resin < fibre", "fibre < resin"], "no design"),
        (lambda d: d["resin"] < 0.5, "True or False"),
        (lambda d: "no", "Return a number"),
        (lambda d: 1 + d["resin"], "no design was found"),
    ],
)
def test_mistakes_are_named(require, words):
    with pytest.raises(mosad.InputError, match=words):
        watched(MIX, require)


def test_a_conflict_may_lie_in_the_steps():
    with pytest.raises(mosad.InputError, match="bounds and steps of a, b"):
        Problem(variables=dict.fromkeys("ab", Integer(0, 50, step=10)), require="a + b == 45")


@pytest.mark.parametrize("require", ["a + b + c == 24", lambda d: abs(sum(d.values()) - 24)])
def test_a_small_space_is_exhausted(require):
    result, seen = watched(dict.fromkeys("abc", Integer(0, 20)), require, budget=2000)
    expected = [each for each in itertools.product(range(21), repeat=3) if sum(each) == 24]
    assert sorted(tuple(d.values()) for d in seen) == expected
    assert "exhausted" in result.stop_reason


def test_designs_on_islands_are_all_found():
    """No small move leads from one to another, and the space is too large to list."""
    keys = np.random.default_rng(0).integers(0, 2, (12, 20))
    variables = {f"b{i}": Choice([0, 1]) for i in range(20)}
    result, seen = watched(
        variables, lambda d: (keys != list(d.values())).sum(1).min(), budget=12, surrogate=False
    )
    assert sorted(list(d.values()) for d in seen) == sorted(keys.tolist())
    assert "budget" in result.stop_reason


def test_rules_that_leave_one_design():
    result, _ = watched(MIX, [SUM, "resin == 2 fibre", "filler == 0.1"])
    np.testing.assert_allclose(result.X, [[0.6, 0.3, 0.1]])
    assert result.n_evals == 1


@pytest.mark.parametrize("worst_only", [False, True])
def test_one_design_in_twenty_factorial_is_found(worst_only):
    def disorder(X):
        return -np.diff(X).min(axis=1) if worst_only else -np.diff(X)

    problem = Problem(bounds=[(0, 1)] * 20, require=disorder, vectorized=True)
    X = mosad.Optimizer(problem, seed=1).ask().X
    assert (np.diff(X) >= 0).all()
    assert X.std(axis=0).mean() > 0.08  # Designs drawn evenly from all such have 0.085.


def test_jobs_keep_their_precedences():
    def late(d):
        place = np.argsort(d["order"])
        return place[:-3] - place[3:]

    _, seen = watched({"order": Permutation(range(15))}, late)
    assert len(seen) == 320
    assert max(late(d).max() for d in seen) < 0


def test_corners_are_reached_from_the_compiled_loop():
    costs, rows = np.random.default_rng(0).random((2, 24)), np.kron(np.eye(6), np.ones(4))

    @numba.njit
    def f(x):
        if np.abs(x.reshape(6, 4).sum(axis=1) - 1).max() > 1e-9:
            raise ValueError
        return (costs * x).sum(axis=1)

    rule = LinearConstraint(rows, 1, 1)
    F = mosad.optimize(f, [(0, 1)] * 24, require=rule, budget=24_000, seed=1).F
    best = [linprog(c, A_eq=rows, b_eq=np.ones(6)).fun for c in costs]
    np.testing.assert_allclose(F.min(axis=0), best, rtol=0.005)


@pytest.mark.parametrize("budget", [20, 400])
def test_a_resumed_run_keeps_the_rules(tmp_path, budget):
    problem = Problem(composite, variables=MIX, require=[SUM, lambda d: d["fibre"] ** 2 - 0.2])
    whole, out = mosad.optimize(problem, budget=budget, seed=1), tmp_path / "run"
    mosad.optimize(problem, budget=budget, seed=1, out=out, callback=lambda p: p.n_evals > 12)
    assert pickle.loads(pickle.dumps(mosad.load(out))).n_evals < budget
    for other in (composite, Problem(composite, variables=MIX, require=SUM)):
        with pytest.raises(mosad.InputError, match=r"whole Problem|rules .require. differ"):
            mosad.resume(out, other)
    with pytest.raises(mosad.InputError, match="function among its rules"):
        mosad.Optimizer.load(out)
    np.testing.assert_array_equal(mosad.resume(out, problem).X, whole.X)


def test_a_stored_run_holds_its_linear_rules(tmp_path):
    problem = Problem(composite, variables=MIX, require=SUM)
    mosad.optimize(problem, budget=320, seed=1, out=tmp_path / "run")
    result = mosad.resume(tmp_path / "run", composite, budget=640)
    np.testing.assert_allclose(result.archive.X.sum(axis=1), 1, rtol=0, atol=1e-9)


def test_a_run_goes_on_after_its_rule_raised(tmp_path):
    calls = itertools.count()

    def rule(d):
        return d["fibre"] - 0.5 / (next(calls) != 900)

    problem = Problem(composite, variables=MIX, require=rule)
    with pytest.raises(mosad.EvaluationError, match="require raised ZeroDivisionError") as caught:
        mosad.optimize(problem, budget=1000, seed=1, out=tmp_path / "run")
    assert 0 < caught.value.result.n_evals < 1000
    assert mosad.resume(tmp_path / "run", problem).n_evals == 1000


def test_designs_from_elsewhere():
    rows = {"resin": [0.5, 0.1], "fibre": [0.5, 0.1], "filler": [0.0, 0.1]}
    past = pd.DataFrame(rows | {"f1": [-1, -2], "f2": [-1, -2]})
    result, _ = watched(MIX, SUM, evaluated=past)
    assert result.X.tolist() == [[0.5, 0.5, 0.0]]
    assert "1 row breaking a rule" in str(result)
    assert watched(MIX, SUM, start=[0.2, 0.3, 0.5])[1][0]["filler"] == 0.5
    with pytest.raises(mosad.InputError, match=r"start\[1\]: it breaks the rule 'resin .* by 0.7"):
        watched(MIX, SUM, start=past)


def test_a_rounded_table_is_credited_to_designs_that_meet_the_rules():
    optimizer = mosad.Optimizer(Problem(variables=MIX, require=SUM), budget=400, seed=1)
    for batch in [optimizer.ask(30), optimizer.ask(30)][::-1]:
        table = pd.DataFrame(batch.designs).round(2)
        optimizer.tell(batch, table.assign(f1=table.resin, f2=-table.resin))
    np.testing.assert_allclose(optimizer.result().X.sum(axis=1), 1, rtol=0, atol=1e-9)
