"""How often `analyze`'s tests raise a false alarm, and how often they find a true effect.

The letters are real, from windows of the markets that are long enough. The returns are simulated.
Name daily, weekly or monthly to run that part alone.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import data_file, table
from scipy.signal import lfilter

from regimebt.common.frequency import Frequency
from regimebt.evidence.regimes.dependence import regime_test
from regimebt.evidence.regimes.rises import stress_rises
from regimebt.feeds import read_prices
from regimebt.regimes import label_regimes

MARKETS = ("paper_universe.csv", "long_cross_asset.csv", "us_industries.csv")
DRAWS = 2000
VOLATILITY = np.array([0.005, 0.007, 0.009, 0.012, 0.017, 0.03])  # from A to F
LENGTHS = {
    Frequency.DAILY: (400, 750, 1600, 3000),
    Frequency.WEEKLY: (156, 260, 520, 1260),
    Frequency.MONTHLY: (60, 120, 290),
}
SHARPE = {Frequency.DAILY: 0.06, Frequency.WEEKLY: 0.144, Frequency.MONTHLY: 0.3}  # of one period


class Case(NamedTuple):
    follows: bool = False  # whether volatility follows the letters
    memory: float = 0.0  # the share of the last return that is reported again
    effect: bool = False  # a Sharpe ratio of +SHARPE in the calmer half, and -SHARPE in the other
    ordered: bool = True  # False tests the letters as a user's labels are


CASES = {
    "No effect": Case(),
    "Volatility follows": Case(follows=True),
    "Smoothed": Case(follows=True, memory=0.5),
    "As labels": Case(follows=True, ordered=False),
    "Effect": Case(effect=True),
    "Effect, volatility follows": Case(follows=True, effect=True),
}


def periods(letters: pd.Series, frequency: Frequency) -> pd.DataFrame:
    """The rungs before and after each period, and its start."""
    rule = {Frequency.WEEKLY: "W-FRI", Frequency.MONTHLY: "ME"}.get(frequency)
    after = letters.resample(rule).last() if rule else letters
    start = after.index.to_series().shift()
    rungs = after.map(dict(zip("ABCDEF", range(6), strict=True)))
    path = pd.DataFrame({"before": rungs.shift(), "after": rungs, "start": start})
    return path.dropna().astype({"before": int})


def draw(
    markets: list[pd.DataFrame], length: int, sharpe: float, case: Case, random: np.random.Generator
) -> pd.DataFrame:
    long_enough = [market for market in markets if len(market) > length]
    market = long_enough[random.integers(len(long_enough))]
    path = market.iloc[random.integers(len(market) - length) :][:length]
    rungs = path["before"].to_numpy()
    cut_off = min(range(5), key=lambda rung: abs(np.mean(rungs <= rung) - 0.5))
    mean = np.where(rungs <= cut_off, sharpe, -sharpe) if case.effect else sharpe / 2
    volatility = VOLATILITY[rungs] if case.follows else 0.01
    returns = volatility * (random.standard_t(5, length) * 0.6**0.5 + mean)
    return path.assign(returns=lfilter([1 - case.memory], [1, -case.memory], returns))


def share_found(markets: list[pd.DataFrame], frequency: Frequency, length: int, case: Case) -> str:
    random = np.random.default_rng(0)
    found = 0
    for _ in range(DRAWS):
        path = draw(markets, length, SHARPE[frequency], case, random)
        test = regime_test(path["returns"], path["before"], frequency, ordered=case.ordered)
        found += test.p_value < 0.05
    return f"{found / DRAWS:.1%}"


def share_of_false_gaps(markets: list[pd.DataFrame], length: int, case: Case) -> str:
    """How often the interval for rising stress leaves out zero, among the records that get one."""
    random = np.random.default_rng(0)
    found = (stress_rises(draw(markets, length, 0.0, case, random)) for _ in range(DRAWS))
    gaps = [rises.difference for rises in found if rises]
    return f"{np.mean([gap.low > 0 or gap.high < 0 for gap in gaps]):.1%}"


if __name__ == "__main__":
    letters = [label_regimes(read_prices(data_file(n)), bull=False)["regime"] for n in MARKETS]
    for frequency in map(Frequency, sys.argv[1:] or LENGTHS):
        markets = [periods(own, frequency) for own in letters]
        rows = [
            [f"{length:,}", *(share_found(markets, frequency, length, c) for c in CASES.values())]
            for length in LENGTHS[frequency]
        ]
        table([f"{frequency.period.capitalize()}s, p under 0.05", *CASES], rows)
    markets = [periods(own, Frequency.MONTHLY) for own in letters]
    nulls = list(CASES)[:3]
    rows = [
        [str(length), *(share_of_false_gaps(markets, length, CASES[name]) for name in nulls)]
        for length in LENGTHS[Frequency.MONTHLY]
    ]
    table(["Months, a gap when stress rises", *nulls], rows)
