"""Downloads and their cache, with a fetch function in Yahoo's place."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.feeds.yahoo import download as yahoo
from regimebt.feeds.yahoo.download import parse_tickers, yahoo_market
from regimebt.feeds.yahoo.fetch import OfflineError, RateLimitError, UnknownTickerError

NEW_YORK = "America/New_York"


class Service:
    """Serves `prices` after raising each of `failures`, and keeps the time."""

    def __init__(self, prices):
        self.prices, self.failures, self.asked, self.waits = prices, [], [], []
        self.now = pd.Timestamp("2024-03-01 12:00", tz="UTC")
        self.session_end = None

    def __call__(self, ticker):
        self.asked.append(ticker)
        if self.failures:
            raise self.failures.pop(0)
        if ticker not in self.prices:
            return pd.DataFrame()
        close = self.prices[ticker].tz_localize(NEW_YORK)
        answer = pd.DataFrame({"Volume": 7, "Close": close, "Open": close - 1})
        answer.attrs["session_end"] = self.session_end
        return answer

    def market(self, tickers="AAA", **options):
        return yahoo_market(parse_tickers(tickers), fetch=self, **options)


@pytest.fixture
def service(wide, tmp_path, monkeypatch):
    service = Service(wide)
    monkeypatch.setenv("REGIMEBT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(yahoo, "_now", lambda: service.now)
    monkeypatch.setattr(yahoo.time, "sleep", service.waits.append)
    return service


def entry(folder):
    (path,) = (path for path in folder.rglob("*") if path.is_file())
    return path


def test_tickers_and_their_names():
    assert parse_tickers("SPX=^GSPC, brk-b,GC=F,Euro = EURUSD=X,") == {
        "SPX": "^GSPC",
        "brk-b": "BRK-B",
        "GC=F": "GC=F",
        "Euro": "EURUSD=X",
    }
    for text, message in ("A B", "not a ticker"), ("A,A", "twice"), (" ,", "empty"):
        with pytest.raises(InputError, match=message):
            parse_tickers(text)


def test_columns_go_by_name_and_the_end_is_included(service, wide, assert_prices):
    market = service.market("Z=CCC,A=AAA", end=wide.index[9])
    expected = wide[["CCC", "AAA"]][:10].set_axis(["Z", "A"], axis=1)
    assert_prices(market.close, expected)
    assert_prices(market.bars["open"], expected - 1)
    assert not market.simulated


@pytest.mark.parametrize(
    ("time", "close_known", "days"),
    [("11:00", True, 39), ("16:10", True, 39), ("17:00", True, 40), ("23:00", False, 39)],
)
def test_todays_bar_counts_once_its_session_is_over(time, close_known, days, service):
    service.now = pd.Timestamp(f"2024-02-26 {time}", tz=NEW_YORK).tz_convert("UTC")
    service.session_end = pd.Timestamp("2024-02-26 16:00", tz=NEW_YORK) if close_known else None
    market = service.market()
    assert len(market.close) == days
    assert any("unfinished" in note for note in market.notes) == (days == 39)


def test_a_rate_limit_is_waited_out_but_not_for_ever(service):
    service.failures = [RateLimitError("slow down")] * 2
    assert len(service.market().close) == 40
    assert service.waits == [2, 4]
    service.failures = [RateLimitError("slow down")] * 9
    with pytest.raises(RateLimitError):
        service.market("BBB")
    assert service.asked.count("BBB") == 4


def test_failures_are_neither_retried_nor_cached(service, tmp_path):
    with pytest.raises(UnknownTickerError, match="'NOPE'"):
        service.market("NOPE")
    service.failures = [OfflineError("no network")]
    with pytest.raises(OfflineError):
        service.market()
    assert service.asked == ["NOPE", "AAA"]
    assert not list(tmp_path.iterdir())


def test_the_cache_serves_for_an_hour_and_for_any_end_that_it_covers(service, wide):
    first = service.market()
    service.now += pd.Timedelta(minutes=59)
    assert service.market().digest() == first.digest()
    service.now += pd.Timedelta(days=30)
    assert "30 days old" in service.market(end=wide.index[-1]).notes[0]
    assert service.asked == ["AAA"]


def test_a_dividend_replaces_the_whole_entry(service, wide, assert_prices):
    service.prices = wide[:30]
    service.market()
    service.prices, service.now = wide * 0.98, service.now + pd.Timedelta(hours=2)
    for _ in "downloaded", "cached":
        assert_prices(service.market().close, wide[["AAA"]] * 0.98)
    assert len(service.asked) == 2


def test_offline_the_cache_is_used_and_its_age_told(service):
    first = service.market("AAA,BBB")
    service.failures, service.now = [OfflineError("No network.")], service.now + pd.Timedelta("3D")
    market = service.market("AAA,BBB")
    assert market.digest() == first.digest()
    assert all(note.startswith("Warning") and "3 days old" in note for note in market.notes)
    assert (len(market.notes), service.asked) == (2, ["AAA", "BBB", "AAA"])


@pytest.mark.parametrize(
    "spoil",
    [lambda w: w[:0], lambda w: w[-5:], lambda w: w[:-1], lambda w: w * 0, lambda w: w * np.nan],
    ids=["empty", "short", "stale", "zero", "blank"],
)
def test_a_bad_answer_never_overwrites_a_good_entry(spoil, service, wide, tmp_path):
    first = service.market()
    stored = entry(tmp_path).read_bytes()
    service.prices, service.now = spoil(wide), service.now + pd.Timedelta("1D")
    market = service.market()
    assert market.digest() == first.digest()
    assert market.notes[0].startswith("Warning")
    assert entry(tmp_path).read_bytes() == stored


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:100],
        lambda text: "[]",
        lambda text: text.replace("100.", "900.", 1),
        lambda text: json.dumps({**json.loads(text), "format": 2}),
    ],
    ids=["cut", "other JSON", "changed price", "other format"],
)
def test_a_damaged_entry_is_fetched_again(damage, service, tmp_path):
    first = service.market()
    path = entry(tmp_path)
    stored = path.read_text()
    path.write_text(damage(stored))
    market = service.market()
    assert market.digest() == first.digest()
    assert "damaged" in market.notes[0]
    assert path.read_text() == stored


def test_runs_at_once_never_see_half_an_entry(service, tmp_path, monkeypatch):
    monkeypatch.setattr(yahoo, "_FRESH", pd.Timedelta(0))  # every run reads, fetches and writes
    with ThreadPoolExecutor(4) as pool:
        markets = list(pool.map(lambda _: service.market(), range(16)))
    assert len(service.asked) == 16
    assert {(market.digest(), market.notes) for market in markets} == {(markets[0].digest(), ())}
    assert json.loads(entry(tmp_path).read_text())["format"] == 1


def test_a_cache_that_cannot_be_written_is_a_warning(service, tmp_path):
    (tmp_path / "file").touch()
    assert "could not be cached" in service.market(cache_dir=tmp_path / "file").notes[0]


@pytest.mark.parametrize("text", ["../../X", "=1+1", "<B>"])
def test_a_ticker_cannot_choose_its_path(text, service, wide, tmp_path):
    service.prices = wide.rename(columns={"AAA": text})
    assert list(yahoo_market({text: text}, fetch=service).close) == [text]
    assert entry(tmp_path).parent == tmp_path / "cache" / "yahoo-v1"
