"""Whatever feeds a user has, a decision rests on fresh closes of one day."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from cerebros import FakeLive, Momentum, all_bars, bars, cerebro_on, run
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import add_feeds
from regimebt.hooks.strategy import callbacks_of
from regimebt.regimes import label_regimes
from regimebt.regimes.forecaster import CASH
from regimebt.strategies import EqualWeight, ForecastStrategy, SPXHold

CLOSES = prices(70).round(2)
DAYS = CLOSES.index


def momentum(data, params=None, **options):
    return run(cerebro_on(data, **options), ForecastStrategy, forecaster=Momentum(), **params or {})


def assert_learnt_from(result, closes):
    """Decisions were made on the days of `closes`, from its returns and no others."""
    expected = np.log(closes).diff().rolling(10).mean().dropna()
    assert list(result.decisions.expected.index) == list(expected.index)
    np.testing.assert_allclose(result.decisions.expected, expected, atol=1e-12)


def ragged():
    """A late start, holidays in two markets, and a NaN bar."""
    data = all_bars(CLOSES)
    data["GOLD"] = data["GOLD"].iloc[7:].drop(DAYS[[30, 31, 45]])
    data["SPX"] = data["SPX"].drop(DAYS[[25, 50]])
    data["BOND"].iloc[40, :4] = np.nan
    return data, CLOSES.iloc[7:].drop(DAYS[[25, 30, 31, 40, 45, 50]])


@pytest.mark.parametrize("kind", ["pandas", "generic", "yahoo", "direct"])
def test_stock_feeds_give_the_same_decisions(kind, tmp_path):
    feeds = {}
    for name, frame in all_bars(CLOSES).items():
        path = tmp_path / f"{name}.csv"
        if kind == "yahoo":
            frame.insert(4, "adjusted", frame["close"])
        frame.to_csv(path)
        feeds[name] = {
            "pandas": bt.feeds.PandasData(dataname=frame),
            "direct": bt.feeds.PandasDirectData(dataname=frame, openinterest=-1),
            "generic": bt.feeds.GenericCSVData(dataname=path, dtformat="%Y-%m-%d", openinterest=-1),
            "yahoo": bt.feeds.YahooFinanceCSVData(dataname=str(path)),
        }[kind]
    assert_learnt_from(momentum(feeds).result, CLOSES)


def test_unnamed_feeds_with_equal_closes_are_told_apart():
    cerebro = cerebro_on({}, coc=True)
    for _ in range(3):
        cerebro.adddata(bt.feeds.PandasData(dataname=bars(CLOSES["SPX"])))
    weights = run(cerebro, EqualWeight).result.weights
    assert list(weights) == ["data0", "data1", "data2"]
    np.testing.assert_allclose(weights, 1 / 3, atol=1e-3)


@pytest.mark.parametrize("fill", [{}, {"coc": True}, {"cheat_on_open": True}])
def test_stale_and_nan_bars_are_neither_learnt_from_nor_traded_on(fill):
    data, complete = ragged()
    strategy = momentum(data, **fill)
    result, spy = strategy.result, strategy.analyzers.spy
    assert_learnt_from(result, complete)
    assert result.fallbacks["skipped_day"] == 6
    assert result.rejected_orders == 0
    assert np.isfinite(result.returns).all()
    assert result.returns.abs().max() < 0.05
    assert min(spy.cash) >= 0
    for order in spy.fills.itertuples():
        assert order.price == pytest.approx(
            data[order.asset].loc[order.filled, "close" if "coc" in fill else "open"]
        )


@pytest.mark.parametrize(
    "mode",
    [
        {"preload": False},
        {"runonce": False},
        {"exactbars": 1},
        {"exactbars": -1},
        {"exactbars": -2},
        {"quicknotify": True},
        {"stdstats": True},
    ],
)
@pytest.mark.parametrize("coc", [False, True])
def test_every_cerebro_mode_gives_the_same_weights(mode, coc):
    expected = momentum(ragged()[0], coc=coc).result
    found = momentum(ragged()[0], coc=coc, **mode).result
    pd.testing.assert_frame_equal(found.weights, expected.weights)
    pd.testing.assert_series_equal(found.returns, expected.returns)


@pytest.mark.parametrize("mode", [{"preload": False}, {"exactbars": 1}])
def test_the_array_feed_works_without_preloading(mode):
    gappy = CLOSES.copy()
    gappy.iloc[[3, 30], 1] = np.nan
    assert_learnt_from(momentum(gappy, **mode).result, gappy.dropna())


def test_a_feed_that_ends_suspends_trading_and_says_so():
    data = all_bars(CLOSES)
    data["GOLD"] = data["GOLD"].iloc[:40]
    cerebro = cerebro_on(data)
    cerebro.addstrategy(EqualWeight)
    with pytest.warns(RegimeWarning) as caught:
        strategy = cerebro.run()[0]
    assert "'GOLD' has had no close since" in str(caught[0].message)
    assert "Trading stopped" in strategy.result.notes[0]
    assert strategy.analyzers.spy.fills.filled.max() <= DAYS[39]


def test_time_zones_keep_the_local_trading_day():
    zones = {"SPX": "America/New_York", "BOND": "Asia/Tokyo", "GOLD": None}
    data = {name: frame.tz_localize(zones[name]) for name, frame in all_bars(CLOSES).items()}
    result = momentum(data).result
    assert_learnt_from(result, CLOSES)
    assert result.rejected_orders == 0


def test_other_feeds_are_not_traded_and_do_not_hold_us_back():
    data = {"VIX": bars(CLOSES["SPX"] / 5).iloc[60:], **all_bars(CLOSES)}
    cerebro = cerebro_on(data)
    cerebro.resampledata(
        bt.feeds.PandasData(dataname=data["SPX"]), timeframe=bt.TimeFrame.Weeks, name="weekly"
    )
    strategy = run(cerebro, ForecastStrategy, forecaster=Momentum(), assets=list(CLOSES))
    assert_learnt_from(strategy.result, CLOSES)
    assert set(strategy.analyzers.spy.orders.asset) == set(CLOSES)


def hourly(close):
    parts = [
        (close * factor).shift(hour, freq="h") for hour, factor in [(10, 1.01), (13, 0.99), (16, 1)]
    ]
    return bars(pd.concat(parts).sort_index())


def test_intraday_bars_resampled_to_days():
    cerebro = cerebro_on({})
    for name in CLOSES:
        feed = bt.feeds.PandasData(
            dataname=hourly(CLOSES[name]), timeframe=bt.TimeFrame.Minutes, compression=60
        )
        cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days, name=name)
    result = run(cerebro, ForecastStrategy, forecaster=Momentum()).result
    assert_learnt_from(result, CLOSES)
    assert result.weights.sum(axis=1).mean() > 0.95


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (hourly(CLOSES["SPX"]), "resampledata"),
        (bars(CLOSES["SPX"]).iloc[::-1], "oldest first"),
        (bars(CLOSES["SPX"]).iloc[[0, 1, 1, 2]], "repeated"),
        (bars(CLOSES["SPX"]).assign(close=-1.0), "must be positive"),
        (CLOSES[["SPX"]].set_axis(["close"], axis=1), "Supply full bars"),
    ],
)
def test_bars_that_cannot_be_traded_stop_the_run_with_the_cause(frame, message):
    with pytest.raises(InputError, match=message):
        run(cerebro_on({"SPX": frame}), EqualWeight)


def test_replayed_feeds_are_refused():
    cerebro = cerebro_on({})
    cerebro.replaydata(
        bt.feeds.PandasData(dataname=hourly(CLOSES["SPX"])), timeframe=bt.TimeFrame.Days
    )
    with pytest.raises(InputError, match="not replaydata"):
        run(cerebro, EqualWeight)


def test_a_nan_open_delays_the_fill_and_spoils_nothing():
    data = all_bars(CLOSES)
    data["SPX"].iloc[30, 0] = np.nan
    strategy = run(cerebro_on(data), EqualWeight)
    assert np.isfinite(strategy.analyzers.spy.value).all()
    assert DAYS[30] not in set(strategy.analyzers.spy.fills.filled)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (CLOSES.iloc[::-1], "oldest first"),
        (CLOSES.reset_index(drop=True), "indexed by dates"),
        (pd.concat({"Close": CLOSES}, axis=1), "one column of closes"),
        (CLOSES.assign(SPX="x"), "not numbers"),
        (CLOSES.assign(SPX=0.0), "SPX at 0"),
    ],
)
def test_add_feeds_checks_the_frame(frame, message):
    with pytest.raises(InputError, match=message):
        add_feeds(bt.Cerebro(), frame)


@pytest.mark.parametrize(
    ("names", "params", "held"),
    [
        (["a", "spx", "c"], {}, "spx"),
        (["a", "b", "c"], {}, "a"),
        (["a", "SPX", "c"], {"asset": "c"}, "c"),
    ],
)
def test_spx_hold_picks_its_feed(names, params, held):
    strategy = run(cerebro_on(CLOSES.set_axis(names, axis=1), coc=True), SPXHold, **params)
    assert list(strategy.analyzers.spy.fills.asset) == [held]


def live(closes, backfill):
    return {
        name: FakeLive(dataname=frame, backfill=backfill)
        for name, frame in all_bars(closes).items()
    }


def test_a_backfilling_feed_is_learnt_from_but_not_traded_on():
    strategy = momentum(live(CLOSES, 40))
    assert strategy.analyzers.spy.orders.created.min() == DAYS[40]
    assert_learnt_from(strategy.result, CLOSES.iloc[30:])


@pytest.mark.parametrize("history", [CLOSES.iloc[:50], CLOSES.iloc[:51] * 3, CLOSES])
def test_history_stands_in_for_replayed_bars(history):
    assert_learnt_from(
        momentum(live(CLOSES.iloc[50:], 0), {"history": history}).result, CLOSES.iloc[40:]
    )


def test_a_live_broker_that_values_the_whole_account_is_not_asked_for_positions_values():
    class WholeAccount(bt.brokers.BackBroker):
        def getvalue(self, datas=None):
            return super().getvalue()

    cerebro = cerebro_on(live(CLOSES, 0))
    cerebro.broker = WholeAccount(cash=1e6)
    np.testing.assert_allclose(run(cerebro, EqualWeight).result.weights[5:], 1 / 3, atol=0.01)


@pytest.mark.parametrize(
    ("data", "params", "why"),
    [
        (CLOSES.iloc[:8], {}, "needs 11 bars common to all assets and got 8"),
        (CLOSES, {"start": "2030-01-01"}, "start is after the last bar"),
        ({**all_bars(CLOSES), "GOLD": bars(CLOSES["GOLD"]).iloc[:0]}, {}, "'GOLD' gave no close"),
        (live(CLOSES, 1000), {}, "never finished backfilling"),
    ],
)
def test_a_run_that_never_traded_says_why(data, params, why):
    cerebro = cerebro_on(data)
    cerebro.addstrategy(ForecastStrategy, forecaster=Momentum(), **params)
    with pytest.warns(RegimeWarning, match=why):
        assert cerebro.run()[0].result.returns.empty


def test_history_on_another_scale_is_warned_of_and_its_seam_not_learnt_from():
    cerebro = cerebro_on(CLOSES.iloc[50:], coc=True)
    cerebro.addstrategy(
        ForecastStrategy, forecaster=Momentum(), history=CLOSES.iloc[:50] * [0.1, 1, 1]
    )
    with pytest.warns(RegimeWarning, match="with SPX at"):
        assert cerebro.run()[0].result.decisions.volatility.max().max() < 0.03


@pytest.mark.parametrize(
    ("data", "params"), [(CLOSES.iloc[::5], {}), (CLOSES.iloc[60:], {"history": CLOSES.iloc[::5]})]
)
def test_weekly_bars_that_pass_for_daily_ones_are_refused(data, params):
    with pytest.raises(InputError, match="daily"):
        run(cerebro_on(data), EqualWeight, **params)


def test_add_feeds_warns_of_a_split():
    with pytest.warns(RegimeWarning, match="SPX goes from .* unadjusted split"):
        add_feeds(bt.Cerebro(), CLOSES.assign(SPX=CLOSES["SPX"] / np.where(DAYS[9] > DAYS, 1, 4)))


class Watching(Momentum):
    def start(self, assets):
        super().start(assets)
        self.watch(["VIX", CASH])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("split", [0, 30])
def test_signals_block_no_day_and_span_their_own_holidays(zone, split):
    signal = prices(70, seed=1)["SPX"].iloc[3:].drop(DAYS[[12, 40, 41]])
    signal[DAYS[44] + pd.Timedelta(days=1)] = 90.0  # a Saturday
    series = {"VIX": signal.sort_index(), "BILL": pd.Series(np.linspace(100, 101, 70), DAYS)}
    data = {name: frame[DAYS[split] :] for name, frame in all_bars(CLOSES).items()}
    data |= {name: bars(close)[DAYS[split] :].tz_localize(zone) for name, close in series.items()}
    params = {"assets": list(CLOSES), "cash_asset": "BILL", "cash_fund": False}
    params["history"] = history = CLOSES.assign(**series) if split else None
    strategy = run(cerebro_on(data, coc=True), ForecastStrategy, forecaster=Watching(), **params)
    carried = pd.DataFrame(series).ffill().reindex(DAYS)
    expected = np.log(carried).diff().fillna(0.0).iloc[1:]
    np.testing.assert_allclose(
        callbacks_of(strategy).allocator.forecaster.observed[:, 3:], expected, atol=1e-12
    )
    plain = momentum(CLOSES[split:], {"history": history}, coc=True).result
    pd.testing.assert_frame_equal(strategy.result.weights, plain.weights)
    assert strategy.result.fallbacks == ({} if split else {"day_without_signal": 3})


def test_the_result_can_label_its_market_from_the_closes_that_it_saw():
    closes = prices(300)
    result = run(cerebro_on(closes[290:], coc=True), EqualWeight, history=closes).result
    pd.testing.assert_frame_equal(
        result.ladder().loc[:, :"p_F"],
        label_regimes(closes, bull=False),
        check_index_type=False,
        check_freq=False,
    )
    assert run(cerebro_on(CLOSES[:5]), EqualWeight).result.ladder is None


def test_an_asset_may_be_called_cash():
    named = momentum(CLOSES.rename(columns={"GOLD": "cash"}), coc=True).result
    plain = momentum(CLOSES, coc=True).result
    pd.testing.assert_series_equal(named.n_eff, plain.n_eff)
    np.testing.assert_array_equal(named.weights["cash"], plain.weights["GOLD"])
