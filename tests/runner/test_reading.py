"""What a file says, followed through to a backtest and to the orders."""

import json

import numpy as np
import pandas as pd
import pytest

from regimebt.common import RegimeWarning
from regimebt.runner import compare
from regimebt.runner.cli import main

DAYS = pd.bdate_range("2023-01-02", periods=160, name="Date")
RETURNS = pd.DataFrame(
    np.random.default_rng(0).normal(0, 0.01, (160, 3)), DAYS, ["AAA", "BBB", "CCC"]
)
UNKNOWN = "Tuote;Tunnus;Kpl\nFirst, Inc;IE01;150\nSecond;IE02;80\ncash;;1204,5\n"


@pytest.mark.parametrize("universe", ["fixed", "changing"])
@pytest.mark.parametrize("afterwards", [np.nan, 0.0])
def test_a_total_loss_is_booked_and_the_others_go_on(universe, afterwards):
    def run(returns):
        settings = {"universe": universe, "commission_bps": 0}
        return compare(returns, ["equal", "control"], values="returns", jobs=1, **settings).results

    returns = RETURNS.copy()
    returns.iloc[140:, 2] = [-1, *[afterwards] * 19]
    with pytest.warns(RegimeWarning, match="loses 100% on 2023-07-17"):
        results = run(returns)
    expected = pd.concat([returns[140:141].mean(axis=1), returns[141:].iloc[:, :2].mean(axis=1)])
    np.testing.assert_allclose(results["equal"].returns[DAYS[140] :], expected, atol=1e-6)
    for name, before in run(RETURNS[:140]).items():
        np.testing.assert_allclose(results[name].returns[: DAYS[139]], before.returns, atol=1e-9)
        assert (results[name].weights["CCC"].iloc[-18:].abs() < 1e-9).all()


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command on a position file, and returns its exit status and what it printed."""
    monkeypatch.chdir(tmp_path)
    prices = (1 + RETURNS[["AAA", "BBB"]]).cumprod()
    (prices / prices.iloc[-1] * [100, 50]).to_csv("prices.csv")

    def run(held, *words):
        (tmp_path / "held.csv").write_text(held, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main([*words, "--prices", "prices.csv", "--strategies", "equal"])
        return stop.value.code, "".join(capsys.readouterr())

    return run


ORDERS = ("orders", "--holdings", "held.csv", "--allow-stale")


def test_columns_and_aliases_come_from_flags_or_a_config_file(command, tmp_path):
    (tmp_path / "my.toml").write_text(
        'holdings_columns = "asset=Tunnus,shares=Kpl"\n[alias]\nIE01 = "AAA"\nIE02 = "WRONG"\n'
    )
    for flags in (
        ["--holdings-columns", "asset=Tuote,shares=3", "--alias", "First, Inc=AAA,Second=BBB"],
        ["--config", "my.toml", "--alias", "IE02=BBB"],
    ):
        assert command(UNKNOWN, *ORDERS, *flags)[0] == 0
        held = json.loads((tmp_path / "orders/orders.json").read_text())["holdings"]
        assert (held["positions"], held["cash"]) == ({"AAA": 150, "BBB": 80}, 1204.5)
    assert command(UNKNOWN, "run", "--config", "my.toml", "--no-report", "--jobs", "1")[0] == 0
    status, said = command(UNKNOWN, *ORDERS, "--holdings-columns", "asset=Tunnus,shares=Kpl")
    assert status == 2 and '--alias "IE01=ASSET"' in said


@pytest.mark.parametrize(
    ("held", "status"),
    [
        ("Base Currency,EUR\nCash,9\n\nSymbol,Currency,Qty,Price\nAAA,USD,3,100", 2),
        ("All amounts in EUR\nSymbol,Qty,Currency\nAAA,3,USD\ncash,9,", 2),
        ("Symbol,Qty,Currency\nAAA,3,USD\ncash,9,EUR", 2),
        ("Symbol,Qty,Price,Value\nAAA,3,$100,$300\ncash,,,€9", 2),
        ("Symbol,Qty,Price,Ccy,Value in EUR\nAAA,3,100,USD,270\ncash,,,,9", 2),
        ("Symbol,Qty,Price,Ccy,Value in EUR\nAAA,3,110,USD,300\ncash,,,,9", 0),
        ("Symbol,Name,Qty,Price,Value\nAAA,USD Bonds,3,100,300\nCash EUR,,,,9", 0),
    ],
)
def test_euros_are_not_spent_as_dollars(held, status, command):
    found, said = command(held, *ORDERS)
    assert found == status
    assert ("The cash is in EUR (" in said) == bool(status)
