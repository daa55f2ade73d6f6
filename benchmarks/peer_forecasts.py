"""The peers' side of `peers.py`. It runs in their environment, which has nothing of ours.

Each function takes daily log returns, and gives the covariance forecast for every row from `first`
on, made from the rows before it.
"""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd
from cvx.covariance.combination import from_ewmas
from skfolio.moments import RegimeAdjustedEWCovariance

HALF_LIFE_PAIRS = [(10, 21), (21, 63), (63, 125), (125, 250), (250, 500)]


def skfolio(returns: np.ndarray, first: int, **settings: float) -> list[np.ndarray]:
    model, forecasts = RegimeAdjustedEWCovariance(**settings).fit(returns[: first - 1]), []
    for day in range(first - 1, len(returns) - 1):
        forecasts.append(model.partial_fit(returns[day : day + 1]).covariance_.copy())
    return forecasts


def cvxcovariance(returns: np.ndarray, first: int) -> list[np.ndarray]:
    frame = pd.DataFrame(returns[:-1], pd.bdate_range("2000-01-03", periods=len(returns) - 1))
    combination = from_ewmas(frame, HALF_LIFE_PAIRS, min_periods_cov=3 * returns.shape[1])
    results = combination.solve(window=10, times=frame.index[first - 1 :])
    return [result.covariance.to_numpy() for result in results]


PEERS = {
    "skfolio `RegimeAdjustedEWCovariance`, its defaults": skfolio,
    "The same, half-lives 21 and 63": partial(skfolio, half_life=21, corr_half_life=63),
    "cvxcovariance, five pairs of half-lives": cvxcovariance,
}

if __name__ == "__main__":
    given, found = np.load(sys.argv[1]), []
    for forecast in PEERS.values():
        began = time.process_time()
        covariances = forecast(given["returns"], int(given["first"]))
        found.append((covariances, time.process_time() - began))
    covariances, seconds = zip(*found, strict=True)
    np.savez(sys.argv[2], names=list(PEERS), covariances=covariances, seconds=seconds)
