"""Let regimes tilt a 60/40 portfolio once a month, within 3% of tracking error.

Runs on simulated prices; give the path of a file with SPX and BOND columns to use yours.
"""

import sys

from regimebt.feeds import read_prices, simulate_prices
from regimebt.runner import compare

prices = read_prices(sys.argv[1]) if sys.argv[1:] else simulate_prices(1000)[0]

found = compare(
    prices[["SPX", "BOND"]],
    ["robust", "control", "mix"],  # with regimes, without, and the 60/40 itself
    policy={"SPX": 0.6, "BOND": 0.4},
    tracking_error=0.03,
    max_weight=1.0,  # the default, 0.6, would forbid any tilt toward SPX
    rebalance="monthly",
)

print(found)
for name in ("robust", "control"):
    active = found.summary["strategies"][name]["evidence"]["policy"]
    gain, error = active["active_return"], active["tracking_error"]
    print(
        f"{name} against the mix: {gain['value']:+.2%} a year (95% interval {gain['low']:+.2%} "
        f"to {gain['high']:+.2%}), at a tracking error of {error['value']:.2%}"
    )
