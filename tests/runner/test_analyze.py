"""`analyze`, against plain pandas and simulation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from commands import command
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.common.frequency import Frequency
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
        (NOISE.resample("QE").sum(), "neither a week nor a month"),
        (NOISE.shift(1750, freq="B"), "overlaps the market's regimes on only 5"),
        ((1 + NOISE).cumprod()[::21].reindex(NOISE.index).ffill(), "changes only every"),
        (100 * NOISE, "--returns-are percent"),
        (1 + NOISE, "gross returns"),
        (NOISE.cumsum(), "--returns-are cumulative-fractions"),
    ],
)
def test_returns_that_cannot_be_used_get_their_cause(returns, message, regimebt):
    done = regimebt(returns.rename("mine"))
    assert (done.status, message in done.err) == (2, True), done.err
    with pytest.raises(InputError, match=message):
        analyze(returns, CLOSES)


def compounded(returns, rule):
    return (1 + returns).resample(rule).prod().iloc[1:-1] - 1


@pytest.mark.parametrize(("rule", "periods"), [("W-FRI", 52), ("ME", 12)])
def test_a_period_belongs_to_the_letter_known_before_it_and_earns_its_own_cash(rule, periods):
    bills = pd.Series(100 * 1.0001 ** np.arange(2000), CLOSES.index)
    returns = compounded(FAIR_WEATHER, rule)
    found = analyze(returns, CLOSES, cash_prices=bills)
    letters = LETTERS.resample(rule).first()[returns.index]
    excess = (returns - compounded(0 * NOISE + 1e-4, rule)).groupby(letters)
    assert found.table["days"].to_dict() == excess.size().to_dict()
    sharpe = excess.mean() / excess.std() * periods**0.5
    assert found.table["sharpe"].to_dict() == pytest.approx(sharpe.to_dict(), nan_ok=True)
    assert 0 < found.p_value <= 1
    other_future = CLOSES.copy()
    shocks = 1 + 3 * NOISE["2015-06-15":]
    other_future.loc["2015-06-15":] = other_future["2015-06-15":].mul(shocks.cumprod(), axis=0)
    changed = analyze(returns, other_future).paths["fair"]["regime"]
    assert changed[:"2015-06-19"].equals(found.paths["fair"]["regime"][:"2015-06-19"])


def test_rising_stress_is_welchs_interval_on_whole_months_whatever_the_frequency():
    ends = label_regimes(CLOSES, bull=False)["regime"].resample("ME").last()
    monthly = compounded(NOISE, "ME")
    rose = (ends > ends.shift())[monthly.index]
    monthly += 0.08 * rose
    days = NOISE.index[NOISE.index > monthly.index[0] - pd.offsets.MonthEnd()]
    spread = np.log1p(monthly) / pd.Series(1, days).resample("ME").sum()
    daily = np.expm1(spread.reindex(days, method="bfill")).dropna()
    found = analyze({"months": monthly, "days": daily}, CLOSES, baseline="days")
    welch = scipy.stats.ttest_ind(monthly[rose], monthly[~rose], equal_var=False)
    for own in found.summary["series"].values():
        rises = own["stress_rises"]
        assert (rises["rises"], rises["months"]) == (rose.sum(), len(rose))
        interval = rises["difference"]["low"], rises["difference"]["high"]
        assert interval == pytest.approx(tuple(welch.confidence_interval(0.975)))
    assert found.summary["series"]["months"]["versus_baseline"]["value"] == pytest.approx(0)
    text = " ".join(repr(found).split())
    assert "it acts as a hedge" in text and "cannot be traded" in text


def test_hedge_funds_when_stress_rises(real_data):
    funds = real_data / "hedge_fund_indices_monthly.csv"
    if not funds.exists():
        pytest.skip("no hedge fund indices")
    with pytest.warns(RegimeWarning, match="OIL"):
        found = analyze(funds, real_data / "long_cross_asset.csv")
    rises = found.summary["series"]["Event Driven"]["stress_rises"]
    assert (rises["rises"], rises["months"]) == (51, 293)
    assert rises["mean_in_rises"] == pytest.approx(-0.0049, abs=5e-5)
    text = repr(found)
    assert "No evidence" in text
    assert text.index("Short Selling") < text.index("Event Driven") < text.index("Emerging")


def test_smoothing_leaves_the_monthly_test_as_it_was():
    random = np.random.default_rng(5)
    letters = pd.Series(np.repeat(random.choice(list("ABCD"), 100), 3))
    p_values = []
    for _ in range(20):
        true = pd.Series(random.normal(0.01, 0.02, 300))
        both = true, true.ewm(alpha=0.4, adjust=False).mean()
        p_values.append([regime_test(r, letters, Frequency.MONTHLY).p_value for r in both])
    assert np.median(np.abs(np.diff(p_values))) < 0.06


def test_a_record_too_short_to_find_anything_says_so():
    months = compounded(NOISE, "ME")
    assert "too little history" in repr(analyze(months[:40], CLOSES))
    many = analyze(pd.DataFrame({f"f{k}": months * (1 + k / 9) for k in range(5)}), CLOSES)
    assert "too little history" in repr(many) and "among so many series" in many.page()


def test_own_labels_count_from_the_next_day_and_need_no_order(regimebt):
    spells = np.random.default_rng(2).choice(["boom", "bust", "calm"], 100)
    labels = pd.Series(np.repeat(spells, 20), CLOSES.index, name="Label")
    known = labels.shift()[NOISE.index]
    returns = (NOISE - 0.003 * known.eq("bust")).rename("mine")
    labels.to_csv("labels.csv")
    done = regimebt(returns, "--labels", "labels.csv", "--title", "My <fund>", "--json")
    found = json.loads(done.out)["series"]["mine"]
    means = {row["state"]: row["annual_mean"] for row in found["by_regime"]}
    assert means == pytest.approx((252 * returns.groupby(known).mean()).to_dict())
    assert found["test"]["p_value"] < 0.01
    assert (found["test"]["cut_off"], found["test"]["calm_is_better"]) == ("bust", False)
    page = Path("analysis/analysis.html").read_text()
    assert "cannot vouch" in page and "<h1>My &lt;fund&gt;</h1>" in page
    renamed = analyze(returns, CLOSES, labels=labels.replace("bust", "awful"))
    assert renamed.p_value == found["test"]["p_value"]


def test_the_hedge_state_is_tested():
    hedge = pd.Series(np.repeat(np.random.default_rng(4).choice([1, -1], 20), 100), CLOSES.index)
    moves = CLOSES.pct_change().fillna(0.0)
    closes = CLOSES.assign(BOND=100 * (1 + hedge * moves["SPX"] / 2 + moves["BOND"] / 9).cumprod())
    states = label_regimes(closes, bull=False, hedge_pair=["SPX", "BOND"])["hedge"].shift()
    found = analyze(NOISE + 0.003 * states[NOISE.index].eq("hedging"), closes)
    assert found.summary["series"]["returns"]["hedge_test"]["p_value"] < 0.01
    assert "better under the hedge state 'hedging'" in " ".join(repr(found).split())


def test_a_constant_return_gives_no_finding_even_where_cash_follows_the_letters():
    bills = 100 * (1 + 1e-4 * LETTERS.le("C")).cumprod().reindex(CLOSES.index).fillna(1.0)
    found = analyze(0 * NOISE + 3e-4 / 7, CLOSES, cash_prices=bills)
    assert np.isnan(found.p_value) and "never changes" in repr(found)


def test_a_benchmarks_column_is_the_baseline_and_columns_and_flows_can_be_named(regimebt):
    paid = 0 * NOISE + 5e3 * (NOISE.index.day == 9)
    growth = (1 + FAIR_WEATHER).cumprod()
    nav = growth * (1e5 + (paid / growth).cumsum())
    table = pd.DataFrame({"a": nav, "b": NOISE, "c": -NOISE, "Wired": paid, "Benchmark": NOISE})
    words = ["--returns-column", "a", "--returns-column", "b", "--flows-column", "Wired"]
    found = json.loads(regimebt(table, *words, "--json", "--no-report").out)
    assert (list(found["series"]), found["baseline"]) == (["a", "b", "Benchmark"], "Benchmark")
    assert found["series"]["a"]["volatility"] == pytest.approx(FAIR_WEATHER[1:].std() * 252**0.5)
