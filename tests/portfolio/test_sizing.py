"""The sizer never spends what the account does not have."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regimebt.portfolio.sizing import Costs, Holdings, Sizer

SCHEMES = {
    "percent": lambda shares, price: 0.001 * abs(shares) * price,
    "per share": lambda shares, price: 0.005 * abs(shares),
    "minimum": lambda shares, price: max(1.0, 0.0005 * abs(shares) * price),
}


def trades_for(target, holdings, scheme="percent", whole=False, slippage=0.0):
    fallbacks, costs = Counter(), Costs([SCHEMES[scheme]] * len(target), slippage)
    sizer = Sizer(costs, fallbacks, lot=1 if whole else None)
    return sizer.affordable(sizer.wanted(np.array(target), holdings), holdings, 0.0), fallbacks


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(SCHEMES)),
    st.booleans(),
    st.sampled_from([1e4, 1e6, 1e9]),
)
def test_trades_are_affordable_and_land_near_the_target(seed, scheme, whole, equity):
    rng = np.random.default_rng(seed)
    prices, target = rng.uniform(5, 200, 4), rng.dirichlet(np.ones(4))
    shares = np.floor(rng.dirichlet(np.ones(5))[:4] * equity / prices)
    holdings = Holdings(shares, prices, equity - shares @ prices)
    trades, _ = trades_for(target, holdings, scheme, whole, slippage=5e-4)
    paid = prices * (1 + 5e-4 * np.sign(trades))
    fees = sum(SCHEMES[scheme](n, p) for n, p in zip(trades, paid, strict=True) if n)
    assert holdings.cash - trades @ paid - fees >= 0
    assert (shares + trades >= 0).all()
    assert not whole or (trades == trades.round()).all()
    assert np.abs((shares + trades) * prices / equity - target).max() < 0.004 + 500 / equity


def test_a_zero_target_sells_the_exact_position():
    holdings = Holdings(np.array([0.1 + 0.2, 1.0]), np.array([100.0, 100.0]), 0.0)
    assert trades_for([0.0, 1.0], holdings)[0][0] == -(0.1 + 0.2)


def test_whole_shares_round_the_target_not_the_trade():
    holdings = Holdings(np.array([10.0, 0.0]), np.array([1000.0, 10.0]), 0.0)
    assert trades_for([0.54, 0.46], holdings, whole=True)[0].tolist() == [-5, 460]


@pytest.mark.parametrize(
    ("price", "target", "options", "counted"),
    [
        (5000.0, 0.1, {"whole": True}, "target_under_one_share"),
        (10.0, 0.001, {"scheme": "minimum"}, "order_below_minimum_fee"),
    ],
)
def test_an_order_too_small_to_make_is_counted(price, target, options, counted):
    holdings = Holdings(np.zeros(2), np.array([price, 10.0]), 1e4)
    trades, fallbacks = trades_for([target, 1 - target], holdings, **options)
    assert trades[0] == 0
    assert fallbacks == {counted: 1}
