"""Price files to a DataFrame, for a user's own code."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.errors import unknown
from ..common.notes import issue_warnings
from .currency import Currencies, in_one_currency
from .files.reader import read_market
from .settings import ReadSettings


def read_prices(
    paths: str | Path | Sequence[str | Path],
    *,
    assets: Sequence[str] | None = None,
    universe: str = "fixed",
    currency: str | None = None,
    fx: str | Path | pd.DataFrame | None = None,
    currencies: Mapping[str, str] | str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read daily closes from CSV, TSV, xlsx or Parquet files, as they were saved.

    Args:
        paths: A file, a folder, or several of them.
        assets: The assets to keep, in order. By default, all.
        universe: "fixed" keeps the days on which every asset has a close. With "changing", each
            asset keeps its own span and is NaN where it has no close.
        currency: The currency to convert all prices into, such as "EUR".
        fx: Daily rates for that, with a column for each pair: EURUSD is dollars for one euro.
        currencies: The currency of each asset, or of all, where the files do not state it.
        **settings: What a file cannot always say for itself, such as `date_order="dmy"` or
            `values="returns"`. docs/prices.md lists them.

    Returns:
        Adjusted closes, with ascending dates down and assets across.

    Raises:
        InputError: If the files cannot be read safely. A dropped day or a doubtful price only
            gives a `RegimeWarning`.

    Example:
        prices = read_prices("prices.csv", assets=["SPY", "IEF"])
    """
    for name in settings:
        if name not in ReadSettings.names():
            raise unknown("setting", name, ReadSettings.names())
    if universe not in ("fixed", "changing"):
        raise InputError(f"universe must be one of fixed, changing, not {universe!r}.")
    said = Currencies.of(currency, fx, currencies)
    reading = ReadSettings(**settings)
    changing = universe == "changing"
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    market = read_market(paths, reading, assets=assets, changing=changing)
    if assets is None:
        said.check_names(market)
    market = in_one_currency(market, said, said.rates(reading, None), changing=changing)
    issue_warnings(market.notes)
    return market.close
