import numpy as np
import pandas as pd
import pytest
from markets import from_returns

from regimebt.common import InputError
from regimebt.feeds import read_prices
from regimebt.regimes import label_regimes
from regimebt.regimes.jump.hedge import STATES, UNKNOWN, HedgeState

PAIR = ["SPX", "BOND"]


def eras(seed=0):
    """Log returns with 300 days each at a correlation of -0.6, 0 and 0.6."""
    noise = np.random.default_rng(seed).normal(0, 0.01, (900, 2))
    link = np.repeat([-0.6, 0.0, 0.6], 300)
    noise[:, 1] = link * noise[:, 0] + np.sqrt(1 - link**2) * noise[:, 1]
    return noise


@pytest.mark.parametrize("seed", range(3))
def test_the_states_are_those_of_plain_pandas(seed):
    returns = pd.DataFrame(eras(seed))
    scaled = returns / (returns**2).ewm(halflife=21).mean() ** 0.5
    costs = np.zeros(3)
    expected = [UNKNOWN] * 63
    for correlation in scaled[0].ewm(halflife=32).corr(scaled[1])[63:]:
        gaps = correlation - np.array([-0.35, 0, 0.35])
        costs = gaps**2 / 2 + np.minimum(costs, costs.min() + 0.05)
        expected.append(costs.argmin())
    found = HedgeState(PAIR, PAIR).extend(returns.to_numpy())
    assert found.tolist() == expected
    assert (STATES[found[299]], STATES[found[899]]) == ("hedging", "together")


def test_a_day_at_a_time_gives_the_same_states_so_none_sees_later_prices():
    returns = eras()
    returns[[100, 400, 401], 1] = np.nan
    returns[850:, 0] = np.nan
    whole = HedgeState(PAIR, PAIR).extend(returns)
    online = HedgeState(PAIR, PAIR)
    assert [online.extend(row[None])[0] for row in np.nan_to_num(returns)] == whole.tolist()
    assert (whole[64:858] != UNKNOWN).all() and (whole[858:] == UNKNOWN).all()
    returns[500:] = eras(1)[:400]
    assert (HedgeState(PAIR, PAIR).extend(returns)[:500] == whole[:500]).all()


def test_a_rate_in_the_pair_stands_for_its_bond():
    prices = from_returns(eras()).set_axis(PAIR, axis=1)
    prices["DGS10"] = -10 * np.log(prices["BOND"] / prices["BOND"].iloc[0])
    by_bond, by_rate = (
        label_regimes(prices, bull=False, hedge_pair=["SPX", name])["hedge"]
        for name in ("BOND", "DGS10")
    )
    assert by_rate.equals(by_bond)


def test_the_column_needs_a_pair_and_changes_no_other():
    prices = from_returns(eras()).set_axis(PAIR, axis=1)
    labels = label_regimes(prices, hedge_pair=PAIR)
    pd.testing.assert_frame_equal(labels.iloc[:, :-1], label_regimes(prices))
    with pytest.raises(InputError, match="Did you mean 'BOND'"):
        label_regimes(prices, hedge_pair=["SPX", "BONDS"])


@pytest.mark.filterwarnings("ignore::regimebt.common.RegimeWarning")
@pytest.mark.parametrize(
    ("market", "pair", "least"),
    [
        ("paper_universe", PAIR, 0.27),
        ("long_cross_asset", PAIR, 0.56),
        ("multi_asset_etfs", ["SPY", "TLT"], 0.31),
        ("asset_classes", ["USLarge", "LongTreasury"], 0.33),
    ],
)
def test_real_states_foretell_the_correlation_and_tell_2022_from_2008(
    real_data, market, pair, least
):
    prices = read_prices(real_data / f"{market}.csv")
    state = label_regimes(prices, bull=False, hedge_pair=pair)["hedge"]
    equities, bonds = (np.log(prices[asset]).diff() for asset in pair)
    ahead = np.arctanh(equities.rolling(63).corr(bonds).shift(-63)).loc[state.index].dropna()
    assert ahead.groupby(state).transform("mean").var() / ahead.var() >= least
    assert (state != state.shift()).mean() * 252 <= 4
    days = ["2008-10-10", "2020-03-16", "2022-06-15", "2022-10-14"]
    assert [state[day] == "hedging" for day in days] == [True, True, False, False]
