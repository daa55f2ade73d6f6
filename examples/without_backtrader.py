"""Regimes and risk forecasts from a plain DataFrame of simulated prices."""

import numpy as np
import pandas as pd

from regimebt.feeds import simulate_prices
from regimebt.regimes import HMMEnsemble, VolatilityBlend

prices, truth = simulate_prices()
forecaster = VolatilityBlend(HMMEnsemble())  # the robust preset
days = pd.DataFrame(
    {
        "label": forecast.regimes.label,
        "true regime": truth[date],
        "SPX volatility": np.sqrt(252 * forecast.covariance[0, 0]),
    }
    for date, forecast in forecaster.walk(prices, start=prices.index[1200])
)
print("Forecasts on simulated prices")
print(days.groupby(["true regime", "label"])["SPX volatility"].agg(["size", "mean"]).round(2))
