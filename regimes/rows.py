"""An array that grows by rows in amortised constant time, and the dates of its rows."""

import math
from collections.abc import Callable
from ctypes import addressof, c_char
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Array

LINE = 8  # numbers in a cache line


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin on a cache line. The kernels take twice as long on loads that cross one."""
    spare = np.zeros(math.prod(shape) + LINE)
    address = addressof(c_char.from_buffer(spare.data))
    offset = -address % (LINE * spare.itemsize)
    return np.ndarray(shape, float, spare, offset)


@dataclass(frozen=True)
class RowDates:
    """The dates of some rows, which are looked up only when they are wanted."""

    known: Callable[[], pd.Index]
    first: int = 0  # the place of the first row among them

    def index(self, rows: int) -> pd.Index:
        return self.known()[self.first : self.first + rows]

    def from_row(self, row: int) -> "RowDates":
        return RowDates(self.known, self.first + row)


class Rows:
    def __init__(self, width: int) -> None:
        self._buffer = aligned_zeros(64, width)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def extend(self, rows: Array) -> None:
        """Append `rows`, of shape (n, width)."""
        end = self._count + len(rows)
        if end > len(self._buffer):
            grown = aligned_zeros(end + end // 2, self._buffer.shape[1])
            grown[: self._count] = self.array
            self._buffer = grown
        self._buffer[self._count : end] = rows
        self._count = end

    @property
    def array(self) -> Array:
        """A view of the rows so far."""
        return self._buffer[: self._count]
