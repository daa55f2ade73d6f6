"""What `risk` says in prose."""

from collections.abc import Sequence

from ...common.risk_facts import Change, Estimate, RiskFacts, TrackRecord
from ...common.words import count
from ..formats import day, listed, percent
from ..regimes.sentences import today_sentences
from .words import amount, level, period, shares_between, small

MOST_NAMED = 4
FAR_WORSE = 1.25  # breaches that cost this many times the forecast shortfall are remarked on


def limit_line(facts: RiskFacts) -> str | None:
    limit = facts.limit
    if limit is None:
        return None
    side = "Over" if limit.exceeded else "Inside"
    gap = amount(facts, abs(limit.es - limit.limit))
    return (
        f"{side} the limit of {level(limit.limit)} by {gap}: "
        f"a bad {period(facts)} loses {small(limit.es)}."
    )


def headline(facts: RiskFacts) -> str:
    odds = round(1 / (1 - facts.level), 1)
    loss = amount(facts, facts.main_loss.var)
    return f"In one {period(facts)} of {odds:g}, expect to lose more than {loss}."


def context(facts: RiskFacts) -> str:
    """How bad those periods are, and how today's risk compares with the usual."""
    usual = facts.usual
    if usual.calmer_days >= 0.5:
        rank = f"higher than on {percent(min(usual.calmer_days, 0.99), 0)}"
    else:
        rank = f"lower than on {percent(min(1 - usual.calmer_days, 0.99), 0)}"
    return (
        f"Such a {period(facts)} loses {amount(facts, facts.main_loss.es)} on average. On "
        f"{day(facts.date)}, this portfolio's risk is {usual.times_usual:.1f} times "
        f"its usual, and {rank} of days since {usual.since.year}."
    )


def cautions(facts: RiskFacts) -> list[str]:
    """What must be read with the headline: what it omits, guesses, or has got wrong before."""
    texts = []
    if facts.left_out:
        texts.append(
            f"Left out for want of prices: {_some(facts.left_out)}. The equity and every loss "
            "here are those of the rest of the account."
        )
    if facts.estimates:
        texts.append(estimates_line(facts))
    return texts + [doubt for record in facts.record if (doubt := _doubt(facts, record))]


def estimates_line(facts: RiskFacts) -> str:
    weights = {name: abs(facts.weights[name]) for name in facts.estimates}
    opening = f"Missing days are estimated for {percent(sum(weights.values()), 0)} of the equity"
    if len(weights) > MOST_NAMED:
        explained = shares_between([found.explained for found in facts.estimates.values()])
        largest = sorted(weights, key=lambda name: -weights[name])
        return f"{opening}: {_some(largest)}. Other assets explain {explained} of their moves."
    reasons = [
        f"{name} ({percent(weights[name], 0)}) {_reason(found)}, and other assets explain "
        f"{percent(found.explained, 0)} of its moves."
        for name, found in facts.estimates.items()
    ]
    return f"{opening}. {' '.join(reasons)}"


def _reason(estimate: Estimate) -> str:
    reasons = [f"has prices only since {day(estimate.listed)}"] if estimate.listed else []
    if estimate.pricing == "with gaps":
        reasons.append("has gaps in its prices")
    elif estimate.pricing != "daily":
        how_often = "on only some days" if estimate.pricing == "seldom" else estimate.pricing
        reasons.append(f"is priced {how_often}{' (and filled forward)' if estimate.filled else ''}")
    return listed(reasons) or "lacks some days"


def _doubt(facts: RiskFacts, record: TrackRecord) -> str | None:
    forecast = f"The one-{period(facts, record.horizon)} forecast"
    counts = f"{record.breaches:,} times for {record.expected:,.0f} expected"
    faults = {
        "too many": f"it was breached {counts}, so it understates the risk",
        "too few": f"it was breached only {counts}, so it overstates the risk",
        "clustered": "its breaches came in runs, so one makes another more likely",
    }
    if record.failures:
        found = "; ".join(faults[failure] for failure in record.failures)
        return f"{forecast} fails its track record: {found}."
    if record.too_short:
        return f"{forecast} has too short a track record to be judged."
    return None


def record_verdict(facts: RiskFacts) -> str:
    """Whether past forecasts held, in words that need no p-value."""
    record = facts.record[-1]
    if failed := [period(facts, one.horizon) for one in facts.record if one.failures]:
        text = f"Read it with care: the forecast for a {' or a '.join(failed)} fails its tests."
    elif record.too_short:
        text = "The record is too short to say."
    else:
        text = "On the whole, the forecast has held."
    if record.forecasts:
        text += (
            f" A {period(facts)} lost more than its value at risk "
            f"{percent(record.breaches / record.forecasts)} of the time, against the "
            f"{level(1 - facts.level)} promised."
        )
    if record.shortfall_ratio > FAR_WORSE:
        text += f" Those losses were {record.shortfall_ratio:.1f} times as deep as forecast."
    if miss := record.worst_miss:
        text += (
            f" The worst miss was the {period(facts)} after {day(miss.date)}, which lost "
            f"{small(miss.loss)} against a forecast shortfall of {small(miss.es)}."
        )
    if record.estimated_days:
        text += (
            f" On {percent(max(record.estimated_days, 0.01), 0)} of the days, an average of "
            f"{percent(record.estimated_weight, 0)} of the holdings is estimated with hindsight, "
            "and that part is no true test."
        )
    return text


def regime_line(facts: RiskFacts) -> str:
    if facts.regime is None:
        return "The last close has no regime; `regimebt regimes` says why."
    sentences = today_sentences(facts.regime)
    of_assets = f"The letter is that of {_some(facts.regime_assets, 6)}, whatever is held."
    texts = [sentences["Headline"], of_assets, sentences.get("Why")]
    drivers = {driver["asset"] for driver in facts.regime["drivers"]}
    if young := [name for name, own in facts.estimates.items() if own.listed and name in drivers]:
        texts.append(f"What is usual for {_some(young)} rests on a shorter history.")
    return " ".join(filter(None, texts))


def change_line(facts: RiskFacts) -> str | None:
    change = facts.since_last_run
    if change is None:
        return None
    text = (
        f"Since the run of {day(change.earlier.date)}, a bad {period(facts)}'s loss has gone from "
        f"{small(change.es_before)} to {small(facts.main_loss.es)}: "
        f"{small(change.market_part, '+')} from the market, and "
        f"{small(change.holdings_part, '+')} from changed holdings."
    )
    return f"{text} {_outcome(facts, change)}" if change.days else text


def _outcome(facts: RiskFacts, change: Change) -> str:
    days = count(change.judged_days, "trading day")
    span = f"the {days} since" if change.judged_days == change.days else f"the first {days}"
    result = f"{'lost' if change.return_ < 0 else 'gained'} {small(abs(change.return_))}"
    return (
        f"In {span}, the holdings of that run {result}, so its value at risk of "
        f"{small(change.forecast.var)} for a {period(facts, change.forecast.horizon)} was "
        f"{'passed' if change.breached else 'not passed'}."
    )


def caveats(facts: RiskFacts) -> str:
    texts = ["The forecast keeps today's weights, and counts no interest, costs or withdrawals."]
    if facts.main_loss.horizon > 1:
        texts.append("Its known weakness is that it understates a month's worst losses.")
    if facts.main_loss.es > 1:
        texts.append("A loss above 100% means that shorts or loans would wipe out the equity.")
    return " ".join(texts)


def _some(names: Sequence[str], most: int = MOST_NAMED) -> str:
    if len(names) <= most:
        return listed(names)
    return listed([*names[: most - 1], f"{len(names) - most + 1} more"])
