"""Difference quotients of the Lovász extension that do not drown in rounding.

Take chains at points x + μw_r with gains g_r. Then (f^L(x + μw_r) − g_0·x) / μ equals
w_r·g_r + (g_r − g_0)·x / μ. The gains g_r and g_0 differ only inside blocks of positions where the
orders do, have equal sums over each block, and x varies by O(μ) within one. Measuring x from the
block's first entry thus cancels the division by μ before any large number is formed.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.functions.lovasz import INSERTION_SORT_UP_TO, descending, insertion_sort

FORWARD, BACKWARD, CENTRAL = 0, 1, 2


@kernel("f8[:,::1](f8[::1], f8[:,::1], f8, i8)")
def probe_points(x: Floats, directions: Floats, mu: float, kind: int) -> Floats:
    """x and then x + μu or x − μu; or, for the central oracle, each x + μu and each x − μu."""
    samples, n = directions.shape
    points = np.empty((2 * samples if kind == CENTRAL else samples + 1, n))
    for row in range(len(points)):
        if kind == CENTRAL:
            step, sample = (mu, row) if row < samples else (-mu, row - samples)
        else:
            step, sample = 0.0 if row == 0 else mu if kind == FORWARD else -mu, max(row - 1, 0)
        for i in range(n):
            points[row, i] = x[i] + step * directions[sample, i]
    return points


@kernel("void(i8[:,::1], b1[:,::1])")
def _mark_new(orders: Ints, new: Mask) -> None:
    rows, n = orders.shape
    rank = np.empty(n, np.int64)
    for position in range(n):
        rank[orders[0, position]], new[0, position] = position, True
    for row in range(1, rows):
        reach = -1
        for position in range(n):
            reach = max(reach, rank[orders[row, position]])
            new[row, position] = reach > position


@kernel("i8[:,::1](f8[::1], f8[:,::1], f8, i8, b1[:,::1])")
def _short_orders(x: Floats, directions: Floats, mu: float, kind: int, new: Mask) -> Ints:
    orders = insertion_sort(probe_points(x, directions, mu, kind))
    _mark_new(orders, new)
    return orders


def probe_orders(x: Floats, directions: Floats, mu: float, kind: int) -> tuple[Ints, Mask]:
    """The orders of `probe_points`, and which of their level sets are new.

    Those are all of the first order's, and those of the others that it lacks.
    """
    samples, n = directions.shape
    new = np.empty((2 * samples if kind == CENTRAL else samples + 1, n), bool)
    if n <= INSERTION_SORT_UP_TO:  # in one call, since here a call costs as much as its work
        return _short_orders(x, directions, mu, kind, new), new
    orders = descending(probe_points(x, directions, mu, kind))
    _mark_new(orders, new)
    return orders, new


@kernel("f8(f8[:,::1], b1[:,::1])")
def share(values: Floats, new: Mask) -> float:
    """Give every set that is not new the first chain's value. Returns what `least` does."""
    low = np.inf
    for row in range(len(values)):
        for position in range(values.shape[1]):
            if not new[row, position]:
                values[row, position] = values[0, position]
            low = min(low, values[row, position])
            if not np.isfinite(values[row, position]):
                return np.nan
    return low


@kernel("f8(f8[:,::1])")
def least(values: Floats) -> float:
    """The least value; NaN if any is not finite."""
    low = np.inf
    for value in values.flat:
        if not np.isfinite(value):
            return np.nan
        low = min(low, value)
    return low


@kernel("f8[::1](f8[::1], f8[:,::1], f8, i8, i8[:,::1], f8[:,::1], b1[:,::1], f8)")
def quotients(
    x: Floats,
    directions: Floats,
    mu: float,
    kind: int,
    orders: Ints,
    values: Floats,
    new: Mask,
    empty: float,
) -> Floats:
    """The slope along each direction, from the shared chains at `probe_points`."""
    samples, n = directions.shape
    slopes = np.zeros(samples)
    for row in range(0 if kind == CENTRAL else 1, len(orders)):
        sample = row % samples if kind == CENTRAL else row - 1
        ahead = kind == FORWARD or (kind == CENTRAL and row < samples)
        linear, bend, start = 0.0, 0.0, 0
        before, base_before = empty, empty
        for k in range(n):
            gain, base_gain = values[row, k] - before, values[0, k] - base_before
            before, base_before = values[row, k], values[0, k]
            linear += directions[sample, orders[row, k]] * gain
            if row > 0 and (new[row, k] or start < k):
                origin = x[orders[0, start]]
                bend += (x[orders[row, k]] - origin) * gain - (x[orders[0, k]] - origin) * base_gain
            if not new[row, k]:
                start = k + 1
        slope = linear + bend / mu if ahead else linear - bend / mu
        slopes[sample] += slope / 2 if kind == CENTRAL else slope
    return slopes
