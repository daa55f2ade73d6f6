"""How often a report names a winner where none is better, and how often it finds a true one.

Six simulated strategies, correlated at 0.7, are compared in the twelve pairs of a default run.
Their returns have fat tails and share their volatility clusters.
"""

import itertools

import numpy as np
import pandas as pd
from harness import table

from regimebt.evidence.bootstrap import joint_margins, sharpe_difference, sharpe_influence

NAMES = ["hmm", "knn", "robust", "control", "equal", "spx"]
PAIRS = [
    *itertools.product(NAMES[:4], ["equal", "spx"]),
    *itertools.product(NAMES[:3], ["control"]),
    ("equal", "spx"),
]
CORRELATION = 0.7
SHARPE = 0.7
CASES = [  # days, the returns' autocorrelation, the true lead of `hmm` in Sharpe ratio, and draws
    (60, 0.0, 0.0, 2000),
    (680, 0.0, 0.0, 2000),
    (680, 0.1, 0.0, 2000),
    (3800, 0.0, 0.0, 1000),
    (680, 0.0, 0.5, 500),
    (680, 0.0, 1.0, 500),
    (3800, 0.0, 0.5, 300),
    (3800, 0.0, 1.0, 300),
]


def simulate(
    days: int, autocorrelation: float, lead: float, random: np.random.Generator
) -> pd.DataFrame:
    noise = random.standard_t(6, (days, len(NAMES) + 1)) / 1.5**0.5
    market = noise[:, 0]
    variance = np.ones(days)
    for day in range(1, days):
        variance[day] = 0.04 + (0.08 * market[day - 1] ** 2 + 0.88) * variance[day - 1]
    shocks = CORRELATION**0.5 * market[:, None] + (1 - CORRELATION) ** 0.5 * noise[:, 1:]
    shocks *= variance[:, None] ** 0.5
    if autocorrelation:
        for day in range(1, days):
            fresh = (1 - autocorrelation**2) ** 0.5 * shocks[day]
            shocks[day] = autocorrelation * shocks[day - 1] + fresh
    shocks[:, 0] += lead / 252**0.5
    dates = pd.bdate_range("2005-01-03", periods=days)
    return pd.DataFrame(0.01 * (shocks + SHARPE / 252**0.5), dates, NAMES)


def winners(returns: pd.DataFrame, seed: int) -> tuple[set[tuple[str, str]], set[tuple[str, str]]]:
    """Who beats whom by the pairwise intervals, and by the joint ones."""
    influence = {name: sharpe_influence(returns[name]) for name in NAMES}
    margins = joint_margins([influence[one] - influence[other] for one, other in PAIRS], seed)
    pairwise = set()
    joint = set()
    for (one, other), margin in zip(PAIRS, margins, strict=True):
        gap = sharpe_difference(returns[one], returns[other], seed)
        if gap.low > 0 or gap.high < 0:
            claim = (one, other) if gap.low > 0 else (other, one)
            pairwise.add(claim)
            if abs(gap.value) > margin:
                joint.add(claim)
    return pairwise, joint


if __name__ == "__main__":
    random = np.random.default_rng(0)
    rows = []
    for days, autocorrelation, lead, draws in CASES:
        found = []
        for seed in range(draws):
            rules = winners(simulate(days, autocorrelation, lead, random), seed)
            found.append([("hmm", "equal") in claims if lead else bool(claims) for claims in rules])
        event = f"finds a lead of {lead}" if lead else "names a false winner"
        rates = [f"{rate:.1%}" for rate in np.mean(found, axis=0)]
        rows.append([event, f"{days:,}", f"{autocorrelation}", f"{draws:,}", *rates])
    table(["The report", "Days", "Autocorrelation", "Draws", "Pairwise", "Joint"], rows)
