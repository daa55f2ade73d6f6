"""Cerebros as users build them, with a spy on the broker."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd

from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds
from regimebt.regimes import Forecast, Forecaster


class Momentum(Forecaster):
    """A cheap forecaster that trades a lot."""

    min_history = 10

    def forecast(self):
        recent = self.returns[-10:]
        return Forecast(recent.mean(axis=0), np.cov(recent, rowvar=False))


class Spy(bt.Analyzer):
    """What the broker itself says: cash and value on every bar, and every order's last state."""

    def start(self):
        self.cash, self.value, self._orders = [], [], {}

    def notify_order(self, order):
        self._orders[order.ref] = {
            "asset": order.data._name,
            "status": order.getstatusname(),
            "created": pd.Timestamp(bt.num2date(order.created.dt).date()),
            "filled": order.executed.dt and pd.Timestamp(bt.num2date(order.executed.dt).date()),
            "size": order.executed.size,
            "price": order.executed.price,
        }

    def next(self):
        self.cash.append(self.strategy.broker.getcash())
        self.value.append(self.strategy.broker.getvalue())

    @property
    def orders(self):
        return pd.DataFrame(self._orders.values())

    @property
    def fills(self):
        return self.orders.query("size != 0")


class FakeLive(bt.feeds.PandasData):
    params = (("backfill", 0),)

    def islive(self):
        return True

    def _load(self):
        self.put_notification(self.DELAYED if self._idx + 1 < self.p.backfill else self.LIVE)
        return super()._load()


def bars(close, seed=0, gap=0.003):
    """OHLCV bars around a series of closes, with overnight gaps."""
    opens = close.shift().bfill() * np.exp(np.random.default_rng(seed).normal(0, gap, len(close)))
    high, low = 1.01 * np.maximum(opens, close), 0.99 * np.minimum(opens, close)
    return pd.DataFrame({"open": opens, "high": high, "low": low, "close": close, "volume": 1e6})


def all_bars(closes):
    return {name: bars(closes[name], seed) for seed, name in enumerate(closes)}


def cerebro_on(data, cash=1e6, commission=0.001, coc=False, **options):
    """`data` is a frame of closes, or a dict of name -> OHLCV frame or feed."""
    cerebro = bt.Cerebro(**{"stdstats": False, **options})
    if isinstance(data, pd.DataFrame):
        add_feeds(cerebro, data)
    else:
        for name, feed in data.items():
            is_frame = isinstance(feed, pd.DataFrame)
            cerebro.adddata(bt.feeds.PandasData(dataname=feed) if is_frame else feed, name=name)
    cerebro.broker.setcash(cash)
    cerebro.broker.setcommission(commission=commission)
    cerebro.broker.set_coc(coc)
    cerebro.addanalyzer(Spy, _name="spy")
    return cerebro


def run(cerebro, strategy, **params):
    """The finished strategy. Tests read fallbacks from its result, not from warnings."""
    cerebro.addstrategy(strategy, **params)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RegimeWarning)
        return cerebro.run()[0]
