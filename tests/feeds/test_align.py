"""Choosing assets, signals beside them, and a changing universe."""

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.feeds import read_prices
from regimebt.feeds.frames import frame_market


def test_assets_are_chosen_and_ordered_before_any_fault_counts(wide, tmp_path, assert_prices):
    faulty = wide.astype({"BBB": object})
    faulty.iloc[:9, 1] = [np.nan] * 7 + [-1.0, "oops"]
    faulty.to_csv(path := tmp_path / "p.csv")
    assert_prices(read_prices(path, assets=["CCC", "AAA"]), wide[["CCC", "AAA"]])
    with pytest.raises(InputError, match="Did you mean 'AAA'"):
        read_prices(path, assets=["aaa"])


def test_columns_that_are_not_chosen_may_be_anything(wide, assert_prices):
    frame = pd.concat([wide, wide["CCC"]], axis=1).assign(Close=3.0, Checked="2024-06-01")
    assert_prices(frame_market(frame, assets=["BBB", "AAA"]).close, wide[["BBB", "AAA"]])
    market = frame_market(wide.assign(NEW=np.nan), assets=["AAA", "NEW"], changing=True)
    assert market.close["NEW"].isna().all()


def test_a_frame_is_read_as_its_file_is(wide, read):
    wide.iloc[5, 1] = np.nan
    frame = (wide / 7)[::-1]
    assert frame_market(frame).digest() == read(frame).digest()


def test_a_signal_is_carried_forward_and_costs_no_day(wide, assert_prices):
    wide.iloc[[0, 1, 10], 2] = wide.iloc[25:, 2] = np.nan
    market = frame_market(wide, assets=["AAA", "BBB"], signals=["CCC", "AAA"])
    assert_prices(market.close, wide[["AAA", "BBB"]])
    assert_prices(market.signals, wide[["CCC"]].ffill(limit=9))  # 12 calendar days
    assert market.digest() != frame_market(wide, assets=["AAA", "BBB"]).digest()
    assert len(market.between(None, wide.index[4]).signals) == 5


def test_in_a_changing_universe_each_asset_keeps_its_span(wide, assert_prices):
    wide.iloc[:15, 0] = wide.iloc[30:, 1] = wide.iloc[5:25, 2] = np.nan
    assert "universe=changing" in frame_market(wide).notes[0]
    market = frame_market(wide, changing=True)
    assert_prices(market.close, wide)
    for day in wide.index[[3, 7, 31]]:
        cut = frame_market(wide, changing=True, end=day)
        assert cut.digest() == market.between(None, day).digest()


def test_weekends_go_only_once_a_five_day_asset_has_listed(wide, assert_prices):
    days = pd.date_range("2023-12-01", wide.index[-1])
    both = pd.DataFrame({"COIN": 100.0 + np.arange(len(days))}, days).join(wide)
    kept = (days < wide.index[0]) | (days.day_of_week < 5)
    assert_prices(frame_market(both, changing=True).close, both[kept])
