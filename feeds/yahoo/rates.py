"""Yahoo's exchange rates, at the end of each day."""

from pathlib import Path

import pandas as pd

from ...common import InputError
from ...common.words import count
from ..faults import LONG_WEEKEND
from ..rates import DOLLAR, RateSource
from .cache import Download
from .download import CachedYahoo, Fetch
from .fetch import UnknownTickerError, YahooError, fetch_yahoo


class YahooRates(RateSource):
    """The arguments are those of `yahoo_market`."""

    description = (
        "Yahoo's rates of midnight in London (Sunday's for a Friday), about 3 hours after New "
        "York's close and 7.5 after London's"
    )
    bridges = (DOLLAR,)
    skips_gaps = True

    def __init__(
        self,
        end: pd.Timestamp | None = None,
        *,
        fresh: bool = False,
        fetch: Fetch = fetch_yahoo,
        cache_dir: str | Path | None = None,
    ) -> None:
        super().__init__()
        self._yahoo = CachedYahoo(fetch, cache_dir, end, fresh, self.notes)
        self.outdated = self._yahoo.outdated
        self._asked: dict[str, pd.Series | None] = {}
        self._outage: YahooError | None = None
        self._unfinished: set[pd.Timestamp] = set()  # days whose rate is that of their start

    def listed(self, base: str, quote: str) -> pd.Series | None:
        ticker = f"{base}{quote}=X"
        if ticker not in self._asked:
            self._asked[ticker] = self._ask(ticker)
        return self._asked[ticker]

    def _ask(self, ticker: str) -> pd.Series | None:
        try:
            return self._day_ends(self._yahoo.download(ticker))
        except UnknownTickerError:
            return None
        except YahooError as error:  # The cache may still hold the pair the other way round.
            self._outage = self._outage or error
            return None

    def remark(self, days: pd.Index) -> str:
        early = days[days.isin(self._unfinished)]
        if early.empty:
            return ""
        return (
            f" On {count(len(early), 'day')}, last {early.max():%Y-%m-%d}, Yahoo has only the "
            "rate of 24 hours before."
        )

    def lacking(self, base: str, quote: str) -> InputError:
        cause = self._outage or "Check --currency, or give --fx FILE."
        return YahooError(f"Yahoo gives no rate from {base} to {quote} ({base}{quote}=X). {cause}")

    def _day_ends(self, download: Download) -> pd.Series:
        """A pair's rate at the end of each day.

        In most years a finished bar closes where it opened, at the rate of the day's start. Where
        the last month's bars show that, the day's end is the next bar's open.
        """
        bars = download.bars[download.bars["close"] > 0].groupby(level=0).last()
        close = bars["close"]
        if "open" not in bars:
            return close
        opens = bars["open"].where(bars["open"] > 0)
        is_next_session = bars.index.to_series().diff().shift(-1) <= pd.Timedelta(days=LONG_WEEKEND)
        following = opens.shift(-1).where(is_next_session)
        if download.next_open is not None:
            following.iloc[-1] = download.next_open
        within = (close - opens).abs().rolling(21, min_periods=1).median()
        between = (following - close).abs().rolling(21, min_periods=1).median()
        is_start = within < between / 2
        self._unfinished.update(bars.index[is_start & following.isna()])
        return following.where(is_start).fillna(close)
