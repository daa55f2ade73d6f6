"""Lets `cerebro.addsizer` pass on a keyword named `sizer`."""

from typing import Any

import backtrader as bt

_backtraders_own = bt.Strategy._addsizer


def allow_sizer_keyword() -> None:
    """Backtrader calls its own argument `sizer`, so the keyword raises a `TypeError`.

    That happens before any code of the sizer runs. Calls without the keyword are left as they are.
    """
    bt.Strategy._addsizer = _add_sizer


def _add_sizer(strategy: Any, sizer_class: Any, /, *args: Any, **kwargs: Any) -> None:
    if "sizer" in kwargs:
        strategy.setsizer(sizer_class(*args, **kwargs))
    else:
        _backtraders_own(strategy, sizer_class, *args, **kwargs)
