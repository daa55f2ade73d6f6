"""The two passive benchmarks."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..common.arrays import Array
from ..portfolio.sizing import Holdings
from .bars import choose_feeds
from .base import RebalancingStrategy


class EqualWeight(RebalancingStrategy):
    """The same weight in every asset, restored every `rebalance_every` days."""

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        return np.full(len(self.assets), 1 / len(self.assets)) if due else None


class SPXHold(EqualWeight):
    """Buys and holds one feed: `asset` if given, else the one named SPX, else the first."""

    params: ClassVar[Any] = {"asset": None}

    def _asset_names(self) -> Sequence[str]:
        return [held_asset(list(choose_feeds(self.datas, self.p.assets)), self.p.asset)]


def held_asset(names: Sequence[str], asset: str | None) -> str:
    return asset or next((name for name in names if name.upper() == "SPX"), names[0])
