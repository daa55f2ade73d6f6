"""Through every wrapper that Backtrader has, trading begins when the source is live."""

import backtrader as bt
import pandas as pd
import pytest
from cerebros import FakeLive, bars, cerebro_on, run
from markets import prices

from regimebt.strategies import EqualWeight

BARS = bars(prices(20)["SPX"])
DAYS = BARS.index


def feed(rows=slice(None), live_from=None):
    if live_from is None:
        return bt.feeds.PandasData(dataname=BARS[rows])
    return FakeLive(dataname=BARS[rows], backfill=live_from)


def started(cerebro, source):
    """These two wrappers leave their source half started."""
    source.setenvironment(cerebro)
    source._start()
    return source


def clone(cerebro, source):
    cerebro.adddata(source, name="source")
    cerebro.adddata(source.clone(), name="A")


def copy(cerebro, source):
    cerebro.adddata(cerebro.adddata(source, name="source").copyas("A"))


def filtered(cerebro, source):
    wrapper = bt.filters.DataFilter(dataname=started(cerebro, source), funcfilter=lambda _: True)
    cerebro.adddata(wrapper, name="A")


def chain(cerebro, source):
    cerebro.chaindata(source, name="A")


def rollover(cerebro, source):
    cerebro.rolloverdata(source, name="A")


def clone_of_chain(cerebro, source):
    cerebro.adddata(cerebro.chaindata(source, name="chain").clone(), name="A")


def first_order(cerebro):
    return run(cerebro, EqualWeight, assets=["A"]).analyzers.spy.orders.created.min()


@pytest.mark.parametrize("wrap", [clone, copy, filtered, chain, rollover, clone_of_chain])
@pytest.mark.parametrize("live_from", [None, 8])
def test_a_wrapper_neither_trades_early_nor_waits_for_ever(wrap, live_from):
    cerebro = cerebro_on({}, preload=False)
    wrap(cerebro, feed(live_from=live_from))
    assert first_order(cerebro) == DAYS[live_from or 0]


@pytest.mark.parametrize("wrap", [bt.Cerebro.chaindata, bt.Cerebro.rolloverdata])
def test_stored_bars_ahead_of_a_live_feed_are_backfill(wrap):
    cerebro = cerebro_on({})
    live = feed(slice(10, None), 3) if wrap is bt.Cerebro.chaindata else feed(live_from=13)
    wrap(cerebro, feed(slice(10)), live, name="A")
    assert first_order(cerebro) == DAYS[13]


@pytest.mark.parametrize("also_by_the_hour", [False, True])
def test_a_resampled_live_feed(also_by_the_hour):
    hours = pd.concat([BARS.shift(10, freq="h"), BARS.shift(15, freq="h")]).sort_index()
    source = FakeLive(dataname=hours, backfill=16, timeframe=bt.TimeFrame.Minutes, compression=60)
    cerebro = cerebro_on({})
    if also_by_the_hour:
        cerebro.adddata(source, name="hours")
    cerebro.resampledata(source, timeframe=bt.TimeFrame.Days, name="A")
    assert first_order(cerebro) == DAYS[7]  # the day that the first live bar closes


def test_a_brokers_feed_asked_only_for_history_is_not_waited_for():
    class Historical(FakeLive):
        params = (("historical", True),)

    assert first_order(cerebro_on({"A": Historical(dataname=BARS, backfill=99)})) == DAYS[0]
