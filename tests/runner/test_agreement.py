"""`run`, `compare`, a sweep cell, `orders` and a plain Cerebro give one answer."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command, settings
from markets import QUICK_HMM, prices
from scenarios import ALLOCATOR, ASSETS, draw, seeds

from regimebt.common.catalog import CHOICES
from regimebt.regimes import Forecast, Forecaster
from regimebt.runner import compare

QUIET = ("--no-report", "--jobs", 1)


@pytest.fixture
def regimebt(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")
    return lambda *words: command(capsys, *words)


def load(path):
    return json.loads(Path(path).read_text())


def write_holdings(held):
    pd.Series(held, name="shares").to_csv("held.csv", index_label="asset")


def compared(scenario):
    """From a frame of closes, unless the fill needs opens."""
    files = [f"{name}.csv" for name in ASSETS]
    found = compare(
        files if scenario.fill == "next-open" else scenario.closes,
        [scenario.choice],
        start=scenario.start,
        cash_prices=scenario.cash,
        fill=scenario.fill,
        commission_bps=scenario.commission_bps,
        jobs=1,
        **scenario.settings,
    )
    return found.results[scenario.strategy]


@pytest.mark.parametrize("seed", seeds(quick=10))
def test_every_path_agrees(seed, regimebt):
    assert_agreement(draw(seed), regimebt)


@pytest.mark.parametrize("seed", seeds(quick=4))
def test_every_path_agrees_under_a_loss_limit(seed, regimebt):
    scenario = draw(seed + 1000, [*CHOICES, ALLOCATOR])
    scenario.settings["loss_limit"] = 0.015
    assert_agreement(scenario, regimebt)


@pytest.mark.parametrize("seed", sorted({*seeds(quick=2), 85}))  # 85 ends on a gap to the fill
def test_every_path_agrees_on_a_users_allocator(seed, regimebt):
    assert_agreement(draw(seed, [ALLOCATOR]), regimebt)


def assert_agreement(scenario, regimebt):
    flags = scenario.flags()
    run = regimebt("run", *flags, *QUIET)
    grid = f"commission_bps={scenario.commission_bps},50"
    sweep = regimebt("sweep", *flags, *QUIET, "--grid", grid)
    assert (run.err, sweep.err) == ("", "")

    daily = pd.read_csv(f"results/{scenario.strategy}/daily.csv", index_col=0, parse_dates=True)
    plain = scenario.in_a_plain_cerebro()
    cell = load("sweep/sweep.json")["cells"][0]
    assert cell["error"] is None
    for returns in (
        compared(scenario).returns,
        load(Path("sweep", cell["file"]))["outcome"]["returns"],
        plain.result.returns,
    ):
        np.testing.assert_allclose(returns, daily["return"], rtol=0, atol=1e-9)

    day = max(plain.log)
    held, decision = plain.log[day]
    write_holdings({name: amount for name, amount in held.items() if amount or name == "cash"})
    done = regimebt("orders", *flags, "--holdings", "held.csv", "--allow-stale")
    assert done.status == 0, done.err
    report = load("orders/orders.json")
    assert report["date"] == str(day)
    sent = {row["asset"]: row["shares_after"] - row["held_shares"] for row in report["assets"]}
    assert sent == pytest.approx(dict(zip(decision.assets, decision.orders, strict=True)), abs=1e-5)


@pytest.mark.parametrize("key", ["templates", "robust.templates"])
def test_one_config_has_one_regime_in_every_command(key, regimebt):
    prices(300).to_csv("prices.csv")
    write_holdings({"cash": 1000})
    flags = ["--prices", "prices.csv", "--set", f"{key}=3", "--set", "regime_assets=SPX,GOLD"]
    strategy = ["--strategies", "hmm", "--start", "2011-02-21", "--set", "validation_days=30"]
    strategy += ["--set", "max_states=2"]
    assert regimebt("run", *flags, *strategy, *QUIET).status == 0
    assert regimebt("regimes", *flags, "--no-report").status == 0
    regimebt("orders", *flags, *strategy, "--holdings", "held.csv", "--allow-stale")
    today = load("regime/regimes.json")["today"]
    assert today.items() >= load("results/summary.json")["backdrop"]["today"].items()
    ordered = load("orders/orders.json")["market_regime"]
    assert (ordered["label"], ordered["since"]) == (today["regime"], today["since"])
    assert list(ordered["probabilities"]) == ["A", "B", "C"]


def test_orders_on_a_thin_last_day_are_for_the_users_account_at_the_last_full_close(regimebt):
    closes = prices(60)
    closes.iloc[-1, 1:] = np.nan
    closes.to_csv("prices.csv")
    write_holdings({"BOND": 10, "cash": 5000})
    flags = ["--prices", "prices.csv", "--strategies", "equal", "--set", "universe=changing"]
    done = regimebt("orders", *flags, "--holdings", "held.csv", "--allow-stale")
    report = load("orders/orders.json")
    assert report["date"] == str(closes.index[-2].date())
    assert report["equity"] == pytest.approx(5000 + 10 * closes["BOND"].iloc[-2])
    assert "no trading day" in done.out


def test_a_sweep_refuses_what_run_refuses(regimebt):
    prices().to_csv("prices.csv")
    flags = ["--prices", "prices.csv", "--strategies", "control", "--set", "policy={SPX=1}"]
    done = regimebt("sweep", *flags, *QUIET, "--grid", "tracking_error=0.001,0.5")
    assert done.status == 2
    assert "tracking_error=0.001" in done.err


def test_a_rival_that_starts_later_says_so():
    class Early(Forecaster):
        min_history = 20

        def forecast(self):
            return Forecast(self.returns.mean(axis=0), np.cov(self.returns.T))

    control = compare(prices(), [Early()], jobs=1).summary["rivals"]["control"]
    assert f"only {control['days']} of the 139 days" in control["notes"][0]


@pytest.mark.parametrize("first", ["run", "sweep", "regimes", "orders"])
def test_a_command_refuses_the_folder_of_any_other(first, regimebt):
    prices(250).to_csv("prices.csv")
    write_holdings({"cash": 1000})
    equal = ["--strategies", "equal", "--start", "2010-12-01"]
    commands = {
        "run": [*equal, *QUIET],
        "sweep": [*equal, *QUIET, "--grid", "commission_bps=1,2"],
        "regimes": ["--no-report"],
        "orders": [*equal, "--holdings", "held.csv", "--allow-stale"],
    }
    places = ["--prices", "prices.csv", "--out", "out"]
    assert regimebt(first, *commands[first], *places).status == 0
    for other in commands.keys() - {first}:
        done = regimebt(other, *commands[other], *places)
        assert (done.status, f"result of `{first}`" in done.err) == (2, True)
    assert regimebt(first, *commands[first], *places).status == 0


def test_a_later_gap_in_the_cash_prices_changes_no_earlier_regime(regimebt):
    closes = prices(640)
    closes.to_csv("prices.csv")
    cash = pd.Series(90 * 1.0004 ** np.arange(640), closes.index, name="BIL")
    tables = []
    for series in cash, cash.drop(closes.index[600:620]):
        series.to_csv("cash.csv")
        done = regimebt("regimes", "--prices", "prices.csv", "--cash-prices", "cash.csv", QUIET[0])
        tables.append(pd.read_csv("regime/regimes.csv", index_col=0, parse_dates=True))
    whole, gapped = (table.loc[: closes.index[599]] for table in tables)
    assert whole["bull_SPX"].notna().sum() > 50
    pd.testing.assert_frame_equal(gapped, whole)
    assert "have a gap" in done.out


@pytest.mark.parametrize("strategy", ["hmm", "equal"])
def test_orders_say_when_they_depend_on_the_seed(strategy, regimebt):
    prices(130).to_csv("prices.csv")
    write_holdings({"cash": 1000})
    flags = ["--prices", "prices.csv", "--strategies", strategy, "--start", "2010-06-28"]
    quick = settings(QUICK_HMM) if strategy == "hmm" else []
    done = regimebt("orders", *flags, *quick, "--holdings", "held.csv", "--allow-stale")
    assert done.status == 0, done.err
    assert ("its seed; --strategies robust" in done.out) == (strategy == "hmm")
