"""What is told by how columns behave: bars, codes, returns, factors, notes and short lines."""

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError, RegimeWarning
from regimebt.feeds import read_prices
from regimebt.feeds.files.reader import read_market

OHLC = ["Open", "High", "Low", "Close"]


def said(market):
    return "\n".join(market.notes)


def long(wide, value="Close"):
    return wide.rename_axis(columns="Ticker").stack().rename(value).reset_index("Ticker")


@pytest.mark.parametrize("order", ["ohlc", "chlo", "ochl", "lhco"])
@pytest.mark.parametrize("header", [["Yksi", "Kaksi", "Kolme", "Neljä"], False])
@pytest.mark.parametrize("step", [1, -1])
def test_a_bar_is_found_under_any_names_or_none(order, header, step, bars, read):
    file = bars[[OHLC["ohlc".index(letter)] for letter in order]][::step]
    market = read(file.to_csv(header=header))
    for field, frame in {"close": market.close, **market.bars}.items():
        assert frame["prices"].tolist() == bars[field.title()].tolist()
    assert len(market.bars) == 3 and market.notes[0].startswith("Warning")


@pytest.mark.parametrize("days", [3, 40])
def test_an_unknown_close_beside_open_high_and_low(days, bars, read):
    file = bars[OHLC].rename(columns={"Close": "Final"}).assign(Trades=900, Move=0.5)[:days]
    assert read(file).close["prices"].tolist() == file["Final"].tolist()


def test_yesterdays_close_and_an_average_are_not_the_close(bars, read):
    file = bars[OHLC].assign(X=bars["Close"].shift(), Y=bars[OHLC].mean(axis=1))
    assert read(file.rename(columns={"Close": "Z"})).close["prices"].tolist() == list(file["Close"])


def test_bars_without_a_header(bars, read):
    flat = pd.DataFrame({"time": "00:00", **dict.fromkeys(OHLC, bars["Close"]), "ticks": 1})
    assert read(flat.to_csv(header=False)).close["prices"].tolist() == bars["Close"].tolist()
    market = read(bars.to_csv(header=False))
    assert market.close["prices"].tolist() == bars["Adj Close"].tolist()
    assert market.bars["volume"]["prices"].tolist() == bars["Volume"].tolist()


@pytest.mark.parametrize("codes", [["600519"], ["000002"], ["2"], ["600519", "000002"]], ids=str)
def test_a_numeric_code_is_no_asset(codes, bars, read):
    one = bars[["Open", "Close"]].set_axis(["P1", "P2"], axis=1)
    file = pd.concat({code: one * (at + 1) for at, code in enumerate(codes)}, names=["Kod"])
    close = read(file).close
    assert list(close) == codes and close[codes[0]].tolist() == bars["Close"].tolist()


def test_a_code_is_not_the_date_nor_a_price(wide, read):
    rows = long(wide).replace({"AAA": 10001, "BBB": 10002, "CCC": 10003})
    rows.insert(1, "caldt", rows.index.strftime("%Y%m%d"))
    close = read(rows.rename(columns={"Ticker": "kod"}).to_csv(index=False)).close
    assert list(close.index) == list(wide.index) and list(close["10002"]) == list(wide["BBB"])
    assert list(read(wide[["AAA"]].assign(kod=600519)).close) == ["600519"]


def test_hours_are_not_codes(wide, read):
    hours = pd.concat({hour: wide["AAA"] + hour / 100 for hour in (9, 10, 11)}, names=["Hour"])
    with pytest.raises(InputError, match="intraday rows"):
        read(hours.rename("Close").to_frame())


def test_cash_at_a_steady_price_is_no_code(wide, read, assert_prices):
    wide.insert(0, "CASH", 1000)
    assert_prices(read(wide).close, wide)


def test_a_code_tells_assets_apart_where_a_ticker_does_not(wide, read, assert_prices):
    rows = long(wide)
    rows["permno"] = rows["Ticker"].map({"AAA": 11, "BBB": 12, "CCC": 13})
    renamed = rows.assign(Ticker=["OLD", *rows["Ticker"][1:]])
    assert_prices(read(renamed).close, wide)
    assert list(read(rows.replace("BBB", "AAA")).close) == ["AAA 11", "AAA 12", "CCC"]
    assert list(read(rows, ticker_column="PERMNO").close) == ["11", "12", "13"]


def test_files_that_share_a_ticker_are_named_after_themselves(wide, tmp_path, assert_prices):
    for name in wide:
        wide[name].to_frame("close").assign(name=840).to_csv(tmp_path / f"{name}.csv")
    assert_prices(read_prices(tmp_path), wide)
    (tmp_path / "BBB.csv").write_text((tmp_path / "AAA.csv").read_text())
    with pytest.raises(InputError, match="'840' is in both"):
        read_prices([tmp_path / "AAA.csv", tmp_path / "BBB.csv"])


@pytest.fixture
def raw(wide):
    """A total-return index, and the traded price with a 2% dividend and a four-for-one split."""
    total = wide["CCC"]
    paid = np.where(np.arange(40) < 10, 1 / 0.98, 1)
    split = np.where(np.arange(40) < 25, 4, 1)
    return pd.DataFrame({"total": total, "PRC": total * paid * split, "split": split, "paid": paid})


@pytest.mark.parametrize(
    ("column", "dividends"),
    [
        (lambda r: {"RETX": (r.PRC / r.split).pct_change(), "RET": r.total.pct_change()}, True),
        (lambda r: {"Return (%)": 100 * r.total.pct_change(), "CFACPR": r.split}, True),
        (lambda r: {"adj_factor": 7 / r.split / r.paid}, True),
        (lambda r: {"ajexdi": r.split, "trfd": 1 / r.paid}, True),
        (lambda r: {"CFACPR": r.split, "CFACSHR": r.split}, False),
        (lambda r: {"Split ratio": r.split.shift().bfill() / r.split}, False),
        (lambda r: {"Muutos": r.total.pct_change()}, False),
    ],
)
def test_a_raw_close_is_adjusted_by_what_is_beside_it(column, dividends, raw, read):
    market = read(raw[["PRC"]].assign(Ticker="X", **column(raw))[::-1].round(8))
    expected = raw.total if dividends else raw.total * raw.paid
    np.testing.assert_allclose(market.close["X"], expected, rtol=1e-6)
    assert "adjusted by" in said(market) and "Warning" not in said(market)


def test_the_adjusted_close_ends_as_the_price_of_a_share(raw, read):
    file = raw[["PRC"]].assign(Ticker="X", RET=raw.total.pct_change().round(6))
    file.iloc[5, 0] *= -1  # marks the middle of bid and ask
    close = read(file, end=raw.index[20]).close["X"]
    assert close.iloc[-1] == raw.PRC.iloc[20]
    np.testing.assert_allclose(close.pct_change(), raw.total.pct_change()[:21], atol=1e-6)


def test_a_close_that_needs_no_adjusting_is_left_alone(raw, read):
    close = raw.total
    beside = {"CFACPR": raw.split, "Return": np.log(close).diff().round(4), "Chg": close.diff()}
    file = close.to_frame("Close").assign(Ticker="X", **beside)
    assert read(file).close["X"].tolist() == close.tolist()


@pytest.mark.parametrize(
    ("values", "write"),
    [
        ("returns", lambda r: r),
        ("returns", lambda r: r.map(lambda v: f"{abs(v):.14f}{'-' * (v < 0)}")),
        ("percent", lambda r: 100 * r[::-1]),
        ("returns", lambda r: r.map("{:.12%}".format)),
        ("percent", lambda r: r.map("{:.12%}".format)),
        ("returns", lambda r: long(r, "RET").assign(Price=5.0, vwretd=0.01)),
        ("percent", lambda r: f"By value\n{(100 * r).to_csv()}\nEqually\n{(50 * r).to_csv()}"),
    ],
)
def test_returns_in_place_of_prices(values, write, wide, read, assert_prices):
    file = write(wide.pct_change()[1:])
    assert_prices(read(file, values=values).close, (100 * wide / wide.iloc[0])[1:])


def test_returns_are_refused_with_the_setting_to_use(wide, read):
    returns = wide.pct_change()[1:]
    for file in returns, long(returns, "Return"), long(returns, "RET"):
        with pytest.raises(InputError, match=r"values=returns.*values=percent"):
            read(file)
    with pytest.raises(InputError, match="too much for daily returns as fractions"):
        read(100 * returns, values="returns")
    with pytest.raises(InputError, match="gross returns"):
        read(1 + returns, values="returns")
    assert "values=returns" in said(read(returns, values="percent"))


@pytest.mark.parametrize(
    ("mark", "values"), [(-99.99, "percent"), ("C", "returns"), (-66, "returns")]
)
def test_a_mark_for_an_unknown_return_is_no_loss(mark, values, wide, read):
    file = (wide.pct_change()[1:] * (100 if values == "percent" else 1)).astype(object)
    file.iloc[:3, 0] = mark
    close = read(file, values=values).close
    np.testing.assert_allclose(close.pct_change()[1:], wide.pct_change()[5:])


def without(frame, row, column):
    lines = [line.split(",") for line in frame.to_csv().splitlines()]
    del lines[row + 1][column + 1]
    return "\n".join(map(",".join, lines))


@pytest.mark.parametrize("row", [0, 17, 39])
def test_a_line_that_lacks_a_cell_is_read_only_if_it_is_the_last(row, wide, bars, read):
    for frame in wide, bars, wide.assign(CCC=wide["BBB"] * 1.02), long(wide):
        for column in range(frame.shape[1] - 1):
            with pytest.raises(InputError, match=f"line {row + 2} has 1 cell fewer"):
                read(without(frame, row, column))
    assert read(without(bars, row, 5)).close["prices"].tolist() == bars["Adj Close"].tolist()
    assert list(read(without(wide, row, 2)).close.index) == list(wide.index.delete(row))


def test_a_cell_too_many_is_refused_even_if_only_a_text_spills_over(wide, read):
    price = f"{wide.iloc[9, 2]}"
    text = wide.assign(Unit="USD").to_csv().replace(price, f"{price[0]},{price[1:]}")
    with pytest.raises(InputError, match="fewer than line 11"):
        read(text)


def test_lines_may_stop_before_an_asset_that_lists_late(wide, read, assert_prices):
    wide.iloc[:30, 2] = np.nan
    assert_prices(read(wide.to_csv().replace(",\n", "\n")).close, wide[30:])


def test_a_workbook_with_a_summary_and_notes(wide, tmp_path, assert_prices):
    day = wide.index[-1]
    summary = pd.DataFrame({"Metric": list("abcdefg"), "Value": np.arange(7.5, 14), "As of": day})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        summary.to_excel(book, sheet_name="Summary", index=False)
        wide.to_excel(book, sheet_name="Data")
        summary.to_excel(book, sheet_name="Data", index=False, startcol=5)
        book.sheets["Data"]["G45"] = 12.5
        wide.resample("W").last().to_excel(book, sheet_name="Weekly")
        pd.DataFrame([["From", day, 1.5], ["Mean", "n/a", 2.5]]).to_excel(book, sheet_name="Odd")
    market = read_market([path])
    assert_prices(market.close, wide)
    assert said(market).count("Skipped") == 3 and "3 columns of notes" in said(market)


def test_notes_beside_a_saved_table(wide, read, assert_prices):
    file = wide.assign(**{"": ["checked", 3.5, *[""] * 38]})
    assert_prices(read(file).close, wide)


@pytest.mark.parametrize(
    "parts",
    [
        {"Year": "%Y", "Month": "%m", "Day": "%d"},
        {"month": "%b", "day": "%d", "year": "%Y"},
        {"Day": "%d", "Year": "%Y", "Month": "%m"},
        {"pv": "%d", "kk": "%m", "vuosi": "%Y"},
    ],
    ids=str,
)
@pytest.mark.parametrize("separator", ",;")
def test_a_date_in_three_columns(parts, separator, wide, read, assert_prices):
    dates = pd.DataFrame({n: wide.index.strftime(form) for n, form in parts.items()}, wide.index)
    assert_prices(read(dates.join(wide).to_csv(index=False, sep=separator)).close, wide)


@pytest.mark.parametrize(
    ("first", "era", "form"),
    [
        ("2024-01-02", -1911, "{}/{:02}/{:02}"),
        ("2010-12-01", -1911, "{}/{}/{}"),
        ("2024-01-02", -1911, "{}{:02}{:02}"),
        ("2024-01-02", -1911, "民國{}年{}月{}日"),
        ("2024-01-02", 543, "{}-{:02}-{:02}"),
    ],
)
def test_years_of_other_eras(first, era, form, wide, read, assert_prices):
    wide.index = pd.bdate_range(first, periods=len(wide))
    dates = [form.format(day.year + era, day.month, day.day) for day in wide.index]
    assert_prices(read(wide.set_axis(dates)).close, wide)


def test_a_split_that_nothing_explains_is_still_a_warning(raw, tmp_path):
    raw[["PRC"]].assign(Ticker="X", Shares=1000 / raw.split).to_csv(tmp_path / "x.csv")
    with pytest.warns(RegimeWarning, match="unadjusted split"):
        read_prices(tmp_path / "x.csv")


@pytest.mark.parametrize("quoting", [0, 1])
def test_blocks_may_end_anywhere(quoting, wide, read, assert_prices, monkeypatch):
    monkeypatch.setattr("regimebt.feeds.files.text._BLOCK", 3)
    wide.columns = ["two\nlines", "a,b", 'say "c"']
    text = wide.to_csv(quoting=quoting)
    assert_prices(read(text).close, wide.rename(columns={"two\nlines": "two lines"}))
    with pytest.raises(InputError, match="line 9: 'soon'"):
        read(text.replace("2024-01-10", "soon"))


def test_running_out_of_memory_is_one_message(wide, read, monkeypatch):
    monkeypatch.setattr("regimebt.feeds.files.sheets.decode", lambda *_: bytes(2**62))
    with pytest.raises(InputError, match="not enough memory to read"):
        read(wide)
