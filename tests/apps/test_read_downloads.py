"""Price tables as sites and libraries write them. All the figures are made up."""

import gzip
import re
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mosad
from mosad._apps.portfolio.read import by_asset, read_portfolio
from mosad._apps.rebuild import rebuild
from mosad._errors import InputError
from mosad._files.options import TableOptions
from mosad._model.problem import spec_of

FIELDS = ["Open", "High", "Low", "Close", "Volume"]
POLISH = ["Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie", "Wolumen"]
MONTHS = pd.date_range("2024-01-31", periods=5, freq="ME", name="Date")
FRENCH = """This file was made up.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Monthly
,Food ,Soda
202401,   1.00, -99.99
202402,  -2.00, -99.99
202403,   3.00,   4.00
202404,   2.00,  -1.00
202405,  -1.00,   3.00

  Annual Returns
,Food ,Soda
  2021,  10.00,  -2.00
  2022,  -4.00,   5.00
  2023,   6.00,   9.00

Copyright 2024 Nobody
"""


def few_bars(close, volume):
    close = np.array(close, dtype=float)
    columns = [close - 0.5, close + 1, close - 1, close, volume]
    return pd.DataFrame(dict(zip(FIELDS, columns, strict=True)), MONTHS)


def many_bars(seed, days=60):
    rng = np.random.default_rng(seed)
    path = 50 * seed * np.exp(rng.normal(0, 0.004, days * 20).cumsum()).reshape(days, 20).round(3)
    volume = rng.lognormal(15, 0.3, days).astype(int)
    columns = [path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1], volume]
    dates = pd.bdate_range("2024-01-02", periods=days, name="Date")
    return pd.DataFrame(dict(zip(FIELDS, columns, strict=True)), dates).round(2)


@pytest.fixture(params=["few", "many"])
def bars(request):
    if request.param == "many":
        return {"AAA": many_bars(1), "BBB": many_bars(2)}
    return {
        "AAA": few_bars([100, 102, 101, 105, 107], [1000, 3000, 1500, 4000, 2000]),
        "BBB": few_bars([50, 49, 52, 51, 54], [1500, 3500, 2000, 4500, 2500]),
    }


def closes(bars, field="Close"):
    return pd.DataFrame({name: frame[field] for name, frame in bars.items()})


def flat(bars, form, fields=FIELDS):
    pairs = list(zip(FIELDS, fields, strict=True))
    return pd.DataFrame({form.format(a, new): bars[a][old] for a in bars for old, new in pairs})


def long(bars, fields=FIELDS):
    frame = pd.concat(bars, names=["Ticker"]).set_axis(fields, axis=1)
    return frame.reset_index()


def levels(bars):
    return pd.concat(bars, axis=1, names=["Ticker", "Price"])


def dated(bars, name, values):
    frame = closes(bars)
    return frame.set_axis(pd.Index(values(frame.index), name=name))


def assert_read_as(instance, prices):
    returns = prices.pct_change().iloc[1:]
    periods = 12 if len(prices) == 5 else 252
    assert (instance.assets, instance.periods_per_year) == (tuple(prices.columns), periods)
    assert np.allclose(instance.mean, returns.mean() * periods, rtol=1e-9, atol=0)
    assert np.allclose(instance.covariance, returns.cov() * periods, rtol=1e-9, atol=0)


def seconds(dates):
    return (dates - pd.Timestamp(0)) // pd.Timedelta("1s")


FORMS = {
    "yfinance": lambda b: levels(b).swaplevel(axis=1).sort_index(axis=1),
    "yfinance by ticker": levels,
    "quantmod": lambda b: flat(b, "{}.{}"),
    "field first": lambda b: flat(b, "{1}_{0}"),
    "flat in Polish": lambda b: flat(b, "{} {}", POLISH),
    "long": lambda b: long(b).set_index(["Date", "Ticker"]).sort_index()[["Close"]],
    "long with every field": long,
    "long in Polish": lambda b: long(b, POLISH),
    "long with a volume": lambda b: long(b, POLISH).drop(columns=POLISH[:3]),
    "yyyymmdd, newest first": lambda b: dated(
        b, "trade", lambda d: d.strftime("%Y%m%d").astype(int)
    )[::-1],
    "Unix seconds": lambda b: dated(b, "ts", seconds),
    "Unix milliseconds": lambda b: dated(b, "czas", lambda d: 1000 * seconds(d)),
    "serial numbers": lambda b: dated(b, "päivä", lambda d: seconds(d) // 86_400 + 25_569),
    "a counter": lambda b: closes(b).reset_index().rename_axis("Lp.").rename(lambda i: i + 253),
    "parts of the date too": lambda b: closes(b).assign(Jahr=2024, Tag=lambda f: f.index.day),
    "a timestamp too": lambda b: closes(b).assign(
        epoch=lambda f: seconds(f.index), n=lambda f: range(len(f))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_downloads_give_the_closing_prices(tmp_path, bars, form):
    frame = FORMS[form](bars)
    frame.to_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx", merge_cells=frame.index.nlevels == 1)
    for source in (frame, tmp_path / "a.csv", tmp_path / "a.xlsx"):
        assert_read_as(read_portfolio(source), closes(bars))


@pytest.mark.parametrize("fields", [FIELDS, POLISH, "levels"])
def test_a_file_for_each_asset(tmp_path, bars, fields):
    files = [tmp_path / "AAA.csv", tmp_path / "BBB.csv.gz"]
    for file, (name, frame) in zip(files, bars.items(), strict=True):
        yahoo = levels({name: frame}).swaplevel(axis=1)
        (yahoo if fields == "levels" else frame.set_axis(fields, axis=1)).to_csv(file)
    assert_read_as(read_portfolio(by_asset(files)), closes(bars))
    assert_read_as(read_portfolio(bars), closes(bars))
    highs = read_portfolio(by_asset(files), options=TableOptions(columns=[3]))
    assert_read_as(highs, closes(bars, "High"))


def test_a_run_on_several_files_finds_them_again(tmp_path, bars):
    for name, frame in bars.items():
        frame.to_csv(tmp_path / f"{name}.csv")
    result = mosad.portfolio(sorted(tmp_path.iterdir()), budget=2000, columns="Close")
    assert list(rebuild(spec_of(result._problem).source).variables) == ["AAA", "BBB"]
    assert "dates: Date; values: Close; left out: Open, High, Low, Volume." in result.notes[0]


@pytest.mark.parametrize("heading", ["Adj Close", "Bereinigt"])
def test_adjusted_prices_are_preferred(heading):
    bars = {"AAA": many_bars(1), "BBB": many_bars(2)}
    for frame in bars.values():
        frame.insert(4, heading, (frame.Close * np.where(np.arange(60) < 30, 0.98, 1)).round(4))
        frame.columns = frame.columns if "Close" in heading else [*POLISH[:4], heading, "Wolumen"]
    assert_read_as(read_portfolio(bars), closes(bars, heading))


def test_the_close_is_found_wherever_it_stands():
    bars = {"AAA": many_bars(1), "BBB": many_bars(2)}
    for order in (["Close", "Open", "High", "Low"], ["Open", "Close", "High", "Low"]):
        renamed = {name: f[order].set_axis(list("甲乙丙丁"), axis=1) for name, f in bars.items()}
        assert_read_as(read_portfolio(renamed), closes(bars))


@pytest.mark.parametrize("fields", [FIELDS, POLISH])
@pytest.mark.parametrize("kept", [slice(5), slice(4), slice(3, 5)])
def test_one_asset_is_not_taken_for_several(bars, fields, kept):
    frame = bars["AAA"].set_axis(fields, axis=1).iloc[:, kept]
    with pytest.raises(InputError, match=f"one asset's prices, in {fields[3]}.*--columns"):
        read_portfolio(frame, values="prices")


def test_a_high_and_a_low_alone_are_not_two_assets(bars):
    with pytest.raises(InputError, match="at least two assets"):
        read_portfolio(bars["AAA"].set_axis(POLISH, axis=1).iloc[:, 1:3])


def test_absurd_columns_stop_the_run_unless_they_are_chosen(bars):
    frame = closes(bars).assign(Obrót=bars["AAA"].Volume)
    with pytest.raises(InputError, match=r"Obrót move as no asset's do.*--columns AAA,BBB"):
        read_portfolio(frame)
    assert_read_as(read_portfolio(frame, options=TableOptions(columns=["aaa", 2])), closes(bars))
    assert len(read_portfolio(frame, options=TableOptions(columns=[1, 2, 3])).assets) == 3
    slipped = closes(bars)
    slipped.iloc[2, 0] *= 100
    with pytest.raises(InputError, match="AAA move as no asset's do"):
        read_portfolio(slipped)


def test_other_spacings_and_repeated_rows_are_refused():
    bars = {"AAA": many_bars(1), "BBB": many_bars(2)}
    with pytest.raises(InputError, match="BBB lacks too many"):
        read_portfolio(bars | {"BBB": bars["BBB"][::5]})
    with pytest.raises(InputError, match="one row for each date and asset"):
        read_portfolio(long(bars).iloc[[*range(120), 7]].reset_index(drop=True))


def test_frenchs_library(tmp_path):
    (tmp_path / "a.csv").write_text(FRENCH)
    (tmp_path / "a.txt").write_text(re.sub(r",", " ", FRENCH))
    (tmp_path / "a.gz").write_bytes(gzip.compress(FRENCH.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.CSV", FRENCH.replace("\n", "\r\n"))
    for path in tmp_path.iterdir():
        instance = read_portfolio(path, values="percent")
        assert instance.mean == pytest.approx([0.072, 0.24])
        for fact in ("has 2 tables", "-99.99 was taken to mark a gap", "start late: Soda"):
            assert fact in " ".join(instance.notes)
    annual = read_portfolio(path, values="percent", options=TableOptions(sheet=2))
    assert annual.mean == pytest.approx([0.04, 0.04])


def test_years_and_months_in_columns_of_their_own():
    prices = pd.DataFrame({"A": [100, 102, 101, 105, 107], "B": [50, 49, 52, 51, 54]})
    frame = prices.assign(Rok=[2023, 2023, 2024, 2024, 2024], Miesiąc=[11, 12, 1, 2, 3])
    assert_read_as(read_portfolio(frame[["Rok", "Miesiąc", "A", "B"]][::-1]), prices)


def test_a_last_row_of_averages(tmp_path, bars):
    (tmp_path / "a").write_text(
        closes(bars).to_csv() + "Keskiarvo,{:.2f},{:.2f}".format(*closes(bars).mean())
    )
    assert_read_as(read_portfolio(tmp_path / "a"), closes(bars))


def test_polars(bars):
    frame = closes(bars)
    table = pl.DataFrame({"day": list(frame.index.date), **frame.to_dict("list")})
    for source in (table, table.lazy(), table.unpivot(index="day")):
        assert_read_as(read_portfolio(source), frame)


@pytest.mark.parametrize("rows", [8, 24, 250])
def test_ordinary_assets_are_all_kept(rows):
    rng = np.random.default_rng(rows)
    names = ["US Equity", "US Bonds", "EU Equity", "EU Bonds", "LOW", "X"]
    for start in (100, rng.uniform(5, 50_000, 6)):
        for _ in range(10):
            moves = rng.normal(0, 0.03, (rows, 1)) + rng.normal(0, 0.03, (rows, 6))
            frame = pd.DataFrame(start * np.exp(moves.cumsum(axis=0) - moves[0]), columns=names)
            frame["Cash"] = 100 * 1.001 ** np.arange(rows)
            assert read_portfolio(frame.round(2)).assets == (*names, "Cash")


def test_formatted_dates_and_respelt_tickers(tmp_path, bars):
    prices = closes(bars)
    for form in ("{:,}", "{:.1f}"):
        frame = prices.set_axis([form.format(int(f"{day:%Y%m%d}")) for day in prices.index])
        frame[::-1].to_csv(tmp_path / "a", index_label="trade")
        assert_read_as(read_portfolio(tmp_path / "a"), prices)
    frame = long(bars)
    frame.loc[2, "Ticker"] = "aaa"
    assert_read_as(read_portfolio(frame), prices)
