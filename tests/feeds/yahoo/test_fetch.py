"""The real yfinance, with the HTTP session under it replaced."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
import yfinance
from curl_cffi import requests

from regimebt.feeds.yahoo import download as yahoo
from regimebt.feeds.yahoo.download import yahoo_market
from regimebt.feeds.yahoo.fetch import OfflineError, RateLimitError, UnknownTickerError, YahooError

ZONE = "Asia/Tokyo"
NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}

BROKEN = {"code": "Internal Server Error", "description": "Try later"}
BARRED = {"code": "Unauthorized", "description": "Invalid Crumb"}


def chart(bars):
    """An answer of the chart service, taken during the session of the last bar."""
    opens = (bars.index + pd.Timedelta(hours=9)).tz_localize(ZONE).as_unit("s").asi8.tolist()
    session = {"timezone": "JST", "gmtoffset": 32400, "start": opens[-1], "end": opens[-1] + 21600}
    meta = {
        "currency": "JPY",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": ZONE,
        "regularMarketTime": opens[-1],
        "priceHint": 2,
        "validRanges": ["1d", "max"],
        "currentTradingPeriod": dict.fromkeys(["pre", "regular", "post"], session),
    }
    indicators = {
        "quote": [bars.drop(columns="Adj Close").rename(columns=str.lower).to_dict("list")],
        "adjclose": [{"adjclose": bars["Adj Close"].tolist()}],
    }
    result = {"meta": meta, "timestamp": opens, "indicators": indicators}
    return {"chart": {"result": [result], "error": None}}


@pytest.fixture
def download(bars, tmp_path, monkeypatch):
    """Downloads a ticker from a transport that knows 7203.T and fails on cue for others."""
    answers = {
        "7203.T": (200, json.dumps(chart(bars))),
        "NOPE": (404, json.dumps(NOT_FOUND)),
        "BUSY": (429, "Too Many Requests"),
        "DOWN": (502, "<html>Bad Gateway</html>"),
        "BROKEN": (500, json.dumps({"chart": {"result": None, "error": BROKEN}})),
        "BARRED": (401, json.dumps({"finance": {"result": None, "error": BARRED}})),
        "LOST": (404, "<html>No such page</html>"),
        "BLANK": (200, json.dumps({"chart": {"result": [], "error": None}})),
        "getcrumb": (200, "crumb"),
        "quote": (200, json.dumps({"quoteResponse": {"result": []}})),
    }

    def run(ticker, time="12:00"):
        def request(session, method, url, **options):
            if ticker == "OFFLINE":
                raise requests.exceptions.DNSError("Could not resolve host")
            response = requests.Response()
            response.status_code, text = answers.get(url.rstrip("?").split("/")[-1], (200, "ok"))
            response.url, response.content = url, text.encode()
            response.ok = response.status_code < 400
            return response

        now = pd.Timestamp(f"{bars.index[-1].date()} {time}", tz=ZONE).tz_convert("UTC")
        monkeypatch.setattr(requests.Session, "request", request)
        monkeypatch.setattr(yahoo, "_now", lambda: now)
        return yahoo_market({"CAR": ticker}, cache_dir=tmp_path)

    if not isinstance(yfinance.Ticker("NOPE").session, requests.Session):
        pytest.skip("yfinance does not use curl_cffi here, so the stub would not catch its calls")
    monkeypatch.setattr(yahoo, "_WAITS", (0,))
    yfinance.set_tz_cache_location(str(tmp_path / "yfinance"))
    return run


@pytest.mark.parametrize(("time", "days"), [("12:00", 39), ("16:00", 40)])
def test_bars_are_adjusted_and_on_the_local_day(time, days, download, bars):
    market, bars = download("7203.T", time), bars[:days]
    assert list(market.close.index) == list(bars.index)
    assert market.currencies == {"CAR": "JPY"}
    np.testing.assert_allclose(market.close["CAR"], bars["Adj Close"])
    scale = bars["Adj Close"] / bars["Close"]
    np.testing.assert_allclose(market.bars["open"]["CAR"], bars["Open"] * scale)


@pytest.mark.parametrize(
    ("ticker", "error", "message"),
    [
        ("NOPE", UnknownTickerError, "'NOPE': it is unknown or delisted"),
        ("BUSY", RateLimitError, "limiting the rate"),
        ("OFFLINE", OfflineError, "Check the network"),
        ("DOWN", YahooError, "status 502"),
        ("BROKEN", YahooError, "status 500"),
        ("BARRED", YahooError, "status 401"),
        ("LOST", YahooError, "status 404"),
        ("BLANK", YahooError, "cannot be used"),
    ],
)
def test_each_failure_has_one_message_of_its_own(ticker, error, message, download, caplog):
    with pytest.raises(error, match=message) as caught:
        download(ticker)
    assert ("delisted" in str(caught.value)) == (ticker == "NOPE")
    assert not caplog.records
    assert yfinance.config.debug.hide_exceptions
    assert logging.getLogger("yfinance").level == logging.NOTSET
