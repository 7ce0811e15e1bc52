"""A concave term on each of some disjoint regions, which favours keeping each on one side."""

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.functions.base import Family, SetFunction


class SplitRegions(Family):
    """f(S) = weight · Σ_R |S∩R|·|R∖S|, where elements with equal `labels` make up a region R.

    The pairs are counted in integers, so a value is rounded only once.
    """

    def __init__(self, labels: ArrayLike, weight: float) -> None:
        super().__init__(np.size(labels))
        self.weight = checks.real("weight", weight, 0)
        _, regions, sizes = np.unique(np.ravel(labels), return_inverse=True, return_counts=True)
        self._regions: Ints = regions.astype(np.int64)
        # t members of a region make t·(lead − t) pairs. A contraction has some pairs already.
        self._lead: Ints = sizes.astype(np.int64)
        self._pairs = 0

    def _members(self, mask: Mask) -> Ints:
        return np.bincount(self._regions[mask], minlength=len(self._lead))

    def _split(self, members: Ints) -> int:
        return self._pairs + int(members @ (self._lead - members))

    def value(self, mask: Mask) -> float:
        return self.weight * self._split(self._members(mask))

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return _chains(self._regions, self._lead, self._pairs, self.weight, orders)

    def flip_costs(self, mask: Mask) -> Floats:
        slopes = (self._lead - 2 * self._members(mask))[self._regions]
        costs: Floats = self.weight * (np.where(mask, -slopes, slopes) - 1)
        return costs

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        regions, members = self._regions[~(inside | outside)], self._members(inside)
        rest = SplitRegions(regions, self.weight)
        lead = (self._lead - 2 * members)[np.unique(regions)]
        rest._seal(_lead=lead, _pairs=self._split(members))
        return rest


@kernel("f8[:,::1](const i8[::1], const i8[::1], i8, f8, i8[:,::1])")
def _chains(regions: Ints, lead: Ints, pairs: int, weight: float, orders: Ints) -> Floats:
    values = np.empty(orders.shape)
    for row in range(len(orders)):
        gains, total = lead - 1, pairs
        for position in range(len(regions)):
            region = regions[orders[row, position]]
            total += gains[region]
            gains[region] -= 2
            values[row, position] = weight * total
    return values
