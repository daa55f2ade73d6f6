"""`robust`, the backdrop and `label_regimes` have the same letters, whatever the prices."""

import backtrader as bt
import numpy as np
import pytest
from markets import prices

from regimebt.common import RegimeWarning
from regimebt.feeds import add_feeds
from regimebt.regimes import label_regimes
from regimebt.runner import compare
from regimebt.strategies import WassersteinHMMStrategy

SMALL = {"chains": 1, "quick_chains": 0, "max_states": 2, "fast_risk": False, "factors": 1}
PLAIN = prices(300, assets=("SPX", "BOND", "GOLD", "OIL"))
COMING_AND_GOING = PLAIN.assign(GOLD=PLAIN["GOLD"][120:], OIL=PLAIN["OIL"][:275])
COMING_AND_GOING.iloc[[60, 200, 201, 285], 1] = np.nan  # holidays of one exchange


@pytest.mark.parametrize(
    ("frame", "settings"),
    [
        (PLAIN.assign(VIX=PLAIN["OIL"])[["SPX", "BOND", "VIX"]], {"assets": ["SPX", "BOND"]}),
        (COMING_AND_GOING, {"universe": "changing", "seasoning": 40}),
    ],
    ids=["untraded signal", "changing universe"],
)
def test_a_backtest_has_the_letters_of_label_regimes(frame, settings):
    chosen = {"regime_assets": ["VIX"] if "VIX" in frame else ["SPX", "BOND", "OIL"]}
    run = compare(frame, ["robust"], start=frame.index[270], **SMALL, **chosen, **settings)
    result, expected = run.results["robust"], label_regimes(frame, **chosen, bull=False)
    found = result.regimes.probabilities
    assert len(found) > 20
    assert found.to_numpy() == pytest.approx(expected.loc[found.index].iloc[:, 2:].to_numpy())
    assert list(result.regimes.names.values())[::5] == ["calm", "crisis"]


def test_a_rate_that_crosses_zero_gives_the_same_letters_everywhere():
    frame = PLAIN[["SPX", "BOND"]].assign(DGS10=(PLAIN["OIL"] - PLAIN["OIL"].median()) / 10)
    frame.iloc[[50, 280], 2] = np.nan
    chosen = {"regime_assets": ["SPX", "DGS10"]}
    expected = label_regimes(frame, **chosen, bull=False).filter(like="p_")
    run = compare(frame, ["robust"], start=frame.index[270], **SMALL, **chosen)
    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, frame[260:])
    own = {"preset": "robust", "assets": ["SPX", "BOND"], "history": frame[:261]}
    cerebro.addstrategy(WassersteinHMMStrategy, **own, **SMALL, **chosen)
    result = cerebro.run()[0].result
    paths = [run.results["robust"].regimes.probabilities, result.regimes.probabilities]
    for found in (*paths, result.ladder().filter(like="p_")):
        assert len(found) > 20
        assert found.to_numpy() == pytest.approx(expected.loc[found.index].to_numpy(), abs=1e-6)


def test_a_comparison_takes_a_hedge_pair_and_says_when_its_signal_has_ended():
    frame = PLAIN.rename(columns={"OIL": "VIX"})
    chosen = {"assets": ["SPX", "BOND"], "hedge_pair": ["SPX", "GOLD"]}
    market = compare(frame, ["equal"], **chosen).summary["backdrop"]
    expected = label_regimes(frame, hedge_pair=["SPX", "GOLD"], bull=False)["hedge"].iloc[-1]
    assert (market["today"]["hedge"], market["ended"]) == (expected, None)
    assert {driver["asset"] for driver in market["today"]["drivers"]} == {"SPX", "BOND"}
    frame.iloc[270:, 3] = np.nan
    with pytest.warns(RegimeWarning, match="unknown on"):
        run = compare(frame, ["knn"], regime_assets=["VIX"], start=frame.index[295], **chosen)
    assert "has no regime" in run.summary["backdrop"].get("ended", "")
