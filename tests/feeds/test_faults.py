"""The rules for what is wrong with the market, not with the file."""

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.common.calendar import periods_per_year


def said(market):
    return "\n".join(market.notes)


def test_sound_prices_need_no_note(wide, read):
    assert read(wide).notes == ()


def test_a_seven_day_asset_joins_the_five_day_calendar(wide, read, assert_prices):
    days = pd.date_range(wide.index[0], wide.index[-1], name="Date")
    coin = pd.DataFrame({"COIN": 100.0 + np.arange(len(days))}, days)
    market = read(coin.join(wide))
    assert_prices(market.close, coin.join(wide, how="inner"))
    assert "16 weekend days of 'COIN'" in said(market)
    assert "A year has 252 days" in said(market)
    assert periods_per_year(read(coin).close.index) == 365


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (slice(10, 12), "2 weekdays on which an asset has no close, first 2024-01-16 ('BBB' lacks"),
        (slice(0, 5), "'BBB' starts late, on 2024-01-09, which cuts 5 days"),
        (slice(37, 40), "'BBB' ends early, on 2024-02-21, which cuts 3 days"),
        (slice(10, 25), "the longest from 2024-01-15 to 2024-02-06"),
    ],
)
def test_days_that_an_asset_lacks_are_dropped_and_told(rows, note, wide, read, assert_prices):
    wide.iloc[rows, 1] = np.nan
    market = read(wide)
    assert_prices(market.close, wide.dropna())
    assert note in said(market)


def test_histories_that_do_not_overlap(wide, read):
    wide.iloc[20:, 0] = wide.iloc[:20, 1] = np.nan
    with pytest.raises(InputError, match=r"start is 2024-01-30 \('BBB'\).*2024-01-29 \('AAA'\)"):
        read(wide)


@pytest.mark.parametrize("step", [1, -1])
def test_of_a_repeated_date_the_later_row_is_kept(step, wide, read, assert_prices):
    market = read(pd.concat([wide[:5], wide[5:6] + 1, wide[5:]])[::step])
    assert_prices(market.close, wide)
    assert "1 repeated date with another close, first 2024-01-09" in said(market)


def test_shuffled_rows_are_sorted(wide, read, assert_prices):
    market = read(wide.sample(frac=1, random_state=0))
    assert_prices(market.close, wide)
    assert "now sorted" in said(market)


@pytest.mark.parametrize("price", [0, -3.5])
def test_a_price_of_zero_or_less(price, wide, read, assert_prices):
    wide.iloc[30, 1] = price
    with pytest.raises(InputError, match=rf"'BBB'.* {price} on 2024-02-13.*skip_bad_prices=true"):
        read(wide)
    skipped = read(wide, skip_bad_prices=True)
    assert_prices(skipped.close, wide.drop(wide.index[30]))
    assert "skipped 1 day" in said(skipped)
    assert_prices(read(wide, end=wide.index[29]).close, wide[:30])


@pytest.mark.parametrize(
    ("factor", "cause"), [(1 / 2, "unadjusted split"), (10, "unadjusted split"), (100, "unit")]
)
def test_a_jump_is_named_and_left_in(factor, cause, wide, read, assert_prices):
    wide.iloc[20:, 0] *= factor
    market = read(wide)
    assert_prices(market.close, wide)
    (note,) = market.notes
    assert note.startswith("Warning: 'AAA'") and "2024-01-30" in note and cause in note


def test_a_crash_is_not_a_split(wide, read):
    wide.iloc[20:, 0] *= 0.77
    assert read(wide).notes == ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda w: w.pct_change(), "looks like returns"),
        (lambda w: w.pct_change().abs(), "looks like returns or volumes"),
        (lambda w: w.pct_change()[1:].map("{:.2%}".format), "is a percentage"),
        (lambda w: w[::5], "weekly rows"),
        (lambda w: w.set_axis(pd.date_range("2020", periods=40, freq="ME")), "monthly rows"),
        (lambda w: w.set_axis(pd.date_range("2020", periods=40, freq="4h")), "intraday rows"),
    ],
)
def test_what_is_not_a_daily_price_is_named(change, message, wide, read):
    with pytest.raises(InputError, match=message):
        read(change(wide), skip_bad_prices=True)


def test_gross_returns_and_a_weekly_stretch_get_a_warning(wide, read):
    assert "gross returns" in said(read(wide.pct_change() + 1))
    mixed = pd.concat([wide[:20:5], wide[20:]])
    assert "weekly or rarer rows between 2024-01-02 and 2024-01-30" in said(read(mixed))


@pytest.mark.parametrize("seed", range(12))
def test_later_rows_do_not_change_earlier_ones(seed, bars, read):
    rng = np.random.default_rng(seed)
    rows = pd.concat([bars.assign(Ticker=name) for name in "ABC"]).sort_index(kind="stable")
    rows.loc[rng.random(len(rows)) < 0.05, "Adj Close"] = np.nan
    rows.loc[rng.random(len(rows)) < 0.03, "Adj Close"] = -1.0
    rows = rows.iloc[np.sort(np.append(np.arange(len(rows)), rng.integers(len(rows), size=3)))]
    day = bars.index[rng.integers(10, 30)]
    changed = rows.copy()
    later = changed.index > day
    changed.loc[later, "Adj Close"] *= rng.choice([1, 1, 1, 1, 1, 1, 0, np.nan], later.sum()) / 2

    cut = read(rows[rows.index <= day], skip_bad_prices=True)
    for file in rows, changed:
        assert read(file, skip_bad_prices=True).between(None, day).digest() == cut.digest()
        assert read(file, end=day, skip_bad_prices=True).digest() == cut.digest()
