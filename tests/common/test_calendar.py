import numpy as np
import pandas as pd
import pytest

from regimebt.common.calendar import compound_onto, is_daily, on_shared_days, periods_per_year

EVERY_DAY = pd.date_range("2018-01-01", "2021-12-31")
WEEKDAYS = EVERY_DAY[EVERY_DAY.day_of_week < 5]


def week(*open_days):
    return EVERY_DAY[EVERY_DAY.day_of_week.isin(open_days)]


def without(days, share):
    return days[np.random.default_rng(0).random(len(days)) >= share]


@pytest.mark.parametrize(
    ("days", "periods"),
    [
        (EVERY_DAY, 365),
        (EVERY_DAY[:10], 365),
        (without(EVERY_DAY, 0.02), 365),
        (WEEKDAYS, 252),
        (week(6, 0, 1, 2, 3), 252),
        (without(WEEKDAYS, 0.08), 252),
        (WEEKDAYS.delete(slice(300, 500)), 252),
        (WEEKDAYS[:40].delete(slice(20, 27)), 252),
        (WEEKDAYS[:3], 252),
        (WEEKDAYS[:0], 252),
        (week(4), 52),
        (pd.date_range("2018-01-01", periods=30, freq="ME"), 12),
    ],
)
def test_ordinary_calendars_keep_their_customary_year(days, periods):
    assert periods_per_year(days) == periods
    assert is_daily(days) == (periods > 52)


@pytest.mark.parametrize(
    "days", [week(0, 1, 2, 3), week(0, 2, 4), week(0, 1, 2, 3, 4, 6), without(WEEKDAYS, 0.15)]
)
def test_another_calendar_has_the_days_that_it_shows(days):
    assert periods_per_year(days) == pytest.approx(len(days) / 4, abs=1)
    assert is_daily(days)


def test_a_four_day_week_shows_within_a_quarter():
    assert periods_per_year(week(0, 1, 2, 3)[:53]) == 209


def test_every_window_of_a_real_exchange_has_252_days(real_data):
    for name in ("US", "Nikkei", "DAX"):
        days = pd.read_csv(real_data / f"indices/{name}.csv", index_col=0, parse_dates=True).index
        days = days[days >= "1995"]
        for length in (15, 25, 60, 130, 700):
            starts = range(0, len(days) - length, 23)
            assert {periods_per_year(days[at : at + length]) for at in starts} == {252}


@pytest.mark.parametrize("first", range(1, 7))
@pytest.mark.parametrize("length", [2, 40])
def test_compounding_onto_other_days_matches_the_prices_on_those_days(first, length):
    steps = np.random.default_rng(0).normal(0, 0.03, len(EVERY_DAY))
    coin = pd.Series(np.exp(steps.cumsum()), EVERY_DAY)
    days = WEEKDAYS.delete(17)[first - 1 : first + length]
    moved = compound_onto(coin.pct_change().dropna(), days[1:])
    pd.testing.assert_series_equal(moved, coin[days].pct_change().dropna())


def test_closed_days_earn_nothing_and_days_outside_are_unknown():
    fund = pd.Series(0.01, WEEKDAYS[3:7])
    moved = compound_onto(fund, EVERY_DAY[2:10])
    np.testing.assert_allclose(moved, [np.nan, 0.01, 0.01, 0, 0, 0.01, 0.01, np.nan])
    _, coin = on_shared_days(fund, pd.Series(0.1, EVERY_DAY))
    np.testing.assert_allclose(coin, [0.1, 0.1, 0.331, 0.1])
