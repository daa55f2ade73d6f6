"""Feeds that are stepped and read together show what they would one by one."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from markets import prices

from regimebt.feeds import add_feeds
from regimebt.feeds.latest import LatestCloses
from regimebt.hooks.lockstep import LockstepCerebro

WHOLE = prices(40)
RAGGED = WHOLE.copy()
RAGGED.iloc[:9, 0] = np.nan  # lists late
RAGGED.iloc[[15, 16, 39], 1] = np.nan  # is halted, and ends early


class Watcher(bt.Strategy):
    def __init__(self):
        self.average = bt.indicators.SMA(self.data1, period=3)
        self.seen = []

    def start(self):
        self.latest = LatestCloses({feed._name: feed for feed in self.datas})
        self.read = []

    def prenext(self):
        bars = [(len(feed), feed.datetime[0], feed.close[0]) for feed in self.datas if len(feed)]
        self.seen.append((self.datetime[0], bars, self.broker.getvalue()))
        self.latest.read()
        self.read.append([*self.latest.latest, *self.latest.priced, *self.latest.closes])

    def next(self):
        self.prenext()
        self.seen.append(self.average[0])
        self.buy(self.data1)


def watch(cerebro, closes, **options):
    add_feeds(cerebro, closes)
    cerebro.addstrategy(Watcher)
    return cerebro.run(stdstats=False, **options)[0]


@pytest.mark.parametrize("closes", [WHOLE, RAGGED], ids=["whole", "ragged"])
def test_lockstep_shows_what_cerebro_shows(closes):
    assert watch(LockstepCerebro(), closes).seen == watch(bt.Cerebro(), closes).seen


@pytest.mark.parametrize("closes", [WHOLE, RAGGED], ids=["whole", "ragged"])
@pytest.mark.parametrize("options", [{}, {"runonce": False}, {"preload": False}])
def test_the_latest_closes_are_those_of_the_frame(closes, options):
    ordinals = closes.index.map(pd.Timestamp.toordinal).to_numpy()
    days = np.maximum.accumulate(closes.notna().to_numpy() * ordinals[:, None])
    expected = np.hstack([days, days, closes.ffill()])
    np.testing.assert_array_equal(watch(bt.Cerebro(), closes, **options).read, expected)
