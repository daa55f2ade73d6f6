"""The reader of track records: it knows, asks or refuses, and its advice leads to the answer."""

import re
import shlex

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
import record_layouts as layouts
from record_layouts import CLOSE, DAYS, FLOWS, FUNDED, GROWTH, MARKET, MONTHLY, NAV, R, csv, grid

from regimebt.common import InputError
from regimebt.feeds.records.labels import read_labels
from regimebt.feeds.records.reader import Request, read_records
from regimebt.feeds.settings import ReadSettings


@pytest.fixture
def read(tmp_path):
    """Gives the records, and keeps the warnings in `read.warnings`."""

    def read(given, **request):
        if isinstance(given, str | bytes):
            path = tmp_path / ("mine.json" if given[:1] == "{" else "mine.csv")
            path.write_bytes(given.encode() if isinstance(given, str) else given)
            given = path
        read.notes = []
        records = read_records(given, ReadSettings(), Request(**request), read.notes)
        read.warnings = " ".join(note for note in read.notes if note.is_warning)
        return records

    return read


def assert_one_account(records, truth=None, error=6e-5):
    (record,) = (record for record in records.values() if not record.is_benchmark)
    if truth is None:
        truth = R if record.frequency == "daily" else MONTHLY
    assert len(truth) - 1 <= len(record.returns) <= len(truth)
    assert record.returns.to_numpy() == pytest.approx(truth[record.returns.index], abs=error)


KNOWN = """metatrader rqalpha vanguard blotter lumibot alpaca vnpy quantstart moonshot bt_prices
    performance_analytics amibroker portfolio_visualizer portfolio_performance_german
    portfolio_analyst_months lean_json wealthfolio"""


@pytest.mark.parametrize("layout", KNOWN.split())
def test_public_layouts_are_known(layout, read):
    assert_one_account(read(getattr(layouts, layout)()))


ACCOUNTS = {
    "drawdown": {"Equity": NAV, "DrawdownPct": -layouts.DRAWDOWN},
    "parts": {"Cash": layouts.CASH, "Stock": layouts.HELD, "Total": NAV},
    "parts by their sum": {"AAPL": layouts.HELD, "MSFT": layouts.CASH, "Value": NAV},
    "the asset's returns": {"Close": CLOSE, "Signal": 1, "Returns": MARKET, "Strategy": R},
    "a return in percent": {"NAV": (10 * GROWTH).round(2), "Return": 100 * R},
    "zipline": {"long_value": 0.6 * NAV, "pnl": layouts.PNL, "portfolio_value": NAV, "returns": R},
    "bars": {"Open": CLOSE, "High": CLOSE, "Low": CLOSE, "Close": CLOSE, "Value": NAV},
    "year to date": {"Return": R, "YTD": (1 + R).groupby(DAYS.year).cumprod() - 1},
    "header": {"Return (%)": 100 * R},
    "cumulative": {"Cumulative Return (%)": 102 * GROWTH - 100},
    "cumulative fractions": {"cum_return": GROWTH - 1},
    "growth": {"Cumulative Return": GROWTH},
    "log": {"log_return": np.log1p(R)},
    "deposits": {"NAV": FUNDED, "Deposits": FLOWS.replace(0, np.nan)},
    "two flows": {"Mine": FUNDED, "Inflow": FLOWS.clip(lower=0), "Outflow": -FLOWS.clip(upper=0)},
    "an investor's signs": {"Equity": FUNDED, "Cash flow": -FLOWS},
    "flows beside a unit's price": {"NAV": 10 * GROWTH, "Subscriptions": FLOWS},
    "hidden flows": {"Equity": FUNDED, "Return": R},
}


@pytest.mark.parametrize("case", ACCOUNTS)
def test_an_accounts_table_has_one_answer_from_a_file_or_a_frame(case, read):
    assert_one_account(read(csv(ACCOUNTS[case])), error=1e-6)
    assert_one_account(read(pd.DataFrame(ACCOUNTS[case])[::-1]), error=1e-6)
    assert re.search(r"as .*, daily, from 2018-01-0[23] to 2020-12-31", read.notes[-1])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (layouts.qlib(), "--returns-column account"),
        (layouts.robinhood(), "--returns-column adjusted_close_equity"),
        (layouts.pybroker(), "--returns-column market_value"),
        (csv({"Close": CLOSE, "Signal": 1, "my algo": R}), "--returns-column 'my algo'"),
        (csv({"Fund": 100 * R}), "--returns-are percent"),
        (csv({"Fund": GROWTH - 1}), "--returns-are cumulative-fractions"),
        (csv({"Return": 100 * GROWTH - 100}), "--returns-are cumulative-percent"),
    ],
    ids=lambda value: value[:30],
)
def test_a_question_gives_figures_and_its_flag_gives_the_answer(text, flags, read):
    with pytest.raises(InputError, match=f"{flags}: \\+19.6% a year at 12.6% volatility"):
        read(text)
    flag, value = shlex.split(flags)
    request = {"columns": (value,)} if flag == "--returns-column" else {"unit": value}
    assert_one_account(read(text, **request))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (layouts.ninjatrader_trades(), {"columns": ("Profit",)}, "list of trades.*Export"),
        (layouts.freqtrade(), {}, "list of trades"),
        (layouts.ninjatrader_days(), {}, "profit in money"),
        (layouts.cvxportfolio(), {}, "export the account's total equity"),
        (csv({"Strategy": R}), {"columns": ("Stratgy",)}, "Did you mean 'Strategy'"),
        (csv({"NAV": NAV}), {"flows": ("Paid",)}, "Unknown column 'Paid'"),
        (csv({"Return": R}), {"flows": FLOWS}, "no NAV"),
        (csv({"Fund": MONTHLY[::3]}), {}, "neither a week nor a month"),
        (csv({"Fund": pd.concat([R, MARKET])}), {}, "several rows for one time"),
        (csv({"Fund": R.astype(str).mask(DAYS.day == 9, "1.2.3")}), {}, "line 7: '1.2.3'"),
        (csv({"Fund": 1 + R}), {}, "gross returns"),
        (csv({"Side": "buy", "Return": R[::5]}), {}, "list of trades"),
        (csv({"Return": R, "Cumulative Return": R.cumsum()}), {}, "cannot tell which"),
        (csv({"Fund": 0.8 + 3 * MONTHLY}), {}, "cannot tell how"),
        (R * np.nan, {}, "fewer than 3"),
        (R.replace(0, np.inf), {}, "infinite"),
        ('{"a": 1}', {}, "Lean"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_their_cause(text, options, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "names",
    [("Value", "Cash"), ("COST", "LOW"), ("Long/Short Equity", "60% Cumulus"), ("Gross", "Net")],
)
def test_funds_whose_names_are_words_of_accounts_are_all_read(names, read):
    table = pd.DataFrame(dict(zip(names, (R, MARKET), strict=True)))
    long = table.stack().rename_axis(["date", "fund"]).rename("return")
    for text in csv(table), long.to_csv():
        found = pd.DataFrame({name: record.returns for name, record in read(text).items()})
        assert list(found) == list(names)
        assert found.to_numpy() == pytest.approx(table.to_numpy())


def test_a_benchmark_is_marked_and_takes_no_flows(read):
    records = read(csv({"Equity": FUNDED, "Deposits": FLOWS, "Benchmark": CLOSE}))
    assert_one_account(records)
    assert records["Benchmark"].returns.to_numpy() == pytest.approx(MARKET[1:], abs=1e-5)


def test_a_funds_payouts_are_reinvested(read):
    paid = pd.Series(np.arange(len(DAYS)) % 63 == 9, DAYS)
    nav = 10 * (1 + R - 0.01 * paid).cumprod()
    assert_one_account(
        read(csv({"NAV": nav, "Dividend": 0.01 * nav.shift()[paid]}, "Date")), R, 3e-4
    )


def test_a_jump_gets_a_warning_whose_advice_removes_it(read):
    for given in FUNDED.rename("mine"), csv({"Equity": FUNDED}):
        read(given)
        assert re.search(r"jumps by .* on 2018-10-09.*--flows-column", read.warnings)
    on_sundays = FLOWS[FLOWS != 0].rename(
        lambda day: day - pd.Timedelta(days=int(day.weekday() == 0))
    )
    assert_one_account(read(FUNDED, flows=on_sundays))
    assert not read.warnings
    assert_one_account(read(csv({"Equity": FUNDED, "Wired": FLOWS}), flows=("wired",)))
    assert not read.warnings


def test_intraday_rows_and_next_midnights_go_to_their_own_days(read):
    noon = (0.99 * NAV).shift(12, freq="h")
    for hours in 16, 24:
        assert_one_account(read(pd.concat([noon, NAV.shift(hours, freq="h")]).sort_index()))
    assert_one_account(read(csv({"Equity": NAV.shift(1, freq="D")})))
    halves = pd.concat([((1 + R) ** 0.5 - 1).shift(hours, freq="h") for hours in (12, 16)])
    assert_one_account(read(halves), error=1e-12)


def test_a_long_file_of_minutes_keeps_their_order(read):
    minutes = [NAV.mul(1 + late / 1e3).shift(959 - late, freq="min") for late in range(26)]
    rows = pd.concat(minutes).sample(frac=1, random_state=0)
    assert_one_account(read(csv({"Equity": rows}, dates="%m/%d/%Y %I:%M:%S %p")))
    unix = rows.set_axis(rows.index.as_unit("ms").astype("int64"))
    assert_one_account(read(csv({"Equity": unix}, "timestamp")))


def test_backtraders_writer_gives_the_brokers_value(tmp_path, read):
    values = {}

    class Buyer(bt.Strategy):
        def next(self):
            values[pd.Timestamp(self.datetime.date())] = self.broker.getvalue()
            if not self.position:
                self.buy(size=100)

    cerebro = bt.Cerebro()
    for close in CLOSE[:80], NAV[:80].drop(DAYS[40]):
        cerebro.adddata(bt.feeds.PandasData(dataname=pd.DataFrame({"open": close, "close": close})))
    cerebro.addstrategy(Buyer)
    cerebro.addwriter(bt.WriterFile, csv=True, out=str(tmp_path / "w.csv"), close_out=True)
    cerebro.run()
    assert_one_account(read(tmp_path / "w.csv"), pd.Series(values).pct_change(), 1e-12)


def test_months_in_any_form_end_on_their_last_day_and_start_at_the_one_before(read):
    percent = grid(100 * MONTHLY).round(4)
    with_index = pd.concat({"Fund": percent, "Benchmark": percent / 2}).swaplevel().sort_index()
    forms = [percent.to_csv(), percent.T.to_csv(), with_index.to_csv(), MONTHLY.to_period("M")]
    forms += [csv({"Fund": MONTHLY}, dates=form) for form in ("%Y-%m-01", "%B %Y", "%m/%Y", "%Y%m")]
    forms.append(grid(MONTHLY).stack().rename_axis(["Year", "Month"]).rename("Fund").to_csv())
    forms.append(percent.to_csv(sep=";", decimal=","))
    forms.append(percent.assign(Year=percent.index).to_csv(index=False))
    for given in forms:
        records = read(given)
        assert_one_account(records, MONTHLY)
        starts = next(iter(records.values())).starts
        assert list(starts) == [pd.Timestamp("2017-12-31"), *MONTHLY.index[:-1]]
    assert_one_account(read(layouts.quantstats_grid()), MONTHLY.iloc[2:-3])


def test_a_missing_month_spoils_a_navs_next_return_but_not_a_stated_one(read):
    gap = MONTHLY.index[10]
    (record,) = read(MONTHLY.drop(gap)).values()
    assert (len(record.returns), record.starts[10]) == (35, gap)
    (record,) = read((1 + MONTHLY).cumprod().drop(gap)).values()
    assert len(record.returns) == 33 and "follow a gap" in read.warnings


def test_a_label_holds_until_the_next_and_the_last_only_in_a_list_of_changes(tmp_path):
    path = tmp_path / "labels.csv"
    path.write_text("observation_date,USREC\n2020-01-01,0\n2020-02-01,0\n2020-03-01,1.0\n")
    labels = read_labels(path, ReadSettings(), [])
    assert list(labels[["2020-02-29", "2020-03-01"]]) == ["0", "1"]
    assert labels.index[-1] == pd.Timestamp("2020-04-01")
    path.write_text("Date;Note;Regime\n15.01.2020;x;boom\n20.03.2020;y;bust\n")
    assert read_labels(path, ReadSettings(), [])["2024-01-01"] == "bust"
    with pytest.raises(InputError, match="different values"):
        read_labels(R, ReadSettings(), [])
