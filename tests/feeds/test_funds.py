"""Dividends, funds' own columns and stated currencies, in files and in DataFrames."""

import numpy as np
import pandas as pd
import pytest

from regimebt.feeds.frames import frame_market
from regimebt.feeds.settings import ReadSettings


def fund(seed=0, volatility=0.003, paid=1.0):
    """A traded price, six dividends, and a holder's wealth in units of the last price."""
    days = pd.bdate_range("2023-01-02", periods=130, name="Date")
    dividends = pd.Series(0.0, days)
    dividends.iloc[15::20] = paid
    moves = np.random.default_rng(seed).normal(0, volatility, len(days))
    price = (100 * np.exp(moves.cumsum()) - dividends.cumsum()).round(2)
    wealth = price * (1 + dividends / price).cumprod()
    total = wealth * price.iloc[-1] / wealth.iloc[-1]
    return pd.DataFrame({"price": price, "paid": dividends, "total": total})


FUND = fund()


@pytest.mark.parametrize(
    "columns",
    [
        {"Close": FUND.price, "Dividends": FUND.paid},
        {"Close": FUND.price, "Dividends": FUND.paid / 4, "Capital Gains": FUND.paid * 0.75},
        {"NAV": FUND.price, "Dividend": FUND.paid / 4, "Total Distribution": FUND.paid},
        {"NAV per Share": FUND.price, "Ex-Dividends": FUND.paid, "Shares Outstanding": 7e6},
        {"Anteilswert": FUND.price, "Ausschüttung": FUND.paid, "Fondsvolumen": FUND.price * 9},
        {"NAV": FUND.price, "NAV (dividends reinvested)": FUND.total, "Dividend": FUND.paid},
        {"单位净值": FUND.price, "累计净值": FUND.price + 1, "复权单位净值": FUND.total},
        {"Close": FUND.price, "Adj Close": FUND.total, "Dividends": FUND.paid},
        {"Close": FUND.price, "Return": FUND.total.pct_change(), "Dividends": FUND.paid},
        {"Close": FUND.total, "Dividends": FUND.paid},
        {"X": FUND.price, "X Dividend": FUND.paid},
        {"NAV": FUND.price, "Market Price": FUND.price + 1, "Div": FUND.paid, "Units": 9e5},
        {"Close": FUND.price, "Income": FUND.paid / 2, "LT Cap Gain": FUND.paid / 2},
        {"Close": FUND.price, "Ex-Dividend Amount": FUND.paid, "Distribution Rate": 4.1},
        {"NAV": FUND.price, "Distribution": FUND.paid / 4, "Capital Gains": FUND.paid * 0.75},
        {"NAV": FUND.price, "Cap Gains": FUND.paid, "LT Cap Gain": FUND.paid / 2},
        {"NAV": FUND.price, "Cumulative NAV": FUND.price + FUND.paid.cumsum()},
        {"NAV": FUND.price, "Div": FUND.paid, "Reinvest Price": FUND.price.where(FUND.paid > 0)},
        {"NAV": FUND.price, "Div": FUND.paid, "Growth of 10,000": FUND.total * 100},
        {"NAV": FUND.price, "Div": FUND.paid, "Eilinen": FUND.price.shift(), "Kulut": 0.2},
        {"NAV": FUND.price, "Div": FUND.paid, "SEC Yield": fund(1).price / 25},
        {"X_Close": FUND.price, "X_Dividends": FUND.paid},
    ],
    ids=lambda columns: ",".join(columns),
)
@pytest.mark.parametrize("dividends", [None, "reinvest"])
def test_dividends_count_exactly_once(columns, dividends, read):
    close = read(pd.DataFrame(columns)[::-1], dividends=dividends).close
    np.testing.assert_allclose(close.squeeze(), FUND.total, rtol=1e-9)


def test_the_setting_settles_a_doubt_in_files_and_frames(read):
    noisy = fund(volatility=0.02, paid=0.2)
    bars = pd.DataFrame({"Open": noisy.price, "Close": noisy.price, "Dividends": noisy.paid})
    for dividends, column in (None, "price"), ("ignore", "price"), ("reinvest", "total"):
        of_frame = frame_market(bars, ReadSettings(dividends=dividends))
        for market in read(bars, dividends=dividends), of_frame:
            np.testing.assert_allclose(market.close["prices"], noisy[column])
            np.testing.assert_allclose(market.bars["open"]["prices"], noisy[column])
            (note,) = market.notes
            assert "6 days" in note and note.is_warning == (dividends is None)


def test_dividends_are_added_to_a_close_that_is_adjusted_only_for_a_split(read):
    factor = np.where(np.arange(130) < 60, 2, 1)
    columns = {"Close": FUND.price * factor, "Dividends": FUND.paid * factor, "CFACPR": factor}
    close = read(pd.DataFrame(columns), dividends="reinvest").close["prices"]
    np.testing.assert_allclose(close, FUND.total)


def test_a_reinvested_close_ends_as_the_price_of_a_share(read):
    end = FUND.index[70]
    close = read(pd.DataFrame({"NAV": FUND.price, "Dividend": FUND.paid}), end=end).close["prices"]
    np.testing.assert_allclose(close, FUND.total[:end] * FUND.price[end] / FUND.total[end])


@pytest.mark.parametrize("seed", range(30))
def test_a_close_is_the_total_return_or_is_left_alone_with_a_warning(seed, read):
    pick = np.random.default_rng(seed).choice
    drawn = fund(seed, pick([0.001, 0.005, 0.02]), pick([0.05, 0.5, 2]))
    given = drawn.total.round(pick([2, 6])) if seed % 2 else drawn.price
    market = read(pd.DataFrame({"Close": given, "Dividends": drawn.paid}))
    expected = given if market.notes[0].is_warning else drawn.total
    np.testing.assert_allclose(market.close["prices"], expected, rtol=1e-4)


def test_a_count_of_shares_under_an_unknown_header_is_no_asset(read):
    market = read(pd.DataFrame({"Arvo": FUND.price, "Osuudet": 7_000_000 + FUND.index.month}))
    assert list(market.close) == ["Arvo"] and "left out 'Osuudet'" in market.notes[0]


def test_stated_currencies_are_kept_and_a_mix_is_a_warning(wide, read):
    rows = wide.rename_axis(columns="ticker").stack().rename("close").reset_index("ticker")
    rows["currency"] = rows["ticker"].map({"AAA": "USD", "BBB": "USD", "CCC": "GBp"})
    for market in read(rows), frame_market(rows):
        assert market.currencies == {"AAA": "USD", "BBB": "USD", "CCC": "GBX"}
        assert market.notes[0].is_warning and "'CCC' in GBX" in market.notes[0]
    assert read(rows.assign(currency="EUR")).notes == ()
    changed = wide[["AAA"]].assign(Currency=["DEM"] * 20 + ["EUR"] * 20)
    assert "DEM and EUR" in read(changed.rename(columns={"AAA": "Close"})).notes[0]


@pytest.mark.parametrize("nav", ["NAV", "Fund NAV", "Net Asset Value"])
def test_a_fund_among_other_assets_keeps_them_and_its_dividends(nav, read):
    others = {"Benchmark": FUND.total * 3, "High Yield": fund(1).price}
    columns = {nav: FUND.price, "Dividend": FUND.paid, "12-Month Yield": 4.1, **others}
    close = read(pd.DataFrame(columns)).close
    assert list(close) == [nav, *others]
    np.testing.assert_allclose(close, pd.DataFrame({nav: FUND.total, **others}))


def test_a_nav_that_is_named_as_the_close_still_gets_its_dividends(read):
    market = read(pd.DataFrame({"NAV": FUND.price, "Dividend": FUND.paid}), close_column="NAV")
    np.testing.assert_allclose(market.close["prices"], FUND.total)


def test_a_column_of_currencies_is_known_by_its_codes(wide, read):
    rows = wide.rename_axis(columns="ticker").stack().rename("close").reset_index("ticker")
    rows["Quoted in"] = rows["ticker"].map({"AAA": "USD", "BBB": "USD", "CCC": "EUR"})
    for market in read(rows), frame_market(rows):
        assert market.currencies == {"AAA": "USD", "BBB": "USD", "CCC": "EUR"}


@pytest.mark.parametrize("header", ["Cumulative NAV", "Dividend Rate"])
def test_a_column_that_stands_alone_is_the_series(header, read):
    np.testing.assert_allclose(read(pd.DataFrame({header: FUND.total})).close[header], FUND.total)
