"""Files as vendors save them. They are not ours to ship, so these tests skip without them."""

import pandas as pd
import pytest

from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import read_prices
from regimebt.feeds.files.reader import read_market


def test_every_export_gives_its_model_labelled_answer(real_data):
    answers = pd.read_csv(real_data / "exports_expected.csv", index_col="file")
    assert set(answers.index) == {path.name for path in (real_data / "exports").iterdir()}
    for file, answer in answers.iterrows():
        close = read_market([real_data / "exports" / file]).close.iloc[:, 0]
        span = f"{close.index[0]:%Y-%m-%d}", f"{close.index[-1]:%Y-%m-%d}", len(close)
        assert span == (answer.first_date, answer.last_date, answer.rows), file
        ends = [answer.first_close, answer.last_close]
        assert close.iloc[[0, -1]].tolist() == pytest.approx(ends, rel=1e-12), file


@pytest.mark.parametrize("file", ["paper_universe.csv", "btc_with_etfs_mixed_calendar.csv"])
def test_plain_files_agree_with_pandas(file, real_data, assert_prices):
    expected = pd.read_csv(real_data / file, index_col=0, parse_dates=True).dropna()
    assert_prices(read_market([real_data / file]).close, expected)


def test_negative_oil(real_data):
    path = real_data / "long_cross_asset_with_negative_oil.csv"
    with pytest.raises(InputError, match=r"'OIL'.*-36.98 on 2020-04-20.*skip_bad_prices"):
        read_prices(path)


def test_a_bonus_issue_looks_like_a_split(real_data):
    with pytest.warns(RegimeWarning, match="2024-10-28, which looks like an unadjusted split"):
        read_prices(real_data / "exports" / "nse_india_equity.csv")


def test_the_asset_that_starts_last_is_named(real_data):
    with pytest.warns(RegimeWarning, match="'USD' starts late, on 2007-03-01"):
        read_prices(real_data / "ohlcv")
