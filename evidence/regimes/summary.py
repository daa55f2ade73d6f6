"""The market's regime today and what each regime has led to, with no portfolio in it."""

from typing import Any

import pandas as pd

from ...common.rungs import rung_names
from ...common.words import count
from ..formats import MISSING, day, number, percent, span
from ..statistics import plain, year_length
from .descriptions import descriptions
from .letters import THIN_DAYS, informativeness, what_followed
from .today import regime_today

SHORT_YEARS = 5  # a shorter history may well hold no crisis
WEAK = 0.1  # an R² below which the letters say little


def regime_summary(
    ladder: pd.DataFrame, asset_returns: pd.DataFrame, start: pd.Timestamp | None = None
) -> dict[str, Any]:
    """The figures of a `label_regimes` frame from `start` on, ready for JSON."""
    regime = ladder["regime"].loc[start:]
    returns = asset_returns.loc[start:]
    names = rung_names(sum(str(column).startswith("p_") for column in ladder))
    described = descriptions(regime, returns)
    followed = what_followed(regime, returns)
    bull = ladder.iloc[-1].filter(regex="^bull_").dropna()
    facts = {
        "start": regime.index[0].date(),
        "today": regime_today(ladder, asset_returns),
        "probabilities": {letter: ladder[f"p_{letter}"].iloc[-1] for letter in names},
        "regimes": {
            letter: {"name": names[letter], "description": described[letter], **figures}
            for letter, figures in followed.items()
        },
        "informativeness": informativeness(regime, returns),
        "bull": {str(column).removeprefix("bull_"): value for column, value in bull.items()},
        "years": len(asset_returns) / year_length(asset_returns),
    }
    return dict(plain(facts))


def headline(facts: dict[str, Any]) -> str:
    now = facts["today"]
    return f"At the close of {day(now['date'])} the regime is {now['regime']}, {now['name']}."


def findings(facts: dict[str, Any]) -> dict[str, str]:
    """Today's regime in sentences, by topic."""
    now = facts["today"]
    own = facts["regimes"][now["regime"]]
    before = f"after {now['previous']}" if now["previous"] else "the first day with a letter"
    texts = {
        "Since": f"{day(now['since'])} ({count(now['days'], 'day')}), {before}.",
        "How sure": _sureness(facts["probabilities"]),
        "Its days": f"{own['description'][:1].upper()}{own['description'][1:]}.",
        "Next month": _next_month(own),
        "Past spells": _past_spells(own),
    }
    if facts["bull"]:
        texts["Bull or bear"] = _bulls(facts["bull"])
    return texts


def caveats(facts: dict[str, Any]) -> list[str]:
    grade = facts["informativeness"]
    texts = []
    if grade["r_squared"] is not None:
        text = (
            f"Since {day(facts['start'])} the letters explained {percent(grade['r_squared'], 0)} "
            f"of the variance of next month's risk, with {number(grade['switches_a_year'], '.1f')} "
            "switches a year."
        )
        if grade["r_squared"] < WEAK:
            text += " That is little."
        texts.append(text)
    texts.append("The ladder ranks volatility. It does not say which way prices will go.")
    if facts["years"] < SHORT_YEARS:
        texts.append(
            f"The rungs rank only these {facts['years']:.1f} years. If they hold no crisis, the "
            "top rung only marks their most volatile days."
        )
    return texts


def rows(facts: dict[str, Any]) -> dict[str, list[str]]:
    """For each letter: share of days, risk, return, its interval, usual length, where it led."""
    return {
        letter: [
            percent(own["share"], 0),
            percent(own["risk"]),
            number(own["return"]["value"], "+.1%"),
            span(own["return"], "+.1%"),
            number(own["usual_length"], ".0f"),
            _led_to(own, most=2) or MISSING,
        ]
        for letter, own in facts["regimes"].items()
    }


def _sureness(probabilities: dict[str, float]) -> str:
    ranked = sorted(probabilities, key=lambda letter: -probabilities[letter])
    text = f"{percent(probabilities[ranked[0]], 0)} by the model's own score"
    if len(ranked) > 1:
        text += f"; {ranked[1]} is next, at {percent(probabilities[ranked[1]], 0)}"
    return f"{text}."


def _next_month(own: dict[str, Any]) -> str:
    if own["risk"] is None:
        return "No day of this regime has a whole month after it yet."
    thin = f" That rests on under {THIN_DAYS} days." if own["thin"] else ""
    return (
        f"In the past, the typical asset's volatility was {percent(own['risk'])} a year, and equal "
        f"weights returned {number(own['return']['value'], '+.1%')} (95% interval "
        f"{span(own['return'], '+.1%')}).{thin}"
    )


def _past_spells(own: dict[str, Any]) -> str:
    if not own["spells"]:
        return "None has ended."
    length = count(round(own["usual_length"]), "day")
    usually = "usually " if own["spells"] > 1 else ""
    return f"{own['spells']} ended, {usually}after {length}, and led to {_led_to(own)}."


def _led_to(own: dict[str, Any], most: int | None = None) -> str:
    leads = list(own["leads_to"].items())[:most]
    return ", ".join(f"{letter} {percent(share, 0)}" for letter, share in leads)


def _bulls(bull: dict[str, float], most: int = 8) -> str:
    if len(bull) > most:
        return f"{sum(p > 0.5 for p in bull.values())} of {len(bull)} assets are in a bull state."
    chances = ", ".join(f"{asset} {percent(p, 0)}" for asset, p in bull.items())
    return f"Probability of a bull state: {chances}."
