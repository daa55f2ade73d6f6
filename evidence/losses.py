"""The figures of risk.json as sentences and tables, the same in the terminal and on the page."""

from collections.abc import Mapping
from typing import Any

from ..common.calendar import CALENDAR_DAYS
from .formats import TextTable, day, listed, number, percent
from .regimes.letters import THIN_DAYS
from .regimes.sentences import today_sentences

Facts = Mapping[str, Any]

MOST_ASSETS = 8  # rows of contributions; the others are added up
_PERIODS = {1: "day", 5: "week", 21: "month", 63: "quarter", 252: "year"}


def headline(facts: Facts) -> str:
    loss = _main_loss(facts)
    period = _period(facts, loss["horizon"])
    odds = round(1 / (1 - facts["level"]), 1)
    return f"In one {period} of {odds:g}, expect to lose more than {_amount(loss, 'var')}."


def context(facts: Facts) -> str:
    """How bad those periods are, and how today's risk compares with the usual."""
    loss = _main_loss(facts)
    usual = facts["usual"]
    calmer = usual["calmer_days"]
    if calmer >= 0.5:
        rank = f"higher than on {percent(min(calmer, 0.99), 0)}"
    else:
        rank = f"lower than on {percent(min(1 - calmer, 0.99), 0)}"
    return (
        f"Such a {_period(facts, loss['horizon'])} loses {_amount(loss, 'es')} on average. On "
        f"{day(facts['date'])}, this portfolio's risk is {usual['times_usual']:.1f} times "
        f"its usual, and {rank} of days since {usual['since'][:4]}."
    )


def regime_line(facts: Facts) -> str:
    if facts["regime"] is None:
        return "The last close has no regime; `regimebt regimes` says why."
    sentences = today_sentences(facts["regime"])
    return " ".join(sentences[topic] for topic in ("Headline", "Why") if topic in sentences)


def doubts(facts: Facts) -> list[str]:
    """What the track record says against the headline."""
    texts = []
    for record in facts["record"]:
        forecast = f"The one-{_period(facts, record['horizon'])} forecast"
        counts = f"{record['breaches']:,} times for {record['expected']:,.0f} expected"
        faults = {
            "too many": f"it was breached {counts}, so it understates the risk",
            "too few": f"it was breached only {counts}, so it overstates the risk",
            "clustered": "its breaches came in runs, so one makes another more likely",
        }
        if record["failures"]:
            found = "; ".join(faults[failure] for failure in record["failures"])
            texts.append(f"{forecast} fails its track record: {found}.")
        elif record["too_short"]:
            texts.append(f"{forecast} has too short a track record to be judged.")
    return texts


def caveats(facts: Facts) -> list[str]:
    texts = ["The forecast keeps today's weights, and counts no interest, costs or withdrawals."]
    if _main_loss(facts)["horizon"] > 1:
        texts.append("Its known weakness is that it understates a month's worst losses.")
    if _main_loss(facts)["es"] > 1:
        texts.append("A loss above 100% means that the equity would be wiped out.")
    return texts


def loss_table(facts: Facts) -> TextTable:
    rows = [
        [
            f"Next {_period(facts, loss['horizon'])}, {_level(loss['level'])}",
            *(_amount(loss, measure) for measure in ("volatility", "var", "es")),
        ]
        for loss in sorted(facts["losses"], key=lambda loss: loss["horizon"])
    ]
    header = ["", "Volatility", "Value at risk", "Expected shortfall"]
    title = "The loss"
    if facts["equity"] is not None:
        title += f", on an equity of {facts['equity']:,.0f}"
    return TextTable(title, header, rows)


def contribution_table(facts: Facts) -> TextTable:
    parts = list(facts["contributions"])
    if len(parts) > MOST_ASSETS:
        others = parts[MOST_ASSETS - 1 :]
        rest = {key: sum(part[key] for part in others) for key in ("weight", "share")}
        parts[MOST_ASSETS - 1 :] = [{"asset": f"{len(others)} others", **rest}]
    if abs(facts["cash_weight"]) >= 0.0005:
        name = "Cash" if facts["cash_weight"] > 0 else "Loan"
        parts.append({"asset": name, "weight": facts["cash_weight"], "share": 0.0})
    rows = [[part["asset"], percent(part["weight"]), percent(part["share"])] for part in parts]
    note = ""
    if any(part["share"] < -0.0005 for part in parts):
        note = "A negative share lowers the risk."
    return TextTable("Where it comes from", ["Asset", "Weight", "Share of risk"], rows, note)


def scenario_table(facts: Facts) -> TextTable:
    rows = []
    estimated: dict[str, float] = {}
    for scenario in facts["scenarios"]:
        result = number(scenario["return"], "+.1%")
        if scenario["money"] is not None:
            result += f" ({scenario['money']:+,.0f})"
        if scenario["estimated"]:
            result += "*"
        for asset, r_squared in scenario["estimated"].items():
            estimated[asset] = min(r_squared or 0.0, estimated.get(asset, 1.0))
        dates = f"{day(scenario['peak'])} to {day(scenario['trough'])}"
        rows.append([dates, number(scenario["market_return"], "+.1%"), result])
    note = f"The market is {facts['market']}. The weights are bought at its peak and held."
    if estimated:
        note += f" * {_estimates(estimated)}"
    header = ["Peak to trough", "Market", "These weights"]
    return TextTable("What if: the deepest past drawdowns", header, rows, note)


def regime_table(facts: Facts) -> TextTable:
    rows = []
    for outcomes in facts["by_regime"]:
        name = f"{outcomes['regime']} {outcomes['name']}"
        if outcomes["days"] < THIN_DAYS:
            name += "*"
        low, high, worst = (number(outcomes[key], "+.1%") for key in ("low", "high", "worst"))
        rows.append([name, f"{outcomes['days']:,}", f"{low} to {high}", worst])
    note = ""
    if any(outcomes["days"] < THIN_DAYS for outcomes in facts["by_regime"]):
        note = "* Too few days to lean on."
    title = f"What if: the {_period(facts, _main_loss(facts)['horizon'])} ahead, by regime"
    return TextTable(title, ["Regime", "Days", "Middle 90%", "Worst"], rows, note)


def record_table(facts: Facts) -> TextTable:
    rows = [
        [
            f"One {_period(facts, record['horizon'])}",
            f"{record['breaches']:,}",
            f"{record['expected']:,.0f}",
            _p_value(record["kupiec_p"], record),
            _p_value(record["christoffersen_p"], record),
            number(record["shortfall_ratio"]),
        ]
        for record in facts["record"]
    ]
    header = ["", "Breaches", "Expected", "Kupiec p", "Christoffersen p", "Loss / shortfall"]
    note = (
        "Each past forecast used only what was known then. A p under 0.05 fails: Kupiec tests the "
        "count of breaches and Christoffersen their independence, on periods that do not overlap. "
        "Loss / shortfall is above 1 if breaches cost more than forecast."
    )
    title = f"Whether to believe it: the record since {facts['record'][0]['since'][:4]}"
    return TextTable(title, header, rows, note)


def chart_title(facts: Facts, horizon: int) -> str:
    return f"The {_period(facts, horizon)} after each close, and its {_level(facts['level'])} limit"


def _main_loss(facts: Facts) -> Facts:
    """That of the longest horizon, at the level asked for."""
    asked = [loss for loss in facts["losses"] if loss["level"] == facts["level"]]
    longest: Facts = max(asked, key=lambda loss: loss["horizon"])
    return longest


def _period(facts: Facts, horizon: int) -> str:
    """Where markets open every day, 21 days are no month."""
    if horizon in _PERIODS and (horizon == 1 or facts["periods_per_year"] < CALENDAR_DAYS - 60):
        return _PERIODS[horizon]
    return f"{horizon}-day period"


def _amount(loss: Facts, measure: str) -> str:
    text = percent(loss[measure], 2 if abs(loss[measure]) < 0.01 else 1)
    return f"{text} ({loss['money'][measure]:,.0f})" if loss["money"] else text


def _level(level: float) -> str:
    return f"{100 * level:g}%"


def _p_value(value: float, record: Facts) -> str:
    if record["too_short"] and not record["failures"]:
        return number(None)
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _estimates(r_squared: Mapping[str, float]) -> str:
    names = list(r_squared)
    if len(names) > MOST_ASSETS:
        names[MOST_ASSETS - 1 :] = [f"{len(names) - MOST_ASSETS + 1} more"]
    lowest = percent(min(r_squared.values()), 0)
    explained = f"{lowest} of its" if len(names) == 1 else f"at least {lowest} of their"
    return (
        f"{listed(names)} lacked prices then. The return is estimated from the other assets, "
        f"which explain {explained} daily variance."
    )
