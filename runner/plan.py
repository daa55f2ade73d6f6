"""The plan of a command: its strategies, their rivals, the market and the window.

Every command makes one, and all that can be refused is refused here, before any backtest.
"""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.catalog import MIX, ROBUST, SPX
from ..common.notes import Kind, Note
from ..common.rates import is_rate
from ..common.regime_facts import Today
from ..common.result import RunInfo
from ..evidence.episodes import Episodes, market_episodes
from ..evidence.formats import listed
from ..evidence.regimes.today import regime_today
from ..feeds.market import Inputs, Market
from ..regimes.jump.labels import label_market
from ..regimes.jump.stress import is_investable, is_volatility_index
from ..regimes.settings import LadderSettings
from .config import READ_SETTINGS, Config
from .inputs import prepare
from .jobs import BacktestJob

RATE_LIKE = 20  # an untraded series whose median is lower may be a rate under another name


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config
    inputs: Inputs
    chosen: Mapping[str, BacktestJob] = field(default_factory=dict)
    rivals: Mapping[str, BacktestJob] = field(default_factory=dict)  # run only to be compared with
    benchmark: BacktestJob | None = None  # buy and hold, for the pages

    @property
    def market(self) -> Market:
        return self.inputs.market

    @property
    def jobs(self) -> dict[str, BacktestJob]:
        """Every backtest to make, by name."""
        jobs = {**self.chosen, **self.rivals}
        if self.benchmark is not None:
            jobs.setdefault(SPX, self.benchmark)
        return jobs

    def on(self, market: Market) -> "Plan":
        """The same plan on a part of its market."""
        return replace(self, inputs=replace(self.inputs, market=market))

    def market_regimes(self, *, bull: bool = False) -> pd.DataFrame:
        """The market's regime at each close. Raises `InputError` if the history is too short."""
        return label_market(
            self.market.close,
            self.market.signals,
            self.config.ladder,
            bull=bull,
            cash_prices=self.inputs.cash,
        )

    def market_regimes_if_known(self, *, bull: bool = False) -> pd.DataFrame | None:
        """`market_regimes`, or None, for the commands that can do without them."""
        try:
            return self.market_regimes(bull=bull)
        except InputError:
            return None

    def regime_today(self, labels: pd.DataFrame | None = None) -> Today | None:
        """The last close's regime, ready for JSON, or None if that close has no letter.

        Pass the `labels` of `market_regimes` if they are at hand, to save making them again.
        """
        if labels is None:
            labels = self.market_regimes_if_known()
        if labels is None or self.ended_notes(labels):
            return None
        return regime_today(labels)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was done to the prices, and how the regimes read them."""
        return (*self.market.notes, *self.signal_notes())

    def signal_notes(self) -> list[Note]:
        """How the regimes read each series that is not plainly a price."""
        ladder = self.config.ladder
        signals = self.market.signals
        names = [*(ladder.regime_assets or self.market.close.columns), *(ladder.hedge_pair or ())]
        messages = []
        for name in dict.fromkeys(names):
            if is_volatility_index(name):
                messages.append(
                    f"{name} is a volatility index, so its level is read as the stress."
                )
            elif is_rate(name):
                messages.append(f"{name} is an interest rate, so it is read by its daily changes.")
            elif name in signals and signals[name].median() < RATE_LIKE:
                messages.append(
                    f"{name} is read as a price. If it is a rate, call it {name}_yield."
                )
        return [Note(message, Kind.SIGNAL) for message in messages]

    def ended_notes(self, labels: pd.DataFrame | None) -> list[Note]:
        """A warning if `labels` stop before the prices do."""
        last = self.market.close.index[-1]
        if labels is None or labels.index[-1] == last:
            return []
        names = listed(self.config.ladder.regime_assets or ["the prices"])
        message = (
            f"The close of {last.date()} has no regime, since {names} ended or stood still before "
            f"it. Give newer values or other regime_assets, or --end {labels.index[-1].date()}, "
            "the last day with a letter."
        )
        return [Note.warning(message, Kind.SIGNAL)]

    @property
    def investable_closes(self) -> pd.DataFrame:
        """The closes without any volatility index or rate, unless there is nothing else."""
        closes = self.market.close
        names = [name for name in closes.columns if is_investable(name)]
        return closes[names] if names else closes

    @property
    def stands_for_market(self) -> pd.DataFrame:
        """The closes of the hedge pair's equities, or of SPX, or of all the assets."""
        closes = self.investable_closes
        pair = self.config.ladder.hedge_pair
        if pair and is_investable(pair[0]):
            return (closes if pair[0] in closes else self.market.signals)[[pair[0]]]
        return closes[["SPX"]] if "SPX" in closes else closes

    def episodes(self) -> Episodes:
        """The market's deepest drawdowns."""
        return market_episodes(self.stands_for_market, None)

    def unused_settings(self, also_used: Collection[str] = ()) -> list[str]:
        """Those that shape neither prices nor regimes, as a config shared with `run` may hold."""
        used = {"universe", *READ_SETTINGS, *also_used}
        for name in LadderSettings.names():
            used |= {name, f"{ROBUST}.{name}"}
        unused = [name for name in self.config.settings if name not in used]
        return ["strategies", *unused] if self.config.strategies else unused

    def info(self, settings: Mapping[str, Any]) -> RunInfo:
        """How the result was made, for its stored files."""
        code = [Path(choice.code.place) for choice in self.config.own.values() if choice.code]
        return RunInfo(
            source=self.market.source,
            simulated=self.market.simulated,
            notes=self.notes,
            settings=settings,
            prices_hash=self.market.digest(),
            cash_returns=self.inputs.cash_returns,
            seed=self.config.seed,
            files_read=(*self.config.files, *code),
        )

    @property
    def market_settings(self) -> dict[str, Any]:
        settings = {
            "assets": list(self.market.close.columns),
            "reading": asdict(self.config.reading),
        }
        return settings | self.config.currency_settings

    @property
    def backtest_settings(self) -> dict[str, Any]:
        settings = {
            "start": str(self.inputs.days[0].date()),
            "end": str(self.inputs.days[-1].date()),
            "seed": self.config.seed,
            **self.market_settings,
            "strategies": {name: job.values for name, job in self.chosen.items()},
        }
        code = {
            name: {"from": choice.code.place, "sha256": choice.code.digest}
            for name, choice in self.config.own.items()
            if choice.code
        }
        if code:
            settings["code"] = code
        return settings


def plan_market(config: Config, market: Market, *, cash: bool = True) -> Plan:
    """The plan of a command that backtests nothing. It needs any `cash` on the last day alone."""
    if not cash:
        return Plan(config, Inputs(market, market.close.index[-1]))
    whole_history = {"The command": max(len(market.close), 1)}
    inputs = prepare(replace(config, start=None), market, whole_history, days_after=0)
    return Plan(config, inputs)


def plan_backtests(config: Config, market: Market, *, days_after: int = 1) -> Plan:
    """The chosen strategies on one window, in which `days_after` days follow the first decision."""
    config = config.fitted_to(market)
    chosen = {name: config.job(name) for name in config.strategies}
    needs = {name: job.history_needed(market) for name, job in chosen.items()}
    inputs = prepare(config, market, needs, days_after=days_after)
    for job in chosen.values():
        check_job(job, inputs)
    return Plan(config, inputs, chosen)


def plan_comparison(config: Config, market: Market, *, pages: bool) -> Plan:
    """`plan_backtests`, with the rivals that the strategies must answer to."""
    plan = plan_backtests(config, market)
    rivals: dict[str, BacktestJob] = {}
    for job in plan.chosen.values():
        for name in _rival_names(job):
            if name not in plan.chosen and name not in rivals:
                rivals[name] = job.like(name)
                check_job(rivals[name], plan.inputs)
    benchmark = None
    if pages:
        benchmark = plan.config.job(SPX)
        check_job(benchmark, plan.inputs)
    return replace(plan, rivals=rivals, benchmark=benchmark)


def _rival_names(job: BacktestJob) -> list[str]:
    names = []
    if job.resolved.mandate.policy:
        names.append(MIX)
    description = job.choice.description
    if description.brings_rivals and job.values.get("tilt") != 0:
        names.extend(description.rivals)
    return names


def check_job(job: BacktestJob, inputs: Inputs) -> None:
    """Refuse now what the backtest's first decision would refuse."""
    from ..portfolio.limits import limits_barring
    from ..portfolio.policy import policy_weights
    from ..portfolio.settings import OptimizerSettings
    from ..strategies.execution.financing import require_cash_prices
    from .backtest import run_strategy

    mandate = job.resolved.mandate
    require_cash_prices(mandate, inputs.cash is not None)
    if not isinstance(mandate, OptimizerSettings) or mandate.tracking_error is None:
        return
    # If the limits bar the policy itself, only a forecast can show whether any mix is near enough.
    assets = list(inputs.market.close.columns)
    if limits_barring(policy_weights(assets, mandate.policy), assets, mandate):
        until_first_decision = inputs.market.between(None, inputs.first_decision)
        run_strategy(job, replace(inputs, market=until_first_decision))
