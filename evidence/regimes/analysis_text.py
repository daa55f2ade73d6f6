"""The sentences and tables of `analyze`, the same in the terminal and on the page."""

import math
from dataclasses import asdict

from ...common.words import count
from ..bootstrap import Estimate
from ..formats import TextTable, day, difference, listed, number, percent, span
from .analysis import Findings, SeriesFigures
from .dependence import TUNINGS, RegimeTest
from .rises import FEWEST_MONTHS

MANY = 4  # series from which one table ranks them
WEAK_YEARS = 10  # of returns, in fewer of which the test misses most real differences
CANNOT_VOUCH = (
    "We cannot vouch for when your labels were known. If one was set with hindsight, as "
    "recessions are, nobody could have acted on it, and sitting out is flattered."
)
_DESCRIBES = "This describes, and cannot be traded: a rise is known only afterwards."


def headline(found: Findings) -> str:
    series = found.series
    regimes = "your labels" if found.own_labels else "the regimes"
    known = "your labels" if found.own_labels else "the regime known beforehand"
    names = listed(list(series)) if len(series) < MANY else f"the {len(series)} series"
    dependent = [name for name, own in series.items() if own.test.p_value < found.threshold]
    if dependent:
        return f"{regimes.capitalize()} matter to {listed(dependent)} by more than luck."
    if all(own.is_constant for own in series.values()):
        return f"The return of {names} never changes, so {regimes} cannot matter."
    if not any(own.test.smallest_p < found.threshold for own in series.values()):
        return f"There is too little history to tell whether {names} can be timed by {known}."
    return f"No evidence that the risk-adjusted return of {names} depends on {known}."


def sentences(found: Findings, name: str) -> list[str]:
    own = found.series[name]
    if own.is_constant:
        return [
            f"Its return is the same every {own.frequency.period}, so there is nothing to test."
        ]
    texts = [_test_sentence(found, own), _rises_sentence(own)]
    if own.by_hedge:
        texts.insert(1, _test_sentence(found, own, of_hedge=True))
    texts.append(_sitting_out_sentence(own))
    if own.versus_baseline is not None:
        gap = own.versus_baseline
        texts.append(
            f"Its Sharpe ratio less that of {found.baseline} is {difference(asdict(gap))}: "
            f"{_verdict(gap, 'it is ahead', 'it is behind')}."
        )
    return texts


def caveats(found: Findings) -> list[str]:
    cash = "Sharpe ratios are over cash" if found.over_cash else "Cash earns nothing here"
    rule = "Each return counts under the regime known before it, which the market alone defines."
    if found.own_labels:
        rule = "Each label counts from the day after its date."
    texts = [rule, f"{cash}, and intervals are 95%."]
    if any(own.by_hedge for own in found.series.values()):
        texts.append(
            "The hedge state is whether the market's bonds had been offsetting its stocks."
        )
    if len(found.series) > 1:
        texts.append(
            f"With {len(found.series)} series, a test needs a p under {found.threshold:.2g}, and "
            "the intervals for rising stress are widened to match."
        )
    return texts


def ranked(found: Findings) -> list[str]:
    """With many series, from the best hedge down. A few keep their order."""

    def gap(name: str) -> float:
        rises = found.series[name].stress_rises
        return rises.difference.value if rises else -math.inf

    names = list(found.series)
    return sorted(names, key=gap, reverse=True) if len(names) >= MANY else names


def ranking_table(found: Findings) -> TextTable | None:
    if len(found.series) < MANY:
        return None
    rows = []
    for name in ranked(found):
        own = found.series[name]
        cells = ["n/a"] * 4
        if rises := own.stress_rises:
            cells = [
                number(rises.mean_in_rises, "+.2%"),
                number(rises.mean_in_others, "+.2%"),
                span(asdict(rises.difference), "+.1%"),
                _verdict(rises.difference, "better", "worse", "unclear"),
            ]
        rows.append([name, *cells, number(own.test.p_value, ".3f")])
    header = ["Series", "Rising", "Other", "Gap", "Fares", "Timing\np"]
    note = (
        "The mean return in months in which the market's stress rose, in the others, and an "
        "interval for the gap. A hedge fares better then, and a seller of insurance worse. "
        f"{_DESCRIBES} The timing p tests another question: whether the regime known beforehand "
        "matters."
    )
    worse, better = (sum(row[-2] == word for row in rows) for word in ("worse", "better"))
    title = f"When stress rises: {worse} clearly worse, {better} clearly better"
    return TextTable(title, header, rows, note)


def state_table(found: Findings, name: str) -> TextTable:
    own = found.series[name]
    period = own.frequency.period
    thin = TUNINGS[own.frequency].thin
    labelled = [(r.name if found.own_labels else f"{r.state} {r.name}", r) for r in own.by_regime]
    labelled += [(f"Hedge: {row.state}", row) for row in own.by_hedge]
    rows = [
        [
            f"{label}*" if row.days < thin else label,
            f"{row.days:,}",
            number(row.annual_mean, "+.1%"),
            percent(row.volatility),
            number(row.sharpe),
        ]
        for label, row in labelled
    ]
    growth = number(own.annual_return, "+.1%")
    note = f"In all, it compounded at {growth} a year, with {percent(own.volatility)} volatility."
    if any(row.days < thin for _, row in labelled):
        note += f" * Too few {period}s to lean on."
    first = "Label" if found.own_labels else "Regime"
    header = [first, f"{period.capitalize()}s", "Mean a year", "Volatility", "Sharpe"]
    return TextTable(f"{name}, {day(own.start)} to {day(own.end)}", header, rows, note)


def sitting_out_table(found: Findings, name: str) -> TextTable | None:
    own = found.series[name]
    figures = own.sitting_out
    if figures is None or not figures.switches:
        return None
    ways = {"Staying in": figures.staying_in, "Sitting out": figures.sitting_out}
    rows = [
        [
            label,
            number(way.annual_return, "+.1%"),
            percent(way.volatility),
            number(way.sharpe),
            percent(way.max_drawdown),
        ]
        for label, way in ways.items()
    ]
    year, letters = list(figures.letters_by_year.items())[-1]
    note = (
        "Each year sits out the regimes that lost to cash in all earlier years together: "
        f"{listed(letters) or 'none'} in {year}. It was out in {percent(figures.share_out, 0)} of "
        f"{own.frequency.period}s, with {count(figures.switches, 'move')} at "
        f"{found.commission_bps:g} bp each."
    )
    header = ["", "Return a year", "Volatility", "Sharpe", "Max drawdown"]
    return TextTable(f"Sitting out, from {day(figures.start)}", header, rows, note)


def _test_sentence(found: Findings, own: SeriesFigures, *, of_hedge: bool = False) -> str:
    test = own.hedge_test if of_hedge else own.test
    by = "hedge state" if of_hedge else "label" if found.own_labels else "regime"
    if not test.smallest_p < found.threshold:
        return _too_short(own, test, by)
    p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    way = "better" if test.calm_is_better else "worse"
    if test.p_value >= found.threshold:
        text = f"Its Sharpe ratios differ by {by} no more than by luck ({p_value})."
        if not of_hedge and (own.end - own.start).days < 365 * WEAK_YEARS:
            text += " A record this short would show only a very large difference."
        return text
    if by == "regime":
        return (
            f"For its risk, it does {way} in letters up to {test.cut_off} than above ({p_value})."
        )
    return (
        f"For its risk, it does {way} under the {by} {test.cut_off!r} than otherwise ({p_value})."
    )


def _too_short(own: SeriesFigures, test: RegimeTest, by: str) -> str:
    tuning = TUNINGS[own.frequency]
    start = f"The record is too short to find a difference by {by}"
    if test.cut_off is not None:
        return f"{start} among so many series: its p could not be under {test.smallest_p:.2g}."
    needed = count(tuning.shortest, own.frequency.period)
    return f"{start}: the test needs {needed}, with {tuning.thin} on each side of a split."


def _rises_sentence(own: SeriesFigures) -> str:
    rises = own.stress_rises
    if rises is None:
        return f"To tell how it does when stress rises takes {FEWEST_MONTHS} such months or more."
    verdict = _verdict(rises.difference, "it acts as a hedge", "it acts as a seller of insurance")
    return (
        f"In the {rises.rises} of {rises.months} months in which stress rose it made "
        f"{rises.mean_in_rises:+.2%} a month, against {rises.mean_in_others:+.2%} in the others, "
        f"a gap of {difference(asdict(rises.difference), '+.2%')}: {verdict}. {_DESCRIBES}"
    )


def _sitting_out_sentence(own: SeriesFigures) -> str:
    figures = own.sitting_out
    if figures is None:
        return "Sitting out cannot be tried: it needs a year of history before the year it tests."
    if not figures.switches:
        return "Choosing each year from earlier years alone, no regime would have been sat out."
    gain = figures.sharpe_gain
    return (
        f"Sitting out its losing regimes changes the Sharpe ratio by {difference(asdict(gain))} "
        f"after costs: {_verdict(gain, 'it helped', 'it hurt')}."
    )


def _verdict(
    estimate: Estimate, above_zero: str, below_zero: str, neither: str = "no clear difference"
) -> str:
    if math.isnan(estimate.low):
        return "too short a record to judge"
    if estimate.low > 0:
        return above_zero
    return below_zero if estimate.high < 0 else neither
