"""A result from a day of the user's choice, in place of its first trade."""

from dataclasses import fields, replace
from typing import Any

import pandas as pd

from ..common.result import Result

_DAILY = ("returns", "turnover", "traded", "costs", "weights", "asset_returns")
_REGIME_PATHS = ("probabilities", "n_states", "distance", "disagreement")


def counted_from(result: Result, start: pd.Timestamp) -> Result:
    """`result` on the days from `start`, those before its first trade included.

    Counts of rejected orders and fallbacks remain those of the whole run.
    """
    result = _with_lead_in(result)
    days = result.returns.index
    if days.empty or start <= days[0]:
        return result
    changes = _from(result, (*_DAILY, "members", "financing"), start)
    first_decision = days[days < start][-1]
    if result.decisions is not None:
        names = tuple(field.name for field in fields(result.decisions))
        paths = _from(result.decisions, names, first_decision)
        changes["decisions"] = replace(result.decisions, **paths)
    if result.regimes is not None:
        paths = _from(result.regimes, _REGIME_PATHS, first_decision)
        changes["regimes"] = replace(result.regimes, **paths)
    return replace(result, **changes)


def _with_lead_in(result: Result) -> Result:
    earlier = result.lead_in
    if earlier is None:
        return result
    joined = {name: pd.concat([getattr(earlier, name), getattr(result, name)]) for name in _DAILY}
    interest = [part.financing for part in (earlier, result) if part.financing is not None]
    if interest:
        joined["financing"] = pd.concat(interest).reindex(joined["returns"].index, fill_value=0.0)
    return replace(result, lead_in=None, **joined)


def _from(record: Any, names: tuple[str, ...], first: pd.Timestamp) -> dict[str, Any]:
    """Those of the paths `names` that `record` has, from the day `first`."""
    paths = {name: getattr(record, name) for name in names}
    return {name: path.loc[first:] for name, path in paths.items() if path is not None}
