import json

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices

from regimebt.regimes import label_regimes

PRICES = prices(700).round(6)
PAIR = ["SPX", "BOND"]


@pytest.fixture
def regimes(capsys, tmp_path):
    def run(*words, frame=PRICES):
        frame.to_csv(tmp_path / "prices.csv")
        places = ("--prices", tmp_path / "prices.csv", "--out", tmp_path / "out")
        return command(capsys, "regimes", *places, *words)

    return run


def written(tmp_path):
    return pd.read_csv(tmp_path / "out/regimes.csv", index_col="date", parse_dates=True)


def same(found, expected):
    loose = {"check_freq": False, "check_index_type": False, "atol": 1e-6}
    pd.testing.assert_frame_equal(found, expected, **loose)


def test_it_writes_what_label_regimes_gives_and_prints_today(regimes, tmp_path):
    done, expected = regimes(), label_regimes(PRICES, hedge_pair=PAIR)
    same(written(tmp_path), expected)
    assert expected.iloc[-1][["bull_SPX", "bull_BOND", "bull_GOLD"]].between(0, 1).all()
    letter, name = expected.iloc[-1][["regime", "name"]]
    since = expected.index[np.flatnonzero(expected["regime"] != letter)[-1] + 1]
    for text in (done.out, (tmp_path / "out/regimes.html").read_text()):
        assert f"the regime is {letter}, {name}" in text and f"{since.day} {since:%b %Y}" in text
        assert f"{expected.iloc[-1][f'p_{letter}']:.0%}" in text and "95% interval" in text
    facts = json.loads((tmp_path / "out/regimes.json").read_text())
    assert facts["format"] == 1 and facts["today"]["since"] == str(since.date())


def test_the_window_changes_no_row(regimes, tmp_path):
    regimes("--no-report", "--start", "2011-06-01", "--end", "2012-06-29", "--seed", 3)
    same(written(tmp_path), label_regimes(PRICES, hedge_pair=PAIR)["2011-06-01":"2012-06-29"])
    assert not (tmp_path / "out/regimes.html").exists()


def test_a_signal_sets_the_regime_and_is_no_asset(regimes, tmp_path):
    chosen = ("--assets", "SPX,BOND", "--set", "regime_assets=GOLD", "--set", "templates=3")
    regimes("--no-report", *chosen)
    expected = label_regimes(PRICES, hedge_pair=PAIR, regime_assets=["GOLD"], templates=3)
    same(written(tmp_path), expected.drop(columns="bull_GOLD"))


def test_a_volatility_index_is_never_counted_as_a_holding(regimes, tmp_path):
    frame, facts = PRICES.rename(columns={"GOLD": "VIX"}), []
    for words in ((), ("--assets", "SPX,BOND")):
        regimes("--no-report", "--set", "regime_assets=VIX", *words, frame=frame)
        facts.append(json.loads((tmp_path / "out/regimes.json").read_text())["regimes"])
    assert facts[0] == facts[1]
    assert "its level is read as the stress" in regimes("--no-report", frame=frame[["VIX"]]).out


def test_bull_is_judged_over_cash(regimes, tmp_path):
    cash = pd.Series(100 * 1.0005 ** np.arange(700), PRICES.index, name="BILLS")[30:]
    cash.to_csv(tmp_path / "cash.csv")
    regimes("--no-report", "--cash-prices", tmp_path / "cash.csv")
    over = PRICES.div(cash.reindex(PRICES.index).bfill(), axis=0)
    same(written(tmp_path).filter(like="bull_"), label_regimes(over).filter(like="bull_"))


def test_a_late_listing_shortens_nothing_in_a_changing_universe(regimes, tmp_path):
    frame = PRICES.assign(GOLD=PRICES["GOLD"][400:])
    assert regimes("--set", "universe=changing", frame=frame).status == 0
    same(written(tmp_path), label_regimes(frame, hedge_pair=PAIR))


def test_a_year_of_one_asset_is_enough_and_comes_with_a_caution(regimes):
    done = regimes(frame=PRICES[["SPX"]][:240].rename(columns={"SPX": "<b>X"}))
    assert done.status == 0 and "The rungs rank only these 0.9 years" in done.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--end", "2010-06-01"), "need 240 days of prices, and there are 107"),
        (("--start", "2030-01-01"), "Give an earlier --start"),
        (("--set", "template=3"), "Did you mean 'templates'"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(regimes, tmp_path, words, message):
    done = regimes(*words)
    assert done.status == 2 and message in done.err and not (tmp_path / "out").exists()


def test_it_does_not_replace_a_run(regimes, capsys, tmp_path):
    run = ("run", "--strategies", "equal", "--end", "2010-02-01", "--no-report")
    command(capsys, *run, "--out", tmp_path / "out")
    assert regimes().status == 2
    assert (tmp_path / "out/summary.json").exists()


def test_simulated_prices_are_labelled(capsys, tmp_path):
    done = command(capsys, "regimes", "--end", "2011-06-01", "--out", tmp_path)
    assert "SIMULATED" in done.out and "SIMULATED" in (tmp_path / "regimes.html").read_text()
    assert json.loads((tmp_path / "regimes.json").read_text())["simulated"]
