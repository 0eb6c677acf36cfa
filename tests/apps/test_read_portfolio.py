import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mosad._apps.portfolio.read import portfolio_from_moments, read_portfolio
from mosad._errors import InputError

PRICES = Path(__file__).parents[2] / "examples" / "data" / "prices.csv"
SMALL = " 2\n .01 .04\n .02 .05\n 1 1 1.0\n 1 2 .5\n 2 2 1.0\n"
DATED = "date,A,B\n2024-01-31,10,20\n2024-02-29,11,21\n2024-03-31,12,19\n2024-04-30,13,22\n"


@pytest.fixture
def prices():
    return pd.read_csv(PRICES, comment="#", index_col=0, parse_dates=True)


def assert_matches_pandas(instance, prices, periods):
    returns = prices / prices.shift() - 1
    covariance = returns.corr() * np.outer(returns.std(), returns.std())
    assert instance.assets == tuple(prices.columns)
    assert np.allclose(instance.mean, returns.mean() * periods, rtol=1e-9, atol=0)
    assert np.allclose(instance.covariance, covariance * periods, rtol=1e-9, atol=0)


@pytest.mark.parametrize("number", [1, 2, 5])
def test_or_library_agrees_with_the_top_of_its_frontier(data, number):
    instance = read_portfolio(data / "portfolio" / f"port{number}.txt")
    best = instance.mean.argmax()
    top = np.loadtxt(data / "portfolio" / f"portef{number}.txt")[0]
    assert [instance.mean[best], instance.covariance[best, best]] == pytest.approx(top, rel=1e-6)
    assert instance.periods_per_year is None


def test_or_library_covariance(tmp_path):
    (tmp_path / "p").write_text(SMALL, encoding="utf-8")
    assert np.allclose(read_portfolio(tmp_path / "p").covariance, [[16e-4, 1e-3], [1e-3, 25e-4]])


def test_public_daily_prices(data):
    path = data / "portfolio" / "stock_prices.csv"
    instance = read_portfolio(path)
    assert_matches_pandas(instance, pd.read_csv(path, index_col=0), 252)
    assert "Assets that start late: FB, BABA, GM, UAA, MA." in instance.notes


def test_every_form_of_one_history(tmp_path, prices):
    returns = (prices / prices.shift() - 1).iloc[1:]
    prices[::-1].to_csv(tmp_path / "newest", sep=";", decimal=",", date_format="%d.%m.%Y")
    prices.reset_index().assign(remark="ok").to_csv(tmp_path / "indexed", na_rep="#N/A")
    pd.concat({"Close": prices}, axis=1).to_csv(tmp_path / "levels")
    prices.to_excel(tmp_path / "book.xlsx")
    returns.to_csv(tmp_path / "signs", float_format=lambda value: f"{value:.12%}")
    frames = [prices, prices.reset_index(), prices.to_period(), prices.tz_localize("UTC"), returns]
    for source in [PRICES, *tmp_path.iterdir(), *frames, prices.sample(frac=1, random_state=1)]:
        assert_matches_pandas(read_portfolio(source), prices, 12)
    with pytest.raises(InputError, match="--values percent"):
        read_portfolio(100 * returns)
    assert_matches_pandas(read_portfolio(100 * returns, values="percent"), prices, 12)
    for doubtful in (returns.abs(), 1 + returns):
        with pytest.raises(InputError, match="may hold prices or returns"):
            read_portfolio(doubtful)


@pytest.mark.parametrize(
    ("spacing", "periods"),
    [("B", 252), ("D", 365), ("W", 52), ("BME", 12), ("QE", 4), ("YE", 1), ("10D", 36.525)],
)
def test_annualised_from_the_spacing(prices, spacing, periods):
    prices.index = pd.date_range("1960-01-01", periods=len(prices), freq=spacing)
    instance = read_portfolio(prices)
    assert_matches_pandas(instance, prices, periods)
    assert any(f"Annualised with {periods} periods" in note for note in instance.notes)


def test_no_dates(prices):
    assert read_portfolio(prices.to_numpy()).periods_per_year is None
    assert_matches_pandas(read_portfolio(prices.to_dict("list"), periods_per_year=52), prices, 52)


def test_gaps_keep_the_move_across_them(prices):
    prices.iloc[20:23, 0] = prices.iloc[50:, 1] = np.nan
    instance = read_portfolio(prices.assign(Empty=np.nan))
    assert_matches_pandas(instance, prices.ffill(limit_area="inside"), 12)
    notes = " ".join(instance.notes)
    for fact in ("gaps in Alder (3 in all)", "end early: Birch", "two returns: Empty"):
        assert fact in notes


def test_patchy_histories_give_a_valid_covariance():
    rng = np.random.default_rng(1)
    returns = pd.DataFrame(rng.normal(0, 0.02, (30, 12))).mask(rng.random((30, 12)) < 0.5)
    assert np.linalg.eigvalsh(returns.corr().fillna(0))[0] < -0.1
    instance = read_portfolio(returns)
    assert np.linalg.eigvalsh(instance.covariance)[0] > -1e-15
    assert np.array_equal(instance.covariance, instance.covariance.T)
    assert np.allclose(np.diag(instance.covariance), returns.var())
    assert "made consistent" in instance.notes[-1]


def test_cash_and_numbered_assets(tmp_path):
    (tmp_path / "p").write_text(re.sub(r",\d\d\n", ",1\n", DATED.replace("A,B", "7203,6758")))
    instance = read_portfolio(tmp_path / "p")
    assert instance.assets == ("7203", "6758")
    assert instance.mean[1] == 0 and not instance.covariance[1].any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL.replace(" 2\n", " 2000000000\n"), "claims 2000000000 assets"),
        (SMALL.replace(" 2\n", " 3\n"), "line 4: expected the mean and deviation"),
        (SMALL.replace(" 1 2 .5\n", ""), "no correlation for assets 1 and 2"),
        (SMALL.replace("2 .5", "2 1.5"), "line 5: assets run from 1 to 2"),
        ("3\n.1 .1\n.1 .1\n.1 .1\n1 2 .9\n1 3 .9\n2 3 -.9\n", "contradict each other"),
        (DATED.replace(",11,", ",0,"), "row 3, column 2 (A): '0' is not above zero"),
        (DATED.replace(",11,", ",-11,"), "row 3, column 2 (A): '-11' is not above zero"),
        (DATED.replace("02-29", "01-31"), "row 3, column 1 (date): '2024-01-31' is also in row 2"),
        (DATED.replace("2024-02-29", "soon"), "row 3, column 1 (date): 'soon' is not a date"),
        (re.sub(r"(,\d\d)\n", r"\1p\n", DATED), "row 2, column 3 (B): '20p' is not a number"),
        (DATED.replace("A,B", "A,A"), "2 columns named 'A'"),
        ("Date,Open,High,Low\n2024-01-31,1,2,1\n", "one column for each of at least two assets"),
        (DATED[:43], "at least three rows"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "p").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(message)):
        read_portfolio(tmp_path / "p")


def test_moments_are_matched_by_name(prices):
    instance = portfolio_from_moments(prices.mean(), prices.cov().iloc[::-1, ::-1])
    assert instance.assets == tuple(prices.columns)
    assert np.allclose(instance.covariance, prices.cov())
    for bad in ([[1, 2], [2, 1]], [[1, 0], [0.5, 1]], [[-1, 0], [0, 1]]):
        with pytest.raises(InputError, match="positive semi-definite"):
            portfolio_from_moments([1, 2], bad)
