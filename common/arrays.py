"""The array types of all numerical code, and a Series as plain figures."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


def by_name(figures: pd.Series) -> dict[str, float]:
    return {str(name): figure for name, figure in figures.items()}
