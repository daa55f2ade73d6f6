"""Any Backtrader strategy's returns and trades, by the market's regime."""

from typing import Any, ClassVar

import pandas as pd

from ..common.result import Result
from ..common.rungs import rung_names
from ..evidence.regimes.analysis import known_at_start
from ..evidence.regimes.market import performance_by_state
from ..evidence.statistics import plain
from ..feeds.clock import FeedClock, to_dates
from ..hooks.params import param_values, refuse_unknown
from .recorder import Recorder
from .tracker import PARAMS, track_regimes

NO_LETTER = "none"


class ByRegime(Recorder):
    """Return, volatility and Sharpe ratio by the letter known before each day, and trades by entry.

    Args:
        regime_assets: The names of the feeds that define the regimes. By default, all.
        history: A DataFrame of daily closes from before the feeds begin, dates x feed names.
        templates: The number of letters, 6 by default.

    `get_analysis()` maps each letter to its `name`, `days`, `annual_mean`, `volatility` and
    `sharpe` (annual, with cash at zero, counted from the first trade), and to the `trades` closed,
    how many of them `won`, and their `pnl` in money after commission. A trade belongs to the
    letter known before its first fill. What came before any letter is under "none".

    Example:
        cerebro.addanalyzer(ByRegime)
        table = pd.DataFrame(cerebro.run()[0].analyzers.byregime.get_analysis()).T
    """

    params: ClassVar[Any] = PARAMS

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def start(self) -> None:
        super().start()
        self._tracker = track_regimes(self.strategy.datas, param_values(self))
        self._entry_clocks = {feed: FeedClock(feed) for feed in self.strategy.datas}
        self._entry_days: list[int] = []
        self._profits: list[float] = []

    def notify_trade(self, trade: Any) -> None:
        if trade.isclosed:
            self._entry_days.append(self._entry_clocks[trade.data].day_of(trade.dtopen))
            self._profits.append(trade.pnlcomm)

    def _analysis(self, result: Result) -> dict[str, Any]:
        letters = self._tracker.letters().fillna(NO_LETTER)
        names = rung_names(self._tracker.settings.templates)
        del self._tracker, self._entry_clocks  # optstrategy pickles analyzers
        returns = result.returns
        daily = known_at_start(letters, pd.DatetimeIndex(returns.index)).fillna(NO_LETTER)
        eves = to_dates([day - 1 for day in self._entry_days])
        at_entry = letters.reindex(eves, method="ffill").fillna(NO_LETTER).to_numpy()
        if NO_LETTER in {*daily, *at_entry}:
            names[NO_LETTER] = "no letter"
        figures = performance_by_state(returns.to_frame("returns"), daily, list(names), None)
        table = {}
        for letter, name in names.items():
            profits = pd.Series(self._profits, dtype=float)[at_entry == letter]
            table[letter] = {
                "name": name,
                "days": (daily == letter).sum(),
                **figures[letter]["returns"],
                "trades": len(profits),
                "won": (profits > 0).sum(),
                "pnl": profits.sum(),
            }
        return dict(plain(table))
