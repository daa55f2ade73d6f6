"""One asset's adjusted bars, out of the fields that its source offers."""

from collections.abc import Container

import numpy as np

from ...common.arrays import Array

CLOSES = ("adj", "close", "last")  # best first


def adjusted_bars(values: dict[str, Array]) -> tuple[str, dict[str, Array]]:
    """The field that is the close, and the bars with open, high and low on its scale."""
    offered = [field for field in CLOSES if field in values]
    filled = [field for field in offered if not np.isnan(values[field]).all()]
    close, *raw = filled or offered
    bars = {"close": values[close]}
    for field in ("open", "high", "low"):
        if close != "adj":
            if field in values:
                bars[field] = values[field]
        elif f"adj{field}" in values:
            bars[field] = values[f"adj{field}"]
        elif field in values and raw:
            traded = np.where(values[raw[0]] > 0, values[raw[0]], np.nan)
            bars[field] = values[field] * (values[close] / traded)
    if "volume" in values:
        bars["volume"] = values["volume"]
    return close, bars


def describe_close(label: str, close: str, offered: Container[str], bars: Container[str]) -> str:
    """Say that the column `label` became the close, and what became of the other fields."""
    text = f"the close is {label!r}"
    if close != "adj" and "adj" in offered:
        return f"{text}, as the adjusted close is empty"
    if close != "adj" or "open" not in offered:
        return text
    if "open" in bars:
        return f"{text}; open, high and low are scaled with it"
    return f"{text}; open, high and low are left out, as there is no plain close to scale them by"
