"""Today's regime in words, the same in every terminal and on every page."""

from collections.abc import Sequence
from statistics import median

from ...common.regime_facts import Driver, Today
from ...common.words import count
from ..formats import day, listed
from .today import RAISED

MOST_DRIVERS = 3
MOST_OTHERS = 5
_HEDGE_WORDS = {
    "hedging": "{hedge} has been hedging {equities}",
    "unrelated": "{hedge} has not been hedging {equities}: the two have been unrelated",
    "together": "{hedge} has not been hedging {equities}: the two have moved together",
}


def today_sentences(today: Today) -> dict[str, str]:
    """The result of `regime_today` by topic, the "Headline" first. Each text can stand alone."""
    texts = {
        "Headline": _headline(today),
        "Since": _since(today),
        "Why": _why(today["drivers"]),
        "Hedge": _hedge(today),
        "So far": _spell(today),
    }
    return {topic: text for topic, text in texts.items() if text}


def _headline(today: Today) -> str:
    text = f"At the close of {day(today['date'])} the regime is {today['regime']}, {today['name']}"
    return f"{text}: {today['kind']}." if today["kind"] else f"{text}."


def _since(today: Today) -> str:
    before = f"after {today['previous']}" if today["previous"] else "the first day with a letter"
    call = "The call is firm."
    if today["call"] == "close":
        call = f"The call is close, with {today['runner_up']} next."
    return f"It began on {day(today['since'])} ({count(today['days'], 'day')}), {before}. {call}"


def _why(drivers: Sequence[Driver]) -> str | None:
    """The assets whose volatility is raised, or else the highest, and then the others."""
    if not drivers:
        return None
    raised = [driver for driver in drivers if driver["times_usual"] >= RAISED]
    named = raised[:MOST_DRIVERS] or drivers[:1]
    others = drivers[len(named) :]
    names = listed([driver["asset"] for driver in named])
    times = listed([f"{driver['times_usual']:.1f}" for driver in named])
    if len(named) > 1:
        text = f"{names} are at {times} times their usual volatility"
    elif others and not raised:
        text = f"No asset stands out. {names} is highest, at {times} times its usual volatility"
    else:
        text = f"{names} is at {times} times its usual volatility"
    if len(others) > MOST_OTHERS:
        middle = median(driver["times_usual"] for driver in others)
        return f"{text}; the median of the other {len(others)} is {middle:.1f}."
    if others:
        rest = [f"{driver['asset']} {driver['times_usual']:.1f}" for driver in others]
        return f"{text}; then {listed(rest)}."
    return f"{text}."


def _hedge(today: Today) -> str | None:
    pair = today["hedge_pair"]
    if today["hedge"]:
        equities, hedge = pair or ("the first", "the pair's second asset")
        words = _HEDGE_WORDS[today["hedge"]].format(equities=equities, hedge=hedge)
        if today["hedge_since"] is None:
            return f"Judged over months, {words} throughout."
        return f"Judged over months, {words} since {day(today['hedge_since'])}."
    if pair:
        return f"There is no hedge state, as {listed(pair)} have too few recent prices in common."
    if today["suggested_pair"]:
        suggestion = ",".join(today["suggested_pair"])
        return f"For a hedge state, name equities and their hedge, as in hedge_pair={suggestion}."
    return None


def _spell(today: Today) -> str | None:
    if today["description"] is None:
        return None
    key = " Brackets hold correlations." if " moved " in today["description"] else ""
    return f"Over this spell: {today['description']}.{key}"
