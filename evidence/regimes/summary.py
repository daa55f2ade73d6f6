"""The market's regime today and what each regime has led to, with no portfolio in it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...common.arrays import by_name
from ...common.regime_facts import Followed, RegimeSummary
from ...common.rungs import rung_names
from ...common.words import count
from ..formats import MISSING, TextTable, day, listed, number, percent, span, unrounded
from ..statistics import json_ready, year_length
from .changes import change_sentence, changes_since
from .descriptions import descriptions
from .letters import THIN_DAYS, informativeness, what_followed
from .today import bull_or_bear, columns_of, regime_today

SHORT_YEARS = 5  # a shorter history may well hold no crisis
WEAK = 0.1  # an R² below which the letters say little


def regime_summary(
    ladder: pd.DataFrame,
    asset_returns: pd.DataFrame,
    start: pd.Timestamp | None = None,
    last_run: Mapping[str, Any] | None = None,
) -> RegimeSummary:
    """The figures of a `label_regimes` frame from `start` on, ready for JSON.

    `last_run` is the `today` of an earlier summary of the same market.
    """
    regime = ladder["regime"].loc[start:]
    returns = asset_returns.loc[start:]
    names = rung_names(sum(str(column).startswith("p_") for column in ladder))
    described = descriptions(regime, returns)
    followed = what_followed(regime, returns)
    bull = by_name(columns_of(ladder, "bull_").iloc[-1].dropna())
    today = regime_today(ladder, asset_returns)
    facts: RegimeSummary = {
        "start": str(regime.index[0].date()),
        "today": {**today, **changes_since(today, ladder, last_run)},
        "probabilities": {letter: ladder[f"p_{letter}"].iloc[-1] for letter in names},
        "regimes": {
            letter: {"name": names[letter], "description": described[letter], **figures}
            for letter, figures in followed.items()
        },
        "informativeness": informativeness(regime, returns),
        "bull": bull,
        "bull_or_bear": {asset: bull_or_bear(score) for asset, score in bull.items()},
        "years": len(asset_returns) / year_length(asset_returns),
    }
    return json_ready(facts)


def findings(facts: RegimeSummary) -> dict[str, str]:
    """What the `regimes` command adds to today's sentences, by topic."""
    letter = facts["today"]["regime"]
    own = facts["regimes"][letter]
    texts = {"Changes": change_sentence(facts["today"])}
    if facts["bull"]:
        texts["Bull or bear"] = _bulls(facts["bull_or_bear"])
    texts[f"Past {letter} days"] = (
        f"{_next_month(own)} That covers such days since {day(facts['start'])}."
    )
    texts[f"Past {letter} spells"] = _past_spells(own)
    return texts


def caveats(facts: RegimeSummary) -> list[str]:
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


def history_table(facts: RegimeSummary) -> TextTable:
    regimes = facts["regimes"]
    rows = [
        [
            f"{letter} {own['name']}{'*' if own['thin'] else ''}",
            percent(own["share"], 0),
            percent(own["risk"]),
            span(own["outcomes"], "+.1%"),
            unrounded(own["outcomes"]["worst"], "+.1%"),
            unrounded(own["return"]["value"], "+.1%"),
            number(own["usual_length"], ".0f"),
            _led_to(own, most=2) or MISSING,
        ]
        for letter, own in regimes.items()
    ]
    months = ["Middle 90%\nof months", "Worst\nmonth", "Mean\nmonth"]
    header = ["Regime", "Share\nof days", "Risk\na year", *months, "Usual\ndays", "Led to"]
    note = (
        "Risk is the typical asset's volatility, and a month's return is that of equal weights. "
        "The last two columns say how long a spell lasted, and which regime came next."
    )
    if any(own["thin"] for own in regimes.values()):
        note += " *Too few days to lean on."
    title = "History: the month after each regime's past days, which is no forecast"
    return TextTable(
        title, header, rows, note, marked=list(regimes).index(facts["today"]["regime"])
    )


def _next_month(own: Followed) -> str:
    if own["risk"] is None:
        return "No day of this regime has a whole month after it yet."
    thin = f" That rests on under {THIN_DAYS} days." if own["thin"] else ""
    return (
        f"Over the next month, equal weights returned {span(own['outcomes'], '+.1%')} nine times "
        f"in ten, and {unrounded(own['outcomes']['worst'], '+.1%')} at worst. The mean was "
        f"{unrounded(own['return']['value'], '+.1%')}, and the typical asset's volatility "
        f"{percent(own['risk'])} a year.{thin}"
    )


def _past_spells(own: Followed) -> str:
    if own["usual_length"] is None:
        return "None has ended."
    length = count(round(own["usual_length"]), "day")
    usually = "usually " if own["spells"] > 1 else ""
    return f"{own['spells']} ended, {usually}after {length}, and led to {_led_to(own)}."


def _led_to(own: Followed, most: int | None = None) -> str:
    leads = list(own["leads_to"].items())[:most]
    return ", ".join(f"{letter} {percent(share, 0)}" for letter, share in leads)


def _bulls(words: dict[str, str], most: int = 8) -> str:
    parts = []
    for word in ("bull", "mixed", "bear"):
        assets = [asset for asset in words if words[asset] == word]
        if assets:
            named = count(len(assets), "asset") if len(words) > most else listed(assets)
            parts.append(f"{word.capitalize()}: {named}.")
    return " ".join(parts)
