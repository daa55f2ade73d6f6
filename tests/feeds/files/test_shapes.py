"""Where the assets and their fields are: wide, long, one asset, two header rows, folders."""

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import read_prices
from regimebt.feeds.files.reader import read_market


def stacked(wide, ticker="Ticker", close="Close"):
    return wide.rename_axis(columns=ticker).stack().rename(close).reset_index()


SHAPES = {
    "wide": lambda w: w.to_csv(),
    "no name for the dates": lambda w: w.rename_axis(None).to_csv(),
    "header one cell short": lambda w: w.to_csv(index_label=False),
    "row numbers": lambda w: w.reset_index().to_csv(),
    "dates last": lambda w: w.assign(Date=w.index).to_csv(index=False),
    "newest first": lambda w: w[::-1].to_csv(),
    "titles and footer": lambda w: f"Prices\nAs of,2024-05-01\n\n{w.to_csv()}\nSource: bank\n",
    "blank rows": lambda w: w.to_csv().replace("\n", "\n,,,\n\n"),
    "row of units": lambda w: w.to_csv().replace("CCC\n", "CCC\n,USD,USD,EUR\n"),
    "header repeated": lambda w: w[:20].to_csv() + w[20:].to_csv(),
    "volume beside": lambda w: w.assign(AAA_Volume=1000).to_csv(),
    "field in each name": lambda w: w.add_suffix(".Close").to_csv(),
    "long": lambda w: stacked(w).to_csv(index=False),
    "long by asset": lambda w: stacked(w).sort_values(["Ticker", "Date"]).to_csv(),
    "long in capitals": lambda w: stacked(w, "SYMBOL", "PX_LAST").to_csv(index=False),
    "long with unknown words": lambda w: stacked(w, "what", "level").to_csv(index=False),
    "long without a header": lambda w: stacked(w).to_csv(index=False, header=False),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_closes(shape, wide, read, assert_prices):
    assert_prices(read(SHAPES[shape](wide)).close, wide)


@pytest.mark.parametrize(
    "names",
    [
        ["LOW", "OPEN", "HD"],
        ["NAV", "DT", "VOL"],
        ["Value", "Growth", "Low Vol"],
        ["Stock", "Fund", "Index"],
        ["Close (A)", "Close (B)", "Close (C)"],
        ["Gold Price", "Oil Price", "Tin Price"],
        ["7203", "6758", "0005"],
        ["NA", "NULL", "TRUE"],
        ["../x", "=1+1", "<b>"],
    ],
    ids=str,
)
def test_names_that_look_like_something_else_stay_assets(names, wide, read, assert_prices):
    wide.columns = names
    assert_prices(read(wide).close, wide)


def test_spellings_of_a_ticker_are_one_asset_unless_they_share_a_day(wide, read, assert_prices):
    rows = stacked(wide)
    rows.loc[9, "Ticker"] = "aaa"
    assert_prices(read(rows).close, wide)
    wide.columns = ["BCPC", "BCpC", "CCC"]
    assert_prices(read(stacked(wide)).close, wide)


def test_control_characters_leave_a_name(wide, read):
    wide.columns = ["A\x1b[2J", "two\nlines", "C"]
    assert list(read(wide).close) == ["A [2J", "two lines", "C"]


@pytest.mark.parametrize(
    "label", ["Adj Close", "adjusted_close", "ADJCLOSE", "Close (adj.)", "Split Adjusted Close"]
)
def test_the_adjusted_close_wins_and_scales_the_bar(label, bars, read):
    market = read(bars.rename(columns={"Adj Close": label}))
    np.testing.assert_allclose(market.close["prices"], bars["Adj Close"])
    for field in "Open", "High", "Low":
        expected = bars[field] * np.repeat([0.9, 1.0], 20)
        np.testing.assert_allclose(market.bars[field.lower()]["prices"], expected, atol=0.01)
    np.testing.assert_array_equal(market.bars["volume"]["prices"], bars["Volume"])
    assert label in market.notes[0]


def test_a_close_called_unadjusted_loses_to_the_plain_one(bars, read):
    market = read(bars.rename(columns={"Close": "Close (unadjusted)", "Adj Close": "Close"}))
    np.testing.assert_allclose(market.close["prices"], bars["Adj Close"])


def test_an_open_that_cannot_be_scaled_is_left_out(bars, read):
    market = read(bars.drop(columns="Close"))
    assert "open" not in market.bars
    assert "left out" in market.notes[0]


def test_days_without_an_adjusted_close_are_counted(bars, read):
    bars.loc[bars.index[:7], "Adj Close"] = np.nan
    market = read(bars)
    assert market.close.index[0] == bars.index[7]
    assert "dropped 7 days with a close but no adjusted close" in market.notes[1]


def test_two_closes_of_one_asset_are_named(bars, read):
    bars = bars.rename(columns={"Close": "Close (USD)", "Adj Close": "Close (EUR)"})
    assert "several closes" in read(bars).notes[0]
    chosen = read(bars, close_column="close (eur)").close["prices"]
    np.testing.assert_allclose(chosen, bars["Close (EUR)"])


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet", "tuples"])
@pytest.mark.parametrize("fields_first", [True, False])
def test_yfinance_headers_in_either_order(form, fields_first, bars, tmp_path, assert_prices):
    both = pd.concat({"AAA": bars, "LOW": bars * 2}, axis=1, names=["Ticker", "Price"])
    expected = both.xs("Adj Close", axis=1, level="Price")
    if fields_first:
        both = both.swaplevel(axis=1).sort_index(axis=1)
    if form == "tuples":
        both.columns = [str(column) for column in both]
    path = tmp_path / f"download.{form}"
    {"xlsx": both.to_excel, "parquet": both.to_parquet}.get(form, both.to_csv)(path)
    assert_prices(read_prices(path), expected)


def test_typed_files(wide, tmp_path, assert_prices):
    wide.to_excel(tmp_path / "a.xlsx", startrow=3, startcol=2)
    wide.tz_localize("Asia/Tokyo").to_parquet(tmp_path / "b.parquet")
    stacked(wide).set_index(["Ticker", "Date"]).to_parquet(tmp_path / "c.csv")  # a wrong suffix
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        for name in wide:
            wide[name].rename("Close").to_excel(book, sheet_name=name)
    for name in "a.xlsx", "b.parquet", "c.csv", "d.xlsx":
        assert_prices(read_prices(tmp_path / name), wide)


def test_a_folder_of_assets_is_named_after_its_files(wide, tmp_path, assert_prices):
    for name in wide:
        wide[name].rename("Adj Close").to_csv(tmp_path / f"{name}.csv")
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    market = read_market([tmp_path])
    assert_prices(market.close, wide)
    assert market.notes == ("'AAA', 'BBB', 'CCC': the close is 'Adj Close'.",)
    (tmp_path / "DDD.json").write_text("{}")
    with pytest.warns(RegimeWarning, match="skipped 'DDD.json'"):
        assert_prices(read_prices(tmp_path), wide)


def test_an_asset_in_two_files_is_refused(wide, tmp_path):
    wide.to_csv(tmp_path / "a.csv")
    wide.to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"'AAA' is in both .*a\.csv and .*b\.csv"):
        read_prices(tmp_path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda w: "", "is empty"),
        (lambda w: "Date,AAA\n", "no rows with a date"),
        (lambda w: w.to_html(), "web page"),
        (lambda w: b"PK\x03\x04 cut short", "cannot be read as xlsx"),
        (lambda w: b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (lambda w: w.T, "dates across a row"),
        (lambda w: w.to_csv(header=False), "no header"),
        (lambda w: w.set_axis(["A", "A", "B"], axis=1), "more than one column named 'A'"),
        (lambda w: w.to_csv().replace(".", ","), "line 2: the number in column 5 has no header"),
        (lambda w: w.to_csv().replace("2024-01-10", "soon"), "line 8: 'soon' is not a date"),
        (lambda w: w.to_csv().replace("2024-01-10,", '2024-01-10,"'), "quote is not closed"),
        (lambda w: w.assign(Day=w.index.shift(1)), "different dates in columns 1 and 5"),
        (lambda w: w[:20].to_csv() + w[20:].iloc[:, ::-1].to_csv(), "second table"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(spoil, message, wide, read):
    with pytest.raises(InputError, match=message):
        read(spoil(wide))


def test_a_missing_file_and_bad_settings_are_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_prices(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Did you mean 'decimal'"):
        read_prices(tmp_path, decimals=",")
    for name in "date_order", "decimal", "encoding", "timezone", "skip_bad_prices":
        with pytest.raises(InputError, match=f"{name} must be"):
            read_prices(tmp_path, **{name: "nonsense"})


@pytest.mark.parametrize(
    ("limit", "unit"),
    [
        ("sheets.MAX_BYTES", "bytes"),
        ("sheets.MAX_ROWS", "rows"),
        ("sheets.MAX_CELLS", "cells"),
        ("extract.MAX_ASSETS", "assets"),
    ],
)
def test_limits(limit, unit, wide, read, monkeypatch):
    monkeypatch.setattr(f"regimebt.feeds.files.{limit}", 2)
    with pytest.raises(InputError, match=f"past the limit of 2 {unit}"):
        read(wide)
