"""Downloads and their cache, with a fetch function in Yahoo's place."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.feeds.currency import Currencies, in_one_currency
from regimebt.feeds.yahoo import cache
from regimebt.feeds.yahoo import download as yahoo
from regimebt.feeds.yahoo.download import parse_tickers, yahoo_cash, yahoo_market
from regimebt.feeds.yahoo.fetch import OfflineError, RateLimitError, UnknownTickerError
from regimebt.feeds.yahoo.rates import YahooRates

NEW_YORK = "America/New_York"


class Service:
    """Serves `prices` after raising each of `failures`, and keeps the time."""

    def __init__(self, prices):
        self.prices, self.failures, self.asked, self.waits = prices, [], [], []
        self.now = pd.Timestamp("2024-03-01 12:00", tz="UTC")
        self.session_end, self.currencies = None, {}

    def __call__(self, ticker):
        self.asked.append(ticker)
        if self.failures:
            raise self.failures.pop(0)
        if ticker not in self.prices:
            return pd.DataFrame()
        close = self.prices[ticker].tz_localize(NEW_YORK)
        answer = pd.DataFrame({"Volume": 7, "Close": close, "Open": close - 1})
        answer.attrs["session_end"] = self.session_end
        answer.attrs["currency"] = self.currencies.get(ticker, "USD")
        return answer

    def market(self, tickers="AAA", currency=None, **options):
        market = yahoo_market(parse_tickers(tickers), fetch=self, **options)
        return converted(market, currency, fetch=self)


def converted(market, currency, **options):
    said = Currencies.of(currency, None, None)
    return in_one_currency(market, said, YahooRates(**options), changing=False)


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


def at(time):
    return pd.Timestamp(time, tz=NEW_YORK)


def test_a_young_entry_gives_way_once_its_session_has_ended(service):
    service.session_end = at("2024-02-26 16:00")
    for time, days in ("15:50", 39), ("16:20", 39), ("16:40", 40):
        service.now = at(f"2024-02-26 {time}").tz_convert("UTC")
        assert len(service.market().close) == days
    assert len(service.asked) == 2


def test_fresh_prices_are_asked_for_however_young_the_cache(service, wide):
    service.prices = wide[:-1]
    service.market()
    service.prices = wide
    assert [len(service.market(fresh=fresh).close) for fresh in (False, True)] == [39, 40]


@pytest.mark.parametrize(
    ("now", "end", "outdated"),
    [
        ("2024-02-25 20:00", None, ()),
        ("2024-02-26 15:59", None, ()),
        ("2024-02-26 16:00", None, ("AAA",)),
        ("2024-02-28 12:00", "2024-02-25", ()),
        ("2024-02-28 12:00", "2024-02-26", ("AAA",)),
    ],
)
def test_fridays_entry_is_outdated_from_mondays_close(now, end, outdated, service, wide):
    service.prices, service.session_end = wide[:"2024-02-23"], at("2024-02-23 16:00")
    service.now = at("2024-02-23 18:00").tz_convert("UTC")
    service.market()
    service.now, service.failures = at(now).tz_convert("UTC"), [OfflineError("No network.")]
    assert service.market(fresh=True, end=end).outdated == outdated


def test_only_chosen_tickers_are_fetched_and_a_signal_keeps_its_currency(service, wide):
    service.currencies = {"CCC": "EUR"}
    market = service.market("AAA,BBB,CCC", assets=["BBB"], signals=["CCC"], currency="USD")
    assert (service.asked, market.currencies) == (["BBB", "CCC"], {"BBB": "USD"})
    assert market.signals["CCC"].tolist() == wide["CCC"].tolist()


@pytest.mark.parametrize(
    ("quoted", "whole", "parts"),
    [("GBp", "GBP", 100), ("ZAc", "ZAR", 100), ("ILA", "ILS", 100), ("KWF", "KWD", 1000)],
)
def test_minor_units_become_whole_ones(quoted, whole, parts, service, wide, assert_prices):
    service.currencies = {"AAA": quoted, "BBB": whole}
    for _ in "downloaded", "cached":
        market = service.market("AAA,BBB")
        assert_prices(market.close, wide[["AAA", "BBB"]] / [parts, 1])
        assert_prices(market.bars["open"], (wide[["AAA", "BBB"]] - 1) / [parts, 1])
        assert (market.bars["volume"] == 7).all(axis=None)
        assert market.currencies == {"AAA": whole, "BBB": whole}
        assert not any(note.startswith("Warning") for note in market.notes)


def test_mixed_currencies_are_a_warning(service):
    service.currencies = {"AAA": "GBp"}
    assert "'AAA' in GBP; 'BBB', 'CCC' in USD" in service.market("AAA,BBB,CCC").notes[-1]


@pytest.mark.parametrize("listed", ["direct", "inverse", "by the dollar"])
def test_prices_are_converted_at_each_days_rate(listed, service, wide, assert_prices):
    rate = wide["CCC"] / 1300
    pairs = {
        "direct": {"GBPEUR=X": rate},
        "inverse": {"EURGBP=X": 1 / rate},
        "by the dollar": {"GBPUSD=X": rate * 1.1, "EURUSD=X": 1.1},
    }
    service.prices, service.currencies = wide.assign(**pairs[listed]), {"AAA": "GBp", "BBB": "EUR"}
    market = service.market("AAA,BBB", currency="eur")
    assert_prices(market.close, wide[["AAA", "BBB"]].assign(AAA=wide["AAA"] / 100 * rate))
    assert market.currencies == {"AAA": "EUR", "BBB": "EUR"}


def test_a_missing_rate_is_never_taken_from_a_later_day(service, wide):
    rate = (wide["CCC"] / 1300).drop(wide.index[[0, 1, 20]])
    service.prices = wide.assign(**{"USDEUR=X": rate})
    market = service.market(currency="EUR")
    assert market.close.index[0] == wide.index[2]
    assert market.close["AAA"].iloc[18] == wide["AAA"].iloc[20] * rate[wide.index[19]]
    assert "On 1 day without a rate, the last one before is used" in market.notes[0]
    assert "loses 2 days" in market.notes[1]


@pytest.mark.parametrize(
    ("currency", "message"), [("GBp", "whole"), ("euro", "whole"), ("XXX", "no rate from USD")]
)
def test_a_currency_without_rates_is_refused(currency, message, service):
    with pytest.raises(InputError, match=message):
        service.market(currency=currency)


def test_the_dollars_cash_rate_is_no_other_currencys(service, wide):
    service.prices, service.currencies = wide.assign(BIL=91.0), {"AAA": "EUR"}
    assert list(yahoo_cash(service.market("BBB"), fetch=service).close) == ["BIL"]
    with pytest.raises(InputError, match="prices are in EUR"):
        yahoo_cash(service.market("AAA"), fetch=service)


def test_an_entry_without_a_currency_opens_and_is_replaced_when_it_can_be(service, wide):
    bars = wide[["AAA"]].set_axis(["close"], axis=1)
    for ticker in "AAA", "AAA.L":
        cache.store(cache.entry_path(ticker, None), ticker, cache.Download(bars, service.now))
    service.failures = [OfflineError("No network.")]
    market = service.market("AAA,AAA.L")
    assert (service.asked, market.currencies) == (["AAA.L"], {"AAA": "USD", "AAA.L": ""})
    assert "'AAA.L' in an unknown currency" in market.notes[-1]
    service.prices, service.currencies = wide.add_suffix(".L"), {"AAA.L": "GBp"}
    assert service.market("AAA.L").currencies == {"AAA.L": "GBP"}


def test_a_rates_bar_that_closes_where_it_opened_ends_at_the_next_open(wide, tmp_path):
    rate = wide["CCC"] / 1200
    start = rate.shift().bfill()

    def fetch(ticker):
        is_pair = ticker == "USDEUR=X"
        bars = pd.DataFrame({"Open": start, "Close": start} if is_pair else {"Close": 100 / rate})
        bars.attrs["session_end"] = pd.Timestamp("2024-02-26 16:00", tz=NEW_YORK)
        return bars

    options = {"fetch": fetch, "cache_dir": tmp_path}
    market = converted(yahoo_market({"EUROS": "FXE"}, **options), "EUR", **options)
    assert market.close["EUROS"].iloc[1:-1].tolist() == pytest.approx([100] * 38)
    assert "On 1 day, last 2024-02-26" in market.notes[0]


def test_the_last_day_ends_at_the_open_of_the_rates_unfinished_bar(service, wide):
    rate = wide["CCC"] / 1200
    start = rate.shift().bfill()
    service.now = pd.Timestamp("2024-02-26 12:00", tz="UTC")

    def fetch(ticker):
        is_pair = ticker == "USDEUR=X"
        return pd.DataFrame(
            {"Open": start, "Close": start} if is_pair else {"Close": 100 / rate}
        ).tz_localize("UTC")

    for _ in "downloaded", "cached":
        market = converted(yahoo_market({"EUROS": "FXE"}, fetch=fetch), "EUR", fetch=fetch)
        assert market.close["EUROS"].iloc[1:].tolist() == pytest.approx([100] * 38)


def test_a_gap_in_yahoos_rates_costs_its_days_but_the_last_day_needs_one(service, wide):
    rate = wide["CCC"] / 1300
    service.prices = wide.assign(
        **{"USDEUR=X": rate.drop(wide.index[10:20]), "USDCHF=X": rate[:30]}
    )
    assert len(service.market(currency="EUR").close) == len(wide) - 5
    with pytest.raises(InputError, match="USDCHF has no rate for"):
        service.market(currency="CHF")
