"""MarketRegime, RegimeSizer and ByRegime, in a strategy that is not ours."""

import warnings
from importlib import import_module
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from markets import prices, with_another_future

from regimebt.analyzers import ByRegime
from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import add_feeds, read_prices
from regimebt.regimes import label_regimes
from regimebt.strategies import MarketRegime, RegimeSizer

CLOSES = prices(420)
AWKWARD = CLOSES.assign(GOLD=CLOSES["GOLD"][150:380])
AWKWARD.iloc[[60, 200, 201, 300], 1] = np.nan
PAIR = ["SPX", "BOND"]
pytestmark = pytest.mark.filterwarnings("ignore:The regimes' prices begin")
EXAMPLES = Path(__file__).parents[2] / "examples"


class Watcher(bt.Strategy):
    params = (("options", {}),)

    def __init__(self):
        self.market = MarketRegime(**self.p.options)
        self.seen, self.at_open = {}, {}

    def next(self):
        if not len(self.data):
            return
        day = pd.Timestamp(max(feed.datetime.date() for feed in self.datas if len(feed)))
        lines = self.market.regime[0], self.market.hedge[0]
        self.seen[day] = self.market.letter, self.market.hedge_state, *lines

    def next_open(self):
        self.at_open[pd.Timestamp(self.data.datetime.date())] = self.market.letter

    prenext = next


def watch(closes, mode=None, stamps=None, **options):
    cerebro = bt.Cerebro(stdstats=False, **(mode or {}))
    if stamps is None:
        add_feeds(cerebro, closes)
    for name, hour in (stamps or {}).items():
        frame = closes[name].dropna().shift(hour, freq="h").to_frame("close")
        cerebro.adddata(bt.feeds.PandasData(dataname=frame), name)
    cerebro.addstrategy(Watcher, options=options)
    return cerebro.run()[0]


def table(strategy):
    columns = ["regime", "hedge", "regime_line", "hedge_line"]
    return pd.DataFrame.from_dict(strategy.seen, "index", columns=columns).dropna(subset="regime")


def assert_labels(strategy, expected):
    found = table(strategy)
    assert found["regime"].to_dict() == expected["regime"].to_dict()
    assert found["hedge"].tolist() == expected["hedge"].tolist()
    assert found["regime_line"].tolist() == ["ABCDEF".index(key) for key in expected["regime"]]
    signs = expected["hedge"].map({"hedging": -1, "unrelated": 0, "together": 1})
    assert found["hedge_line"].tolist() == signs.tolist()


@pytest.mark.parametrize(
    ("mode", "stamps"),
    [
        ({}, None),
        ({"runonce": False}, None),
        ({"preload": False}, None),
        ({"exactbars": -1}, None),
        ({"exactbars": 1}, None),
        ({"exactbars": 1}, {"SPX": 0, "BOND": 0, "GOLD": 0}),
        ({}, {"SPX": 21, "BOND": 7, "GOLD": 16}),
        ({"preload": False}, {"SPX": 7, "BOND": 21, "GOLD": 16}),
    ],
)
def test_the_indicator_has_the_labels_of_label_regimes(mode, stamps):
    expected = label_regimes(AWKWARD, bull=False, hedge_pair=PAIR)
    assert expected["regime"].nunique() > 2
    assert_labels(watch(AWKWARD, mode, stamps), expected)


def test_the_first_feed_may_have_holidays_and_an_average_begins_with_the_letters():
    closes = AWKWARD[["BOND", "SPX"]]
    assert_labels(watch(closes), label_regimes(closes, bull=False, hedge_pair=PAIR))

    class Smoothing(bt.Strategy):
        def __init__(self):
            self.average = bt.ind.EMA(MarketRegime().regime, period=5)

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, CLOSES)
    cerebro.addstrategy(Smoothing)
    rungs = LETTERS.dropna().map("ABCDEF".index)
    assert cerebro.run()[0].average[0] == pytest.approx(rungs.ewm(span=5).mean().iloc[-1])


def test_history_on_another_scale_and_named_feeds():
    options = {"regime_assets": ["GOLD"], "hedge_pair": ["BOND", "SPX"]}
    expected = label_regimes(CLOSES, bull=False, **options)[CLOSES.index[300] :]
    for mode in ({}, {"preload": False}):
        assert_labels(watch(3 * CLOSES[300:], mode, history=CLOSES, **options), expected)
    with pytest.warns(RegimeWarning, match="not learnt from"):
        watch(3 * CLOSES[300:], history=CLOSES[:300])


def test_no_letter_knows_a_later_price_not_even_at_a_cheating_open():
    strategy = watch(CLOSES, {"cheat_on_open": True})
    letters = table(strategy)["regime"]
    assert letters.shift().dropna().to_dict().items() <= strategy.at_open.items()
    changed = table(watch(with_another_future(CLOSES, 300)))["regime"]
    assert changed[: CLOSES.index[300]].equals(letters[: CLOSES.index[300]])
    assert not changed.equals(letters)


class Swing(bt.Strategy):
    """Buys on every tenth bar and sells five bars later, by the sizer."""

    params = (("reverse", False), ("close_first", False))

    def start(self):
        self.held, self.trades = {}, []

    def next(self):
        self.held[pd.Timestamp(self.datetime.date())] = self.position.size
        if self.p.close_first and len(self) % 5 == 1:
            self.close()
        if len(self) % 10 == 1:
            self.buy()
        elif len(self) % 10 == 6 and (self.position or self.p.reverse):
            self.sell()

    def notify_trade(self, trade):
        if trade.isclosed:
            self.trades.append((CLOSES.index[trade.baropen - 2], trade.pnlcomm))


LETTERS = label_regimes(CLOSES, bull=False)["regime"].reindex(CLOSES.index)
SCALE = {"A": 0.0, "B": 0.5, "C": 0.25, "D": 0.5, "E": 0.0}


def swing(sizer, scale=SCALE, **params):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, CLOSES)
    cerebro.broker.setcash(1e6)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(Swing, **params)
    cerebro.addsizer(RegimeSizer, scale=scale, sizer=sizer)
    cerebro.addanalyzer(ByRegime)
    cerebro.addanalyzer(bt.analyzers.TimeReturn)
    return cerebro.run()[0]


@pytest.mark.parametrize("scale", [SCALE, dict.fromkeys("ABC", 2)])
def test_entries_are_scaled_and_every_exit_is_whole(scale):
    held = pd.Series(swing(bt.sizers.FixedSize(stake=100), scale).held)
    factors = LETTERS.map(scale).fillna(1.0)
    assert factors[::10].nunique() > 1
    assert held[1::10].tolist() == (100 * factors[::10]).tolist()
    assert not held[6::10].any()
    assert not pd.Series(swing(bt.sizers.PercentSizer, scale).held)[6::10].any()


@pytest.mark.parametrize(
    ("sizer", "close_first"),
    [(bt.sizers.FixedReverser(stake=100), False), (bt.sizers.FixedSize(stake=100), True)],
)
def test_a_reversal_closes_all_and_scales_only_the_new_side(sizer, close_first):
    held = pd.Series(swing(sizer, reverse=True, close_first=close_first).held)
    factors = LETTERS.map(SCALE).fillna(1.0)
    assert held[1::10].tolist() == (100 * factors[::10]).tolist()
    assert held[6::10].tolist() == (-100 * factors[5::10]).tolist()


def test_the_analyzer_groups_days_and_trades_by_the_letter_known_before():
    strategy = swing(bt.sizers.FixedSize(stake=100), scale={})
    found = pd.DataFrame(strategy.analyzers.byregime.get_analysis()).T
    returns = pd.Series(strategy.analyzers.timereturn.get_analysis())[1:]
    days = returns.groupby(LETTERS.shift().fillna("none"))
    seen = found[found["days"] > 0]
    assert seen["days"].to_dict() == days.size().to_dict()
    sharpe = days.mean() / days.std() * 252**0.5
    assert seen["sharpe"].dropna().to_dict() == pytest.approx(sharpe.dropna().to_dict())
    decided, profits = zip(*strategy.trades, strict=True)
    trades = pd.Series(profits).groupby(LETTERS.fillna("none")[list(decided)].to_numpy())
    assert found["pnl"][found["trades"] > 0].to_dict() == pytest.approx(trades.sum().to_dict())


def test_the_analyzer_survives_optstrategy_and_a_strategy_that_never_trades():
    cerebro = bt.Cerebro(stdstats=False, maxcpus=2)
    add_feeds(cerebro, CLOSES)
    cerebro.optstrategy(bt.Strategy)
    cerebro.addanalyzer(ByRegime)
    assert cerebro.run()[0][0].analyzers[0].get_analysis()["F"]["days"] == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: watch(CLOSES, regime_assets=["SPY"]), "Did you mean 'SPX'"),
        (lambda: watch(CLOSES, regime_asset=["SPX"]), "Did you mean 'regime_assets'"),
        (lambda: watch(CLOSES, history=CLOSES[PAIR]), "no column 'GOLD'"),
        (lambda: swing(None, {"crisis": 0}), "letters from A to F"),
        (lambda: swing(100), "must be a Sizer"),
    ],
)
def test_bad_params_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_example_is_out_of_the_market_in_a_crisis(real_data, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    strategy = import_module("own_strategy").run(read_prices(real_data / "paper_universe.csv"))
    weights = strategy.analyzers.byregime.result.weights["SPX"]
    assert not weights["2020-03-16":"2020-04-15"].any()
    assert not weights["2008-10-01":"2008-11-28"].any()
    assert weights["2017"].min() > 0.8


def test_inside_another_indicator_it_reads_all_the_strategys_feeds():
    class Gate(bt.Indicator):
        lines = ("regime",)

        def __init__(self):
            self.lines.regime = MarketRegime().regime

    class Nested(bt.Strategy):
        def __init__(self):
            self.gates = Gate(), Gate(self.data.close)

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, CLOSES)
    cerebro.addstrategy(Nested)
    expected = LETTERS.dropna().map("ABCDEF".index).tolist()
    for gate in cerebro.run()[0].gates:
        assert list(gate.regime.get(size=len(expected))) == expected


@pytest.mark.parametrize("mode", [{}, {"runonce": False}])
def test_under_oldsync_a_feed_may_end(mode):
    cerebro = bt.Cerebro(stdstats=False, oldsync=True, **mode)
    closes = CLOSES[PAIR].assign(BOND=CLOSES["BOND"][:300])
    add_feeds(cerebro, closes)
    cerebro.addstrategy(Swing)
    cerebro.addsizer(RegimeSizer)
    cerebro.addanalyzer(ByRegime)
    found = cerebro.run()[0].analyzers.byregime.get_analysis()
    days = label_regimes(closes, bull=False)["regime"][:-1].value_counts()
    assert {letter: found[letter]["days"] for letter in days.index} == days.to_dict()


@pytest.mark.parametrize("mode", [{}, {"preload": False}])
def test_weekly_bars_are_refused(mode):
    with pytest.raises(InputError, match="'SPX' has rows about 7 days apart"):
        watch(CLOSES[::5], mode)
    with pytest.raises(InputError, match="in history has rows about 7 days apart"):
        watch(CLOSES[300:], mode, history=CLOSES[:300:5])


def test_a_short_history_is_said_once_and_the_advice_ends_it():
    closes = prices(2300)
    with pytest.warns(RegimeWarning, match="8 years or more .* history=") as caught:
        watch(closes[-200:])
    assert len(caught) == 1
    with warnings.catch_warnings(action="error", category=RegimeWarning):
        watch(closes[-200:], history=closes)


@pytest.mark.parametrize("signal", ["VIX", "named", "resampled"])
def test_a_feed_that_is_only_a_signal_stays_out_of_the_result(signal):
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, CLOSES[PAIR])
    bars = pd.DataFrame(dict.fromkeys(("open", "high", "low", "close"), CLOSES["GOLD"]))
    feed = bt.feeds.PandasData(dataname=bars)
    if signal == "resampled":
        cerebro.resampledata(feed, name=signal, timeframe=bt.TimeFrame.Weeks)
    else:
        cerebro.adddata(feed, signal)
    cerebro.addstrategy(Swing)
    cerebro.addanalyzer(ByRegime, regime_assets=[signal] if signal == "named" else None)
    result = cerebro.run()[0].analyzers.byregime.result
    assert list(result.asset_returns) == list(result.weights) == PAIR
    assert signal in result.notes[0]
