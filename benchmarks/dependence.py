"""How often `analyze`'s test raises a false alarm, and how often it finds a true effect.

The letters are real, from windows of three markets. The returns are simulated.
"""

import numpy as np
import pandas as pd
from harness import data_file, table

from regimebt.evidence.regimes.dependence import regime_test
from regimebt.feeds import read_prices
from regimebt.regimes import label_regimes

MARKETS = ("paper_universe.csv", "long_cross_asset.csv", "us_industries.csv")
DRAWS = 3000
VOLATILITY = dict(zip("ABCDEF", (0.005, 0.007, 0.009, 0.012, 0.017, 0.03), strict=True))
CASES = {  # days, whether volatility follows the letters, and the calm and stressed Sharpe ratios
    "No effect": (3000, False, 0.03, 0.03),
    "No effect, volatility follows the letters": (3000, True, 0.03, 0.03),
    "No effect, 400 days": (400, False, 0.03, 0.03),
    "No effect, 750 days": (750, True, 0.03, 0.03),
    "No effect, 1,600 days": (1600, True, 0.03, 0.03),
    "Sharpe +0.06 in A to C, -0.06 above": (3000, False, 0.06, -0.06),
    "The same, volatility follows the letters": (3000, True, 0.06, -0.06),
}


def p_value(
    letters: pd.Series, case: tuple[int, bool, float, float], random: np.random.Generator
) -> float:
    days, follows, calm, stressed = case
    first = random.integers(len(letters) - days)
    letters = letters.iloc[first : first + days]
    shocks = random.standard_t(5, days) * 0.6**0.5
    volatility = letters.map(VOLATILITY) if follows else pd.Series(0.01, letters.index)
    returns = volatility * (shocks + np.where(letters <= "C", calm, stressed))
    return regime_test(returns, letters).p_value


if __name__ == "__main__":
    labels = [label_regimes(read_prices(data_file(name)), bull=False) for name in MARKETS]
    letters = [frame["regime"].shift().dropna() for frame in labels]
    random = np.random.default_rng(0)
    rows = []
    for title, case in CASES.items():
        found = [p_value(letters[draw % 3], case, random) < 0.05 for draw in range(DRAWS)]
        rows.append([title, f"{np.mean(found):.1%}"])
    table([f"{DRAWS:,} draws", "p under 0.05"], rows)
