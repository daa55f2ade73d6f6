"""Estimators, weights and forecasts in the forms that other libraries give them."""

import numpy as np
import pandas as pd
import pytest
from markets import prices
from sklearn.pipeline import Pipeline

from regimebt.common import InputError
from regimebt.regimes import Forecast, Forecaster
from regimebt.runner import compare

CLOSES = prices(140)
GIVEN = []


class NeedsPrevious:
    needs_previous_weights = True
    previous_weights = None

    def fit(self, returns, y=None):
        GIVEN.append((returns.index[-1], self.previous_weights))
        self.weights_ = np.array([0.5, 0.3, 0.2])
        return self


@pytest.mark.parametrize("estimator", [NeedsPrevious(), Pipeline([("model", NeedsPrevious())])])
def test_an_estimator_that_asks_is_given_the_weights_held(estimator):
    GIVEN.clear()
    compare(CLOSES, {"mine": estimator}, rebalance="monthly", commission_bps=0, jobs=1)
    (first, none), (second, held) = GIVEN[:2]
    drifted = CLOSES.loc[second] / CLOSES.loc[first] * [0.5, 0.3, 0.2]
    assert none is None
    assert held == pytest.approx((drifted / drifted.sum()).to_dict())


def test_a_column_of_weights_may_have_one_asset():
    def column(returns):
        return pd.DataFrame({"weights": 0.7}, returns.columns)

    result = compare(CLOSES[["SPX"]], [column], commission_bps=0, jobs=1).results["column"]
    assert result.weights["SPX"].to_numpy() == pytest.approx(0.7)


def test_a_daily_rebalance_is_the_default():
    daily, default = (compare(CLOSES, "equal", **how) for how in ({"rebalance": "daily"}, {}))
    assert daily.results["equal"].returns.equals(default.results["equal"].returns)


class Named(Forecaster):
    def __init__(self, regimes):
        self.regimes = regimes

    def forecast(self):
        return Forecast(np.zeros(3), np.eye(3) / 1e4, regimes=self.regimes(len(self.returns)))


@pytest.mark.parametrize(
    ("regimes", "last", "note"),
    [
        (lambda day: pd.Series({"B": 0.3, "A": 0.7}), [0.7, 0.3], None),
        (
            lambda day: {"calm": 1} if day < 50 else {"wild": 0.9, "calm": 0.1},
            [0.1, 0.9],
            "B is wild",
        ),
    ],
)
def test_a_forecasts_regimes_are_read_by_name(regimes, last, note, tmp_path):
    found = compare(CLOSES, [Named(regimes)], jobs=1)
    result = found.results["Named"]
    assert result.regimes.probabilities.iloc[-1].tolist() == last
    assert result.regimes.probabilities.sum(axis=1).to_numpy() == pytest.approx(1)
    assert [note in text for text in result.notes] == ([True] if note else [])
    found.write(tmp_path)
    assert "W2 distance" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("regimes", [{"calm": 70, "wild": 30}, [0.5, 0.5], "calm"])
def test_other_regimes_are_refused(regimes):
    with pytest.raises(InputError, match="a dict or a Series of probabilities"):
        compare(CLOSES, [Named(lambda day: regimes)], jobs=1)
