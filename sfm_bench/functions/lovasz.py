"""The Lovász extension on all of ℝⁿ, and rounding.

With x sorted downwards along an order, and g the gains of f along that order,
f^L(x) = f(∅) + g·x and g is a subgradient at x. Ties in x go to the lower index first.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.errors import FunctionError
from sfm_bench.functions.base import SetFunction, prefix, show

INSERTION_SORT_UP_TO = 96
_MOVES_PER_ENTRY = 4  # beyond which sorting afresh is faster than inserting


@kernel("i8[:,::1](f8[:,::1])")
def insertion_sort(points: Floats) -> Ints:
    rows, n = points.shape
    orders = np.empty((rows, n), np.int64)
    for row in range(rows):
        x, order = points[row], orders[row]
        for position in range(n):  # later rows are probes near the first, so nearly sorted
            i = orders[0, position] if row else position
            at = position
            while at > 0 and (
                x[order[at - 1]] < x[i] or (x[order[at - 1]] == x[i] and order[at - 1] > i)
            ):
                order[at] = order[at - 1]
                at -= 1
            order[at] = i
    return orders


@kernel("i8(f8)")
def _place(entry: float) -> int:
    """An integer that rises as the entry falls. It is the same for 0 and −0."""
    bits = np.float64(0.0 - entry).view(np.int64)
    return int(bits ^ ((bits >> 63) & (2**63 - 1)))


@kernel("i8[:,::1](f8[:,::1], i8)")
def _keys(points: Floats, width: int) -> Ints:
    """Each entry's `_place`, with its index in place of the last `width` bits."""
    keys = np.empty(points.shape, np.int64)
    for row in range(len(points)):
        for i in range(points.shape[1]):
            keys[row, i] = _place(points[row, i]) >> width << width | i
    return keys


@kernel("b1(f8[:,::1], i8[:,::1], i8)")
def _settle(points: Floats, keys: Ints, width: int) -> bool:
    """Turn sorted keys into orders. False if too many entries differ in their last bits alone."""
    rows, n = points.shape
    low, moves = (1 << width) - 1, 0
    for row in range(rows):
        x, order, before = points[row], keys[row], ~keys[row, 0]
        for position in range(n):
            key, at = order[position], position
            i = key & low
            if (key ^ before) >> width == 0:
                while at > 0 and x[np.uint64(order[at - 1])] < x[np.uint64(i)]:
                    order[at] = order[at - 1]
                    at -= 1
                moves += position - at
                if moves > _MOVES_PER_ENTRY * points.size:
                    return False
            order[at], before = i, key
    return True


@kernel("void(f8[:,::1], i8[:,::1])")
def _settle_ties(points: Floats, orders: Ints) -> None:
    """Put equal entries in index order: with a quick sort, faster than a stable one."""
    rows, n = points.shape
    for row in range(rows):
        x, order = points[row], orders[row]
        run_of, free = np.empty(n, np.int64), np.arange(n)
        run = 0
        for position in range(n):
            if x[order[position]] != x[order[run]]:
                run = position
            run_of[order[position]] = run
        for i in range(n):
            order[free[run_of[i]]] = i
            free[run_of[i]] += 1


def descending(points: Floats) -> Ints:
    """For each row, the order that sorts it downwards.

    NumPy sorts integers several times as fast as it finds the order of floats.
    """
    if points.shape[1] <= INSERTION_SORT_UP_TO:
        return insertion_sort(points)
    width = points.shape[1].bit_length()
    orders = _keys(points, width)
    orders.sort()
    if not _settle(points, orders, width):
        orders = np.argsort(-points, axis=1)
        _settle_ties(points, orders)
    return orders


@kernel("f8[:,::1](i8[:,::1], f8[:,::1], f8)")
def gains(orders: Ints, values: Floats, empty: float) -> Floats:
    """Each element's gain along each chain: vertices of the base polytope."""
    result = np.empty(values.shape)
    for row in range(len(values)):
        before = empty
        for position in range(values.shape[1]):
            result[row, orders[row, position]] = values[row, position] - before
            before = values[row, position]
    return result


def require_finite(orders: Ints, values: Floats) -> None:
    """Name the first set at which a fast chain is not a finite number."""
    if not np.isfinite(values).all():
        row, position = np.argwhere(~np.isfinite(values))[0]
        shown = "NaN" if np.isnan(values[row, position]) else values[row, position]
        raise FunctionError(
            f"the function's chain gave {shown}, not a finite number, "
            f"on the set {show(prefix(orders[row], position + 1))}"
        )


class LevelSets:
    """f on the n + 1 level sets of a point x, from one chain and off any meter."""

    def __init__(self, f: SetFunction, x: Floats, empty: float | None = None) -> None:
        self.x = np.array(x, dtype=np.float64)
        orders = descending(self.x[None])
        chain = f.chains(orders)
        require_finite(orders, chain)
        self.order: Ints = orders[0]
        self.values: Floats = np.concatenate(
            ([f(np.zeros(f.n, bool)) if empty is None else empty], chain[0])
        )

    @property
    def extension(self) -> float:
        """f^L(x); on the cube, the mean of f over the threshold of `threshold_set`."""
        edges = np.concatenate(([1.0], self.x[self.order], [0.0]))
        return float((edges[:-1] - edges[1:]) @ self.values)

    @property
    def subgradient(self) -> Floats:
        result: Floats = gains(self.order[None], self.values[None, 1:], self.values[0])[0]
        return result

    @property
    def best_set(self) -> Mask:
        """The level set of least value, which on the cube is at most f^L(x). Ties stay whole."""
        whole = np.concatenate(([True], np.diff(self.x[self.order]) < 0, [True]))
        return prefix(self.order, int(np.where(whole, self.values, np.inf).argmin()))

    def at_threshold(self, threshold: float) -> float:
        """f of `threshold_set`."""
        return float(self.values[np.count_nonzero(threshold_set(self.x, threshold))])


def threshold_set(x: Floats, threshold: float) -> Mask:
    """The paper's rounding, for a threshold drawn uniformly from [0, 1]."""
    return x > threshold
