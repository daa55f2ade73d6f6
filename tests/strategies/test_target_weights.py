"""A user's function, estimator or table of weights, in a Cerebro."""

from collections import OrderedDict

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from markets import prices, with_another_future
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from regimebt.common import InputError
from regimebt.common.notes import FROM_A_TABLE
from regimebt.strategies import EqualWeight, TargetWeights

CLOSES = prices(90)
DAYS = CLOSES.index
RETURNS = CLOSES.pct_change().iloc[1:]
MIX = {"SPX": 0.5, "BOND": 0.3, "GOLD": 0.2}


def inverse_volatility(returns):
    inverse = 1 / returns.std()
    return inverse / inverse.sum()


class Calm(BaseEstimator):
    """Like skfolio's models, it refuses NaN and gives a plain array."""

    def fit(self, returns, y=None):
        assert not returns.isna().any(axis=None)
        self.feature_names_in_ = returns.columns.to_numpy()
        self.weights_ = inverse_volatility(returns).to_numpy()
        return self


def traded(weights, closes=CLOSES, commission=0.0, **params):
    cerebro = cerebro_on(closes, commission=commission, coc=True)
    return run(cerebro, TargetWeights, weights=weights, **params).result


def ledger(targets, closes=CLOSES):
    """The returns of buying each row of `targets` at its close, without costs."""
    cash = 1.0
    shares = pd.Series(0.0, closes.columns)
    values = {}
    for day, close in closes.loc[targets.index[0] :].iterrows():
        values[day] = cash + shares @ close
        if day in targets.index:
            shares = values[day] * targets.loc[day].reindex(closes.columns, fill_value=0) / close
            cash = values[day] - shares @ close
    return pd.Series(values).pct_change().iloc[1:]


def assert_same(returns, expected):
    assert list(returns.index) == list(expected.index)
    np.testing.assert_allclose(returns, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("weights", [inverse_volatility, Calm()])
def test_a_rule_earns_what_a_plain_ledger_does(weights):
    days = DAYS[30::7]
    targets = pd.DataFrame({day: inverse_volatility(RETURNS[:day].tail(30)) for day in days}).T
    assert_same(traded(weights, max_history=30, rebalance_every=7).returns, ledger(targets))


def test_a_function_is_called_only_when_due_with_the_simple_returns_so_far():
    seen = []

    def spoiler(returns):
        seen.append(returns.copy())
        returns.iloc[:] = 9.0
        del returns["SPX"]
        return np.array([0.5, 0.3, 0.2])

    result = traded(spoiler, rebalance="monthly", min_history=10)
    month_starts = DAYS[1:][DAYS.month[1:] != DAYS.month[:-1]]
    assert [frame.index[-1] for frame in seen] == [DAYS[10], *month_starts]
    for frame in seen:
        assert list(frame.columns) == list(MIX)
        assert_same(frame, RETURNS[: frame.index[-1]])
    assert result.weights.iloc[0].to_dict() == pytest.approx(MIX)


@pytest.mark.parametrize("weights", [inverse_volatility, Calm()])
def test_later_prices_change_no_earlier_weight(weights):
    first = traded(weights).weights
    second = traded(weights, with_another_future(CLOSES, 60)).weights
    pd.testing.assert_frame_equal(first[: DAYS[61]], second[: DAYS[61]])
    assert not np.allclose(first.loc[DAYS[62]], second.loc[DAYS[62]])


def test_equal_weights_pay_the_costs_that_equal_weight_pays():
    params = {"start": DAYS[30], "rebalance": "weekly"}
    equal = run(cerebro_on(CLOSES, commission=0.002, coc=True), EqualWeight, **params)
    assert_same(
        traded(lambda _: [1 / 3] * 3, commission=0.002, **params).returns, equal.result.returns
    )


@pytest.mark.parametrize(
    ("answer", "held"),
    [
        (OrderedDict(GOLD=0.2, SPX=0.5, BOND=0.3), [0.5, 0.3, 0.2]),
        (pd.Series({"GOLD": 0.25, "SPX": 0.5}), [0.5, 0, 0.25]),
        (pd.Series([0.2, 0.5, 0.3], [2, 0, 1]), [0.5, 0.3, 0.2]),
        (pd.DataFrame({"weights": MIX}), [0.5, 0.3, 0.2]),
        (np.array([[0.5], [0.3], [0.2]]), [0.5, 0.3, 0.2]),
        ([0.6, 0.4, -1e-9], [0.6, 0.4, 0]),
        ([0.500005, 0.500005, 0], [0.5, 0.5, 0]),
        ([0.9, 0.4, -0.3], [0.9, 0.4, -0.3]),
        ([0.5, -0.50001, 0], [0.500005, -0.500005, 0]),
        ({}, [0, 0, 0]),
    ],
)
def test_weights_are_read_in_every_usual_form(answer, held):
    result = traded(lambda _: answer, start=DAYS[-3])
    np.testing.assert_allclose(result.weights.iloc[0], held, rtol=0, atol=1e-8)
    assert (result.weights.iloc[0] == 0).tolist() == [weight == 0 for weight in held]
    assert not result.fallbacks


@pytest.mark.parametrize(
    ("answer", "params", "message"),
    [
        ([0.5, np.nan, 0.2], {}, "BOND is nan.*min_history"),
        ({"SPX": np.inf}, {}, "SPX is inf"),
        ({"SPX": None}, {}, "SPX is nan"),
        ({"SPY": 1.0}, {}, "Did you mean 'SPX'"),
        ([0.5, 0.5], {}, r"2 weight\(s\) for 3 asset"),
        ([0.6, 0.3, 0.11], {}, r"add up to 1.01, outside invested=\[0, 1\]"),
        ([0.3, 0.3, 0.3], {"invested": (1, 1)}, "add up to 0.9"),
        ([1.0, 0.5, -0.5], {"max_gross": 1.5}, "over max_gross=1.5"),
        ([60, 40, 0], {}, "0.6 for 60%"),
        ("SPX", {}, "not numbers"),
        (RETURNS, {}, "only today's"),
        (pd.Series([0.5, 0.5], ["SPX", "SPX"]), {}, "SPX has two weights"),
    ],
)
def test_bad_weights_are_refused_with_the_day(answer, params, message):
    with pytest.raises(InputError, match=f"on {DAYS[21].date()}, given 21 rows.*{message}"):
        traded(lambda _: answer, **params)


def test_a_function_that_needs_more_history_is_told_how_to_get_it():
    def far_back(returns):
        return MIX if returns.iloc[-50, 0] else None

    with pytest.raises(InputError, match=r"IndexError at test_target_weights.py.*min_history"):
        traded(far_back)
    far_back.min_history = 50
    assert traded(far_back).returns.index[0] == DAYS[51]
    assert traded(far_back, min_history=60).returns.index[0] == DAYS[61]
    assert "needs 201 bars and got 90" in traded(far_back, min_history=200).notes[0]


def test_a_warm_up_that_nobody_chose_is_named():
    assert "from 21 rows" in traded(inverse_volatility, rebalance="monthly").notes[0]
    assert not traded(inverse_volatility, rebalance="monthly", min_history=21).notes


def test_none_keeps_the_positions_and_is_counted():
    result = traded(lambda returns: MIX if len(returns) == 30 else None)
    assert not result.returns[: DAYS[30]].any()
    assert_same(result.returns[DAYS[31] :], ledger(pd.DataFrame(MIX, DAYS[30:31])))
    assert result.fallbacks == {"no_weights": 68}
    assert "gave None at every rebalance" in traded(lambda _: None).notes[0]


def test_each_run_has_its_own_copy_of_an_estimator():
    class Counting:
        fits = 0

        def fit(self, returns):
            self.fits += 1
            self.weights_ = {"SPX": 1 / self.fits}

    model = Counting()
    assert_same(traded(model).returns, traded(model).returns)
    assert model.fits == 0


def test_a_pipeline_may_drop_and_reorder_assets():
    pipeline = make_pipeline(FunctionTransformer(lambda frame: frame[["GOLD", "SPX"]]), Calm())
    expected = inverse_volatility(RETURNS[["GOLD", "SPX"]][: DAYS[-2]])
    held = traded(pipeline, start=DAYS[-2]).weights.iloc[0]
    assert held.to_dict() == pytest.approx({**expected, "BOND": 0})


def test_in_a_changing_universe_a_rule_gets_members_with_enough_history_and_no_nan():
    closes = CLOSES.assign(GOLD=CLOSES["GOLD"][30:], SPX=CLOSES["SPX"][:70])
    held = traded(Calm(), closes, universe="changing", seasoning=5, min_history=15).weights
    assert held.index[held["GOLD"] > 0][0] == DAYS[46]
    expected = inverse_volatility(RETURNS.loc[DAYS[31] : DAYS[-2], ["BOND", "GOLD"]])
    assert held.iloc[-1].to_dict() == pytest.approx({**expected, "SPX": 0})


def test_the_weight_of_an_asset_that_is_not_listed_stays_in_cash():
    closes = CLOSES.assign(GOLD=CLOSES["GOLD"][60:])
    table = pd.DataFrame(MIX, DAYS[[10, 20, 80]])
    table.loc[DAYS[10], "GOLD"] = np.nan
    result = traded(table, closes, universe="changing", seasoning=5)
    assert result.weights.loc[DAYS[21]].tolist() == pytest.approx([0.5, 0.3, 0])
    assert result.weights.loc[DAYS[81]].to_dict() == pytest.approx(MIX)
    assert result.fallbacks == {"weight_of_non_member": 1}


TABLE = pd.DataFrame({"GOLD": [0.2, 0.7, 0.0], "SPX": [0.8, 0.1, 0.5]}, DAYS[[5, 33, 61]])


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE[::-1],
        TABLE.tz_localize("Asia/Tokyo"),
        TABLE.shift(22, freq="h").tz_localize("America/New_York"),
        TABLE.set_axis(TABLE.index.date),
        TABLE.set_axis(TABLE.index.strftime("%Y-%m-%d")),
    ],
)
def test_a_table_trades_each_row_at_its_close_whatever_the_calendar(table):
    result = traded(table, rebalance="monthly")
    assert_same(result.returns, ledger(TABLE))
    assert FROM_A_TABLE in result.notes


def test_a_row_before_the_start_or_on_a_holiday_waits_for_the_next_close():
    closes = CLOSES.drop(DAYS[61])
    result = traded(TABLE, closes, start=DAYS[40])
    assert_same(result.returns, ledger(TABLE[1:].set_axis(DAYS[[40, 62]]), closes))
    assert any("2 rows of the table" in note for note in result.notes)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (TABLE.replace(0.7, np.nan), rf"row of {DAYS[33].date()}.*GOLD is nan.*fillna\(0\)"),
        (TABLE.assign(OIL=0.0), f"row of {DAYS[5].date()}: Unknown asset 'OIL'"),
        (TABLE.reset_index(), "set_index"),
        (TABLE.set_axis(["1/2/2010", "3/2/2010", "4/2/2010"]), "YYYY-MM-DD"),
        (TABLE.iloc[[0, 1, 1]], f"two rows for {DAYS[33].date()}"),
        (TABLE[:0], "empty"),
        (MIX, "FixedMix"),
        (None, "must be a function"),
        (Calm, r"Calm\(\)"),
        (FunctionTransformer(), "no weights_ after fit"),
    ],
)
def test_what_cannot_be_traded_is_named(weights, message):
    with pytest.raises(InputError, match=message):
        traded(weights)
