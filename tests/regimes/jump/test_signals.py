"""How the ladder reads each series, and what it says of each."""

import numpy as np
import pandas as pd
import pytest
from markets import prices

from regimebt.common.rates import is_rate
from regimebt.feeds import read_prices
from regimebt.regimes import label_regimes
from regimebt.regimes.jump.ladder import StressLadder
from regimebt.regimes.jump.stress import FLOOR

PRICES = prices(500)


def test_a_rate_is_known_by_its_name():
    rates = ["DGS10", "^TNX", "DTB3", "T10Y2Y", "US10Y", "bund_yield", "10Y Yield", "Rate"]
    others = ["HighYield", "high_yield", "Floating Rate", "Corporate", "exchange_rate", "TLT"]
    assert [name for name in rates + others if is_rate(name)] == rates


@pytest.mark.parametrize("level", [-1.0, 0.0, 15.0])
def test_a_rates_letters_depend_on_its_changes_alone(level):
    path = np.log(PRICES["SPX"] / PRICES["SPX"].iloc[0])
    by_rate = label_regimes((level + 3 * path).rename("DGS10"))
    by_price = label_regimes(np.exp(100 * path).rename("X"), bull=False)  # far above the floor
    pd.testing.assert_frame_equal(by_rate, by_price, atol=1e-4)


def test_no_letter_is_given_while_every_series_has_ended():
    frame = PRICES.copy()
    frame.iloc[300:400, 0] = np.nan
    labels = label_regimes(frame, regime_assets=["SPX"], bull=False)
    assert frame.index[130:].difference(labels.index).equals(frame.index[308:400])
    ladder = StressLadder(list(frame), regime_assets=["SPX"])
    returns = np.log(frame.ffill()).diff().iloc[1:]
    online = pd.DataFrame(
        [ladder.extend(row[None])[0] for row in returns.to_numpy()], returns.index
    )
    expected = labels.filter(like="p_").to_numpy()
    assert online.dropna().loc[labels.index[0] :].to_numpy() == pytest.approx(expected)
    others = label_regimes(frame, bull=False, explain=True).loc[frame.index[350]]
    assert np.isnan(others["times_usual_SPX"]) and others["times_usual_BOND"] > 0


def test_a_market_whose_own_prices_stand_still_keeps_its_letter():
    frame = PRICES.copy()
    frame.iloc[300:320] = np.nan
    assert label_regimes(frame.ffill(), bull=False).index[-300:].equals(frame.index[-300:])


def test_the_drivers_are_those_of_plain_pandas():
    variance = (np.log(PRICES).diff().iloc[1:] ** 2).ewm(halflife=5).mean()
    level = np.log(variance + FLOOR).iloc[20:]
    expected = np.exp((level - level.expanding().mean()) / 2)
    found = label_regimes(PRICES, bull=False, explain=True).filter(like="times_usual_")
    assert found.to_numpy() == pytest.approx(expected.loc[found.index].to_numpy())


def test_real_drivers_name_oil_in_2020_and_gold_in_2026(real_data):
    labels = label_regimes(read_prices(real_data / "paper_universe.csv"), bull=False, explain=True)
    for day, expected in {
        "2020-04-21": [3.6, 1.4, 1.6, 6.9, 1.4],
        "2022-10-14": [2.1, 1.9, 1.1, 1.4, 1.5],
        "2026-02-19": [0.9, 0.8, 3.2, 1.3, 1.0],
    }.items():
        assert labels.filter(like="times_usual_").loc[day].round(1).tolist() == expected


@pytest.mark.parametrize("start", ["1962", "2007-03"])
def test_the_real_ten_year_yield_is_quiet_in_2014_and_not_in_april_2025(real_data, start):
    rate = pd.read_csv(real_data / "treasury_10y_yield.csv", index_col=0, parse_dates=True)
    letters = label_regimes(rate.loc[start:])["regime"]
    assert letters.loc["2014"].max() < "E"
    assert letters.loc["2025-04"].min() >= "C"
    assert letters.loc["2025-04"].max() >= "D"
