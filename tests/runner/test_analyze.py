"""`analyze`, against plain pandas and simulation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.evidence.regimes.dependence import regime_test, sit_out
from regimebt.regimes import label_regimes
from regimebt.runner import analyze

CLOSES = prices(2000)
LABELS = label_regimes(CLOSES, bull=False, hedge_pair=["SPX", "BOND"]).shift().iloc[70:]
LETTERS = LABELS["regime"]
NOISE = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(LETTERS)), LETTERS.index)
FAIR_WEATHER = (NOISE + np.where(LETTERS <= "C", 0.002, -0.002)).rename("fair")


@pytest.fixture
def regimebt(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")

    def run(returns, *words):
        returns.to_csv("mine.csv")
        return command(capsys, "analyze", "--prices", "prices.csv", "--returns", "mine.csv", *words)

    return run


def test_the_tables_group_by_the_state_known_before_each_day():
    bills = pd.Series(100 * 1.0001 ** np.arange(2000), CLOSES.index)
    found = analyze(FAIR_WEATHER, CLOSES, cash_prices=bills)
    for table, states in ((found.table, LETTERS), (found.hedge_table, LABELS["hedge"])):
        days = FAIR_WEATHER.groupby(states)
        assert table["days"].to_dict() == days.size().to_dict()
        assert table["annual_mean"].to_dict() == pytest.approx((252 * days.mean()).to_dict())
        sharpe = (days.mean() - 1e-4) / days.std() * 252**0.5
        assert table["sharpe"].to_dict() == pytest.approx(sharpe.to_dict())
    assert found.p_value < 0.01
    assert "matter to fair by more than luck" in repr(found) and "SIMULATED" in found._repr_html_()


def test_the_p_value_is_the_rank_among_shifts_done_one_by_one():
    returns, letters = NOISE[:1600], LETTERS[:1600]
    squares = returns**2
    today = 0.65 * squares.ewm(halflife=5).mean() + 0.35 * squares.ewm(halflife=63).mean()
    variance = 0.975 * today + 0.025 * squares.expanding().mean()
    z = np.array((returns / variance.shift() ** 0.5)[63:])
    z -= z.mean()
    sides = [(letters[63:] <= cut).to_numpy() for cut in "ABCDEF"]
    groups = [side - side.mean() for side in sides if 60 <= side.sum() <= len(z) - 60]

    def statistic(z):
        return max(abs(g @ z) / np.sqrt(g**2 @ z**2) for g in groups)

    shifted = [statistic(np.roll(z, shift)) for shift in range(127, len(z) - 126)]
    expected = (1 + np.sum(shifted >= statistic(z))) / (1 + len(shifted))
    assert regime_test(returns, letters).p_value == pytest.approx(expected)


@pytest.mark.parametrize("length", [450, 1800])
def test_volatility_that_follows_the_letters_is_no_effect(length):
    volatility = LETTERS.map(dict(zip("ABCDEF", (5, 7, 9, 12, 17, 30), strict=True))) / 1000
    random = np.random.default_rng(1)
    alarms = []
    for _ in range(300):
        days = slice(0, length)
        returns = (volatility * random.normal(0.03, 1, len(LETTERS)))[days]
        alarms.append(regime_test(returns, LETTERS[days]).p_value)
    assert not np.isnan(alarms).any()
    assert np.mean(np.less(alarms, 0.05)) <= 0.07


def test_sitting_out_chooses_from_earlier_years_and_pays_for_each_move():
    cash = 0 * NOISE + 1e-4
    found = sit_out(FAIR_WEATHER, cash, LETTERS, cost=0.001)
    was_out, expected = False, {}
    for day, letter in LETTERS["2012":].items():
        earlier = (FAIR_WEATHER - cash)[LETTERS.eq(letter)][: str(day.year - 1)]
        out = len(earlier) >= 60 and earlier.mean() < 0
        expected[day] = (1 + (1e-4 if out else FAIR_WEATHER[day])) * (1 - 0.001 * (out != was_out))
        was_out = out
    assert found.switches > 5
    assert (1 + found.returns).to_dict() == pytest.approx(expected)
    other_future = FAIR_WEATHER.where(FAIR_WEATHER.index < "2014-07-01", -0.05)
    assert sit_out(other_future, cash, LETTERS, 0.001).out[:"2014"].equals(found.out[:"2014"])


def test_files_of_returns_percent_and_nav_agree_and_a_baseline_gets_an_interval(regimebt):
    both = pd.DataFrame({"fair": FAIR_WEATHER, "noise": NOISE - 0.002})
    nav = pd.concat([0 * both[:1].shift(-1, freq="B"), both]).add(1).cumprod()
    expected = analyze(both, CLOSES, baseline="noise").summary["series"]["fair"]
    for values, words in ((both, []), (100 * both, ["--returns-are", "percent"]), (100 * nav, [])):
        done = regimebt(values, "--baseline", "noise", "--json", *words)
        found = json.loads(done.out)["series"]["fair"]
        assert found["versus_baseline"] == pytest.approx(expected["versus_baseline"])
        assert found["test"] == pytest.approx(expected["test"])
    ratios = both.mean() / both.std() * 252**0.5
    assert expected["versus_baseline"]["value"] == pytest.approx(ratios["fair"] - ratios["noise"])
    assert "it is ahead" in Path("analysis/analysis.html").read_text()


def test_a_gap_in_a_nav_is_no_days_return_and_a_doubtful_unit_gets_a_warning():
    nav = (1 + NOISE).cumprod().drop(NOISE.index[500:530])
    with pytest.warns(RegimeWarning, match="follow a gap"):
        assert analyze(nav, CLOSES).table["days"].sum() == len(nav) - 2
    with pytest.warns(RegimeWarning, match="may be in percent"):
        analyze(6 * NOISE, CLOSES)


def test_days_outside_the_regimes_are_counted():
    with pytest.warns(RegimeWarning, match=r"\d+ of the 1,999 days of SPX are left out"):
        analyze(CLOSES["SPX"], CLOSES)


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        (NOISE.resample("ME").sum(), "not daily"),
        ((1 + NOISE).cumprod().resample("W").last(), "not daily"),
        (NOISE.shift(1750, freq="B"), "overlaps the market's regimes on only 5"),
        ((1 + NOISE).cumprod()[::21].reindex(NOISE.index).ffill(), "changes only every"),
        (100 * NOISE, "may be in percent"),
        (1 + NOISE, "gross returns"),
        (NOISE.cumsum(), "running total"),
    ],
)
def test_returns_that_cannot_be_used_get_their_cause(returns, message, regimebt):
    done = regimebt(returns.rename("mine"))
    assert (done.status, message in done.err) == (2, True), done.err
    with pytest.raises(InputError, match=message):
        analyze(returns, CLOSES)
