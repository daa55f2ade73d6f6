"""A strategy's params, checked and resolved once into typed settings and a forecaster."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common import InputError
from ..common.settings import Settings
from ..hooks.params import param_defaults
from ..portfolio.optimizer import Optimizer
from ..portfolio.policy import policy_weights
from ..portfolio.settings import MandateSettings, OptimizerSettings
from ..regimes.forecaster import Forecaster, MemberForecaster
from ..regimes.settings import EnsembleSettings, FeatureSettings, LadderSettings
from ..regimes.universe import ChangingUniverse
from ..risk.forecast import WARM_UP
from .allocation.sources import WeightRule, WeightTable, weight_source
from .settings import TradingSettings

Params = Mapping[str, Any]


@dataclass(frozen=True)
class Declaration:
    """What a strategy class declares: its settings classes and how its forecaster is built."""

    mandate: type[MandateSettings] = MandateSettings
    model: tuple[type[Settings], ...] = ()  # the settings of its forecaster or allocator
    forecaster: Callable[[Params], Forecaster] | None = None
    needs_forecaster: bool = False  # it has none of its own, so `forecaster=` must be given
    needs_policy: bool = False
    needs_weights: bool = False  # it trades what `weights=` gives

    @property
    def groups(self) -> tuple[type[Settings], ...]:
        return (TradingSettings, self.mandate, *self.model)


@dataclass(frozen=True, eq=False)
class ResolvedParams:
    """Everything that a strategy's params decide, before any price is seen. It can be pickled."""

    trading: TradingSettings
    mandate: MandateSettings
    groups: tuple[Settings, ...]  # all the settings, `trading` and `mandate` included
    forecasts: bool
    prototype: Forecaster | None  # never started; every run gets a copy
    needs_policy: bool
    weights: WeightRule | WeightTable | None  # the user's allocator

    @property
    def ladder(self) -> LadderSettings:
        """How this strategy would label the market's regimes."""
        for group in self.groups:
            if isinstance(group, EnsembleSettings):
                return LadderSettings(regime_assets=group.regime_assets, templates=group.templates)
            if isinstance(group, FeatureSettings):
                return LadderSettings(regime_assets=group.regime_assets)
        return LadderSettings()

    def make_forecaster(self) -> Forecaster | None:
        """A fresh, unstarted forecaster that suits the universe, or None if none is used."""
        if not self.forecasts:
            return None
        forecaster = self._copy_prototype()
        if self.trading.universe == "changing" and not isinstance(forecaster, MemberForecaster):
            return ChangingUniverse(forecaster)
        return forecaster

    def history_needed(self, assets: Sequence[str]) -> int:
        """The days of prices that the first decision needs. Refuses what `assets` cannot meet."""
        if isinstance(self.mandate, OptimizerSettings):
            Optimizer(assets, self.mandate)  # refuses limits that cannot hold together
        self.check_policy(assets)
        rows = 0 if self.mandate.loss_limit is None else WARM_UP
        if isinstance(self.weights, WeightRule):
            rows = max(rows, self.weights.min_history)
        elif self.forecasts:
            forecaster = self._copy_prototype()
            forecaster.start(assets)
            rows = max(rows, forecaster.min_history)
        return rows + 1

    def check_policy(self, assets: Sequence[str]) -> None:
        """Refuse a policy that is needed and missing, or that names an unknown asset."""
        if self.needs_policy and self.mandate.policy is None:
            raise InputError(
                "mix (FixedMix) holds the policy, and there is none. Set one, such as "
                "policy={SPX=0.6, BOND=0.4}."
            )
        policy_weights(assets, self.mandate.policy)

    def _copy_prototype(self) -> Forecaster:
        if self.prototype is None:
            raise InputError("ForecastStrategy needs forecaster=, an instance of a Forecaster.")
        return copy.deepcopy(self.prototype)


def setting_groups(strategy_class: Any, params: Params) -> tuple[type[Settings], ...]:
    """The settings classes that apply to a strategy under these params, such as its preset."""
    declaration: Declaration = strategy_class._declaration(
        {**param_defaults(strategy_class), **params}
    )
    return declaration.groups


def resolve(strategy_class: Any, params: Params) -> ResolvedParams:
    """Check `params` and fill in the defaults. Names that are no settings are ignored."""
    params = {**param_defaults(strategy_class), **params}
    declaration: Declaration = strategy_class._declaration(params)
    trading = TradingSettings.pick(params)
    mandate = declaration.mandate.pick(params)
    model = [group.pick(params) for group in declaration.model]
    forecasts = declaration.needs_forecaster or declaration.forecaster is not None
    return ResolvedParams(
        trading=trading,
        mandate=mandate,
        groups=(trading, mandate, *model),
        forecasts=forecasts,
        prototype=_choose_forecaster(declaration, params) if forecasts else None,
        needs_policy=declaration.needs_policy,
        weights=weight_source(params) if declaration.needs_weights else None,
    )


def _choose_forecaster(declaration: Declaration, params: Params) -> Forecaster | None:
    """The forecaster that was given, or else the strategy's own."""
    given = params.get("forecaster")
    if isinstance(given, Forecaster):
        return given
    if given is not None:
        raise InputError(f"forecaster must be an instance of a Forecaster, not {given!r}.")
    return None if declaration.forecaster is None else declaration.forecaster(params)
