"""What has changed in the regime since an earlier close."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...common.regime_facts import Change, Changes, Earlier, Today
from ..formats import day


def changes_since(
    today: Today, labels: pd.DataFrame, last_run: Mapping[str, Any] | None
) -> Changes:
    """Compare `today` with the `today` of the last run or, without one, with the close before.

    `changed` is true if the letter or the hedge state differs.
    """
    if last_run is not None:
        before = Earlier(what="run", date=last_run["date"])
        earlier = dict(last_run)
    elif len(labels) > 1:
        before = Earlier(what="close", date=str(labels.index[-2].date()))
        earlier = {str(name): value for name, value in labels.iloc[-2].dropna().items()}
    else:
        return {"changed": False, "changes": [], "compared_with": None}
    states = {"regime": today["regime"], "hedge": today["hedge"]}
    changes: list[Change] = [
        {"what": what, "from": earlier[what], "to": state}
        for what, state in states.items()
        if what in earlier and earlier[what] != state
    ]
    return {"changed": bool(changes), "changes": changes, "compared_with": before}


def change_sentence(today: Changes) -> str:
    before = today["compared_with"]
    if before is None:
        return "There is no earlier close to compare with."
    since = f"the last close ({day(before['date'])})"
    if before["what"] == "run":
        since = f"the last run (the close of {day(before['date'])})"
    if not today["changed"]:
        return f"Nothing has changed since {since}."
    moves = [
        f"the {change['what']} went from {change['from'] or 'unknown'} to "
        f"{change['to'] or 'unknown'}"
        for change in today["changes"]
    ]
    return f"Since {since}, {' and '.join(moves)}."
