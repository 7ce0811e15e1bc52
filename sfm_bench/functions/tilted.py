"""A fixed function plus a modular term, as in each round of a stream whose weights move."""

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import Combination, SetFunction, as_vector
from sfm_bench.functions.modular import rounding_of_sum
from sfm_bench.functions.shortcuts import is_plain


class Tilted(Combination):
    """f(S) = copies·g(S) + Σ_{i∈S} weights[i].

    Unlike a `Sum`, those of one g add up to another, so a stream's total costs one chain of g.
    """

    def __init__(self, g: SetFunction, weights: Floats, copies: int = 1) -> None:
        super().__init__(g.n, g)
        self._g, self._copies = g, copies
        self._weights = as_vector("weights", weights, self.n)

    def value(self, mask: Mask) -> float:
        return self._copies * self._g(mask) + float(self._weights[mask].sum())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        tilt: Floats = self._weights[orders].cumsum(axis=1)
        return self._copies * self._g.chains(orders, wanted) + tilt

    def flip_costs(self, mask: Mask) -> Floats:
        costs: Floats = self._copies * self._g.flip_costs(mask)
        return costs + np.where(mask, -self._weights, self._weights)

    @property
    def rounding(self) -> float:
        return self._copies * self._g.checked_rounding + rounding_of_sum(self._weights, 0.0)

    def plus(self, other: SetFunction) -> SetFunction | None:
        if is_plain(other, Tilted) and other._g is self._g:
            return Tilted(self._g, self._weights + other._weights, self._copies + other._copies)
        return None
