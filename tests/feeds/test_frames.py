import pickle

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.common.notes import Kind, Note
from regimebt.feeds.files.cash import read_cash
from regimebt.feeds.frames import frame_market
from regimebt.feeds.settings import ReadSettings


def stacked(frame, ticker="ticker", close="close"):
    return frame.rename_axis(columns=ticker).stack().rename(close).reset_index()


SHAPES = {
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "zoned": lambda frame: frame.tz_localize("America/New_York"),
    "periods": lambda frame: frame.to_period("D"),
    "written dates": lambda frame: frame.set_axis(frame.index.strftime("%d/%m/%Y")),
    "packed dates": lambda frame: frame.set_axis(frame.index.strftime("%Y%m%d").astype(int)),
    "date column": lambda frame: frame.reset_index(),
    "row numbers": lambda frame: frame.reset_index().reset_index(),
    "written numbers": lambda frame: frame.map("{:,.2f}".format),
    "joined levels": lambda frame: frame.add_suffix("_Close"),
    "long": stacked,
    "long, other names": lambda frame: stacked(frame, "asset", "price"),
    "long, indexed": lambda frame: stacked(frame).set_index(["ticker", "Date"]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_structure_of_a_frame_does_not_change_its_prices(shape, wide, assert_prices):
    market = frame_market(SHAPES[shape](wide))
    assert_prices(market.close[list(wide)], wide)
    assert market.close.shape == wide.shape


@pytest.mark.parametrize(
    "names",
    [["Equity", "Dividend", "Currency"], ["Last", "Return", "Year"], ["Close", "ID", "Day"]],
)
def test_every_column_of_closes_is_an_asset_whatever_its_name(names, wide, assert_prices):
    frame = wide.set_axis(names, axis=1)
    market = frame_market(frame)
    assert_prices(market.close, frame)
    assert market.notes == ()


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_levels_give_adjusted_opens(order, bars):
    frame = pd.concat({"LOW": bars, "OPEN": 2 * bars}, axis=1).reorder_levels(order, axis=1)
    market = frame_market(frame)
    opens = bars["Open"] * bars["Adj Close"] / bars["Close"]
    np.testing.assert_allclose(market.close["LOW"], bars["Adj Close"])
    np.testing.assert_allclose(market.bars["open"]["OPEN"], 2 * opens)


def test_a_factor_beside_the_bars_adjusts_the_close(bars):
    factor = np.repeat([0.99, 1.0], 20)
    market = frame_market(bars.drop(columns="Adj Close").assign(adj_factor=factor))
    np.testing.assert_allclose(market.close["prices"], bars["Close"] * factor)


def test_returns_are_compounded(wide):
    returns = 100 * wide.pct_change().fillna(0)
    market = frame_market(returns, ReadSettings(values="percent"))
    np.testing.assert_allclose(market.close, 100 * wide / wide.iloc[0])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda frame: frame.reset_index(drop=True), "has no dates"),
        (lambda frame: frame.set_axis([pd.NaT, *frame.index[1:]]), "line 2: '' is not a date"),
        (lambda frame: frame.set_axis(["A", "B", "A"], axis=1), "more than one column named 'A'"),
        (lambda frame: frame.assign(AAA=np.inf), "'inf' under 'AAA' is not a number"),
        (lambda frame: stacked(frame, close="a").assign(b=1.5), "no close"),
    ],
)
def test_a_frame_that_cannot_be_read_says_why(damage, message, wide):
    with pytest.raises(InputError, match=message):
        frame_market(damage(wide))


def test_a_column_states_the_currency_of_one_assets_bars(bars):
    assert frame_market(bars.assign(Currency="EUR")).currencies == {"prices": "EUR"}


def test_a_warning_about_the_cash_file_stays_a_warning(wide, tmp_path):
    fund = pd.Series(90 + np.arange(40) / 100, wide.index, name="fund")
    fund.sample(frac=1, random_state=0).to_csv(tmp_path / "cash.csv")
    reading = read_cash(tmp_path / "cash.csv")
    how, unsorted = pickle.loads(pickle.dumps(reading.notes))
    assert not reading.is_rate
    assert (how.kind, how.is_warning) == (Kind.CASH, False)
    assert isinstance(unsorted, Note) and unsorted.is_warning
    assert unsorted.startswith("Cash prices: Warning: 'fund'")
    assert unsorted.message.startswith("Cash prices: 'fund'")
