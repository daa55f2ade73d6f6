import numpy as np
import pandas as pd
import pytest

from regimebt.feeds.files.reader import read_market
from regimebt.feeds.settings import ReadSettings


@pytest.fixture
def wide():
    """Forty days of three assets, one of them in the thousands."""
    walks = np.random.default_rng(0).normal(0, 0.01, (40, 3)).cumsum(axis=0)
    days = pd.bdate_range("2024-01-02", periods=40, name="Date")
    return pd.DataFrame(np.exp(walks) * [100, 20, 1500], days, ["AAA", "BBB", "CCC"]).round(2)


@pytest.fixture
def bars(wide):
    """One asset's bars. A dividend halfway puts the earlier adjusted closes a tenth lower."""
    close = wide["CCC"]
    opens = close.shift(fill_value=1500.0) + 0.25
    columns = {
        "Open": opens,
        "High": np.maximum(opens, close) + 3,
        "Low": np.minimum(opens, close) - 3,
        "Close": close,
        "Adj Close": close * np.repeat([0.9, 1.0], 20),
        "Volume": np.random.default_rng(1).integers(100_000, 9_000_000, 40),
    }
    return pd.DataFrame(columns).round(2)


@pytest.fixture
def read(tmp_path):
    """Saves a frame, text or bytes as prices.csv, and reads the market in it."""

    def save_and_read(content, end=None, **settings):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv()
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_market([path], ReadSettings(**settings), end=end)

    return save_and_read


@pytest.fixture
def assert_prices():
    """Checks the names, days and values of a frame."""

    def check(found, expected):
        assert list(found.columns) == list(expected.columns)
        assert list(found.index) == list(expected.index)
        np.testing.assert_allclose(found, expected, rtol=1e-12)

    return check
