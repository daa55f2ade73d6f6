"""Cash from a fund's prices, yields or returns, in a Series or a file."""

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.common.calendar import latest_on
from regimebt.common.cash import cash_prices, identify
from regimebt.feeds import read_prices
from regimebt.feeds.files.cash import read_cash
from regimebt.feeds.settings import ReadSettings

DAYS = pd.bdate_range("2023-01-02", periods=130, name="Date")
NOISE = np.random.default_rng(0).normal(size=(4, len(DAYS)))
YIELD = pd.Series(4.5 + 0.03 * NOISE[0].cumsum(), DAYS, name="rate").round(2)
FUND = pd.Series(np.exp((0.00015 + 0.0001 * NOISE[1]).cumsum()), DAYS, name="fund")
BILL = pd.Series(0.015 + 0.001 * DAYS.month, DAYS).round(3)


@pytest.mark.parametrize(
    ("series", "kind"),
    [
        (FUND, "prices"),
        ((91 * FUND).round(2), "prices"),
        ((25 * FUND + 0.02 * NOISE[2]).round(2), "prices"),
        (FUND * 0 + 100, "prices"),
        (YIELD, "annual-percent"),
        (YIELD.astype("float32"), "annual-percent"),
        (YIELD - 5, "annual-percent"),
        (YIELD * 0 + 5.33, "annual-percent"),
        (((YIELD - YIELD.min()) / 4).round(2), "annual-percent"),
        (BILL, "percent"),
        (BILL / 100, "returns"),
        (FUND.pct_change(), "returns"),
    ],
)
def test_the_values_say_what_they_are(series, kind):
    assert identify(series)[1] == kind


@pytest.mark.parametrize(
    "series", [YIELD / 100, YIELD * 0 + 0.02, YIELD * 0 + 1, YIELD * 5, 40 + 500 * BILL]
)
def test_a_doubt_names_the_setting(series):
    with pytest.raises(InputError, match="cash_values=KIND"):
        cash_prices(series)


@pytest.mark.parametrize("rates", [YIELD, YIELD - 5, YIELD * 0])
def test_a_yield_is_earned_from_the_next_day(rates):
    reading = cash_prices(rates)
    prices, (sentence,) = reading.prices, reading.notes
    assert reading.is_rate
    expected = (1 + rates.shift() / 36500) ** DAYS.to_series().diff().dt.days - 1
    np.testing.assert_allclose(latest_on(prices, DAYS).pct_change(), expected, atol=1e-15)
    assert "'rate' is read as annual yields in percent" in sentence
    np.testing.assert_allclose(cash_prices(rates / 100, "annual-fraction").prices, prices)


def test_a_monthly_average_is_not_earned_in_its_own_month():
    prices = cash_prices(
        pd.Series([2.0, 4.0, 6.0], pd.date_range("2023", periods=3, freq="MS"))
    ).prices
    assert prices.index[0] == pd.Timestamp("2023-02-01")
    assert prices["2023-03-01"] / prices["2023-02-01"] == pytest.approx((1 + 0.02 / 365) ** 28)


def test_a_rate_does_not_outlive_a_long_gap():
    prices = cash_prices(YIELD.drop(DAYS[40:80])).prices
    assert latest_on(prices, DAYS)[DAYS[60:80]].isna().all()


def test_files_of_each_kind(tmp_path):
    path = tmp_path / "cash.csv"
    (90 * FUND)[::-1].to_csv(path)
    assert read_cash(path).prices.tolist() == read_prices(path)["fund"].tolist()
    YIELD.astype(object).mask(DAYS[9] == DAYS, ".").to_csv(path)
    reading = read_cash(path, end=DAYS[50])
    prices, notes = reading.prices, reading.notes
    assert prices.equals(read_cash(path).prices[: DAYS[50]]) and "annual yields" in notes[0]
    pd.DataFrame({"Mkt": NOISE[2], "Size": NOISE[3], "Safe": 0.02}, DAYS).to_csv(path)
    np.testing.assert_allclose(read_cash(path).prices.pct_change()[DAYS], 0.0002)
    pd.DataFrame({"1 Mo": YIELD - 1, "3 Mo": YIELD}).to_csv(path)
    with pytest.raises(InputError, match="cash_column=NAME"):
        read_cash(path)
    np.testing.assert_allclose(
        read_cash(path, ReadSettings(cash_column="3 Mo")).prices, cash_prices(YIELD).prices
    )


def test_real_yields_agree_with_an_index_accrued_elsewhere(real_data):
    index = read_prices(real_data / "cash_tbill.csv").iloc[:, 0]["1990":"2025"]
    prices = latest_on(read_cash(real_data / "tbill_yield.csv").prices, index.index)
    np.testing.assert_allclose(prices / prices.iloc[0], index / index.iloc[0], rtol=1e-7)


@pytest.mark.parametrize("dated", ["ME", "BME", "MS", "BMS"])
def test_a_months_return_is_earned_in_that_month(dated):
    returns = pd.Series([0.1, 0.4, 0.2, 0.5, 0.3], pd.date_range("2023", periods=5, freq=dated))
    prices = cash_prices(returns, "percent").prices
    ends = returns.index if dated.endswith("E") else returns.index + pd.offsets.MonthEnd()
    np.testing.assert_allclose(prices[ends] / 100, (1 + returns / 100).cumprod())
    assert prices.index[0] == pd.Timestamp("2022-12-31")


def test_a_missing_month_of_returns_stays_a_gap():
    returns = pd.Series(0.4, pd.date_range("2023", periods=8, freq="ME").delete(3))
    prices = cash_prices(returns, "percent").prices
    assert latest_on(prices, pd.DatetimeIndex(["2023-04-20"])).isna().all()
    assert prices["2023-05-31"] / prices["2023-04-30"] == pytest.approx(1.004)


@pytest.mark.parametrize(
    ("name", "basis", "days"),
    [("DTB3", None, 365), ("SONIA", None, 365), ("SOFR", None, 360), ("SOFR", 365, 365)],
)
def test_the_days_in_a_rates_year(name, basis, days):
    reading = cash_prices(YIELD.rename(name), basis=basis)
    assert reading.prices.iloc[1] / 100 == pytest.approx(1 + YIELD.iloc[0] / 100 / days, abs=1e-12)
    assert f"actual/{days}" in reading.notes[0]


def test_each_rate_in_a_list_of_changes_stands_until_the_next(tmp_path):
    dates = pd.to_datetime(["2019-02-01", "2020-03-11", "2020-03-19", "2022-05-05", "2022-06-16"])
    changes = pd.Series([1.75, 1.25, 0.5, 2.0, 3.25], dates, name="Bank Rate")
    changes[::-1].to_csv(tmp_path / "bank.csv")
    standing = changes.reindex(pd.date_range(dates[0], "2024-01-01")).ffill()
    expected = 100 * (1 + standing.shift(fill_value=0) / 36500).cumprod()
    for end in "2019-12-31", "2024-01-01":
        reading = read_cash(tmp_path / "bank.csv", end=pd.Timestamp(end))
        np.testing.assert_allclose(reading.prices, expected[:end])


def test_a_publishers_columns_and_lines_around_the_rate(tmp_path):
    path = tmp_path / "rates.csv"
    expected = cash_prices(YIELD, basis=360).prices
    beside = {"Rate Type": "SOFR", "Rate (%)": YIELD, "99th Percentile (%)": YIELD + 0.1}
    pd.DataFrame(beside).to_csv(path)
    np.testing.assert_allclose(read_cash(path).prices, expected)
    rows = YIELD.to_csv(sep=";", decimal=",", float_format="%.3f", header=False)
    path.write_text(f";EONIA\nEinheit;Prozent\nStand;2023-07-03\n{rows}")
    np.testing.assert_allclose(read_cash(path).prices, expected)


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%YM%m"])
def test_a_month_earns_its_own_return(form, tmp_path):
    months = pd.date_range("2001-01-01", periods=10, freq="MS")
    text = pd.DataFrame({"RF": 0.1 * months.month}, months.strftime(form)).to_csv()
    (tmp_path / "cash.csv").write_text(text + "\nAnnual\n,RF\n2001,5.5\n")
    prices = read_cash(tmp_path / "cash.csv", ReadSettings(cash_values="percent")).prices
    assert prices["2001-03-31"] / prices["2001-02-28"] == pytest.approx(1.003)
    with pytest.raises(InputError, match="monthly"):
        read_prices(tmp_path / "cash.csv")


def test_a_monthly_rate_that_creeps_like_a_fund_asks_for_cash_values():
    months = pd.date_range("2021-01-01", periods=30, freq="MS")
    with pytest.raises(InputError, match="cash_values"):
        identify(pd.Series(3 + 0.01 * np.arange(30), months))


def test_a_target_range_is_read_as_its_middle(tmp_path):
    rows = "2023-01-05,25,0-0.25\n2023-02-02,50,0.50-0.75\n2023-06-15,100,1.50-1.75\n"
    (tmp_path / "cash.csv").write_text("Date,Increase,Level (%)\n" + rows)
    cash = read_cash(tmp_path / "cash.csv")
    assert cash.prices["2023-03-02"] / cash.prices["2023-03-01"] == pytest.approx(1 + 0.00625 / 365)
    assert "middle" in cash.notes[-1]
