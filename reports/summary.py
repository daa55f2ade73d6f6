"""summary.json: every figure of a run. The terminal, the CSV tables and the page read it."""

import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from ..common.result import Result, RunInfo
from ..evidence import bootstrap
from ..evidence.comparisons import evidence
from ..evidence.names import label
from ..evidence.regimes import latest, regime_facts
from ..evidence.statistics import headline, plain, year_length
from ..evidence.verdict import verdict
from .folder import folders

FORMAT = 1
_PACKAGES = ("regime-bt", "backtrader", "numpy", "pandas", "scipy", "scikit-learn", "cvxpy")


def summarise(results: Mapping[str, Result], info: RunInfo) -> dict[str, Any]:
    places = folders(results)
    strategies = {name: plain(_strategy(name, results, info, places[name])) for name in results}
    summary = {
        "format": FORMAT,
        **provenance(info),
        "over_cash": info.cash_returns is not None,
        "bootstrap": {"seed": info.seed, "draws": bootstrap.DRAWS, "level": bootstrap.LEVEL},
        "verdict": verdict(strategies, info),
        "strategies": strategies,
    }
    return dict(plain(summary))


def provenance(info: RunInfo) -> dict[str, Any]:
    """What a stored summary says about how it was made."""
    return {
        "versions": _versions(),
        "source": info.source,
        "simulated": info.simulated,
        "notes": info.notes,
        "prices_hash": info.prices_hash,
        "settings": info.settings,
    }


def _versions() -> dict[str, str | None]:
    found: dict[str, str | None] = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:  # run from a checkout, not installed
            found[package] = None
    return found


def _strategy(
    name: str, results: Mapping[str, Result], info: RunInfo, folder: str
) -> dict[str, Any]:
    result = results[name]
    figures: dict[str, Any] = {"label": label(name, result), "folder": folder}
    figures |= headline(result, info.cash_returns) | {"notes": result.notes}
    if result.returns.empty:
        return figures
    days, turnover, weights = result.returns.index, result.turnover, result.weights
    details: dict[str, Any] = {
        "start": days[0].date(),
        "end": days[-1].date(),
        "periods_per_year": year_length(result.returns),
        "turnover_q95": turnover.quantile(0.95),
        "turnover_above_1pct": (turnover > 0.01).mean(),
        "turnover_above_5pct": (turnover > 0.05).mean(),
        "n_eff_median": result.n_eff.dropna().median(),
        "allocation": {
            asset: {
                "mean_weight": weight.mean(),
                "weight_volatility": weight.std(),
                "time_above_10pct": (weight > 0.1).mean(),
                "mean_absolute_change": weight.diff().abs().mean(),
            }
            for asset, weight in weights.items()
        },
        "evidence": evidence(name, results, info),
    }
    if result.regimes is not None:
        details["regimes"] = regime_facts(result, result.regimes)
        details["latest_regime"] = latest(result.regimes)
    return figures | details
