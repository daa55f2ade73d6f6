"""`RegimeSizer`: entries scaled by the market's letter."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar

import backtrader as bt

from ...analyzers.tracker import PARAMS, track_regimes
from ...common import InputError
from ...common.rungs import rung_names
from ...common.settings import is_number
from ...hooks.params import param_values
from ...hooks.sizer import allow_sizer_keyword
from .plain import own_copy
from .resizing import ResizingSizer, toward_zero

allow_sizer_keyword()


class RegimeSizer(ResizingSizer):
    """Scales another sizer's entries by today's letter. It never blocks or shrinks an exit.

    The other sizer sees the position that the strategy would hold unscaled. Where that one is
    flat, ours is too, and ours is never on its other side.

    Args:
        scale: A factor for each letter. Other letters, and the days before the first, have 1.
        sizer: The sizer to scale, as an instance or a class. By default Backtrader's, of 1 share.
            Whole shares are rounded down. Each strategy gets its own copy.
        regime_assets, history, templates: As for `MarketRegime`.

    At a factor of 0, a market order gives None, and a bracket or a limit comes back cancelled.
    `order_target_*` and an explicit `size=` bypass every sizer. Multiply those by `.factor`.

    Example:
        cerebro.addsizer(RegimeSizer, scale={"E": 0.5, "F": 0}, sizer=bt.sizers.PercentSizer())
        self.order_target_percent(target=0.9 * self.sizer.factor)  # in next
    """

    params: ClassVar[Any] = {"scale": {"E": 0.5, "F": 0.0}, "sizer": None, **PARAMS}

    def set(self, strategy: Any, broker: Any) -> None:
        self._tracker = track_regimes(strategy.datas, param_values(self))
        _check_scale(self.p.scale, list(rung_names(self._tracker.settings.templates)))
        super().set(strategy, broker)

    @property
    def factor(self) -> float:
        """What `scale` gives today's letter."""
        return float(self.p.scale.get(self._tracker.letter, 1.0))

    def inner_sizer(self) -> Any:
        given = self.p.sizer
        if given is None:
            return bt.sizers.FixedSize()
        if isinstance(given, type) and issubclass(given, bt.Sizer):
            return given()
        if not isinstance(given, bt.Sizer):
            raise InputError(
                f"sizer must be a Sizer, such as bt.sizers.PercentSizer(), not {given!r}."
            )
        return own_copy(given)

    def entry(self, data: Any, plain: Any, held: Any) -> Any:
        scaled = plain * self.factor
        return toward_zero(scaled) if isinstance(plain, Integral) else scaled


def _check_scale(scale: Any, letters: list[str]) -> None:
    is_table = isinstance(scale, Mapping) and scale.keys() <= set(letters)
    if not is_table or not all(is_number(factor, low=0) for factor in scale.values()):
        raise InputError(
            f"scale must map letters from A to {letters[-1]} to factors of 0 or more, such as "
            f"{{'{letters[-1]}': 0}}, not {scale!r}."
        )
