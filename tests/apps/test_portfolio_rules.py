"""Caps on assets and limits on groups: every portfolio keeps them, and the front is exact."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

import mosad
from mosad._cli import main

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
SECTORS = """\
name,sector,min,max
Alder,Energy,,20%
Birch,Energy,,
Cedar,Health,,
Elm,Health,5%,
Hazel,Tech,,25%
Larch,Tech,,25%
Rowan,Tech,,
Willow,Retail,,
Tech,,10%,40%
Energy,,,30%
"""
RNG = np.random.default_rng(0)
NAMES = [f"A{i}" for i in range(12)]
MEAN, LOADINGS = RNG.uniform(0.02, 0.15, 12), RNG.normal(size=(12, 3)) * 0.08
COVARIANCE = LOADINGS @ LOADINGS.T + np.diag(RNG.uniform(0.01, 0.08, 12))
TABLE = pd.DataFrame(
    {
        "asset": NAMES,
        "sector": ["Tech", "Real estate", "Health"] * 4,
        "region": ["EU"] * 5 + ["US"] * 7,
        "max": [0.15, 0.3] * 6,
        "esg": np.linspace(40, 90, 12),
    }
)
REQUIRE = ["20% <= Tech <= 0.3", "Real estate + A2 <= 0.35", "EU == 0.4", "esg >= 66"]
ROWS = np.array(
    [
        np.ones(12),
        TABLE.region == "EU",
        TABLE.sector == "Tech",
        (TABLE.sector == "Real estate") | (TABLE.asset == "A2"),
        TABLE.esg,
    ]
)
LOW, HIGH = np.array([1, 0.4, 0.2, 0, 66]), np.array([1, 0.4, 0.3, 0.35, 100])


def solve(**options):
    moments = {"mean": pd.Series(MEAN, NAMES), "covariance": COVARIANCE}
    return mosad.portfolio(**moments, **{"budget": 400_000, "seed": 1} | options)


def check(X):
    assert (X @ ROWS.T >= LOW - 1e-9).all()
    assert (X @ ROWS.T <= HIGH + 1e-9).all()
    assert (TABLE["max"].to_numpy() >= X).all()


def least_risk(gain):
    rules = [
        LinearConstraint(ROWS[:2], LOW[:2], HIGH[:2]),
        LinearConstraint(np.vstack([ROWS[2:], MEAN]), [*LOW[2:], gain], [*HIGH[2:], 1]),
    ]
    exact = minimize(
        lambda w: 100 * w @ COVARIANCE @ w,
        np.full(12, 1 / 12),
        bounds=[(0, cap) for cap in TABLE["max"]],
        constraints=rules,
        method="SLSQP",
        tol=1e-10,
    )
    assert exact.success
    return np.sqrt(exact.fun / 100)


def test_the_front_is_that_of_a_quadratic_solver():
    result = solve(limits=TABLE, require=REQUIRE)
    check(result.archive.X)
    assert result.F[:, 1].min() == pytest.approx(least_risk(0), rel=1e-4)
    for gain, risk in result.F[::16]:
        assert risk == pytest.approx(least_risk(gain - 1e-9), rel=1e-3)


def test_they_hold_beside_limits_on_the_holdings():
    X = solve(limits=TABLE, require=REQUIRE, max_assets=6, min_weight=0.08, budget=100_000).X
    check(X)
    assert (X > 0).sum(axis=1).max() == 6
    assert X[X > 0].min() >= 0.08


def test_dicts_say_the_same():
    by_group = {"groups": {"Tech": NAMES[::3]}, "require": ["A1 <= 0.1", "Tech <= 0.2"]}
    by_asset = {"groups": TABLE.set_index("asset").sector, "max_weight": {"A1": 0.1, "Tech": 0.2}}
    first, second = (solve(**each, budget=50_000).X for each in (by_group, by_asset))
    np.testing.assert_array_equal(first, second)
    assert first[:, ::3].sum(axis=1).max() == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_weight": dict.fromkeys(NAMES, 0.05)}, "caps add up to 0.6"),
        ({"max_weight": {"A13": 0.1}}, "'A13' is no asset or group"),
        ({"limits": TABLE, "require": "Tec <= 0.1"}, "Did you mean 'Tech'"),
        ({"limits": TABLE.replace("A10", "A100")}, "Did you mean 'A10'"),
        ({"limits": TABLE.assign(max=15)}, "is no share"),
        ({"limits": TABLE[["asset", "sector"]]}, "nothing limits them"),
        ({"limits": TABLE[1:], "require": "esg >= 50"}, "has no esg for A0"),
        ({"limits": {"name": ["A0", "Tecch"], "max": [0.1, 0.2]}}, "row 2: 'Tecch' is no asset"),
        (
            {"limits": TABLE, "require": ["Tech >= 0.5", "EU <= 0.9", "Health >= 0.6"]},
            "meet 'Tech >= 0.5', 'Health >= 0.6'. Loosen",
        ),
        ({"require": "A0 >= 0.1 and A1 >= 0.1 and A2 >= 0.1", "max_assets": 2}, "--max-assets 2"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(mosad.InputError, match=words):
        solve(**options)


def test_the_command_takes_them_and_resumes_without_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("limits.csv").write_text(SECTORS)
    rules = ["--limits", "limits.csv", "--require", "Willow <= Health / 4", "--budget", "50000"]
    for line in (["portfolio", str(EXAMPLES / "prices.csv"), *rules, "--out", "run"], None):
        with pytest.raises(SystemExit) as exit_:
            main([*(line or ["resume", "run", "--budget", "90000"]), "--no-report"])
        assert exit_.value.code == 0
        Path("limits.csv").unlink(missing_ok=True)
    front = pd.read_csv("run/front.csv")
    assert mosad.load("run").n_evals == 90_000
    assert (front.Hazel + front.Larch + front.Rowan).between(0.1 - 1e-9, 0.4 + 1e-9).all()
    assert (front.Willow <= (front.Cedar + front.Elm) / 4 + 1e-9).all()
    assert front.Elm.min() >= 0.05 - 1e-9
    assert front.Alder.max() <= 0.2
