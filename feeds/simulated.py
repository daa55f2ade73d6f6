"""A simulated five-asset market with fat tails and known regimes."""

import numpy as np
import pandas as pd

from .market import Market

ASSETS = ("SPX", "BOND", "GOLD", "OIL", "USD")
REGIMES = ("calm", "inflation", "stress")
DAYS = 2016  # eight years
TAIL_DEGREES = 6  # of Student's t

# One row per regime. Round figures of the size seen in US markets, per year.
MEANS = np.array(
    [
        [0.16, 0.03, 0.04, 0.06, -0.01],
        [-0.02, -0.06, 0.08, 0.25, 0.07],
        [-0.35, 0.14, 0.18, -0.45, 0.08],
    ]
)
VOLATILITIES = np.array(
    [
        [0.11, 0.05, 0.13, 0.26, 0.06],
        [0.19, 0.09, 0.16, 0.38, 0.09],
        [0.36, 0.09, 0.25, 0.60, 0.11],
    ]
)
# Each asset's correlation with one common shock; two assets correlate by the product.
LOADINGS = np.array(
    [
        [0.6, -0.3, 0.2, 0.5, -0.4],
        [0.7, 0.5, 0.5, 0.1, -0.7],
        [0.9, -0.6, -0.1, 0.6, -0.4],
    ]
)
TRANSITIONS = np.array([[0.994, 0.003, 0.003], [0.007, 0.990, 0.003], [0.012, 0.005, 0.983]])


def simulate_prices(
    days: int = DAYS, seed: int = 0, *, regimes: bool = True
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate five assets whose returns have fat tails and switch between three regimes.

    Args:
        days: The number of weekdays, which start on 2010-01-04.
        seed: The same seed gives the same prices.
        regimes: If False, every day is calm, so a model has nothing to find.

    Returns:
        The closes, with dates down and SPX, BOND, GOLD, OIL and USD across, and each day's true
        regime: "calm", "inflation" or "stress". The closes have `attrs["simulated"]` set, so that
        `compare` labels its report as simulated.

    Example:
        prices, truth = simulate_prices(days=1000, seed=1)
    """
    rng = np.random.default_rng(seed)
    states = np.zeros(days, dtype=int)
    thresholds = TRANSITIONS.cumsum(axis=1)[:, :-1]
    for day, draw in enumerate(rng.random(days - 1), start=1):
        states[day] = (draw > thresholds[states[day - 1]]).sum() if regimes else 0
    loadings = LOADINGS[states]
    shocks = loadings * rng.standard_normal((days, 1))
    shocks += np.sqrt(1 - loadings**2) * rng.standard_normal(loadings.shape)
    shocks *= np.sqrt((TAIL_DEGREES - 2) / rng.chisquare(TAIL_DEGREES, (days, 1)))
    returns = MEANS[states] / 252 + VOLATILITIES[states] / np.sqrt(252) * shocks
    dates = pd.bdate_range("2010-01-04", periods=days, name="date")
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), index=dates, columns=list(ASSETS))
    prices.attrs["simulated"] = True
    return prices, pd.Series(np.array(REGIMES)[states], index=dates, name="regime")


def simulated_market() -> Market:
    """The market of a run that names no prices. The model's seed does not change it."""
    return Market(simulate_prices()[0], source="the built-in simulated market", simulated=True)
