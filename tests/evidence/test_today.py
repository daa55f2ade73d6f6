import numpy as np
import pandas as pd
import pytest

from regimebt.evidence.episodes import market_episodes
from regimebt.evidence.formats import span
from regimebt.evidence.regimes.letters import what_followed
from regimebt.evidence.regimes.past_episodes import past_episodes
from regimebt.evidence.regimes.sentences import today_sentences
from regimebt.evidence.regimes.today import bull_or_bear, calls, kind_of_market, regime_today

DAYS = pd.bdate_range("2015-01-05", periods=400)
LETTERS = pd.Series(np.repeat(list("BAB"), [250, 100, 50]), DAYS)


def returns():
    """Bonds hedge equities until the last spell, and then move with them."""
    noise = np.random.default_rng(0).normal(0, 0.01, (400, 2))
    noise[:, 1] += np.repeat([-1, 1], [350, 50]) * noise[:, 0]
    return pd.DataFrame(noise, DAYS, ["SPX", "BOND"])


def labels():
    figures = {"p_A": 0.4, "p_B": 0.6, "times_usual_SPX": 1.4, "times_usual_BOND": 2.26}
    frame = pd.DataFrame({"regime": LETTERS, "name": "stressed", **figures})
    frame = frame.join(returns().add_prefix("return_"))
    frame["hedge"] = np.repeat(["hedging", "together"], [370, 30])
    frame.attrs["hedge_pair"] = ["SPX", "BOND"]
    return frame


def test_today_is_described_from_its_own_spell():
    link = returns()[350:].corr().iloc[0, 1]
    texts = today_sentences(regime_today(labels()))
    assert texts["Headline"].endswith("B, stressed: stress with no shelter.")
    assert texts["Since"].endswith("(50 days), after A. The call is close, with A next.")
    assert texts["Why"] == "BOND is at 2.3 times its usual volatility; then SPX 1.4."
    assert texts["Hedge"].endswith("have moved together since 6 Jun 2016.")
    assert f"moved with bonds ({link:+.2f})" in texts["So far"]


def test_labels_without_reasons_say_which_days_of_the_spell_are_known():
    today = regime_today(labels()[["regime", "name", "p_A", "p_B"]], returns()[370:])
    assert today["drivers"] == [] and today["kind"] is None
    assert today["description"].startswith("from 6 Jun 2016 on, volatility")


def test_scores_become_words():
    assert calls(np.array([[0.1, 0.75, 0.15], [0.7, 0.3, 0.0]])).tolist() == ["firm", "close"]
    assert calls(np.ones((1, 1))).tolist() == ["firm"]
    assert [bull_or_bear(votes / 3) for votes in range(4)] == ["bear", "mixed", "mixed", "bull"]
    assert kind_of_market("crisis 2", "hedging", 3.0) == "a flight to safety"
    assert kind_of_market("crisis", "hedging", 0.9).startswith("stress outside equities")


def test_outcomes_are_those_of_each_following_month():
    growth = (1 + returns().mean(axis=1)).cumprod()
    months = (growth.shift(-21) / growth - 1)[LETTERS == "B"].dropna()
    expected = dict(
        zip(("low", "high", "worst"), np.quantile(months, [0.05, 0.95, 0]), strict=True)
    )
    assert what_followed(LETTERS, returns())["B"]["outcomes"] == pytest.approx(expected)


def test_a_bound_near_zero_keeps_its_sign():
    assert span({"low": -0.0004, "high": 0.01}, "+.1%") == "-0.04% to +1.0%"
    assert span({"low": -1e-12, "high": 0.0004}, "+.1%") == "0.0% to +0.04%"


def test_an_episode_has_the_letters_states_and_returns_of_its_own_days():
    equities = np.interp(np.arange(400), [0, 339, 379, 399], [50, 100, 60, 70])
    closes = pd.DataFrame({"SPX": equities, "BOND": 200 - equities, "LATE": 1.0}, DAYS)
    closes.iloc[:360, 2] = np.nan
    (episode,) = past_episodes(market_episodes(closes, "SPX"), labels(), closes)["found"]
    assert (episode["highest"], episode["hedge"]) == ("B", "hedging")
    assert episode["hedge_shares"] == {"hedging": 0.75, "together": 0.25}
    assert episode["returns"] == pytest.approx({"SPX": -0.4, "BOND": 0.4})
