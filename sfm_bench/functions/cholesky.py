"""Log-determinants of all the leading blocks of a permuted kernel.

They are the running sums of the logs of the pivots of one Cholesky factor RᵀR. A second order
that differs from the first only inside blocks of positions shares every pivot outside them, and
those inside come from refactoring R_bbᵀR_bb, which is far smaller than the kernel.

Factors are upper triangles of C-ordered arrays, which LAPACK reads as lower triangles.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import fortran, kernel

_dpotrf = fortran("lapack", "dpotrf", 5)
_dsyrk = fortran("blas", "dsyrk", 10)
_LAPACK_FROM = 12  # below this order the call costs more than the arithmetic
_LOWER, _PLAIN = ord("L"), ord("N")


@kernel("void(f8[:,::1], i8)")
def _eliminate(a: Floats, steps: int) -> None:
    """The first steps of a factorisation in place, which leave the Schur complement behind."""
    n = len(a)
    for k in range(steps):
        a[k, k] = np.sqrt(a[k, k])
        for j in range(k + 1, n):
            a[k, j] /= a[k, k]
        for i in range(k + 1, n):
            for j in range(i, n):
                a[i, j] -= a[k, i] * a[k, j]


@kernel("void(f8[:,::1])")
def _factor(a: Floats) -> None:
    """Factor in place. Where that breaks down, a pivot is NaN."""
    if len(a) < _LAPACK_FROM:
        _eliminate(a, len(a))
        return
    words = np.empty(3, np.int32)
    words[0], words[1], words[2] = _LOWER, len(a), 0
    _dpotrf(words.ctypes, words[1:].ctypes, a.ctypes, words[1:].ctypes, words[2:].ctypes)
    if words[2] > 0:
        a[words[2] - 1, words[2] - 1] = np.nan


@kernel("void(const f8[:,::1], i8[::1], f8[:,::1])")
def _gather(matrix: Floats, order: Ints, into: Floats) -> None:
    for i in range(len(into)):
        source, target, columns = matrix[order[i]], into[i, i:], order[i:]
        for j in range(len(target)):
            target[j] = source[np.uint64(columns[j])]  # unsigned: no test for a negative index


@kernel("void(f8[:,::1], i8, i8[::1], f8[:,::1])")
def _reordered_block(factor: Floats, start: int, columns: Ints, into: Floats) -> None:
    """R_bbᵀR_bb, with the block's columns taken in a new order."""
    size = len(columns)
    if size < _LAPACK_FROM:
        for i in range(size):
            for j in range(i, size):
                total = 0.0
                for k in range(start, min(columns[i], columns[j]) + 1):
                    total += factor[k, columns[i]] * factor[k, columns[j]]
                into[i, j] = total
        return
    block = np.empty((size, size))
    for k in range(size):
        for j in range(size):
            block[k, j] = factor[start + k, columns[j]] if columns[j] >= start + k else 0.0
    words, scalars = np.empty(3, np.int32), np.empty(2)
    words[0], words[1], words[2], scalars[0], scalars[1] = _LOWER, _PLAIN, size, 1.0, 0.0
    m, one, zero = words[2:].ctypes, scalars.ctypes, scalars[1:].ctypes
    _dsyrk(words.ctypes, words[1:].ctypes, m, m, one, block.ctypes, m, zero, into.ctypes, m)


@kernel("f8[:,::1](const f8[:,::1], i8[:,::1])")
def leading_logdets(matrix: Floats, orders: Ints) -> Floats:
    """Entry (r, k) is the log-determinant of the kernel on orders[r, :k], k = 0, ..., n."""
    rows, n = orders.shape
    result = np.empty((rows, n + 1))
    factor = np.empty((n, n))
    _gather(matrix, orders[0], factor)
    _factor(factor)
    rank = np.empty(n, np.int64)
    result[0, 0] = 0.0
    for k in range(n):
        result[0, k + 1] = result[0, k] + 2 * np.log(factor[k, k])
        rank[orders[0, k]] = k
    columns = np.empty(n, np.int64)
    for row in range(1, rows):
        result[row, 0] = 0.0
        start, reach = 0, -1
        for k in range(n):
            columns[k] = rank[orders[row, k]]
            reach = max(reach, columns[k])
            if reach > k:
                continue
            size = k + 1 - start
            if size > 1:
                if k + 1 < 1.6 * size:  # factoring from the top is then the less arithmetic
                    block, skip = np.empty((k, k)), start
                    _gather(matrix, orders[row, :k], block)
                else:
                    block, skip = np.empty((size, size)), 0
                    _reordered_block(factor, start, columns[start : k + 1], block)
                _factor(block)
                for i in range(size - 1):
                    pivot = block[skip + i, skip + i]
                    result[row, start + i + 1] = result[row, start + i] + 2 * np.log(pivot)
            result[row, k + 1] = result[0, k + 1]
            start = k + 1
    return result


@kernel("f8(const f8[:,::1], i8[::1])")
def logdet(matrix: Floats, members: Ints) -> float:
    """The log-determinant of one principal block; not finite unless it is positive definite."""
    factor = np.empty((len(members), len(members)))
    _gather(matrix, members, factor)
    _factor(factor)
    total = 0.0
    for k in range(len(members)):
        total += 2 * np.log(factor[k, k])
    return total


@kernel("f8[:,::1](const f8[:,::1], i8[::1], i8)")
def conditional(matrix: Floats, order: Ints, given: int) -> Floats:
    """The covariance of order[given:] conditional on order[:given]."""
    work = np.empty((len(order), len(order)))
    _gather(matrix, order, work)
    _eliminate(work, given)
    n = len(order) - given
    result = np.empty((n, n))
    for i in range(n):
        for j in range(i, n):
            result[i, j] = result[j, i] = work[given + i, given + j]
    return result
