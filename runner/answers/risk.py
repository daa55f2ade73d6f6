"""The risk of a user's portfolio on a planned market, for `risk`, `assess_risk` and `orders`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError
from ...common.calendar import periods_per_year
from ...common.notes import Kind, Note, issue_warnings
from ...evidence.statistics import plain
from ...feeds.market import Market
from ...reports.risk import FORMAT, print_risk, risk_page, write_risk
from ...reports.summary import provenance
from ...reports.terminal import as_text
from ...risk import figures
from ...risk.portfolio import checked_weights
from ...risk.settings import RiskSettings
from ..config import Config
from ..inputs import load_market, stale_notes
from ..plan import Plan, plan_market


@dataclass(frozen=True, eq=False, repr=False)
class RiskAssessment:
    """What `assess_risk` found. In a notebook it displays as risk.html."""

    summary: dict[str, Any]  # the content of risk.json
    forecasts: Mapping[int, pd.DataFrame]  # by horizon: volatility, var, es and what followed
    files_read: tuple[Path, ...]

    @property
    def history(self) -> pd.DataFrame:
        """As risk.csv: `var_H` and `es_H` for each horizon H, by the close at which it is known."""
        columns = {
            f"{measure}_{horizon}": frame[measure]
            for horizon, frame in self.forecasts.items()
            for measure in ("var", "es")
        }
        return pd.DataFrame(columns).rename_axis("date")

    @property
    def contributions(self) -> pd.DataFrame:
        """Each asset's `weight`, its `share` of the risk, and that share of the longest `es`."""
        return pd.DataFrame(self.summary["contributions"]).set_index("asset")

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row for each past drawdown, with the `return` of today's weights from its peak."""
        columns = ["peak", "trough", "market_return", "return", "money", "estimated"]
        table = pd.DataFrame(self.summary["scenarios"], columns=columns)
        return table.astype({"peak": "datetime64[s]", "trough": "datetime64[s]", "return": float})

    def write(self, folder: str | PathLike[str], *, html: bool = True) -> None:
        """Write risk.csv, risk.json and, with `html`, risk.html."""
        write_risk(
            self.summary, self.history, self.forecasts, self.files_read, Path(folder), html=html
        )

    def _repr_html_(self) -> str:
        from ...reports.pages.shell import in_frame

        return in_frame(risk_page(self.summary, self.forecasts, self.files_read))

    def __repr__(self) -> str:
        return as_text(print_risk, self.summary)


def assess_risk(
    prices: Any,
    weights: Any,
    *,
    level: float = RiskSettings.level,
    horizons: int | Sequence[int] = RiskSettings.horizons,
    start: Any = None,
    end: Any = None,
    **settings: Any,
) -> RiskAssessment:
    """What a portfolio could lose, where that risk comes from, and whether to believe it.

    Args:
        prices: A DataFrame of closes (dates down, assets across), or one or more price files.
        weights: Fractions of equity by asset, as a mapping or a Series. The rest is cash. They
            may be negative, and may add up to more than 1.
        level: The confidence of the value at risk and the expected shortfall.
        horizons: The numbers of trading days ahead.
        start: The first day of `.history` and of the track record.
        end: The day as of which to answer. By default, the last close.
        **settings: Those of `--set` that concern the prices and the regimes.

    Returns:
        A `RiskAssessment`, with `.history`, `.contributions`, `.scenarios`, `.summary` and
        `.write(folder)`. Losses are positive fractions of equity.

    Example:
        >>> risk = assess_risk("prices.csv", {"SPX": 0.6, "BOND": 0.4})
        >>> risk.history["es_21"].iloc[-1]
    """
    days = tuple(horizons) if isinstance(horizons, Iterable) else (horizons,)
    asked = RiskSettings(level=level, horizons=days)
    config = Config.from_python(prices, None, {"start": start, "end": end, **settings})
    config.check_without_strategies()
    plan = plan_risk(config)
    found = assess(plan, checked_weights(weights, list(plan.market.close.columns)), asked)
    issue_warnings(found.summary["notes"])
    return found


def plan_risk(config: Config) -> Plan:
    market = whole_histories(config)
    market = replace(market, notes=(*market.notes, *stale_notes(market)))
    return plan_market(config, market, cash=False)


def whole_histories(config: Config) -> Market:
    """The market in which an asset that lists late shortens the history of no other."""
    changing = replace(config, settings={**config.settings, "universe": "changing"})
    return load_market(changing, fresh=True)


def assess(
    plan: Plan,
    weights: pd.Series,
    settings: RiskSettings,
    equity: float | None = None,
    notes: Sequence[Note] = (),
) -> RiskAssessment:
    """With `equity`, the losses are given in money too."""
    closes = plan.market.close
    portfolio = figures.checked_portfolio(closes, weights, settings)
    returns = portfolio.returns
    start = plan.config.start
    if start is not None and start > returns.index[-1]:
        raise InputError(f"The prices end on {returns.index[-1].date()}. Give an earlier --start.")
    horizons = sorted({int(days) for days in settings.horizons})
    whole = {days: portfolio.forecast(days, settings.level) for days in horizons}
    shown = {days: frame.loc[start:] for days, frame in whole.items()}
    labels = plan.market_regimes_if_known()
    today, regime_notes = _regime_today(plan, labels)
    episodes = plan.episodes()

    stored = {"level": settings.level, "horizons": horizons, "weights": weights.to_dict()}
    info = plan.info(plan.market_settings | stored)
    all_notes = (*plan.notes, *regime_notes, *notes, *figures.history_notes(portfolio, closes))
    info = replace(info, notes=all_notes)
    summary = {
        "format": FORMAT,
        **provenance(info),
        "warnings": [note.message for note in all_notes if note.is_warning],
        "date": returns.index[-1].date(),
        "level": settings.level,
        "periods_per_year": periods_per_year(returns.index),
        "equity": equity,
        "cash_weight": 1 - portfolio.weights.sum(),
        "regime": today,
        "losses": figures.todays_losses(portfolio, whole, settings, equity),
        "usual": figures.against_usual(whole[horizons[-1]]["volatility"]),
        "contributions": figures.contributions(portfolio, whole[horizons[-1]], horizons[-1]),
        "market": episodes.market,
        "scenarios": [
            figures.scenario(portfolio, closes, episode.peak, episode.trough, equity)
            | {"market_return": episode.depth}
            for episode in episodes.found
        ],
        "by_regime": [] if labels is None else figures.by_regime(returns, labels, horizons[-1]),
        "record": [figures.record(frame, days, settings.level) for days, frame in shown.items()],
    }
    return RiskAssessment(plain(summary), shown, info.files_read)


def _regime_today(
    plan: Plan, labels: pd.DataFrame | None
) -> tuple[dict[str, Any] | None, list[Note]]:
    """Today's regime as the other commands give it, and any notes on it.

    In a fixed universe they read only the days that all assets share.
    """
    closes = plan.market.close
    shared = closes.dropna().index
    notes = plan.ended_notes(labels)
    if plan.config.changing or len(shared) == len(closes) or closes.index[-1] not in shared:
        return plan.regime_today(labels), notes
    today = None
    with suppress(InputError):  # the assets may share too few days
        today = plan_market(plan.config, load_market(plan.config), cash=False).regime_today()
    if today is None:
        return plan.regime_today(labels), notes
    if shared[0] > closes.index[0]:
        message = (
            f"Today's regime is that of `regimes`, from the days since {shared[0].date()} that all "
            "assets share. The drawdowns and the table by regime use all history, as `regimes` "
            "does with universe=changing."
        )
        short = len(shared) < len(closes) / 2
        notes.append(
            Note.warning(message, Kind.CALENDAR) if short else Note(message, Kind.CALENDAR)
        )
    return today, notes
