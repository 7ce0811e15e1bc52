"""Rows G, and the matrix G·diag(d)²·Gᵀ for scales d that drift.

Forming it takes m²n operations for m rows of n entries. So it is kept, and a column's term is
renewed only once its scale has drifted far. The result lies within a constant factor of the true
matrix, in every direction.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import fortran, kernel

DRIFT = 2.0  # the factor by which a column's d² may be off
_MOST_RENEWED = 0.7  # the share of the columns beyond which starting afresh is faster
_MOST_FALL = 1e4  # of a diagonal entry, after which the rounding of its larger past would show
_MOST_SPARE = 2**22  # entries set aside at the start for rows to come
_BLOCK = 128  # columns that are renewed together
_dsyrk = fortran("blas", "dsyrk", 10)
_LOWER, _TRANSPOSED = ord("L"), ord("T")


class LazyGram:
    """Its arrays have room to grow, since fresh memory costs more than the arithmetic in it."""

    def __init__(self, n: int) -> None:
        self._room = np.empty((min(n, _MOST_SPARE // n), n))  # it takes no memory until it is used
        self.rows: Floats = self._room[:0]
        self._matrix, self._block = np.empty((0, 0)), np.empty(0)
        self._scales: Floats | None = None  # those that the matrix holds; None if it is out of date
        self._peak = np.empty(0)  # of each diagonal entry

    def append(self, row: Floats) -> None:
        if (count := len(self.rows)) == len(self._matrix):
            self._grow(max(2 * count, 32))
        self._room[count], self.rows = row, self._room[: count + 1]
        if self._scales is not None:
            self._matrix[: count + 1, count] = self.rows @ (row * self._scales * self._scales)
            self._peak = np.append(self._peak, self._matrix[count, count])

    def _grow(self, most: int) -> None:
        count, matrix = len(self.rows), np.zeros((most, most + 8))  # a power of 2 defeats the cache
        matrix[:count, :count] = self._matrix[:count, :count]
        self._matrix, self._block = matrix, np.empty(most * _BLOCK)
        if most > len(self._room):
            self._room = np.empty((most, self.rows.shape[1]))
            self._room[:count] = self.rows

    def keep(self, chosen: Ints) -> None:
        """Drop the other rows."""
        self._room[: len(chosen)] = self.rows[chosen]
        self.rows, self._scales = self._room[: len(chosen)], None

    def exact(self, scales: Floats) -> Floats:
        """An array of this object's own, whose corner holds the matrix's upper triangle."""
        count, self._scales = len(self.rows), np.zeros(len(scales))
        self._matrix[:count, :count], self._peak = 0.0, np.zeros(count)
        self._renew(np.arange(len(scales)), scales, 1.0)
        return self._matrix

    def near(self, scales: Floats) -> Floats:
        """The same, for scales whose squares are within `DRIFT` of these."""
        if self._scales is None:
            return self.exact(scales)
        risen = np.flatnonzero(scales > DRIFT**0.5 * self._scales)
        fallen = np.flatnonzero(self._scales > DRIFT**0.5 * scales)
        if len(risen) + len(fallen) > _MOST_RENEWED * len(scales):
            return self.exact(scales)
        self._renew(risen, scales, 1.0)
        self._renew(fallen, scales, -1.0)
        blurred = self._peak > _MOST_FALL * self._matrix.diagonal()[: len(self.rows)]
        return self.exact(scales) if blurred.any() else self._matrix

    def _renew(self, columns: Ints, scales: Floats, sign: float) -> None:
        assert self._scales is not None
        _add_terms(self.rows, columns, self._scales, scales, sign, self._matrix, self._block)
        self._scales[columns] = scales[columns]
        np.maximum(self._peak, self._matrix.diagonal()[: len(self.rows)], out=self._peak)


@kernel("void(f8[:,::1], i8[::1], f8[::1], f8[::1], f8, f8[:,::1], f8[::1])")
def _add_terms(
    rows: Floats,
    columns: Ints,
    old: Floats,
    new: Floats,
    sign: float,
    matrix: Floats,
    block: Floats,
) -> None:
    """Add sign·|new² − old²|·ggᵀ for each of these columns g, to the upper triangle."""
    words, scalars, roots = np.empty(5, np.int32), np.ones(2), np.empty(_BLOCK)
    words[0], words[1], words[2], words[3] = _LOWER, _TRANSPOSED, len(rows), matrix.shape[1]
    scalars[0] = sign
    for start in range(0, len(columns), _BLOCK):
        chosen = columns[start : start + _BLOCK]
        words[4] = width = len(chosen)
        for k, j in enumerate(chosen):
            roots[k] = np.sqrt(abs(new[j] - old[j])) * np.sqrt(new[j] + old[j])
        for i in range(len(rows)):
            for k in range(width):
                block[np.uint64(i * width + k)] = rows[i, np.uint64(chosen[k])] * roots[k]
        m, stride, depth = words[2:].ctypes, words[3:].ctypes, words[4:].ctypes
        by, one, out = scalars.ctypes, scalars[1:].ctypes, matrix.ctypes
        _dsyrk(words.ctypes, words[1:].ctypes, m, depth, by, block.ctypes, depth, one, out, stride)
