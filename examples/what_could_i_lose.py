"""The risk of a 60/40 portfolio, on the price file named as an argument or on simulated prices."""

import sys

from regimebt.feeds import simulate_prices
from regimebt.runner import assess_risk

prices = sys.argv[1] if len(sys.argv) > 1 else simulate_prices()[0]
risk = assess_risk(prices, {"SPX": 0.6, "BOND": 0.4})
print(risk)

shortfall = risk.history["es_21"]
print(f"\nThe forecast was highest on {shortfall.idxmax():%d %b %Y}, at {shortfall.max():.1%}.")
