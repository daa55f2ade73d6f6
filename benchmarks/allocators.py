"""skfolio and PyPortfolioOpt models through our loop, beside skfolio's own walk-forward returns.

The peers go into a folder of their own without their dependencies, since skfolio's cvxpy-base
would install over cvxpy.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from harness import data_file, table

from regimebt.feeds import read_prices
from regimebt.runner import compare

REQUIREMENTS = ["skfolio==1.12.2", "pyportfolioopt==1.6.0", "scikit-base", "plotly", "narwhals"]
YEAR = 252
MONTH = 21


def install(folder: Path) -> None:
    if not (folder / "skfolio").exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        subprocess.run([*pip, "--target", str(folder), *REQUIREMENTS], check=True)
    sys.path.append(str(folder))


def skfolio_models() -> dict[str, Any]:
    from skfolio import RiskMeasure
    from skfolio.optimization import HierarchicalRiskParity, MeanRisk
    from skfolio.pre_selection import SelectKExtremes
    from sklearn.pipeline import make_pipeline

    best_five = make_pipeline(SelectKExtremes(k=5), MeanRisk())
    return {
        "HRP": HierarchicalRiskParity(),
        "Least CVaR": MeanRisk(risk_measure=RiskMeasure.CVAR),
        "Pipeline": best_five.set_output(transform="pandas"),
    }


def min_variance(returns: pd.DataFrame) -> Any:
    from pypfopt import EfficientFrontier

    frontier = EfficientFrontier(None, returns.cov() * YEAR)
    frontier.min_volatility()
    return frontier.clean_weights()


def largest_gap(model: Any, prices: pd.DataFrame, every: int) -> tuple[float, int]:
    """The largest gap between our daily returns and skfolio's, and the days compared.

    skfolio restores its weights every day between two fits, and we let them drift. So both
    rebalance alike only on the day after each fit, which is every day when `every` is 1.
    """
    from skfolio.model_selection import WalkForward, cross_val_predict

    folds = WalkForward(train_size=YEAR, test_size=every)
    theirs = cross_val_predict(model, prices.pct_change().iloc[1:], cv=folds).returns_df[::every]
    found = compare(
        prices, {"model": model}, max_history=YEAR, rebalance_every=every, commission_bps=0, jobs=1
    )
    ours = found.results["model"].returns.loc[theirs.index]
    return float((ours - theirs).abs().max()), len(theirs)


def main(scratch: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, help="a folder in which to keep the peers")
    install(parser.parse_args().environment or scratch)
    prices = read_prices(data_file("multi_asset_etfs.csv"))[:"2026-02-19"]

    rows = []
    for name, model in skfolio_models().items():
        for every, window in ((1, prices["2019":"2020-06"]), (MONTH, prices)):
            gap, days = largest_gap(model, window, every)
            rows.append([name, str(every), f"{days:,}", f"{gap:.1e}"])
    table(["skfolio model", "Days between fits", "Days compared", "Largest daily gap"], rows)

    models = {**skfolio_models(), "PyPortfolioOpt": min_variance, "equal": "equal"}
    print(compare(prices, models, max_history=YEAR, rebalance="monthly", jobs=1))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
