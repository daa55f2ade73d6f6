import json
from importlib import metadata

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
        assert "Middle 90%" in text and "95% interval" not in text and "sure" not in text.split()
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
        (("--set", "hedge_pair=SPX"), "two different names"),
        (("--set", "hedge_pair=SPX,BOMD"), "Did you mean 'BOND'"),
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


def test_json_is_all_that_is_printed_and_warns_of_stale_prices(regimes, tmp_path):
    done = regimes("--json", "--no-report")
    assert done.out == (tmp_path / "out/regimes.json").read_text() and not done.err
    facts = json.loads(done.out)
    assert "stale" in facts["stale"] and f"Warning: {facts['stale']}" in facts["notes"]
    fresh = PRICES.set_axis(pd.bdate_range(end=pd.Timestamp.today().date(), periods=700))
    assert json.loads(regimes("--json", "--no-report", frame=fresh).out)["stale"] is None


def test_a_change_is_since_the_last_run_of_that_market_or_else_the_last_close(regimes, tmp_path):
    labels = label_regimes(PRICES, hedge_pair=PAIR, bull=False)
    letters = labels["regime"]
    switch = np.flatnonzero(letters != letters.shift())[-1]
    eve, day = (str(date.date()) for date in labels.index[switch - 1 : switch + 1])
    move = {"what": "regime", "from": letters[eve], "to": letters[day]}

    def today(end, *words):
        return json.loads(regimes("--json", "--no-report", "--end", end, *words).out)["today"]

    first = today(day)
    assert first["changed"] is True and move in first["changes"]
    assert first["compared_with"] == {"what": "close", "date": eve}
    assert today(day)["changed"] is False
    today(eve)
    later = today(PRICES.index[-1].date())
    assert move in later["changes"] and later["compared_with"] == {"what": "run", "date": eve}
    assert today(day, "--set", "templates=3")["compared_with"]["what"] == "close"
    (tmp_path / "out/regimes.json").unlink()
    assert f"went from {letters[eve]} to" in " ".join(regimes("--end", day).out.split())


def test_the_hedge_pair_may_be_untraded_and_its_equities_give_the_episodes(regimes, tmp_path):
    words = ("--json", "--no-report", "--assets", "SPX,BOND", "--set", "hedge_pair=GOLD,BOND")
    facts = json.loads(regimes(*words).out)
    found = written(tmp_path)
    same(found.iloc[:, :-1], label_regimes(PRICES[PAIR]))
    assert found["hedge"].equals(
        label_regimes(PRICES, hedge_pair=["GOLD", "BOND"])["hedge"].set_axis(found.index)
    )
    deepest = min(facts["episodes"]["found"], key=lambda episode: episode["depth"])
    assert deepest["depth"] == pytest.approx((PRICES / PRICES.cummax())["GOLD"].min() - 1)
    moves = PRICES.loc[deepest["trough"]] / PRICES.loc[deepest["peak"]] - 1
    assert deepest["returns"] == pytest.approx(moves[PAIR].to_dict())


def test_without_a_pair_one_is_suggested(regimes, tmp_path):
    done = regimes("--no-report", frame=PRICES.rename(columns={"SPX": "SPY", "BOND": "TLT"}))
    assert "hedge_pair=SPY,TLT" in done.out and "hedge" not in written(tmp_path)


def test_a_signal_that_has_ended_gives_no_letter(regimes, tmp_path):
    frame = PRICES.assign(VIX=PRICES["GOLD"][:600])
    done = regimes("--assets", "SPX,BOND", "--set", "regime_assets=VIX", frame=frame)
    assert done.status == 2 and f"--end {PRICES.index[607].date()}" in done.err
    assert not (tmp_path / "out").exists()


def test_a_rate_may_cross_zero_and_is_not_held(regimes, tmp_path):
    frame = PRICES[PAIR].assign(DGS10=(PRICES["GOLD"] - PRICES["GOLD"].median()).round(1) / 10)
    done = regimes("--no-report", "--set", "regime_assets=DGS10", frame=frame)
    assert "(SPX, BOND)" in done.out and "read by its daily changes" in done.out
    same(written(tmp_path), label_regimes(frame, regime_assets=["DGS10"], hedge_pair=PAIR))


def test_the_version_is_printed_alone(capsys):
    done = command(capsys, "--version")
    assert (done.status, done.out) == (0, f"regimebt {metadata.version('regime-bt')}\n")
