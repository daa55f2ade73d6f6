"""Small simulated markets and quick model settings that many tests share."""

import numpy as np
import pandas as pd

from regimebt.feeds import simulate_prices

# Two series and short windows, so that a model is ready after about a hundred days.
QUICK_FEATURES = {"volatility_window": 10, "mean_window": 5, "regime_assets": ["SPX", "BOND"]}
QUICK_CHAINS = {**QUICK_FEATURES, "max_states": 3, "templates": 3}
QUICK_HMM = {**QUICK_CHAINS, "validation_days": 30}
QUICK_ROBUST = {**QUICK_CHAINS, "preset": "robust", "chains": 3, "rehearsal_days": 20}
QUICK_KNN = {**QUICK_FEATURES, "neighbors": 20}


def prices(days=160, seed=0, assets=("SPX", "BOND", "GOLD")):
    return simulate_prices(days, seed)[0][list(assets)]


def with_another_future(frame, last_kept):
    """`frame` up to and including row `last_kept`, then a wild random walk."""
    steps = np.random.default_rng(99).normal(-0.002, 0.04, frame.shape)
    steps[: last_kept + 1] = 0
    return frame * np.exp(steps.cumsum(axis=0))


def from_returns(returns, names=None):
    """Prices whose log returns are `returns`."""
    levels = np.vstack([np.zeros(returns.shape[1]), returns.cumsum(axis=0)])
    dates = pd.bdate_range("2015-01-05", periods=len(levels))
    names = names or [f"A{i}" for i in range(returns.shape[1])]
    return pd.DataFrame(100 * np.exp(levels), index=dates, columns=names)
