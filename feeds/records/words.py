"""What the headers of a track record mean. A header that is not here is taken for a name."""

import re
from enum import Enum, auto

from ...common.words import fold
from ..parsing.numerals import is_currency
from ..parsing.vocabulary import meaning


class Role(Enum):
    WHOLE = auto()  # all that an account is worth
    EQUITY = auto()  # the same, unless a WHOLE stands beside it
    BALANCE = auto()  # the same, unless either does: it may lack open profits, or the cash
    RETURN = auto()
    BENCHMARK = auto()
    PRICE = auto()  # of the asset that was traded
    FLOW = auto()  # positive into the account
    OUTFLOW = auto()  # out of it, whatever its sign
    CASH = auto()
    PART = auto()  # a figure of an account that is no strategy
    OTHER = auto()  # no strategy, and no sign of an account either
    NAME = auto()


VALUES = (Role.WHOLE, Role.EQUITY, Role.BALANCE)  # best first
FLOWS = (Role.FLOW, Role.OUTFLOW)

_BEFORE = """total net gross daily weekly monthly day period cum cumulative cumulated accumulated
    kumulierte simple log end ending closing current my account portfolio strategy strat algo
    algorithm backtest broker adjusted close"""
_AFTER = "s pct percent in amount value curve twr"
_PART_OF = "max avg abs long short open realized unrealized rolling accrued"
# Each word may have those above around it. The first role that fits wins.
_WORDS = {
    Role.BENCHMARK: r".*benchmark.* bench bm\d? (buy(and|n)?hold|bh|market|index)(returns?)",
    Role.WHOLE: """total account netliq(uidation)? networth nlv (portfolio|account|broker)value
        total(equity|value|assets) gesamtwert depotwert""",
    Role.EQUITY: "equity eq value nav netassetvalue navper(share|unit) wealth capital wert",
    Role.BALANCE: "balance marketvalue assets",
    Role.RETURN: """return ret twr timeweightedreturn performance rendite delta ror
        strategy strat portfolio""",
    Role.OUTFLOW: """withdrawal outflow outboundtransferal redemption entnahmen? auszahlung(en)?
        abgange""",
    Role.FLOW: """(deposit|contribution|subscription)s?((and)?(withdrawal|redemption))? inflow
        (external|cash|capital)?flow transfer(al)? inboundtransferal invested(capital)?
        addition einlagen? einzahlung(en)? zugange zuabgange""",
    Role.CASH: "cash(balance)? usdollar",
    Role.PART: """drawdown(duration)? dd underwater peak highwatermark exposure leverage margin
        turnover pnl pl profit(and)?(loss)? gain(loss)? fee commission cost slippage interest
        position holding weight signal trade volatility sharpe(ratio)? depositload
        buyingpower (long|short)marketvalue
        (open|opening|start|starting|beginning|previous)(market)?(equity|value|balance|nav)""",
    Role.OTHER: "(ytd|qtd|yeartodate)(return)?",
}
_TRADE = re.compile(
    "trade(no|id|number)?|ticket|deal|(order|exec|transaction)(id|type)?|action|direction"
    "|type|quantity|qty|lots|(open|close)(date|time|rate)|(fill|trade)price"
)
_SURELY_TRADE = re.compile("side|buysell|(avg)?(entry|exit)(date|time|timestamp|bar|price)")
_HINTS = {  # parts of a header that tell how its returns are written
    "cumulative": r"cum(?![a-z])|[ck]umul[ai]|cum(ret|prod|sum)|inception|(algorithm|mark)_period",
    "log": r"(?<![a-z])log(?![a-z])|log_?ret",
    "percent": r"(?<![\d ])%|(?<!\d) %|^%|per ?cent|prozent",  # 60% is part of a name
    "pct": "pct",  # which pandas writes for a fraction too
}


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


def _pattern(role: Role, words: str) -> re.Pattern[str]:
    before = f"{_BEFORE} {_PART_OF}" if role in (Role.CASH, Role.PART) else _BEFORE
    return re.compile(f"{_any_of(before)}*{_any_of(words)}{_any_of(_AFTER)}*")


_PATTERNS = {role: _pattern(role, words) for role, words in _WORDS.items()}


def role_of(label: str) -> Role:
    plain = re.sub(r"[(\[].*", "", label)  # without a unit in brackets
    key = "".join(fold(word) for word in re.split(r"[\s_]+", plain) if not is_currency(word))
    for role, pattern in _PATTERNS.items():
        if pattern.fullmatch(key[:80]):
            return role
    if meaning(label) in ("adj", "close", "last", "open", "high", "low"):
        return Role.PRICE
    is_other = meaning(label.replace("%", "")) in ("volume", "factor", "other", "date")
    return Role.OTHER if is_other else Role.NAME


def hints(label: str) -> set[str]:
    return {hint for hint, part in _HINTS.items() if re.search(part, label, re.IGNORECASE)}


def trade_words(labels: list[str]) -> list[str]:
    """Those of `labels` that show a list of trades. One doubtful word alone does not."""
    sure = [label for label in labels if _SURELY_TRADE.fullmatch(fold(label))]
    doubtful = [label for label in labels if _TRADE.fullmatch(fold(label))]
    return sure + doubtful if sure or doubtful[1:] else []
