"""`robust`, the backdrop and `label_regimes` have the same letters, whatever the prices."""

import numpy as np
import pytest
from markets import prices

from regimebt.regimes import label_regimes
from regimebt.runner import compare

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
