"""Concave over modular on a bipartite graph, as in the selection of a speech corpus."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Family, as_vector
from sfm_bench.functions.modular import rounding_of_sum


class Coverage(Family):
    """f(S) = Σ_w (Σ_{i∈S} counts[i, w])^power + Σ_{i∈S} weights[i].

    `counts` is dense or sparse. Power 0 counts the columns that S touches.
    """

    def __init__(
        self, counts: Any, weights: ArrayLike | None = None, *, power: float = 0.5
    ) -> None:
        self._counts = csr_array(counts, dtype=np.float64, copy=True)
        super().__init__(self._counts.shape[0])
        self._counts.sum_duplicates()
        self._counts.eliminate_zeros()
        if not (np.isfinite(self._counts.data) & (self._counts.data > 0)).all():
            raise InputError("counts must be finite and not negative")
        self._starts = self._counts.indptr.astype(np.int64)
        self._words = self._counts.indices.astype(np.int64)
        self.power = checks.real("power", power, 0, 1)
        self.weights = as_vector("weights", weights, self.n)

    def value(self, mask: Mask) -> float:
        totals = mask.astype(np.float64) @ self._counts
        return float((totals[totals > 0] ** self.power).sum() + self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, 0.0)

    def flip_costs(self, mask: Mask) -> Floats:
        rows, signs = np.repeat(np.arange(self.n), np.diff(self._starts)), np.where(mask, -1.0, 1.0)
        before = (mask.astype(np.float64) @ self._counts)[self._words]
        totals = np.array([before, (before + signs[rows] * self._counts.data).clip(0)])
        costs = np.where(totals > 0, totals**self.power, 0.0)
        changes: Floats = np.bincount(rows, costs[1] - costs[0], self.n) + signs * self.weights
        return changes

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        counts, width = self._counts.data, self._counts.shape[1]
        return _chains(self._starts, self._words, counts, width, self.power, self.weights, orders)


@kernel("f8[:,::1](i8[::1], i8[::1], f8[::1], i8, f8, f8[::1], i8[:,::1])")
def _chains(
    starts: Ints,
    words: Ints,
    counts: Floats,
    width: int,
    power: float,
    weights: Floats,
    orders: Ints,
) -> Floats:
    values = np.empty(orders.shape)
    for row in range(len(orders)):
        totals, costs, value = np.zeros(width), np.zeros(width), 0.0
        for position in range(len(weights)):
            i = orders[row, position]
            value += weights[i]
            for entry in range(starts[i], starts[i + 1]):
                word = words[entry]
                totals[word] += counts[entry]
                cost = np.sqrt(totals[word]) if power == 0.5 else totals[word] ** power
                value += cost - costs[word]
                costs[word] = cost
            values[row, position] = value
    return values
