"""Seeded draws of a strategy, a mandate, a fill and an awkward market.

CI runs a quick few. Set REGIMEBT_DRAWS to run that many.
"""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
from markets import QUICK_HMM, QUICK_KNN, QUICK_ROBUST

from regimebt import strategies
from regimebt.common.catalog import CATALOG, CHOICES, Description
from regimebt.feeds import add_feeds, simulate_prices
from regimebt.feeds.market import Market

ASSETS = ["SPX", "BOND", "GOLD", "OIL"]
WINDOW = 50  # days whose return counts
QUICK = {
    "hmm": QUICK_HMM,
    "knn": QUICK_KNN,
    "knn_published": QUICK_KNN,
    "robust": {**QUICK_ROBUST, "threads": 1},
}
ALLOCATOR = "leaders"  # a user's function, in this file
OPTIMIZING = ("hmm", "knn", "knn_published", "robust", "control", "jump", "trend")
CALENDARS = (
    {},
    {"rebalance": "weekly"},
    {"rebalance": "monthly"},
    {"rebalance_every": 4},
    {"drift_band": 0.02},
)
SIZES = ({}, {}, {"whole_shares": True}, {"lot_size": 10}, {"min_order_value": 2000})
EXPOSURES = ({}, {}, {"invested": [0, 0.8]}, {"invested": [0.5, 1.4]})
LIMITS = (
    {},
    {"max_weight": 0.55, "risk_aversion": 1},
    {"min_weight": -0.3, "max_gross": 1.6, "max_weight": 0.9},
    {"groups": {"real": [["GOLD", "OIL"], 0, 0.3]}},
    {"max_turnover": 0.04},
    {"volatility_target": 0.05},
)


def seeds(quick):
    return range(int(os.environ.get("REGIMEBT_DRAWS", quick)))


def leaders(returns):
    """Long the assets that rose most of late, and short the last of three or more."""
    ranks = returns.tail(10).sum().rank(method="first")
    weights = ranks - 1.5 if len(ranks) > 2 else ranks
    return 0.75 * weights / weights.sum()


@dataclass
class Scenario:
    strategy: str
    settings: dict  # of the strategy
    fill: str
    commission_bps: float
    bars: dict  # asset to its open, high, low and close, on the days when it has them
    cash: pd.Series | None
    first_decision: pd.Timestamp
    start: pd.Timestamp

    @property
    def choice(self):
        """The strategy as `--strategies` names it."""
        return f"scenarios:{ALLOCATOR}" if self.strategy == ALLOCATOR else self.strategy

    @property
    def closes(self):
        return self._frame("close")

    @property
    def market(self):
        return Market(self.closes, {line: self._frame(line) for line in ("open", "high", "low")})

    def _frame(self, line):
        return pd.DataFrame({name: bars[line] for name, bars in self.bars.items()})

    def flags(self):
        """The command line's words for it. Its files are written to the current folder."""
        words = ["--strategies", self.choice, "--start", self.start.date(), "--fill", self.fill]
        words += ["--commission-bps", self.commission_bps]
        for name, bars in self.bars.items():
            bars.to_csv(f"{name}.csv", index_label="date")
            words += ["--prices", f"{name}.csv"]
        if self.cash is not None:
            self.cash.to_csv("cash.csv", index_label="date")
            words += ["--cash-prices", "cash.csv"]
        lines = [f"{name} = {_toml(value)}" for name, value in self.settings.items()]
        Path("settings.toml").write_text("\n".join(lines))
        return [*words, "--config", "settings.toml"]

    def in_a_plain_cerebro(self, commission=None):
        """The finished strategy, at Backtrader's own broker. `.log` has each decision."""
        allocator = Description(ALLOCATOR, ALLOCATOR, "TargetWeights", {"weights": leaders})
        description = CATALOG.get(self.strategy, allocator)

        class Logging(getattr(strategies, description.class_name)):
            def start(self):
                self.log = {}

            def next(self):
                held = {name: self.getpositionbyname(name).size for name in self.getdatanames()}
                held["cash"] = self.broker.getcash()
                super().next()
                if self.decision is not None:
                    self.log.setdefault(self.decision.date, (held, self.decision))

            prenext = next

        cerebro = bt.Cerebro(stdstats=False)
        if "universe" in self.settings:  # only in our feeds can a delisted position be sold
            add_feeds(cerebro, self.market)
        else:
            for name, bars in self.bars.items():
                cerebro.adddata(bt.feeds.PandasData(dataname=bars), name)
        params = {**description.params, **self.settings}
        if self.cash is not None:
            bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], self.cash))
            cerebro.adddata(bt.feeds.PandasData(dataname=bars), "BIL")
            is_scaled = "volatility_target" in params or "loss_limit" in params
            trades_fund = is_scaled and "invested" not in params
            trades_fund &= self.strategy not in ("jump", "trend", ALLOCATOR)  # they may hold cash
            params |= {"cash_asset": "BIL", "cash_fund": trades_fund}
        cerebro.broker.setcash(1e6)
        cerebro.broker.setcommission(commission=self.commission_bps / 1e4)
        if commission is not None:
            cerebro.broker.addcommissioninfo(commission)
        cerebro.broker.set_coc(self.fill == "close")
        on_close = self.fill == "next-close"
        cerebro.addstrategy(Logging, start=self.first_decision, market_on_close=on_close, **params)
        return cerebro.run()[0]


def draw(seed, choices=CHOICES):
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    strategy = choices[seed % len(choices)]
    days = 560 if strategy in ("jump", "trend") else 190
    closes = simulate_prices(days, seed)[0][ASSETS].round(4)
    settings = {**pick(CALENDARS), **pick(SIZES), **pick(EXPOSURES), **QUICK.get(strategy, {})}
    settings.pop("preset", None)
    if strategy in OPTIMIZING:
        settings |= pick(LIMITS)
    if strategy == "mix":
        settings["policy"] = {"SPX": 0.5, "BOND": 0.3, "OIL": 0.2}
        if seed % 3 == 0:
            settings["policy"] = {"SPX": 0.7, "BOND": 0.6, "OIL": -0.3}
    if random.random() < 0.7:
        settings |= {"universe": "changing", "seasoning": 15}
        _make_awkward(closes, random)
        if seed % 4 == 0:  # a thin day, which is no trading day
            closes.iloc[-8 - seed % 35, [0, 2, 3]] = np.nan
    has_cash = random.random() < 0.5 or settings.get("invested", [1, 1])[1] > 1
    cash = pd.Series(90 * 1.0001 ** np.arange(days), closes.index, name="BIL").round(6)
    return Scenario(
        strategy,
        settings,
        fill=pick(["close", "close", "next-open", "next-close"]),
        commission_bps=pick([0, 5, 20]),
        bars={name: _bars(closes[name].dropna(), random) for name in ASSETS},
        cash=cash if has_cash else None,
        first_decision=closes.index[-WINDOW - 1],
        start=closes.index[-WINDOW],
    )


def _make_awkward(closes, random):
    """BOND always trades, and each of the others may list late, end, or be halted."""
    for column in (0, 2, 3):
        day = len(closes) - int(random.integers(22, WINDOW))
        kind = random.choice(["late", "ended", "halted", "suspended", "plain", "plain"])
        gaps = {
            "late": slice(0, day - 10),
            "ended": slice(day, None),
            "halted": slice(day, day + 4),
            "suspended": slice(day - 5, day + 7),  # long enough to count as delisted
            "plain": slice(0, 0),
        }
        closes.iloc[gaps[kind], column] = np.nan
    if random.random() < 0.3:  # a thin last day
        closes.iloc[-1, [0, 2, 3]] = np.nan


def _bars(close, random):
    opens = (close.shift().fillna(close) * np.exp(random.normal(0, 0.002, len(close)))).round(4)
    high = np.maximum(opens, close) + 0.01
    low = np.minimum(opens, close) - 0.01
    return pd.DataFrame({"open": opens, "high": high, "low": low, "close": close}).round(4)


def _toml(value):
    return json.dumps(value, separators=(",", "="))
