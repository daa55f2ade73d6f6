"""The risk of a user's portfolio on a planned market, for `risk`, `assess_risk` and `orders`."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.calendar import LONGEST_CLOSURE, periods_per_year
from ...common.notes import Kind, Note, issue_warnings
from ...common.risk_facts import RiskFacts, Scenario, Shock
from ...common.words import some
from ...evidence.episodes import simple_returns
from ...evidence.risk.sentences import estimates_line
from ...feeds.faults import LONG_WEEKEND
from ...feeds.market import Market, daily_assets, shared_days
from ...feeds.settings import option
from ...regimes.jump.labels import DAYS_NEEDED
from ...regimes.jump.stress import is_investable, is_volatility_index
from ...risk import figures, scenarios
from ...risk.forecast import MONTH
from ...risk.histories import FEWEST_DAYS_A_YEAR, Histories
from ...risk.limit import Dealing, check_limit
from ...risk.portfolio import Portfolio, shortfall_of
from ...risk.questions import Questions, Span, checked_weights
from ...risk.settings import RiskSettings
from ..account import HoldingsFile, RealAccount
from ..config import Config
from ..inputs import load_market, stale_notes
from ..plan import Plan, plan_market
from ..valuation import account_currency
from .assessment import RiskAssessment

SIZING_SETTINGS = ("whole_shares", "lot_size", "min_order_value")
BROAD_EQUITIES = ("SPY", "^GSPC", "GSPC", "VOO", "IVV", "VTI", "ACWI", "VT", "URTH")


def assess_risk(
    prices: Any,
    weights: Any,
    *,
    level: float = RiskSettings.level,
    horizons: int | Sequence[int] = RiskSettings.horizons,
    shocks: Any = None,
    episodes: Any = None,
    limit: float | str | None = None,
    title: str | None = None,
    start: Any = None,
    end: Any = None,
    **settings: Any,
) -> RiskAssessment:
    """What a portfolio could lose, where that risk comes from, and whether to believe it.

    Args:
        prices: A DataFrame of closes (dates down, assets across), or one or more price files. The
            days that a young or seldom priced holding lacks are estimated from the other assets.
        weights: Fractions of equity by asset, as a mapping or a Series. The rest is cash. They
            may be negative, and may add up to more than 1. Foreign cash is named as "USD cash".
        level: The confidence of the value at risk and the expected shortfall.
        horizons: The numbers of trading days ahead.
        shocks: Simple returns by asset, under a name for each shock. The other assets' are
            estimated. By default the market falls 20%.
        episodes: Pairs of dates to replay, each also as "2022-01-03:2022-10-14".
        limit: The most expected shortfall at the longest horizon, as a fraction of equity.
        title: For the top of the page.
        start: The first day of `.history` and of the track record.
        end: The day as of which to answer. By default, the last close.
        **settings: Those of `--set` that concern the prices and the regimes. `currency="EUR"`
            converts the assets of `currencies={"SPX": "USD"}` at the rates in `fx`.

    Returns:
        A `RiskAssessment`, with `.history`, `.contributions`, `.shocks`, `.scenarios`, `.trades`,
        `.summary` and `.write(folder)`. Losses are positive fractions of equity.

    Example:
        >>> mix = {"SPX": 0.6, "BOND": 0.4}
        >>> risk = assess_risk("prices.csv", mix, shocks={"crash": {"SPX": -0.3}}, limit=0.05)
        >>> risk.history["es_21"].iloc[-1], risk.shocks["portfolio"], risk.trades["least"]
    """
    days = tuple(horizons) if isinstance(horizons, Iterable) else (horizons,)
    asked = Questions.of(RiskSettings(level=level, horizons=days), shocks, episodes, limit, title)
    config = Config.from_python(prices, None, {"start": start, "end": end, **settings})
    config.check_without_strategies()
    plan = plan_risk(config)
    found = assess(plan, read_weights(weights, plan.market), asked)
    issue_warnings(found.summary["notes"])
    if found.facts.estimates:
        issue_warnings([Note.warning(estimates_line(found.facts), Kind.PRICES)])
    return found


def plan_risk(config: Config, holdings: HoldingsFile | None = None) -> Plan:
    """On the market in which no asset's missing days cut the history of another."""
    market = load_market(config, fresh=True, holdings=holdings, infrequent=True)
    last = market.close.index[-1]
    notes = []
    if config.end is None:
        notes = stale_notes(market)
    elif (config.end - last).days > LONG_WEEKEND:
        notes = [Note.warning(f"The prices end on {last.date()}, before --end.", Kind.STALE)]
    return plan_market(config, replace(market, notes=(*market.notes, *notes)), cash=False)


def read_weights(given: Any, market: Market) -> pd.Series:
    return checked_weights(given, [*market.close.columns, *_foreign_cash(market).columns])


def months_shortfall(market: Market, weights: pd.Series) -> float:
    """Today's `es_21`, as `risk` would give it on the same prices."""
    histories = _histories(market.whole or market, weights.index[weights != 0])
    return shortfall_of(histories, weights, RiskSettings())


def assess(plan: Plan, held: pd.Series | RealAccount, asked: Questions) -> RiskAssessment:
    """`held` are weights, or an account, whose losses are given in money too."""
    account = held if isinstance(held, RealAccount) else None
    weights = held.weights if isinstance(held, RealAccount) else held
    equity = account.equity if account else None
    settings = asked.settings
    market = plan.market
    portfolio = Portfolio.on(_histories(market, weights.index[weights != 0]), weights, settings)
    start = plan.config.start
    if start is not None and start > portfolio.today:
        raise InputError(f"The prices end on {portfolio.today.date()}. Give an earlier --start.")
    horizons = sorted({int(days) for days in settings.horizons})
    whole = {days: portfolio.forecast(days, settings.level) for days in horizons}
    shown = {days: frame.loc[start:] for days, frame in whole.items()}
    longest = whole[settings.longest]
    shortfall = float(longest["es"].iloc[-1])

    daily = plan.on(daily_assets(market, keep=plan.config.signals))
    lettered, letter_notes = _as_regimes_reads_it(plan, daily)
    labels = lettered.market_regimes_if_known()
    dealing = _dealing(account, plan) if asked.limit else None
    limit = asked.limit and check_limit(portfolio, asked.limit, shortfall, settings, dealing)
    facts = RiskFacts(
        title=asked.title,
        date=portfolio.today.date(),
        level=settings.level,
        periods_per_year=periods_per_year(portfolio.returns.index),
        currency=account.currency if account else account_currency(market),
        equity=equity,
        cash_weight=1 - portfolio.weights.sum(),
        left_out=account.left_out if account else (),
        regime=None if labels is None else lettered.regime_today(labels),
        regime_assets=plan.config.ladder.regime_assets or list(lettered.market.close.columns),
        losses=figures.todays_losses(portfolio, whole, settings, equity),
        usual=figures.against_usual(longest["volatility"]),
        contributions=figures.contributions(portfolio, shortfall, settings.longest),
        currency_share=figures.currency_share(portfolio, _rates(market), settings.longest),
        estimates=portfolio.estimates,
        shocks=_shocks(daily, portfolio, asked, equity),
        **_past(daily, portfolio, asked.episodes, equity),
        by_regime=[]
        if labels is None
        else scenarios.outcomes_by_regime(longest["outcome"], labels),
        record=figures.records(portfolio, shown, settings.level),
        limit=limit or None,
    )
    stored = {"level": settings.level, "horizons": horizons, "weights": weights.to_dict()}
    info = plan.info(plan.market_settings | stored)
    notes = (
        *info.notes,
        *letter_notes,
        *lettered.ended_notes(labels),
        *(account.notes if account else ()),
        *portfolio.notes(),
        *_idle_notes(plan, portfolio, sizes_trades=dealing is not None),
    )
    return RiskAssessment(facts, shown, replace(info, notes=notes), portfolio)


def _as_regimes_reads_it(plan: Plan, daily: Plan) -> tuple[Plan, list[Note]]:
    """The market whose letters `regimes` gives or, if that has none for today, the `daily` one."""
    if plan.config.changing:
        return daily, []
    shared = shared_days(plan.market)
    days = shared.close.index
    every = plan.market.close.index
    if len(days) == len(every):
        return plan, []
    if (
        len(days) < DAYS_NEEDED
        or periods_per_year(days) < FEWEST_DAYS_A_YEAR
        or (every[-1] - days[-1]).days > LONGEST_CLOSURE
    ):
        message = (
            "Too few days have a price for every asset, so the regime reads each daily-priced "
            "asset over its own history. `regimes` does the same with universe=changing."
        )
        return daily, [Note(message, Kind.CALENDAR)]
    if (days[0] - every[0]).days <= LONGEST_CLOSURE:
        return plan.on(shared), []
    message = (
        f"The regimes are read from the days since {days[0].date()} that all assets share, as in "
        f"`regimes`. To read them from all history, {option('universe', 'changing')}."
    )
    note = Note.warning if len(days) < len(every) / 2 else Note
    return plan.on(shared), [note(message, Kind.CALENDAR)]


def _foreign_cash(market: Market) -> pd.DataFrame:
    """The price of cash in each other currency."""
    if market.conversion is None:
        return pd.DataFrame(index=market.close.index)
    return market.conversion.rates.add_suffix(" cash")


def _rates(market: Market) -> pd.DataFrame:
    """The exchange rate that is in each foreign asset's price, and in that of foreign cash."""
    conversion = market.conversion
    if conversion is None:
        return _foreign_cash(market)
    rates = conversion.rates[list(conversion.quoted_in.values())]
    return rates.set_axis(list(conversion.quoted_in), axis=1).join(_foreign_cash(market))


def _histories(market: Market, held: Collection[str]) -> Histories:
    cash = _foreign_cash(market)
    closes = market.close.join(cash)
    quoted = closes / _rates(market).drop(columns=cash.columns).reindex(
        columns=closes.columns, fill_value=1.0
    )
    others = [name for name in closes.columns if name in cash or not is_investable(name)]
    return Histories(closes, quoted, aside=[name for name in others if name not in held])


def _shocks(
    plan: Plan, portfolio: Portfolio, asked: Questions, equity: float | None
) -> list[Shock]:
    if asked.shocks:
        return [scenarios.shock(portfolio, *named, equity) for named in asked.shocks.items()]
    histories = portfolio.histories
    is_usable = histories.is_daily & (histories.closes.nunique() > MONTH)
    usable = list(is_usable.index[is_usable]) or [portfolio.weights.abs().idxmax()]
    market = [name for name in plan.stands_for_market.columns if name in usable] or usable
    broad = [name for name in BROAD_EQUITIES if name in market]
    return [scenarios.market_shock(portfolio, broad[:1] or market, equity)]


def _past(
    plan: Plan, portfolio: Portfolio, episodes: Sequence[Span], equity: float | None
) -> dict[str, Any]:
    """The market's name, and a scenario for each of its drawdowns and each of `episodes`."""
    drawdowns = plan.episodes()
    found = [
        scenarios.replay(portfolio, drawdown.peak, drawdown.trough, equity, drawdown.depth)
        for drawdown in drawdowns.found
    ]
    found += [_episode(plan, portfolio, *span, equity) for span in episodes]
    return {"market": drawdowns.market, "scenarios": found}


def _episode(
    plan: Plan, portfolio: Portfolio, first: pd.Timestamp, last: pd.Timestamp, equity: float | None
) -> Scenario:
    days = plan.market.close.index
    name = f"The episode {first.date()}:{last.date()}"
    if first < days[0] or first >= days[-1] or (last - days[-1]).days > LONG_WEEKEND:
        raise InputError(
            f"{name} is not within the prices, which run from {days[0].date()} to "
            f"{days[-1].date()}. Give dates between those, or longer prices."
        )
    moves = simple_returns(plan.stands_for_market).mean(axis=1)
    moves = moves[(moves.index > first) & (moves.index <= last)]
    market_return = np.expm1(np.log1p(moves).sum(min_count=1))
    scenario = scenarios.replay(portfolio, first, last, equity, market_return, asked=True)
    if np.isnan(scenario.return_):
        raise InputError(
            f"{name} begins before any asset that still has daily prices. Add such an asset, to "
            "estimate the holdings from, or give later dates."
        )
    return scenario


def _dealing(account: RealAccount | None, plan: Plan) -> Dealing | None:
    """Trades are sized as those of `orders` are. Cash and a stand-in are in money alone."""
    if account is None or account.equity is None:
        return None
    from ...portfolio.sizing import Costs, Holdings, Sizer
    from ...strategies.settings import TradingSettings  # Backtrader is slow to import

    trading = TradingSettings.pick(
        {name: plan.config.settings.get(name) for name in SIZING_SETTINGS}
    )
    sizer = Sizer(Costs(()), Counter(), lot=trading.lot, least=trading.min_order_value)
    counted = [name for name, shares in account.shares.items() if shares]
    shares = pd.Series(account.shares, dtype=float)[counted]
    prices = account.values[counted] / shares
    rest = account.equity - account.values[counted].sum()
    holdings = Holdings(
        np.asarray(shares, float), np.asarray(prices, float), rest, loose_change=0.0
    )

    def sized(target: pd.Series) -> pd.Series:
        return pd.Series(sizer.wanted(target[counted].to_numpy(), holdings), counted)

    return Dealing(account.equity, prices, sized)


def _idle_notes(plan: Plan, portfolio: Portfolio, *, sizes_trades: bool) -> list[Note]:
    """Warnings of what the user gave, and that does not do what it seems to."""
    notes = []
    if unused := plan.unused_settings(SIZING_SETTINGS if sizes_trades else ()):
        message = f"`risk` takes the weights as they are, and does not use {', '.join(unused)}."
        notes.append(Note.warning(message, Kind.SETTINGS))
    if indices := list(filter(is_volatility_index, portfolio.weights.index)):
        message = (
            f"{some(indices)} is held here, though nobody can buy a volatility index. A fund that "
            "follows it behaves otherwise, so give that fund's prices."
        )
        notes.append(Note.warning(message, Kind.HOLDINGS))
    return notes
