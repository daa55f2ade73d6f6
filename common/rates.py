"""Interest rates among the series that regimes are read from.

A rate is known by its name alone, so no later value can change how an earlier one was read.
"""

import re

import pandas as pd

# A rate can be zero or negative. With this added it has log returns, as every series must.
LIFT = 100.0

_SYMBOL = re.compile(
    r"[\^$.]?(DGS\d+(MO)?|DTB\d+(WK|YR)?|DFII\d+|T\d+Y(\d+[YM]|IE|FF)|DFF|EFFR|FEDFUNDS|SOFR|SONIA"
    r"|ESTR|DAAA|DBAA|[AB]AA10Y|BAML[CH]\w*A\d\w*(?<!TRIV)|TNX|TYX|FVX|IRX|USGG\d+(YR|M)|GDBR\d+"
    r"|(US|UST|DE|GB|JP)\d+Y)([ _]INDEX)?",
    re.IGNORECASE,
)
# "High yield", "floating rate" and "exchange rate" name things that have prices.
_WORDS = re.compile(
    r"(?!.*(high|dividend|floating|exchange|fx)[\W_]*(yield|rate))(.*[\W_\d])?(y|yr)?(yield|rate)",
    re.IGNORECASE,
)


def is_rate(name: str) -> bool:
    """Whether a series of this name is an interest rate, such as DGS10, ^TNX or bund_yield."""
    return bool(_SYMBOL.fullmatch(name) or _WORDS.fullmatch(name))


def lift(name: str) -> float:
    """What is added to a series of this name before its log returns are taken."""
    return LIFT if is_rate(name) else 0.0


def lifted(series: pd.DataFrame) -> pd.DataFrame:
    """`series` with its rates raised above zero. Their daily changes stay as they were."""
    return series + [lift(str(name)) for name in series.columns]
