"""One valued account, from shares, values or weights, in any currency."""

import json

import pandas as pd
import pytest
from commands import command
from markets import prices

from regimebt.common import InputError
from regimebt.runner.account import HoldingsFile
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market

PATH = prices(30)
CLOSES = (PATH / PATH.iloc[-1] * [200, 800, 50]).set_axis(["AAA", "BBB", "CCC"], axis=1)
FX = pd.DataFrame({"EURUSD": 1.25, "EURGBP": 0.8, "EURCHF": 0.5}, CLOSES.index)
EUROS = {"currency": "EUR", "fx": FX}
NAMED = {**EUROS, "currencies": {"AAA": "USD", "BBB": "GBp"}}


@pytest.fixture
def account(tmp_path):
    def value(text, cash=None, ignore=False, tradable=None, **settings):
        (tmp_path / "held.csv").write_text(text)
        config = Config.from_python(CLOSES, None, settings)
        file = HoldingsFile(tmp_path / "held.csv", cash, ignore)
        return file.account(config, load_market(config, holdings=file), tradable=tradable)

    return value


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Weight\nAAA,0.6\nBBB,0.3",
        "Ticker,Weight\nAAA,60\nBBB,30\nCash,10\nTotal,100",
        "Ticker;Gewichtung\naaa;60,0 %\nBBB;30,0 %",
        "Model as of May\n\nName,Symbol,% of Portfolio\nA,AAA,40\nB,BBB,30\nA,AAA,20\nCash,,10",
        "Cash: 1000\n\nTicker,Value\nAAA,6000\nBBB,3000",
        "Ticker,Weight (%)\nAAA,0.6\nBBB,0.3\ncash,0.1",
        'Symbol,Target weight,Market Value\nAAA,1,"$6,000"\nBBB,0,"$3,000"\nCash,0,"$1,000"',
    ],
)
def test_weights_and_values_are_read(text, account):
    found = account(text)
    assert found.weights.to_dict() == pytest.approx({"AAA": 0.6, "BBB": 0.3})
    assert found.equity == (10_000 if "Value" in text else None)


@pytest.mark.parametrize(("role", "equity"), [("weight", None), ("value", 100)])
def test_the_advice_for_an_unknown_column_works(role, equity, account):
    text = "asset,amount\nAAA,70\nBBB,30"
    with pytest.raises(InputError, match="write weight= or value="):
        account(text)
    found = account(text, holdings_columns=f"asset=asset,{role}=amount")
    assert (found.weights.tolist(), found.equity) == ([0.7, 0.3], equity)


def test_an_asset_outside_the_table_is_not_passed_over_in_silence(account):
    (note,) = account("CCC,5\n\nTicker,Value\nAAA,70").notes
    assert "not counted: 'CCC'" in note


def test_a_weight_that_is_left_out_is_no_part_of_the_equity(account):
    found = account("Ticker,Weight\nAAA,0.4\nZZZ,0.5", ignore=True)
    assert (found.weights["AAA"], found.left_out) == (pytest.approx(0.8), ("ZZZ",))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("asset,shares\nAAA,10\nBBB,100\ncash,50\nCash USD,125\nSwiss Franc,10", NAMED),
        ("Symbol,Qty,Currency\nAAA,10,USD\nBBB,100,GBp\nCash,50,EUR\nCash,125,USD\nCHF,10,", EUROS),
        (
            "Symbol,Qty,Price,Ccy,Value in EUR\nAAA,10,200,USD,1600\nBBB,100,8,GBP,1000\n"
            "Cash,,,EUR,50\nCash,,,USD,100\nCash,10,2,CHF,20\nTotal,,,,2770",
            EUROS,
        ),
        (
            "Symbol,Qty,Price\nAAA,10,200 USD\nBBB,100,800 GBp\nEUR,50,\nUSD,125,\nCHF,10,",
            EUROS,
        ),
        ("asset,shares\nAAA,10\nBBB,100\n\nCash\nCurrency,Balance\nEUR,50\nUSD,125\nCHF,10", NAMED),
        ("Ticker,Value,Currency\nAAA,2000,USD\nBBB,800,GBp\nEUR,50,\nCash,$125,\nCHF,10,", EUROS),
    ],
)
def test_all_money_is_converted_and_foreign_cash_is_a_holding(text, said, account):
    found = account(text, **said)
    values = {"AAA": 1600, "BBB": 1000, "USD cash": 100, "CHF cash": 20}
    assert found.values.to_dict() == pytest.approx(values)
    assert found.shares == pytest.approx({"AAA": 10, "BBB": 100})
    assert (found.currency, found.cash, found.equity) == ("EUR", 50, pytest.approx(2770))
    assert found.foreign_cash == {"USD cash": "USD", "CHF cash": "CHF"}
    assert not any(note.is_warning for note in found.notes)


@pytest.mark.parametrize(
    ("text", "alias", "worth"),
    [
        ("asset,shares\nCCC,10", "CCC=AAA", 500),
        ("Symbol,Qty,Price\nNEW,10,12", "NEW=AAA", 120),
        ("Symbol,Qty,Value\nNEW,10,1850\nAAA,1,200", "NEW=AAA", 2050),
        ("Symbol,Qty,Price\nIE00B4L5Y983,10,195", "IE00B4L5Y983=AAA", 2000),
        ("Ticker,Value\nNEW,70", "NEW=AAA", 70),
        ("Symbol,Qty,Price\nBIL,10,91.5", "BIL=cash", 915),
        ("Symbol,Qty,Value\nBIL,10,915", "BIL=cash", 915),
        ("asset,shares\nCCC,1", "CCC=cash", 50),
    ],
)
def test_an_alias_never_changes_what_the_account_is_worth(text, alias, worth, account):
    width = text.partition("\n")[0].count(",")
    found = account(f"{text}\ncash{',' * width}7", alias=alias)
    assert found.equity == pytest.approx(worth + 7)
    assert found.weights.get("AAA", 0) == pytest.approx(
        0 if "cash" in alias else worth / (worth + 7)
    )


def test_a_stand_in_without_any_price_is_warned_of(account):
    (note,) = account("asset,shares\nNEW,10\ncash,0", alias="NEW=AAA").notes
    assert note.is_warning
    assert "add a column Price" in note


@pytest.mark.parametrize(
    ("text", "said", "message"),
    [
        ("Ticker,Weight\nAAA,0.6", {"holdings_columns": "asset=1,shares=2"}, "write weight="),
        ("Ticker,Weight\nAAA,0.6", {"cash": 5}, "Drop --holdings-cash"),
        ("Ticker,Weight\nAAA,0.6", {"tradable": {"AAA": 200}}, "orders need to know the money"),
        ("Ticker,Value,Currency\nAAA,5,USD\nBBB,5,GBP", {}, "Give --currency"),
        ("asset,shares\nAAA,1\ncash,0", {"values": "returns"}, "compounded from 100"),
        ("asset,shares\nAAA,1\nCash JPY,5", NAMED, "no rate from JPY to EUR"),
        ("Symbol,Qty,Price\nAAA,1,120 USD\ncash,0,", EUROS, "far from our close.*currencies.AAA"),
        ("Symbol,Qty,Price\nAAA,1,$200\ncash,0,", EUROS, "which dollar"),
    ],
)
def test_what_cannot_be_valued_is_refused(text, said, message, account):
    with pytest.raises(InputError, match=message):
        account(text, **said)


def test_orders_in_euros_are_those_on_converted_prices(tmp_path, monkeypatch, capsys):
    def orders(closes, held, *flags):
        closes.to_csv("p.csv")
        (tmp_path / "held.csv").write_text(held)
        words = "orders --prices p.csv --holdings held.csv --strategies equal --allow-stale"
        outcome = command(capsys, *words.split(), *flags)
        return outcome.out, json.loads((tmp_path / "orders" / "orders.json").read_text())

    monkeypatch.chdir(tmp_path)
    FX.to_csv("fx.csv")
    held = "Symbol,Qty,Currency\nAAA,10,USD\nBBB,100,GBX\nCash,500,USD"
    text, found = orders(CLOSES, held, "--currency", "EUR", "--fx", "fx.csv")
    assert set(pd.read_csv("orders/orders.csv")["currency"]) == {"EUR"}
    _, expected = orders(CLOSES / [1.25, 80, 1], "asset,shares\nAAA,10\nBBB,100\ncash,400")
    assert len(found["orders"]) == 2
    assert found["orders"] == [pytest.approx(order) for order in expected["orders"]]
    for words in "on 3,000.00 EUR", "USD counts as 400.00 EUR", "costs are in EUR", "EUR in cash":
        assert words in text


def test_a_sold_holding_keeps_its_currency_and_an_unstated_one_is_warned_of(tmp_path, account):
    text = "Symbol,Qty,Currency\nAAA,10,USD\nBBB,0,USD\nCash,500,EUR"
    (tmp_path / "held.csv").write_text(text)
    config = Config.from_python(CLOSES, None, EUROS)
    market = load_market(config, holdings=HoldingsFile(tmp_path / "held.csv"))
    assert market.close.iloc[-1].tolist() == pytest.approx([160, 640, 50])
    (warning,) = [note.message for note in market.notes if note.is_warning]
    assert "Nothing states the currency of 'CCC', so EUR is assumed" in warning
    assert account(text.replace("10,USD", "10,EUR")).equity == pytest.approx(2500)
