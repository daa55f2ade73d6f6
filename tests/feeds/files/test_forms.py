"""How text, dates and numbers are written."""

import random

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError

DATE_FORMS = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%Y.%m.%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%y-%m-%d",
    "%d-%b-%y",
    "%d%b%Y",
    "%b %d, %Y",
    "%A, %B %d, %Y",
    "%m/%d/%Y 4:00 PM",
    "%Y-%m-%dT00:00:00.000Z",
    "%Y-%m-%d 00:00:00+09:00",
    "%Y-%m-%d 23:30:00-05:00",
    "%Y%m%dT160000",
    "%a %b %d 00:00:00 EST %Y",
    "%a %b %d %Y 00:00:00 GMT+0100 (Central European Time)",
]
NUMBER_FORMS = [
    lambda v: f"{v:.2f}",
    lambda v: f"{v:,.2f}",
    lambda v: f"${v:,.2f}",
    lambda v: f"{v:.2f} USD",
    lambda v: f"{v:.8E}",
    lambda v: f"{v:.2f}".replace(".", ","),
    lambda v: f"{v:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda v: f"{v:,.2f} €".translate(str.maketrans(",.", "\xa0,")),
    lambda v: f"CHF {v:,.2f}".replace(",", "'"),
]


def dated(frame, dates):
    return frame.set_axis(pd.Index(dates, name="Date"))


def unix(times):
    return times.as_unit("s").asi8


@pytest.mark.parametrize("form", DATE_FORMS)
def test_dates(form, wide, read, assert_prices):
    assert_prices(read(wide.to_csv(date_format=form)).close, wide)


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_forms_gives_the_prices_that_were_written(seed, wide, read, assert_prices):
    rng = random.Random(seed)
    first = pd.Timestamp("1975-01-01") + pd.Timedelta(days=rng.randrange(17_000))
    wide = dated(wide, pd.bdate_range(first, periods=len(wide)))
    text = wide[:: rng.choice([1, -1])].map(rng.choice(NUMBER_FORMS))
    text = text.rename_axis(rng.choice(["DATE", "date", "Datum", "Fecha"])).to_csv(
        sep=rng.choice(",;\t|"),
        date_format=rng.choice(DATE_FORMS),
        quoting=rng.choice([0, 1]),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    title = rng.choice(["", "Closing prices\n\n", "# made on 2024-06-01, at noon\n"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    assert_prices(read((title + text).encode(encoding)).close, wide)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("cp1252", "Date;Clôture"), ("cp1251", "Дата;Закрытие"), ("gbk", "日期;收盘价")],
)
def test_code_pages_are_told_by_their_headers(encoding, header, wide, read):
    text = header + "\n" + wide["AAA"].to_csv(sep=";", header=False)
    market = read(text.encode(encoding))
    np.testing.assert_array_equal(market.close["prices"], wide["AAA"])
    assert header.split(";")[1] in market.notes[1]


def test_a_guessed_code_page_is_said_and_can_be_set(wide, read):
    data = wide.rename(columns={"AAA": "Łódź"}).to_csv().encode("cp1250")
    assert "encoding=NAME" in read(data).notes[0]
    assert read(data, encoding="cp1250").close.columns[0] == "Łódź"


def test_month_names_of_other_languages(read):
    market = read("Date,A\n28 févr. 2023,1\n1. März 2023,1.1\n2 de marzo de 2023,1.2\n")
    assert list(market.close.index) == list(pd.date_range("2023-02-28", periods=3))


def test_two_digit_years_are_never_far_in_the_future(wide, read, assert_prices):
    for first in "1949-12-01", "1999-12-01":
        wide = dated(wide, pd.bdate_range(first, periods=len(wide)))
        assert_prices(read(wide.to_csv(date_format="%m/%d/%y")).close, wide)


def test_an_exponent_is_no_date(read):
    close = read("Date,A,B\n2024-01-02,7.5E-01,1\n2024-01-03,7.6E-01,1.1\n").close
    assert close["A"].tolist() == [0.75, 0.76]


def test_spreadsheet_day_numbers(wide, read, assert_prices):
    assert_prices(read(dated(wide, (wide.index - pd.Timestamp("1899-12-30")).days)).close, wide)


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Europe/Berlin", "Pacific/Auckland"])
@pytest.mark.parametrize("hour", [0, 10, 20])
def test_unix_times_keep_the_local_day(zone, hour, wide, read, assert_prices):
    seconds = unix((wide.index + pd.Timedelta(hours=hour)).tz_localize(zone))
    assert_prices(read(dated(wide, seconds)).close, wide)
    assert_prices(read(dated(wide, seconds * 1000), timezone=zone).close, wide)


def test_utc_times_that_no_weekend_settles_name_the_option(wide, read, assert_prices):
    wide = dated(wide, pd.date_range("2024-01-01", periods=len(wide)))
    file = dated(wide, unix(wide.index.tz_localize("Asia/Tokyo")))
    assert "timezone=ZONE" in read(file).notes[0]
    assert_prices(read(file, timezone="Asia/Tokyo").close, wide)


def test_day_and_month_are_decided_by_the_whole_file(read):
    text = "Date,A\n01/02/2024,10\n02/02/2024,11\n03/02/2024,12\n"
    with pytest.raises(InputError, match=r"2024-02-01 or 2024-01-02.*--set date_order=dmy"):
        read(text)
    assert read(text, date_order="dmy").close.index[0] == pd.Timestamp("2024-02-01")
    later = "04/02/2024,12\n13/02/2024,13\n"
    assert read(text + later).close.index[0] == pd.Timestamp("2024-02-01")
    with pytest.raises(InputError, match="line 6: '13/02/2024' is not a date under date_order"):
        read(text + later, date_order="mdy")


def test_dates_that_a_spreadsheet_half_swapped_are_refused(wide, read):
    dates = [f"{day:%m/%d/%Y}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in wide.index]
    with pytest.raises(InputError, match="day and month are swapped"):
        read(dated(wide, dates))


def test_the_decimal_mark_is_decided_by_the_whole_file(read):
    text = "Date;A\n2024-01-02;1,234\n2024-01-03;1,235\n"
    with pytest.raises(InputError, match=r"'1,23\d' could hold.*--set decimal=,"):
        read(text)
    assert read(text, decimal=",").close.iloc[0, 0] == 1.234
    assert read(text, decimal=".").close.iloc[0, 0] == 1234
    assert read(text + "2024-01-04;1,24\n").close.iloc[0, 0] == 1.234
    assert read(text + "2024-01-04;1,236.5\n").close.iloc[0, 0] == 1234


@pytest.mark.parametrize("mark", ["", "null", ".", "#N/A", "#N/A N/A", "NaN", "n/a", "-"])
def test_marks_for_a_missing_price(mark, wide, read, assert_prices):
    file = wide.astype(object)
    file.iloc[5, 1] = mark
    assert_prices(read(file).close, wide.drop(wide.index[5]))


@pytest.mark.parametrize("cell", ["about 20", "20,5", "inf", "2.0.5"])
def test_an_unreadable_close_is_refused_or_skipped(cell, wide, read, assert_prices):
    file = wide.astype(object)
    file.iloc[5, 1] = cell
    with pytest.raises(InputError, match=rf"line 7: '{cell}' under 'BBB'.*skip_bad_prices"):
        read(file)
    assert_prices(read(file, skip_bad_prices=True).close, wide.drop(wide.index[5]))
