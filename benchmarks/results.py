"""The tables of docs/results.md. Name some of replication, knn, robust, simulated, fills."""

import sys
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import backtrader as bt
import numpy as np
import pandas as pd
from harness import ETFS, LONG, PAPER, SINCE_2011, Window, data_file, table
from joblib import Parallel, delayed
from scipy.stats import multivariate_normal

from regimebt.evidence.formats import number, percent
from regimebt.evidence.statistics import headline
from regimebt.feeds import simulate_prices
from regimebt.feeds.market import Inputs, Market
from regimebt.reports import Result
from regimebt.runner.backtest import backtest, run_strategy
from regimebt.runner.config import Config
from regimebt.runner.jobs import StrategyChoice

ABLATIONS = {
    "no fast risk": {"fast_risk": False},
    "no mean shrinkage": {"shrink_means": False},
    "no quick chains": {"quick_chains": 0},
    "one chain a group": {"chains": 1, "quick_chains": 1},
    "no log volatility": {"log_volatility": False},
    "tolerance 0.01": {"tolerance": 0.01},
    "the paper's optimizer": {"risk_aversion": 5, "trade_penalty": 2e-4},
}
FILLED = {f"`{name}`": (name, {}) for name in ("hmm", "knn", "equal", "spx")} | {
    "`control`, levered to 7%": ("control", {"volatility_target": 0.07, "invested": [0, 3]}),
    "`control`, 130/30": ("control", {"min_weight": -0.3, "max_gross": 1.6}),
}
SPREAD = [
    "paper_sharpe",
    "paper_sortino",
    "paper_max_drawdown",
    "sharpe",
    "max_drawdown",
    "turnover_mean",
    "n_eff_mean",
]
in_parallel = Parallel(n_jobs=-1, batch_size=1)


def flat(result: Result, cash: pd.Series | None = None) -> dict[str, Any]:
    found = headline(result, cash)
    return found | {f"paper_{name}": value for name, value in found["paper"].items()}


def figures(window: Window, strategy: str, **settings: Any) -> dict[str, Any]:
    inputs = window.inputs(strategy)
    threads = {"threads": 1} if strategy == "robust" else {}
    result = window.run(strategy, inputs, **settings, **threads)
    return flat(result, inputs.cash_returns) | april_2025(result)


def april_2025(result: Result) -> dict[str, float]:
    """The weight of equities at their peak, on the day of the tariff news, and after the crash."""
    if "SPX" not in result.weights or result.weights.index[-1] < pd.Timestamp("2025-04-22"):
        return {}
    equities = result.weights["SPX"]
    return {
        "at_peak": equities["2025-02-19"],
        "before_crash": equities["2025-04-02"],
        "after_crash": equities["2025-04-22"],
    }


def over_seeds(strategy: str, seeds: int) -> None:
    runs = pd.DataFrame(
        in_parallel(delayed(figures)(PAPER, strategy, seed=s) for s in range(seeds))
    )
    spread = runs[SPREAD].agg(["min", "median", "mean", "max", "std"])
    spread.loc["seed 0"] = runs[SPREAD].iloc[0]
    rows = [[key, *(f"{value:.4f}" for value in row)] for key, row in spread.iterrows()]
    table([f"{strategy}, {seeds} seeds", *SPREAD], rows)
    weights = runs[["at_peak", "before_crash", "after_crash"]]
    cuts = -weights.diff(axis=1).iloc[:, 1:] > 0.01
    story = {
        "Cut by over a point, 19 February to 22 April": runs["at_peak"]
        > runs["after_crash"] + 0.01,
        "Cut from 19 February to 2 April": cuts["before_crash"],
        "Cut from 2 to 22 April": cuts["after_crash"],
        "A tenth or less on 19 February": runs["at_peak"] <= 0.1,
        "A tenth or less on 2 April": runs["before_crash"] <= 0.1,
    }
    rows = [[words, f"{found.sum()} of {seeds}"] for words, found in story.items()]
    rows.append(["Median weights", ", ".join(f"{weight:.1%}" for weight in weights.median())])
    table([f"Equities in {strategy}, 2025", "Seeds"], rows)


def replication() -> None:
    runs = {strategy: figures(PAPER, strategy) for strategy in ("spx", "equal", "knn")}
    table(["", *SPREAD], [[key, *(f"{run[n]:.4f}" for n in SPREAD)] for key, run in runs.items()])
    over_seeds("hmm", 32)
    over_seeds("robust", 8)


def knn() -> None:
    """The published KNN, and how much hangs on its constants and its window."""
    window = replace(PAPER, start="2023-06-01")
    cases = {
        "As published": (window, {}),
        "30 neighbours": (window, {"neighbors": 30}),
        "50 neighbours": (window, {"neighbors": 50}),
        "Yesterday may be a neighbour": (window, {"skip_days": 0}),
        "From 2023-06-05": (PAPER, {}),
        "From 2011": (SINCE_2011, {}),
    }
    names = ["paper_sharpe", "paper_max_drawdown", "paper_turnover", "n_eff_mean", "sharpe"]
    rows = []
    for title, (span, settings) in cases.items():
        found = figures(span, "knn_published", **settings)
        rows.append([title, *(f"{found[name]:.4f}" for name in [*names, "excess_sharpe"])])
    table(["", *names, "excess_sharpe"], rows)


def best_ewma(window: Window) -> tuple[float, int]:
    """The risk score of the best plain EWMA, its half-life chosen with hindsight."""
    inputs = window.inputs()
    returns = np.diff(np.log(inputs.market.close.to_numpy()), axis=0)
    products = pd.DataFrame(np.einsum("ti,tj->tij", returns, returns).reshape(len(returns), -1))
    scores = []
    for half_life in (11, 21, 42, 63, 126):
        means = products.ewm(halflife=half_life).mean().to_numpy()
        covariances = means.reshape(-1, returns.shape[1], returns.shape[1])
        days = range(len(returns) - len(inputs.days), len(returns))
        densities = [multivariate_normal.logpdf(returns[t], cov=covariances[t - 1]) for t in days]
        scores.append((float(np.mean(densities)), half_life))
    return max(scores)


def robust() -> None:
    cases = {
        f"`{name}`": (name, {}) for name in ("equal", "spx", "knn", "hmm", "control", "robust")
    }
    ablations = {f"- {title}": ("robust", settings) for title, settings in ABLATIONS.items()}
    rows = []
    for window in (PAPER, SINCE_2011, LONG, ETFS):
        chosen = cases | ablations if window is SINCE_2011 else cases
        runs = in_parallel(delayed(figures)(window, name, **more) for name, more in chosen.values())
        score, half_life = best_ewma(window)
        rows.append(
            [f"**{window.title}**; best EWMA ({half_life} days)", *[""] * 6, f"{score:.3f}"]
        )
        for title, run in zip(chosen, runs, strict=True):
            rows.append(
                [
                    title,
                    *(percent(run[name]) for name in ("annual_return", "volatility")),
                    *(number(run.get(name)) for name in ("sharpe", "excess_sharpe")),
                    percent(run["max_drawdown"]),
                    number(run["turnover_mean"], ".4f"),
                    number(run.get("risk_score"), ".3f"),
                ]
            )
    header = [
        "",
        "Return",
        "Volatility",
        "Sharpe",
        "Over cash",
        "Drawdown",
        "Turnover",
        "Risk score",
    ]
    table(header, rows)


def on_simulated(strategy: str, seed: int, regimes: bool) -> dict[str, Any]:
    closes = simulate_prices(3500, seed, regimes=regimes)[0]
    inputs = Inputs(Market(closes, simulated=True), closes.index[1499])
    return flat(backtest(Config(settings={"threads": 1}).job(strategy), inputs))


def simulated(markets: int = 10) -> None:
    rows = []
    for regimes in (True, False):
        ours, control = (
            pd.DataFrame(
                in_parallel(delayed(on_simulated)(name, s, regimes) for s in range(markets))
            )
            for name in ("robust", "control")
        )
        cells = []
        for name in ("sharpe", "risk_score"):
            gain = ours[name] - control[name]
            cells.append(f"{gain.mean():+.3f} ± {gain.sem():.3f}, ahead in {(gain > 0).sum()}")
        turnover = " / ".join(f"{run['turnover_mean'].mean():.4f}" for run in (ours, control))
        rows.append(["Three regimes" if regimes else "No regimes", *cells, turnover])
    table([f"{markets} simulated markets", "Sharpe gain", "Risk score gain", "Turnover"], rows)


def filled(title: str, fill: str) -> list[str]:
    """Through Backtrader's own broker, which keeps its orders."""
    name, mandate = FILLED[title]

    class Watched(StrategyChoice.built_in(name).strategy):
        lowest = np.inf

        def notify_order(self, order: bt.Order) -> None:
            self.lowest = min(self.lowest, self.broker.getcash())

    window = Window("", data_file("ohlcv").name, "2011-01-01")
    config = window.config(name, fill=fill, commission_bps=10, slippage_bps=5, **mandate)
    with patch("regimebt.runner.backtest.LeanBroker", bt.brokers.BackBroker):
        run = run_strategy(config.job(name), window.inputs(name), strategy=Watched)
    rejected, orders = run.result.rejected_orders, len(run.broker.orders)
    cash = [f"{1 - run.result.weights.sum(axis=1).mean():.2%}", f"{run.lowest:,.2f}"]
    share = f"{rejected} of {orders:,} ({rejected / orders:.2%})"
    return [title, fill, share, *(["", ""] if mandate else cash)]


def fills() -> None:
    rows = [filled(title, fill) for fill in ("next-open", "close") for title in FILLED]
    table(["Strategy", "Fill", "Rejected orders", "Mean idle cash", "Lowest cash"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (replication, knn, robust, simulated, fills)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
