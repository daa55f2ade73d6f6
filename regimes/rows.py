"""An array that grows by rows in amortised constant time."""

import math
from ctypes import addressof, c_char

import numpy as np

from ..common.arrays import Array

LINE = 8  # numbers in a cache line


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin on a cache line. The kernels take twice as long on loads that cross one."""
    spare = np.zeros(math.prod(shape) + LINE)
    address = addressof(c_char.from_buffer(spare.data))
    offset = -address % (LINE * spare.itemsize)
    return np.ndarray(shape, float, spare, offset)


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
