"""The tables of `risk`."""

import math
from collections.abc import Collection, Mapping

from ...common.risk_facts import RiskFacts, TrackRecord, Trades
from ..formats import MISSING, TextTable, day, listed, number, percent
from ..regimes.letters import THIN_DAYS
from .words import amount, level, money, period, shares_between, small

MOST_ASSETS = 8  # rows of holdings; the others are added up
MOST_TRADES = 12


def loss_table(facts: RiskFacts) -> TextTable:
    rows = [
        [
            f"Next {period(facts, loss.horizon)}, {level(loss.level)}",
            small(loss.volatility),
            amount(facts, loss.var),
            amount(facts, loss.es),
        ]
        for loss in sorted(facts.losses, key=lambda loss: loss.horizon)
    ]
    title = "The loss"
    if facts.equity is not None:
        title += f", on an equity of {money(facts, facts.equity)}"
    return TextTable(title, ["", "Volatility", "Value at risk", "Expected shortfall"], rows)


def contribution_table(facts: RiskFacts) -> TextTable:
    shares = {part.asset: part.share for part in facts.contributions}
    weights = facts.weights
    rows = [
        [label, *(percent(sum(column[name] for name in names)) for column in (weights, shares))]
        for label, names in _largest(shares, facts.estimates).items()
    ]
    if abs(facts.cash_weight) >= 0.0005:
        name = "Cash" if facts.cash_weight > 0 else "Loan"
        rows.append([name, percent(facts.cash_weight), percent(0.0)])
    notes = []
    if facts.currency_share is not None:
        notes.append(f"Exchange rates make {percent(facts.currency_share, 0)} of the risk.")
    if any(row[2].startswith("-") for row in rows) or round(facts.currency_share or 0, 2) < 0:
        notes.append("A negative share lowers the risk.")
    if any(row[0].endswith("*") for row in rows):
        notes.append("* Partly estimated.")
    header = ["Asset", "Weight", "Share of risk"]
    return TextTable("Where it comes from", header, rows, " ".join(notes))


def trade_table(facts: RiskFacts) -> TextTable | None:
    limit = facts.limit
    if limit is None or limit.evenly is None or limit.least is None:
        return None
    ways = (limit.evenly, limit.least)
    sizes = {name: sum(abs(way.weights[name]) for way in ways) for name in facts.weights}
    groups = _largest(sizes, (), MOST_TRADES)
    rows = [[label, *(_trade(facts, way, groups[label]) for way in ways)] for label in groups]
    rows.append(["Turnover", *(amount(facts, way.turnover) for way in ways)])
    rows.append(["Shortfall after", *(amount(facts, way.es) for way in ways)])
    note = "Each aims at 90% of the limit, before costs and tax, and keeps the proceeds in cash."
    if len(groups) < len(sizes):
        note += " risk.json has every trade."
    return TextTable("Two ways back inside the limit", ["", "Evenly", "Least turnover"], rows, note)


def _trade(facts: RiskFacts, way: Trades, names: list[str]) -> str:
    changes = [way.weights[name] for name in names if way.weights[name]]
    if not changes:
        return "keep"
    verb = "/".join(sorted({"buy back" if change > 0 else "sell" for change in changes}))
    size = sum(map(abs, changes))
    if facts.equity is None:
        return f"{verb} {small(size)} of equity"
    worth = money(facts, size * facts.equity)
    if len(names) > 1 or not way.shares or names[0] not in way.shares:
        return f"{verb} {worth}"
    shares = f"{abs(way.shares[names[0]]):,.2f}".removesuffix(".00")
    return f"{verb} {shares} {'share' if shares == '1' else 'shares'} ({worth})"


def what_if_tables(facts: RiskFacts) -> list[TextTable]:
    """One for each shock, and for each episode that was asked for."""
    tables = []
    for shock in facts.shocks:
        estimated = [name for name in facts.weights if name not in shock.given]
        title = f"What if: {shock.name}"
        tables.append(_moves(facts, title, shock.assets, estimated, "how they move together now"))
    for scenario in facts.scenarios:
        if scenario.asked:
            title = f"What if: {day(scenario.peak)} to {day(scenario.trough)}"
            tables.append(
                _moves(facts, title, scenario.assets, scenario.estimated, "the other assets then")
            )
    return tables


def _moves(
    facts: RiskFacts,
    title: str,
    moves: Mapping[str, float],
    estimated: Collection[str],
    basis: str,
) -> TextTable:
    parts = {name: weight * moves[name] for name, weight in facts.weights.items()}
    rows = [
        [
            label,
            number(moves[names[0]], "+.1%") if len(names) == 1 else "",
            amount(facts, sum(parts[name] for name in names), "+"),
        ]
        for label, names in _largest(parts, estimated).items()
    ]
    rows.append(["Portfolio", "", amount(facts, sum(parts.values()), "+")])
    note = f"* Estimated from {basis}." if estimated else ""
    return TextTable(title, ["Asset", "Move", "Of equity"], rows, note)


def scenario_table(facts: RiskFacts) -> TextTable:
    rows = []
    estimated: dict[str, float] = {}
    for scenario in facts.scenarios:
        if scenario.asked:
            continue
        result = MISSING if math.isnan(scenario.return_) else amount(facts, scenario.return_, "+")
        for asset, explained in scenario.estimated.items():
            estimated[asset] = min(explained, estimated.get(asset, 1.0))
        dates = f"{day(scenario.peak)} to {day(scenario.trough)}"
        mark = "*" if scenario.estimated else ""
        rows.append([dates, number(scenario.market_return, "+.1%"), result + mark])
    note = f"The market is {facts.market}. The weights are bought at its peak and held."
    if estimated:
        names = listed(list(_largest(estimated, ())))
        note += (
            f" * {names} lacked prices then, and other assets, which explain "
            f"{shares_between(list(estimated.values()))} of the moves, give an estimate."
        )
    header = ["Peak to trough", "Market", "These weights"]
    return TextTable("What if: the deepest past drawdowns", header, rows, note)


def regime_table(facts: RiskFacts) -> TextTable:
    rows = []
    for found in facts.by_regime:
        name = f"{found.regime} {found.name}{'*' if found.days < THIN_DAYS else ''}"
        low, high, worst = (number(value, "+.1%") for value in (found.low, found.high, found.worst))
        rows.append([name, f"{found.days:,}", f"{low} to {high}", worst])
    note = "* Too few days to lean on." if any(row[0].endswith("*") for row in rows) else ""
    title = f"What if: the {period(facts)} ahead, by regime"
    return TextTable(title, ["Regime", "Days", "Middle 90%", "Worst"], rows, note)


def record_table(facts: RiskFacts) -> TextTable:
    rows = [
        [
            f"One {period(facts, record.horizon)}",
            f"{record.breaches:,}",
            f"{record.expected:,.0f}",
            _p_value(record.kupiec_p, record),
            _p_value(record.christoffersen_p, record),
            number(record.shortfall_ratio),
        ]
        for record in facts.record
    ]
    header = ["", "Breaches", "Expected", "Kupiec p", "Christoffersen p", "Loss / shortfall"]
    note = (
        "Each past forecast used only the returns before it. Kupiec tests the count of breaches, "
        "and Christoffersen their independence, on periods that do not overlap. A p under 0.05 "
        "fails, unless breaches are only too evenly spread. Loss / shortfall is above 1 if "
        "breaches cost more than forecast."
    )
    return TextTable(f"The record since {facts.record[0].since.year}", header, rows, note)


def _largest(
    sizes: Mapping[str, float], marked: Collection[str], most: int = MOST_ASSETS
) -> dict[str, list[str]]:
    """The label of each row and its assets: one each for the largest, and then all the others."""
    names = sorted(sizes, key=lambda name: -abs(sizes[name]))
    shown = len(names) if len(names) <= most else most - 1
    groups = {name: [name] for name in names[:shown]}
    if names[shown:]:
        groups[f"{len(names) - shown} others"] = names[shown:]
    return {
        label + ("*" if any(name in marked for name in group) else ""): group
        for label, group in groups.items()
    }


def _p_value(value: float, record: TrackRecord) -> str:
    if record.too_short and not record.failures:
        return MISSING
    return "<0.001" if value < 0.001 else f"{value:.3f}"
