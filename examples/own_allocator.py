"""Compare two settings of your own allocator with equal weight, on simulated prices."""

from functools import partial

import pandas as pd

from regimebt.feeds import simulate_prices
from regimebt.runner import compare


def inverse_volatility(returns: pd.DataFrame, window: int = 63) -> pd.Series:
    inverse = 1 / returns.tail(window).std()  # daily simple returns, up to today's close
    return inverse / inverse.sum()


strategies = {
    "quarter": inverse_volatility,
    "year": partial(inverse_volatility, window=252),
    "equal": "equal",
}
print(compare(simulate_prices(700)[0], strategies, min_history=252, rebalance="monthly"))
