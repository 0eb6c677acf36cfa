"""The one grammar of formulas, constraints, require, where and when."""

import itertools
import math

import numpy as np
import pytest
from helpers import Recorder

import mosad
from mosad import Choice, Integer, Problem, Real
from mosad._model.expressions import Vocabulary, holds, parse_condition
from mosad._model.problem import spec_of

VARIABLES = {
    "n": Integer(0, 4),
    "wall (mm)": Choice([0.5, 2]),
    "alloy": Choice(["steel", "al 7075", "Ti-6Al-4V"]),
    "coated": Choice([False, True]),
}
DESIGNS = [
    dict(zip(VARIABLES, values, strict=True))
    for values in itertools.product(range(5), *(v.items for v in list(VARIABLES.values())[1:]))
]
CONDITIONS = {
    "n < 2": lambda n, w, a, c: n < 2,
    "1 < n <= 3": lambda n, w, a, c: 1 < n <= 3,
    "wall (mm) <= 50%": lambda n, w, a, c: w <= 0.5,
    "alloy != al 7075, n >= 1": lambda n, w, a, c: a != "al 7075" and n >= 1,
    "alloy == Ti-6Al-4V or not coated": lambda n, w, a, c: a == "Ti-6Al-4V" or not c,
    "alloy in [steel, 'al 7075'] and coated == yes": lambda n, w, a, c: a[0] != "T" and c,
    "n * wall (mm) > 2 and (n != 3 or coated)": lambda n, w, a, c: n * w > 2 and (n != 3 or c),
    "sqrt(n) + 2 n ≥ 5.5": lambda n, w, a, c: math.sqrt(n) + 2 * n >= 5.5,
    "n == 2 +- 1": lambda n, w, a, c: abs(n - 2) <= 1,
    "if(coated, n, 0) >= 2": lambda n, w, a, c: c and n >= 2,
}


def number_of(design):
    return DESIGNS.index({name: design[name] for name in VARIABLES})


def everything(**stated):
    """A run in which every design is on the front."""
    f = Recorder(lambda d: {"a": number_of(d), "b": -number_of(d), "m": d["n"]})
    problem = Problem(f, **{"variables": VARIABLES, "objectives": ["a", "b"], **stated})
    return mosad.optimize(problem, budget=500, seed=1, surrogate=False), f.designs


@pytest.fixture(scope="module")
def table():
    return everything()[0]


@pytest.mark.parametrize(("text", "rule"), CONDITIONS.items(), ids=list(CONDITIONS))
def test_a_condition_means_the_same_everywhere(text, rule, table):
    wanted = [i for i, design in enumerate(DESIGNS) if rule(*design.values())]
    assert sorted(map(number_of, everything(require=text)[1])) == wanted
    assert everything(constraints={"m": text})[0].F[:, 0].tolist() == wanted
    assert [table.pick(where=text, weights={name: 1})["a"] for name in "ab"] == [
        wanted[0],
        wanted[-1],
    ]
    seen = everything(variables=VARIABLES | {"extra": Choice(["x", "y"], when=text)})[1]
    assert sorted(number_of(d) for d in seen if d.get("extra") == "y") == wanted
    assert len(seen) == len(DESIGNS) + len(wanted)


@pytest.mark.parametrize(
    ("text", "unit", "inside", "outside"),
    [
        ("< 50%", "", 0.49, 0.5),
        ("< 50%", "%", 49, 50),
        ("> 0, <= 1e3", "", 1000, 0),
        ("== 20 +- 5%", "", 20.9, 21.1),
        ("== true", "", ".TRUE.", False),
        ("!= true", "", "no", np.True_),
        ("== converged", "", "converged", "diverged"),
        ("not in [failed, timed out]", "", "fine", "timed out"),
        ("<= 2 * a + x", "", 2.5, [1, 2.6]),
    ],
)
def test_a_limit_on_an_output(text, unit, inside, outside):
    for value, is_feasible in ((inside, True), (outside, False)):
        problem = Problem(
            lambda d, value=value: {"a": 1, "out": value},
            variables={"x": 0.5},
            objectives=["a"],
            constraints={"out": text},
            units={"out": unit},
        )
        assert mosad.optimize(problem, budget=1).feasible == is_feasible


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 2**-1", -3.5),
        ("max(abs(v - 2), 0.5) / x", 1.0),
        ("min(v) + mean(v) * 3 + sum(v, 1) + count(v)", 19),
        ("rms(v * 0 + x) + v[-1] + v[0]", 7),
        ("10% * ln(exp(x)) + cos(pi)", -0.8),
        ("if(x > 3, 1 / 0, 7) + 100 * (x == 2)", 107),
        ("`two words` * inner", 15),
    ],
)
def test_a_formulas_value(text, value):
    problem = Problem(
        lambda d: {"v": [1, 2, 4], "two words": 3},
        variables={"x": 2},
        formulas={"outer": text, "inner": "2 * x + 1"},
        objectives=["outer"],
    )
    assert mosad.optimize(problem, budget=1).F[0, 0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"formulas": {"a": "open('f', 'w')"}}, "'open' is no function"),
        ({"formulas": {"a": "__import__('os').system('true')"}}, "is no function"),
        ({"formulas": {"a": "(" * 99 + "n"}}, "nested too deeply"),
        ({"formulas": {"a": "n + " * 3000 + "n"}}, "over 10,000 characters"),
        ({"formulas": {"a": "c + 1", "c": "2 * a"}}, "formulas are circular: .*'a'.*'c'"),
        ({"formulas": {"n": "1"}}, "the name of a variable"),
        ({"formulas": {"a": "2 * alloy"}}, "'alloy' holds no numbers"),
        ({"constraints": {"m": "<= 250 MPa"}}, "'MPa' is out of place"),
        ({"constraints": {"m": "<= 0,5"}}, "decimals with a point"),
        ({"constraints": {"m": "> 2, < 1"}}, "no value meets"),
        ({"require": "alloy != stel"}, "Did you mean 'steel'"),
        (
            {"variables": {"p": Real(0, 1, when="q > 0"), "q": Real(0, 1, when="p > 0")}},
            "circular: .*'p'.*'q'",
        ),
        (
            {"variables": {"p": Real(0, 1, when="kind == a")}},
            r"variables\['p'\].*'kind' is no variable",
        ),
        ({"variables": {"p": (0, 1)}}, "Use mosad.Real"),
    ],
)
def test_mistakes_are_named(stated, said):
    with pytest.raises(mosad.InputError, match=said):
        Problem(**{"variables": VARIABLES, "objectives": ["a", "b"], **stated})


def test_text_is_stored_and_read_back_whole():
    problem = Problem(
        variables=VARIABLES | {"t": Real(0, 9, when="coated", was=1)},
        objectives=["a", "area"],
        formulas={"area": "n * wall (mm)"},
        require=["area <= 4 or alloy == steel", "t <= n"],
        ranges={"a": (0, None)},
    )
    spec = spec_of(problem)
    again = type(spec).from_description(spec.describe())
    rows = np.array([spec.space.encode(d | {"t": 2.5}) for d in DESIGNS])
    wanted = [
        (d["n"] * d["wall (mm)"] <= 4 or d["alloy"] == "steel") and (d["n"] > 2 or not d["coated"])
        for d in DESIGNS
    ]
    assert again.describe() == spec.describe() and again.allows(rows).tolist() == wanted


def test_vectors_of_different_lengths_are_refused_also_where_they_vary_by_design():
    condition = parse_condition("u <= v", Vocabulary(["u", "v"]))
    with pytest.raises(mosad.InputError, match="vectors of different lengths"):
        holds(condition, {"u": [[1, 2], [1, 2, 3]], "v": [[1, 2], [1, 2]]}, 2)
