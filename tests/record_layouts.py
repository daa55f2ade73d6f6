"""One made-up account, written in the layouts of public backtesters and brokers."""

import json

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2018-01-02", "2020-12-31")
_random = np.random.default_rng(3)
R = pd.Series(_random.normal(4e-4, 0.008, len(DAYS)), DAYS).mask(np.arange(len(DAYS)) == 0, 0.0)
MARKET = pd.Series(_random.normal(3e-4, 0.011, len(DAYS)), DAYS).mask(
    np.arange(len(DAYS)) == 0, 0.0
)
GROWTH = (1 + R).cumprod()
NAV = (1e5 * GROWTH).round(2)
PNL = NAV.diff().fillna(0.0).round(2)
CLOSE = (50 * (1 + MARKET).cumprod()).round(4)
DRAWDOWN = NAV / NAV.cummax() - 1
HELD = (NAV * np.repeat(_random.uniform(0.5, 0.9, len(DAYS)), 20)[: len(DAYS)]).round(2)
CASH = NAV - HELD
FLOWS = pd.Series(0.0, DAYS)
FLOWS.iloc[30::60] = 9000.0
FLOWS.iloc[200::250] = -15000.0
FUNDED = (GROWTH * (1e5 + (FLOWS / GROWTH).cumsum())).round(2)  # the NAV with those flows
MONTHLY = (1 + R).resample("ME").prod() - 1
MONTHS = MONTHLY.index
TRADES = DAYS[5::7]


def csv(columns, index="Date", dates="%Y-%m-%d", **options):
    return pd.DataFrame(columns).to_csv(index_label=index, date_format=dates, **options)


def grid(returns):
    table = returns.groupby([returns.index.year, returns.index.month]).first().unstack()
    table.columns = pd.date_range("2001-01", periods=12, freq="MS").strftime("%b")
    return table


def dollars(amounts):
    return amounts.map(lambda x: f"{'-' * (x < 0)}${abs(x):,.2f}")


def metatrader():
    closed = NAV.where(DAYS.day % 3 == 0).ffill().fillna(1e5)
    columns = {"<BALANCE>": closed, "<EQUITY>": NAV, "<DEPOSIT LOAD>": HELD / NAV / 30}
    return csv(columns, "<DATE>", "%Y.%m.%d 17:59", sep="\t").encode("utf-16")


def qlib():
    cost = 1e-4 * (DAYS.day % 2)  # its `return` is before costs
    columns = {"account": NAV, "return": R + 3 * cost, "total_turnover": HELD.cumsum() / 10}
    columns |= {"turnover": 0.1, "total_cost": (3 * cost * NAV).cumsum(), "cost": 3 * cost}
    return csv(columns | {"value": HELD, "cash": CASH, "bench": MARKET}, "datetime")


def rqalpha():
    columns = {"cash": CASH, "total_value": NAV, "market_value": HELD, "unit_net_value": GROWTH}
    columns |= {"units": 1e5, "static_unit_net_value": GROWTH.shift(fill_value=1)}
    return csv(columns | {"benchmark_unit_net_value": CLOSE / 50}, "date")


def vanguard():
    paid = pd.Series(500.0, MONTHS)
    growth = (1 + MONTHLY).cumprod()
    end = growth * (1e5 + (paid / growth).cumsum())
    start = end.shift(fill_value=1e5)
    gain = end - start - paid
    columns = {"Beginning balance": start, "Deposits & Withdrawals": paid}
    columns |= {"Market Gain/Loss": gain - 80, "Income returns": 0 * gain + 80}
    columns |= {"Personal Investment Returns": gain, "Cumulative returns": gain.cumsum()}
    columns["Ending balance"] = end
    return csv({k: dollars(v)[::-1] for k, v in columns.items()}, "Month", "%b %Y")


def robinhood():
    before = NAV.shift(fill_value=1e5)
    columns = {"adjusted_open_equity": before, "adjusted_close_equity": NAV}
    columns |= {"open_equity": FUNDED.shift(fill_value=1e5), "close_equity": FUNDED}
    columns |= {"open_market_value": HELD.shift(), "close_market_value": HELD}
    return csv(columns | {"net_return": 0.0, "session": "reg"}, "begins_at", "%Y-%m-%dT00:00:00Z")


def blotter():
    columns = {"Additions": FLOWS.clip(lower=0), "Withdrawals": FLOWS.clip(upper=0)}
    gain = FUNDED.diff().fillna(0) - FLOWS
    columns |= {"Realized.PL": 0.0, "Unrealized.PL": gain, "Interest": 0.0, "Txn.Fees": 0.0}
    return csv(
        columns | {"Net.Trading.PL": gain, "Net.Performance": gain, "End.Eq": FUNDED}, "Index"
    )


def lumibot():
    columns = {"portfolio_value": NAV, "cash": CASH, "positions": "[]", "return": R}
    return csv(columns, "datetime", "%Y-%m-%d 09:30:00-05:00")


def alpaca():
    columns = {"equity": NAV, "profit_loss": PNL, "profit_loss_pct": R, "base_value": 1e5}
    table = pd.DataFrame(columns).set_axis((DAYS + pd.Timedelta(hours=25)).as_unit("s").asi8)
    return table.to_csv(index_label="timestamp")


def vnpy():
    columns = {"close_price": CLOSE, "pre_close": CLOSE.shift(), "trade_count": 1, "end_pos": 2}
    columns |= {"commission": 0.0, "net_pnl": PNL, "balance": NAV, "return": np.log1p(R)}
    columns |= {"highlevel": NAV.cummax(), "drawdown": NAV - NAV.cummax()}
    return csv(columns | {"ddpercent": 100 * DRAWDOWN}, "date")


def quantstart():
    columns = {"AAPL": HELD, "cash": CASH, "commission": 1.3, "total": NAV, "returns": R}
    return csv(columns | {"equity_curve": GROWTH, "drawdown": -DRAWDOWN}, "datetime")


def pybroker():
    """Its `equity` leaves out the open profit of shorts, and its `market_value` does not."""
    short = (PNL / 2).groupby(np.arange(len(DAYS)) // 15).cumsum()
    columns = {"cash": CASH, "equity": NAV - short, "margin": HELD / 2, "market_value": NAV}
    return csv(columns | {"pnl": NAV - short - 1e5, "unrealized_pnl": short, "fees": 0.0}, "date")


def moonshot():
    fields = {"AbsExposure": HELD / NAV, "Commission": 0 * R + 1e-5, "Return": R}
    fields |= {"NetExposure": HELD / NAV, "TotalHoldings": 0 * R + 5, "Turnover": R.abs()}
    return pd.concat(fields, names=["Field", "Date"]).rename("my-strategy").to_csv()


def ninjatrader_days():
    columns = {"#": 3, "Cum. net profit": dollars(NAV - 1e5), "Net profit": dollars(PNL)}
    columns |= {"Commission": "$4.30", "Cum. max. drawdown": dollars((NAV - NAV.cummax()).cummin())}
    return csv(columns | {"Avg. MAE": dollars(PNL.abs())}, "Period", "%m/%d/%Y")


def ninjatrader_trades():
    columns = {"Instrument": "ES 03-21", "Market pos.": "Long", "Qty": 1, "Entry price": CLOSE}
    columns |= {"Exit price": CLOSE + 1, "Entry time": DAYS.strftime("%m/%d/%Y 9:31:22 AM")}
    table = pd.DataFrame(columns | {"Profit": dollars(PNL), "Cum. net profit": dollars(NAV - 1e5)})
    return table.loc[TRADES].reset_index(drop=True).to_csv(index_label="Trade number")


def freqtrade():
    columns = {"pair": "BTC/USDT", "stake_amount": 100, "open_date": DAYS, "close_date": DAYS}
    columns |= {"open_rate": CLOSE, "close_rate": CLOSE, "profit_ratio": R, "profit_abs": PNL}
    return pd.DataFrame(columns).to_csv(index=False)


def bt_prices():
    return csv({"momentum": 100 * GROWTH}, "")


def quantstats_grid():
    table = grid(MONTHLY.iloc[2:-3]).fillna(0.0).rename(columns=str.upper)
    return table.assign(EOY=(1 + table).prod(axis=1) - 1).to_csv(index_label="Year")


def performance_analytics():
    table = grid(100 * MONTHLY).round(2)
    return table.assign(Fund=table.sum(axis=1), SP500=7.0).to_csv(quoting=2, index_label="")


def amibroker():
    table = grid(100 * MONTHLY)
    table["Yr%"] = table.sum(axis=1)
    table.loc["Avg"] = table.mean()
    return table.map("{:.2f}%".format).to_csv(index_label="Year")


def portfolio_visualizer():
    columns = {"Year": MONTHS.year, "Month": MONTHS.month}
    columns["Portfolio 1 Return"] = MONTHLY.map("{:.2%}".format)
    columns["Portfolio 1 Balance"] = dollars(1e4 * (1 + MONTHLY).cumprod())
    return "Monthly Returns\n" + pd.DataFrame(columns).to_csv(index=False)


def portfolio_performance_german():
    columns = {"Wert": FUNDED, "Zugänge": FLOWS.clip(lower=0), "Abgänge": -FLOWS.clip(upper=0)}
    columns |= {"Delta in %": 100 * R, "Kumulierte Performance in %": 100 * (GROWTH - 1)}
    return csv(columns, "Datum", sep=";", decimal=",", float_format="%.2f")


def portfolio_analyst_months():
    lines = ["Introduction,Header,Name,Account", "Introduction,Data,A Person,U1"]
    lines.append("Allocation by Asset Class,Header,Date,Equities,Cash,NAV")
    ends = FUNDED.resample("ME").last()
    lines += [f"Allocation by Asset Class,Data,{m:%Y%m},{v - 9},9,{v}" for m, v in ends.items()]
    section = "Time Period Performance Statistics"
    lines.append(f"{section},Header,Date,Account,Return")
    lines += [f"{section},Data,{m:%b-%y},U1,{100 * r:.6f}" for m, r in MONTHLY.items()]
    return "\n".join(lines)


def lean_json():
    stamps = (DAYS + pd.Timedelta(days=1)).tz_localize("America/New_York").as_unit("s").asi8
    values = [[int(stamp), *[nav] * 4] for stamp, nav in zip(stamps, NAV, strict=True)]
    return json.dumps({"charts": {"Strategy Equity": {"series": {"Equity": {"values": values}}}}})


def wealthfolio():
    paid = 1e5 + FLOWS.cumsum()
    columns = {"account_currency": "USD", "fx_rate_to_base": 1.0, "cash_balance": FUNDED - HELD}
    columns |= {"investment_market_value": HELD, "total_value": FUNDED, "cost_basis": 0.9 * paid}
    return csv(columns | {"net_contribution": paid}, "valuation_date")


def cvxportfolio():
    return csv({"AAPL": HELD / 2, "MSFT": HELD / 2 + CLOSE, "USDOLLAR": CASH - CLOSE}, "")
