"""The loss forecast against GJR-GARCH and RiskMetrics on ten real portfolios, and its speed.

`estimates` hides a holding's prices, and compares the shortfall with that on its true ones.

`accuracy` needs the `arch` package: pip install -e ".[benchmarks]". Name parts to run only those.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_file, table
from scipy.stats import norm
from threadpoolctl import threadpool_limits

from regimebt.feeds import read_prices
from regimebt.risk.forecast import REFRESH_EVERY, forecast_losses
from regimebt.risk.histories import Histories
from regimebt.risk.portfolio import shortfall_of
from regimebt.risk.record import track_record
from regimebt.risk.settings import RiskSettings

HORIZONS = (1, 21)
LEVELS = (0.975, 0.99)
FIRST_FIT = 500  # days before the peer's first fit
FIRST_SCORED = 1000  # by then the peer has two years of its own errors to take a tail from
LONGEST_FIT = 2500
YEAR = 252


def portfolios() -> Iterator[tuple[str, pd.Series]]:
    """The daily returns of each portfolio."""
    mixed = ("paper_universe", "long_cross_asset")
    others = ("multi_asset_etfs", "asset_classes", "us_industries")
    for name in (*mixed, *others, "indices/US", "indices/DAX", "indices/Nikkei"):
        returns = read_prices(data_file(f"{name}.csv")).pct_change().iloc[1:]
        if name == "us_industries":
            returns = returns.loc["1980":]
        yield name, returns.mean(axis=1)
        if name in mixed:
            yield f"{name} 60/40", 0.6 * returns["SPX"] + 0.4 * returns["BOND"]


def garch_scales(returns: pd.Series) -> dict[int, np.ndarray]:
    """GJR-GARCH with t errors, refitted each year: the standard deviation at each horizon."""
    from arch import arch_model

    percent = 100 * returns.to_numpy()
    scales = {horizon: np.full(len(percent), np.nan) for horizon in HORIZONS}
    for day in range(FIRST_FIT, len(percent), YEAR):
        first = max(day - LONGEST_FIT, 0)
        model = arch_model(percent[first : day + YEAR], mean="Zero", o=1, dist="t", rescale=False)
        fit = model.fit(last_obs=day - first, disp="off", show_warning=False)
        variance = fit.forecast(horizon=max(HORIZONS), start=day - first).variance.to_numpy()
        for horizon, scale in scales.items():
            scale[day : day + YEAR] = np.sqrt(variance[:, :horizon].sum(axis=1)) / 100
    return scales


def with_empirical_tail(
    scale: np.ndarray, outcome: np.ndarray, horizon: int, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """Value at risk and shortfall from the finished outcomes over their scales, as we do it."""
    ratios = outcome / scale
    var, es = np.full((2, len(scale)), np.nan)
    for day in range(0, len(scale), REFRESH_EVERY):
        known = ratios[FIRST_FIT : max(day - horizon + 1, 0)]
        if len(known):
            quantile = np.quantile(known, 1 - level)
            var[day : day + REFRESH_EVERY] = -quantile
            es[day : day + REFRESH_EVERY] = -known[known <= quantile].mean()
    return var * scale, es * scale


def fz0(outcome: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> np.ndarray:
    """The loss of Patton, Ziegel and Chen (2019), for positive `var` and `es`. Lower is better."""
    excess_loss = np.maximum(-outcome - var, 0.0)
    return excess_loss / ((1 - level) * es) + var / es + np.log(es) - 1


def judged(returns: pd.Series, garch: np.ndarray, horizon: int, level: float) -> dict[str, float]:
    outcome = np.expm1(np.log1p(returns).rolling(horizon).sum().shift(-horizon).to_numpy())
    ours = forecast_losses(returns, horizon, level).reindex(returns.index)
    normal = np.sqrt(horizon * (returns**2).ewm(alpha=0.06).mean().to_numpy())
    quantile = norm.ppf(level)
    forecasts = {
        "ours": (ours["var"].to_numpy(), ours["es"].to_numpy()),
        "garch": with_empirical_tail(garch, outcome, horizon, level),
        "riskmetrics": (quantile * normal, norm.pdf(quantile) / (1 - level) * normal),
    }
    scored = slice(FIRST_SCORED, -horizon)
    losses = {name: fz0(outcome, *pair, level)[scored].mean() for name, pair in forecasts.items()}
    record = track_record(ours.iloc[scored], horizon, level)
    return {
        "garch": losses["ours"] - losses["garch"],
        "riskmetrics": losses["ours"] - losses["riskmetrics"],
        "breaches": record.breaches / record.forecasts,
        "shortfall": record.shortfall_ratio,
        "failed": bool(record.failures),
        "runs": "clustered" in record.failures,
    }


def accuracy() -> None:
    found: dict[tuple[float, int], list[dict[str, float]]] = {}
    our_seconds = 0.0
    peer_seconds = 0.0
    for _, returns in portfolios():
        began = time.process_time()
        scales = garch_scales(returns)
        peer_seconds += time.process_time() - began
        began = time.process_time()
        for horizon in HORIZONS:
            forecast_losses(returns, horizon, LEVELS[0])
        our_seconds += time.process_time() - began
        for level in LEVELS:
            for horizon in HORIZONS:
                figures = judged(returns, scales[horizon], horizon, level)
                found.setdefault((level, horizon), []).append(figures)
    rows = []
    for (level, horizon), figures in found.items():
        ten = pd.DataFrame(figures)
        breaches = ten["breaches"]
        rows.append(
            [
                f"{level:.1%}, {horizon} day(s)",
                f"{ten['garch'].mean():+.3f}, ahead on {(ten['garch'] < 0).sum()}",
                f"{ten['riskmetrics'].mean():+.3f}",
                f"{breaches.mean():.2%} ({breaches.min():.2%} to {breaches.max():.2%})",
                f"{ten['shortfall'].mean():.2f}",
                str(ten["failed"].sum()),
                str(ten["runs"].sum()),
            ]
        )
    header = ["FZ0 less GJR-GARCH's", "Less RiskMetrics'", "Breaches", "Loss over shortfall"]
    table(["Ten portfolios", *header, "Fail a test", "Breaches in runs"], rows)
    ratio = peer_seconds / our_seconds
    print(
        f"All histories: {our_seconds:.2f} s, and the peer {peer_seconds:.1f} s ({ratio:.0f}x).\n"
    )


def hidden(closes: pd.Series, last: int) -> dict[str, pd.Series]:
    """The closes before row `last`, as a young fund and as seldom priced ones would show them."""
    days = closes.index.to_series()
    weekly = closes[~days.dt.to_period("W").duplicated(keep="last")]
    monthly = closes[~days.dt.to_period("M").duplicated(keep="last")]
    return {
        "21 days old": closes.iloc[last - 22 : last],
        "63 days old": closes.iloc[last - 64 : last],
        "Priced weekly": weekly,
        "Priced weekly, and filled forward": weekly.reindex(closes.index).ffill(),
        "Priced monthly": monthly,
    }


def estimates() -> None:
    """Half of the money in one asset, and half in the others: up to 18 assets, on six days."""
    settings = RiskSettings()
    errors = {}
    for market in ("multi_asset_etfs", "asset_classes", "us_industries", "us_large_stocks"):
        prices = read_prices(data_file(f"{market}.csv")).loc["1996":]
        found = []
        for last in np.linspace(1500, len(prices), 6).astype(int):
            closes = prices.iloc[:last]
            truth = Histories(closes)
            for name in closes.columns[:18]:
                weights = pd.Series(0.5 / (closes.shape[1] - 1), closes.columns)
                weights[name] = 0.5
                true = shortfall_of(truth, weights, settings)
                ratios = {}
                for kind, shown in hidden(prices[name], last).items():
                    histories = Histories(closes.assign(**{name: shown}))
                    ratios[kind] = shortfall_of(histories, weights, settings) / true
                found.append(ratios)
        errors[market] = (np.log(pd.DataFrame(found)) ** 2).mean() ** 0.5
    summary = pd.DataFrame(errors)
    summary["All"] = (summary**2).mean(axis=1) ** 0.5
    rows = [[str(kind), *(f"{error:.3f}" for error in row)] for kind, row in summary.iterrows()]
    table(["Root mean square log error of the month's shortfall", *summary.columns], rows)


def command() -> None:
    """The whole command without its page: the middle of five runs, and the peak memory."""
    moves = np.random.default_rng(0).normal(0, 0.01, (2520, 501))
    wide = pd.DataFrame(100 * np.exp((moves[:, 1:] + moves[:, :1]).cumsum(axis=0)))
    wide = wide.set_axis(pd.bdate_range("2015-01-01", periods=2520, name="date")).add_prefix("S")
    for place, name in enumerate(wide.columns[-50:]):
        wide.loc[wide.index[: -63 - 20 * place], name] = np.nan
    real = read_prices(data_file("long_cross_asset.csv"))
    moves = np.log(real).diff().iloc[1:]
    repeated = np.tile(moves - moves.mean(), (5, 1))[:46_000].cumsum(axis=0)
    days = pd.bdate_range("1840-01-01", periods=len(repeated), name="date")
    markets = {
        "9,300 days of five assets": real,
        "46,000 days: the same, repeated": pd.DataFrame(100 * np.exp(repeated), days, real.columns),
        "10 years of 500 simulated assets, 50 of them young": wide.round(4),
    }
    rows = []
    for title, closes in markets.items():
        with tempfile.TemporaryDirectory() as folder:
            closes.to_csv(Path(folder, "prices.csv"))
            weights = ",".join(f"{name}={1 / closes.shape[1]}" for name in closes)
            words = [sys.executable, "-c", "from regimebt.runner.cli import main; main()", "risk"]
            words += ["--prices", "prices.csv", "--weights", weights, "--no-report"]
            seconds = []
            for _ in range(5):
                began = time.perf_counter()
                subprocess.run(words, cwd=folder, check=True, capture_output=True)
                seconds.append(time.perf_counter() - began)
        megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        rows.append([title, f"{np.median(seconds):.1f} s", f"{megabytes:.0f} MB"])
    table(["regimebt risk --no-report", "Time", "Memory"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"command": command, "estimates": estimates, "accuracy": accuracy}
    with threadpool_limits(1):
        for chosen in sys.argv[1:] or parts:
            parts[chosen]()
