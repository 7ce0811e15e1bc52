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


@kernel("f8[:,::1](const f8[:,::1], f8, i8[:,::1])")
def _chains(features: Floats, ridge: float, orders: Ints) -> Floats:
    rank = features.shape[1]
    values, v = np.empty(orders.shape), np.empty(rank)
    for row in range(len(orders)):
        unit, pivots, total = np.zeros((rank, rank)), np.full(rank, ridge), 0.0
        for position in range(orders.shape[1]):
            for j in range(rank):
                v[j] = features[orders[row, position], j]
            total += np.log(ridge * _update(unit, pivots, v))
            values[row, position] = total
    return values
