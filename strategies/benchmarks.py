"""The benchmarks: portfolios that need no view of returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..common.settings import Settings
from ..portfolio.exposure import scale_to_target
from ..portfolio.parity import equal_risk
from ..portfolio.policy import among_members, policy_weights
from ..portfolio.settings import ScalingSettings
from ..portfolio.sizing import Holdings
from ..regimes.forecaster import Forecaster
from ..regimes.presets import control
from ..regimes.settings import BlendSettings
from .bars import choose_feeds
from .base import RebalancingStrategy
from .forecasting import ForecastDriver
from .parameters import params_for
from .settings import TradingSettings


class EqualWeight(RebalancingStrategy):
    """The same weight in every member, restored at each rebalance."""

    def _set_up(self, values: Mapping[str, Any]) -> None:
        policy_weights(self._risky_assets, self._mandate.policy)  # refuses an unknown name

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        members = self._bars.members
        return members * (self._mandate.passive_total / members.sum()) if due else None


class SPXHold(EqualWeight):
    """Buys and holds one feed: `asset` if given, else the one named SPX, else the first."""

    params: ClassVar[Any] = {"asset": None}

    def _set_up(self, values: Mapping[str, Any]) -> None:
        """A policy may name assets that it is not given."""

    def _asset_names(self) -> Sequence[str]:
        names = [n for n in choose_feeds(self.datas, self.p.assets) if n != self.p.cash_asset]
        return [held_asset(names, self.p.asset)]


def held_asset(names: Sequence[str], asset: str | None) -> str:
    return asset or next((name for name in names if name.upper() == "SPX"), names[0])


class FixedMix(RebalancingStrategy):
    """Holds `policy`, restored at each rebalance."""

    @classmethod
    def _history_needed(cls, values: Mapping[str, Any], assets: Sequence[str]) -> int:
        if values.get("policy") is None:
            raise InputError(
                "mix (FixedMix) holds the policy, and there is none. Set one, such as "
                "policy={SPX=0.6, BOND=0.4}."
            )
        return super()._history_needed(values, assets)

    def _set_up(self, values: Mapping[str, Any]) -> None:
        self._history_needed(values, self._risky_assets)
        self._mix = policy_weights(self._risky_assets, self._mandate.policy)
        self._missing: Counter[str] = Counter()

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        return among_members(self._mix, self._bars.members, self._missing) if due else None

    def _fallbacks(self) -> Counter[str]:
        return super()._fallbacks() + self._missing


class RiskParity(ForecastDriver):
    """Every member adds the same risk, by the control's covariance."""

    params: ClassVar[Any] = params_for(ScalingSettings, BlendSettings, forecaster=None)

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        return (TradingSettings, ScalingSettings, BlendSettings)

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        return control(values)

    def _set_up(self, values: Mapping[str, Any]) -> None:
        policy_weights(self._risky_assets, self._mandate.policy)  # refuses an unknown name
        super()._set_up(values)
        self._scaling, self._failures = ScalingSettings.pick(values), 0

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        if not due:
            return None
        assert self._latest_forecast is not None  # _prepare has run
        settings, members = self._scaling, ~np.isnan(self._latest_forecast.mean)
        covariance = self._latest_forecast.covariance[members][:, members]
        if (mix := equal_risk(covariance)) is None:
            self._failures += 1
            return None
        total = settings.passive_total
        if settings.volatility_target is not None and total:
            total = 1.0 if settings.borrows else total
            current = float(holdings.weights[: len(members)].sum()) / total
            total *= scale_to_target(total * mix, covariance, current, settings, self._periods)
        target = np.zeros(len(members))
        target[members] = total * mix
        return target

    def _fallbacks(self) -> Counter[str]:
        return super()._fallbacks() + Counter(failed_solve=self._failures)
