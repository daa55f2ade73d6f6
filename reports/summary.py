"""summary.json: every figure of a run. The terminal, the CSV tables and the page read it."""

import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

from ..common.result import Provenance, Result, RunInfo
from ..evidence import bootstrap, holdings
from ..evidence.joint import joint_evidence
from ..evidence.limits import limits_used
from ..evidence.names import label
from ..evidence.regimes.letters import latest, regime_facts
from ..evidence.regimes.market import market_regimes
from ..evidence.statistics import headline, plain, return_over_drawdown, year_length
from ..evidence.verdict import verdict
from .folder import folders

FORMAT = 1
_PACKAGES = ("regime-bt", "backtrader", "numpy", "pandas", "scipy", "scikit-learn", "cvxpy")


def summarise(results: Mapping[str, Result], info: RunInfo) -> dict[str, Any]:
    places = folders(results)
    everyone = {
        **results,
        **{name: run for name, run in info.rivals.items() if name not in results},
    }
    evidence = joint_evidence(everyone, info)
    found = {
        name: plain(_strategy(name, result, evidence.get(name), info, places.get(name)))
        for name, result in everyone.items()
    }
    strategies = {name: found[name] for name in results}
    summary = {
        "format": FORMAT,
        **provenance(info),
        "late_assets": {asset: first.date() for asset, first in info.late_assets.items()},
        "over_cash": info.cash_returns is not None,
        "bootstrap": {"seed": info.seed, "draws": bootstrap.DRAWS, "level": bootstrap.LEVEL},
        "verdict": verdict(strategies, info),
        "strategies": strategies,
        "rivals": {name: figures for name, figures in found.items() if name not in results},
        "backdrop": market_regimes(everyone, info),
    }
    return dict(plain(summary))


def provenance(info: RunInfo) -> Provenance:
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
    name: str, result: Result, evidence: dict[str, Any] | None, info: RunInfo, folder: str | None
) -> dict[str, Any]:
    figures: dict[str, Any] = {"label": label(name, result), "folder": folder}
    figures |= headline(result, info.cash_returns) | {"notes": result.notes}
    figures["return_over_drawdown"] = return_over_drawdown(result.returns, info.cash_returns)
    if result.returns.empty:
        return figures
    days = result.returns.index
    turnover = result.turnover
    details: dict[str, Any] = {
        "start": days[0].date(),
        "end": days[-1].date(),
        "periods_per_year": year_length(result.returns),
        "turnover_q95": turnover.quantile(0.95),
        "turnover_above_1pct": (turnover > 0.01).mean(),
        "turnover_above_5pct": (turnover > 0.05).mean(),
        "n_eff_median": result.n_eff.dropna().median(),
        "allocation": holdings.allocation(result),
        "held": holdings.held_now(result),
        "exposure": holdings.exposure(result),
        "evidence": evidence,
    }
    if result.lead_in is not None:
        details["lead_in"] = {
            "start": result.lead_in.returns.index[0].date(),
            "days": len(result.lead_in.returns),
            "in_cash": not result.lead_in.weights.to_numpy().any(),
        }
    if result.policy:
        details["policy"] = result.policy
    if result.limits:
        tracking_error = (evidence or {}).get("policy", {}).get("tracking_error", {})
        details["limits"] = limits_used(result, tracking_error.get("value"))
    if result.members is not None:
        details["universe"] = holdings.universe_changes(result)
    if result.decisions is not None and result.decisions.bull is not None:
        details["latest_bull"] = result.decisions.bull.iloc[-1].to_dict()
    if result.regimes is not None:
        details["regimes"] = regime_facts(result, result.regimes)
        details["latest_regime"] = latest(result.regimes)
    return figures | details
