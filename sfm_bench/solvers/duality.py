"""Edmonds' duality: every s in the base polytope gives min f ≥ f(∅) + Σ min(s_i, 0)."""

import math

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.oracles.oracle import Oracle

_ROUNDING = 16 * np.finfo(float).eps


@kernel("f8(f8[::1])", reassociate=True)
def negative_part(s: Floats) -> float:
    total = 0.0
    for entry in s:
        total += min(entry, 0.0)
    return total


def rounding_of(vertex: Floats, empty: float) -> float:
    """How far a bound built from vertices like this one may be off through rounding alone."""
    return float(_ROUNDING * math.sqrt(len(vertex)) * (np.abs(vertex).sum() + abs(empty)))


class Bounds:
    """The best set that a solver has seen along its chains, and its best lower bound."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self.lower, self.upper = -math.inf, math.inf
        self.x: Floats = np.zeros(oracle.n)  # the best set, as a corner of the cube
        self._rounding = 0.0

    def vertex(self, x: Floats) -> Floats:
        """The vertex of the base polytope that lies furthest along x: n queries."""
        empty = self._oracle.empty
        orders: Ints = descending(np.ascontiguousarray(x[None]))
        values = self._oracle.chain(orders[0])
        vertex: Floats = gains(orders, values[None], empty)[0]
        if self.upper == math.inf:
            self.upper, self._rounding = empty, rounding_of(vertex, empty)
        position = int(values.argmin())
        if values[position] < self.upper:
            self.upper, self.x = float(values[position]), np.zeros(len(x))
            self.x[orders[0, : position + 1]] = 1.0
        return vertex

    def raise_lower(self, s: Floats) -> None:
        self.lower = max(self.lower, self._oracle.empty + negative_part(s))

    def closed(self, tolerance: float = 0.0) -> bool:
        return self.upper - self.lower <= max(tolerance, self._rounding)
