"""A bar belongs to the local date of its session, however Backtrader was told the zone."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
import pytz
from cerebros import bars, cerebro_on, run

from regimebt.analyzers import Turnover
from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds
from regimebt.strategies import EqualWeight

DAYS = pd.DatetimeIndex(["2021-03-11", "2021-03-12", "2021-03-15", "2021-03-29", "2021-03-30"])
DAYS = DAYS.insert(3, "2021-03-19")  # across both changes to summer time
CLOSES = pd.DataFrame({"A": [10, 11, 9, 12, 13, 11], "B": [20, 19, 23, 22, 18, 21]}, DAYS)
ZONES = ["America/New_York", "Europe/Berlin", "Asia/Tokyo", "Asia/Kolkata"]
HOURLY = {"timeframe": bt.TimeFrame.Minutes, "compression": 60}
CLOSING_BELL = {"sessionend": pd.Timestamp("15:00").time()}


def pandas_feed(frame, **options):
    return bt.feeds.PandasData(dataname=frame, **options)


def csv_feed(frame, path, **options):
    frame.to_csv(path, date_format="%Y-%m-%d %H:%M:%S")
    return bt.feeds.GenericCSVData(dataname=str(path), openinterest=-1, **options)


def in_a_column(frame):
    return frame.rename_axis("Date").reset_index()


def in_utc(frame, zone):
    return frame.tz_localize(zone).tz_convert("UTC")


def with_offsets(frame, zone):
    stamps = [pd.Timestamp(stamp.isoformat()) for stamp in frame.index.tz_localize(zone)]
    return frame.set_axis(pd.Index(stamps, dtype=object))


# Each takes local bars, a zone's name, a path for a file, and the feed's other arguments.
WAYS = {
    "no zone": lambda f, z, p, **o: pandas_feed(f, **o),
    "index": lambda f, z, p, **o: pandas_feed(f.tz_localize(z), **o),
    "offsets": lambda f, z, p, **o: pandas_feed(with_offsets(f, z), **o),
    "column": lambda f, z, p, **o: pandas_feed(in_a_column(f.tz_localize(z)), datetime="date", **o),
    "direct": lambda f, z, p, **o: bt.feeds.PandasDirectData(
        dataname=f.tz_localize(z), openinterest=-1, **o
    ),
    "index and tz": lambda f, z, p, **o: pandas_feed(f.tz_localize(z), tz=pytz.timezone(z), **o),
    "utc and tz": lambda f, z, p, **o: pandas_feed(in_utc(f, z), tz=z, **o),
    "tzinput": lambda f, z, p, **o: pandas_feed(f, tzinput=z, **o),
    "tzinput and tz": lambda f, z, p, **o: pandas_feed(f, tzinput=z, tz=z, **o),
    "csv tzinput": lambda f, z, p, **o: csv_feed(f, p, tzinput=z, **o),
    "csv tzinput and tz": lambda f, z, p, **o: csv_feed(f, p, tzinput=z, tz=z, **o),
}
DAILY_WAYS = WAYS | {
    "dates and tz": lambda f, z, p: pandas_feed(f, tz=z),
    "dates shown elsewhere": lambda f, z, p: pandas_feed(f, tzinput=z, tz="America/Chicago"),
    "csv": lambda f, z, p: csv_feed(f, p),
    "csv tz": lambda f, z, p: csv_feed(f, p, tz=z),
    "csv tz and bell": lambda f, z, p: csv_feed(f, p, tz=z, **CLOSING_BELL),
}
HOURLY_WAYS = WAYS | {
    "tz and bell": lambda f, z, p, **o: pandas_feed(in_utc(f, z), tz=z, **CLOSING_BELL, **o),
}


def hourly(close):
    parts = [(close * scale).shift(hour, freq="h") for hour, scale in [(10, 1.05), (15, 1)]]
    return bars(pd.concat(parts).sort_index())


def add(cerebro, name, kind, way, zone, folder):
    path = folder / f"{name}.csv"
    if kind == "ours":
        add_feeds(cerebro, CLOSES[[name]])
    elif kind == "daily":
        cerebro.adddata(DAILY_WAYS[way](bars(CLOSES[name]), zone, path), name=name)
    else:
        feed = HOURLY_WAYS[way](hourly(CLOSES[name]), zone, path, **HOURLY)
        if kind == "cloned":
            cerebro.adddata(feed, name=f"{name} by the hour")
        cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days, name=name)


def assert_right(folder, first, second, **options):
    cerebro = cerebro_on({}, coc=True, commission=0.0, **options)
    add(cerebro, "A", *first, folder)
    add(cerebro, "B", *second, folder)
    result = run(cerebro, EqualWeight, assets=["A", "B"]).result
    expected = CLOSES.pct_change().mean(axis=1).iloc[1:]
    assert list(result.returns.index) == list(expected.index), (first, second)
    np.testing.assert_allclose(result.returns, expected, atol=1e-8, err_msg=f"{first} {second}")
    np.testing.assert_allclose(result.weights, 0.5, atol=1e-8, err_msg=f"{first} {second}")
    assert (result.rejected_orders, result.fallbacks) == (0, {})


@pytest.mark.parametrize(
    ("kind", "way"),
    [*(("daily", way) for way in DAILY_WAYS), *(("resampled", way) for way in HOURLY_WAYS)],
)
def test_every_way_to_give_a_zone_alone_and_mixed(kind, way, tmp_path):
    new_york, berlin, tokyo, kolkata = ((kind, way, zone) for zone in ZONES)
    assert_right(tmp_path, new_york, ("ours", "", ""))
    assert_right(tmp_path, berlin, ("ours", "", ""))
    assert_right(tmp_path, tokyo, new_york)
    if "tzinput" in way:  # the one way in which Backtrader converts a stamp back and forth
        assert_right(tmp_path, kolkata, kolkata)


@pytest.mark.parametrize("kind", ["daily", "resampled", "cloned"])
@pytest.mark.parametrize("mode", [{}, {"runonce": False}])
def test_a_late_stamp_beside_an_early_one(kind, mode, tmp_path):
    late = (kind, "csv tz" if kind == "daily" else "index and tz", "America/New_York")
    assert_right(tmp_path, ("daily", "no zone", ""), late, **mode)
    if kind != "cloned":
        assert_right(tmp_path, late, ("daily", "index", "Asia/Tokyo"), **mode)


def test_mixed_feeds_fill_at_the_next_open(tmp_path):
    def returns(kind):
        cerebro = cerebro_on({})
        add(cerebro, "A", "daily", "no zone", "", tmp_path)
        frame = hourly(CLOSES["B"])
        if kind == "daily":
            rules = {"open": "first", "high": "max", "low": "min", "close": "last"}
            cerebro.adddata(pandas_feed(frame.groupby(frame.index.normalize()).agg(rules)), "B")
        else:
            cerebro.resampledata(pandas_feed(frame, **HOURLY), "B", timeframe=bt.TimeFrame.Days)
        return run(cerebro, EqualWeight).result.returns

    pd.testing.assert_series_equal(returns("resampled"), returns("daily"))


@pytest.mark.parametrize("wrap", [bt.Cerebro.chaindata, bt.Cerebro.rolloverdata])
def test_a_wrapper_has_the_zone_of_what_it_wraps(wrap):
    cerebro = cerebro_on({}, coc=True)
    wrap(cerebro, pandas_feed(bars(CLOSES["A"]).tz_localize("Asia/Tokyo")), name="A")
    assert list(run(cerebro, EqualWeight).result.returns.index) == list(DAYS[1:])


def test_the_analyzers_date_a_users_strategy_alike(tmp_path):
    class Buyer(bt.Strategy):
        def nextstart(self):
            self.buy()

    cerebro = cerebro_on({}, coc=True)
    add(cerebro, "A", "resampled", "index", "Europe/Berlin", tmp_path)
    cerebro.addanalyzer(Turnover)
    assert list(run(cerebro, Buyer).analyzers.turnover.result.returns.index) == list(DAYS[1:])


@pytest.mark.parametrize(
    ("feed", "message"),
    [
        (("resampled", "index", "Australia/Sydney"), "at 11:00 local time.*tz="),
        (("cloned", "index", "America/New_York"), "only after another feed has shown the next"),
    ],
)
def test_resampled_bars_that_cannot_be_placed_are_warned_of(feed, message, tmp_path):
    cerebro = cerebro_on({}, coc=True)
    add(cerebro, "A", *feed, tmp_path)
    add(cerebro, "B", "daily", "index", "Asia/Tokyo", tmp_path)
    cerebro.addstrategy(EqualWeight, assets=["A", "B"])
    with warnings.catch_warnings():
        warnings.simplefilter("error", RegimeWarning)
        with pytest.raises(RegimeWarning, match=message):
            cerebro.run()


def test_a_market_that_opens_before_midnight_utc_is_right_with_its_zone(tmp_path):
    assert_right(tmp_path, ("resampled", "index and tz", "Australia/Sydney"), ("ours", "", ""))
