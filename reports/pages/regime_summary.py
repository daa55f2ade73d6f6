"""The page of the `regimes` command."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common.regime_facts import RegimesJSON
from ...common.rungs import TIMES_USUAL
from ...evidence.regimes.past_episodes import episode_table
from ...evidence.regimes.sentences import today_sentences
from ...evidence.regimes.summary import caveats, findings, history_table
from ...evidence.regimes.today import RAISED, calls, columns_of, kind_of_market
from .palette import HEDGE_STATES, INK, ladder_colours
from .shell import render
from .svg import AXIS, ribbons, time_chart


def regime_summary_page(
    facts: RegimesJSON, labels: pd.DataFrame, asset_returns: pd.DataFrame, paths: Iterable[Path]
) -> str:
    """`paths` are the files that were read."""
    assets = asset_returns.columns
    label = str(assets[0]) if len(assets) == 1 else f"{len(assets)} assets at equal weights"
    growth = (1 + asset_returns.mean(axis=1).reindex(labels.index).fillna(0.0)).cumprod()
    colours = ladder_colours(facts["regimes"], len(facts["probabilities"]))
    line = {label: (growth / growth.iloc[0], INK)}
    hedge = None
    if "hedge" in labels and labels["hedge"].notna().any():
        hedge = ribbons({"Hedge": labels["hedge"]}, HEDGE_STATES, "The hedge state", margin=AXIS)
    texts = today_sentences(facts["today"]) | findings(facts)
    return render(
        "regime_summary.html",
        title=texts.pop("Headline"),
        simulated=facts["simulated"],
        facts=facts,
        files_read=paths,
        findings=texts,
        caveats=caveats(facts),
        followed=history_table(facts),
        episodes=episode_table(facts["episodes"], facts["today"]),
        colours=colours,
        label=label,
        growth=time_chart(line, labels["regime"], height=290, colours=colours),
        hedge=hedge,
        hedge_colours=HEDGE_STATES,
        history=_history(labels),
    )


def _history(labels: pd.DataFrame) -> dict[str, Any]:
    """What the page's script says of any day. Each distinct state is stored once.

    A row of `days` has the day since 1970, the place of its state, the place of the asset that is
    furthest above its usual volatility (-1 if none is known) and that multiple.
    """
    times_usual = columns_of(labels, TIMES_USUAL)
    pair = labels.attrs.get("hedge_pair") or [None]
    table = labels.reindex(columns=["regime", "name", "hedge"]).astype(object).fillna("")
    table["call"] = calls(columns_of(labels, "p_").to_numpy())
    equities = times_usual.get(pair[0], pd.Series(np.nan, labels.index))
    table["kind"] = list(map(kind_of_market, table["name"], table["hedge"], equities))
    places: dict[tuple[Any, ...], int] = {}
    states = [places.setdefault(row, len(places)) for row in table.itertuples(False, None)]
    multiples = times_usual.fillna(0.0).to_numpy()
    highest = multiples.max(axis=1)
    columns = (
        labels.index.to_numpy().astype("datetime64[D]").astype(np.int64).tolist(),
        states,
        np.where(highest > 0, multiples.argmax(axis=1), -1).tolist(),
        highest.round(1).tolist(),
    )
    return {
        "days": list(zip(*columns, strict=True)),
        "states": [dict(zip(table.columns, state, strict=True)) for state in places],
        "assets": list(times_usual.columns),
        "raised": RAISED,
    }
