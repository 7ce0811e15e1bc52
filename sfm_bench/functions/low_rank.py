"""The log-determinant of ΦΦᵀ + δI, for Φ with r columns, at O(nr²) a chain.

det(δI + Φ_S Φ_Sᵀ) = δ^(|S| − r) det(δI + Φ_SᵀΦ_S), and each new element is a rank-one update of
the r × r matrix on the right. Its factor is updated by rotations, which stay accurate for tiny δ.
"""

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.functions.base import Family


class LowRankLogDet(Family):
    """f(S) = log det (ΦΦᵀ + ridge·I)_SS, where `features` is Φ."""

    def __init__(self, features: Floats, ridge: float) -> None:
        super().__init__(len(features))
        self._features, self._ridge = np.array(features, order="C"), ridge

    def value(self, mask: Mask) -> float:
        members = np.flatnonzero(mask)[None]
        return float(_chains(self._features, self._ridge, members)[0, -1]) if mask.any() else 0.0

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return _chains(self._features, self._ridge, orders)


@kernel("f8(f8[:,::1], f8[::1], f8[::1])", reassociate=True)
def _update(unit: Floats, pivots: Floats, v: Floats) -> float:
    """Add vvᵀ to UᵀDU by square-root-free rotations; the factor by which det grows."""
    weight = 1.0
    for k in range(len(v)):
        p = v[k]
        pivot = pivots[k] + weight * p * p
        keep, take = pivots[k] / pivot, weight * p / pivot
        pivots[k] = pivot
        weight *= keep
        row, rest = unit[k, k + 1 :], v[k + 1 :]
        for j in range(len(row)):
            row[j], rest[j] = keep * row[j] + take * rest[j], rest[j] - p * row[j]
    return 1 / weight


@kernel("f8(const f8[::1], f8, f8[:,::1], f8[::1], f8[::1])")
def _gain(feature: Floats, ridge: float, unit: Floats, pivots: Floats, spare: Floats) -> float:
    for j in range(len(spare)):
        spare[j] = feature[j]
    return float(np.log(ridge * _update(unit, pivots, spare)))


@kernel("f8[:,::1](const f8[:,::1], f8, i8[:,::1])")
def _chains(features: Floats, ridge: float, orders: Ints) -> Floats:
    """The first order is walked once. Where another departs from it, that one goes on from a copy
    of the factor, until the two have the same set again.
    """
    (rows, n), rank = orders.shape, features.shape[1]
    values, spare = np.empty((rows, n)), np.empty(rank)
    unit, pivots, total = np.zeros((rank, rank)), np.full(rank, ridge), 0.0
    places, apart = np.empty(len(features), np.int64), np.zeros((rows, n), np.bool_)
    for position in range(n):
        places[orders[0, position]] = position
    for position in range(n):
        for row in range(1, rows):
            reach = places[orders[row, position]]
            if reach > position and not (position and apart[row, position - 1]):
                own_unit, own_pivots, own, at = unit.copy(), pivots.copy(), total, position
                while reach > at:
                    own += _gain(features[orders[row, at]], ridge, own_unit, own_pivots, spare)
                    values[row, at], apart[row, at] = own, True
                    at += 1
                    reach = max(reach, places[orders[row, at]])
        total += _gain(features[orders[0, position]], ridge, unit, pivots, spare)
        for row in range(rows):
            if not apart[row, position]:
                values[row, position] = total
    return values
