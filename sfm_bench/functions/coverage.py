"""Concave costs on a bipartite graph, as in the selection of a speech corpus."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask, as_array
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Family, SetFunction, as_vector
from sfm_bench.functions.modular import rounding_of_sum
from sfm_bench.names import aligned, row_names


class Coverage(Family):
    """f(S) = Σ_w (Σ_{i∈S} counts[i, w])^power + Σ_{i∈S} weights[i].

    `counts` is dense or sparse. Power 0 counts the columns that S touches.
    """

    def __init__(
        self, counts: Any, weights: ArrayLike | None = None, *, power: float = 0.5
    ) -> None:
        matrix = as_array("counts", counts, sparse=True)
        if matrix.ndim != 2:
            raise InputError(f"counts must have a row for each element, not shape {matrix.shape}")
        self._counts = csr_array(matrix, dtype=np.float64, copy=True)
        super().__init__(self._counts.shape[0])
        self._counts.sum_duplicates()
        self._counts.eliminate_zeros()
        if not (np.isfinite(self._counts.data) & (self._counts.data > 0)).all():
            raise InputError("counts must be finite and not negative")
        self._starts = self._counts.indptr.astype(np.int64)
        self._words = self._counts.indices.astype(np.int64)
        self.power = checks.real("power", power, 0, 1)
        weights, self.element_names = aligned("the weights", weights, row_names(counts))
        self.weights = as_vector("weights", weights, self.n)
        # Of a contraction: the totals of the fixed rows, and what those cost in other columns.
        self._covered, self._offset = np.zeros(self._counts.shape[1]), 0.0
        self._rounding = rounding_of_sum(self.weights, 0.0)

    def _totals(self, mask: Mask) -> Floats:
        totals: Floats = self._covered + mask.astype(np.float64) @ self._counts
        return totals

    def _cost(self, totals: Floats) -> float:
        return float((totals[totals > 0] ** self.power).sum())

    def value(self, mask: Mask) -> float:
        return self._offset + self._cost(self._totals(mask)) + float(self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return self._rounding

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        """It keeps the free rows, and the columns whose cost they can change."""
        free, totals = np.flatnonzero(~(inside | outside)), self._totals(inside)
        rows, kept = self._counts[free], np.zeros(len(totals), bool)
        kept[rows.indices] = True
        if not self.power:
            kept &= totals == 0
        rest = Coverage(rows[:, np.flatnonzero(kept)], self.weights[free], power=self.power)
        offset = self._offset + self._cost(totals[~kept]) + float(self.weights[inside].sum())
        rest._seal(_offset=offset, _covered=totals[kept], _rounding=self._rounding)
        return rest

    def flip_costs(self, mask: Mask) -> Floats:
        rows, signs = np.repeat(np.arange(self.n), np.diff(self._starts)), np.where(mask, -1.0, 1.0)
        before = self._totals(mask)[self._words]
        totals = np.array([before, (before + signs[rows] * self._counts.data).clip(0)])
        costs = np.where(totals > 0, totals**self.power, 0.0)
        changes: Floats = np.bincount(rows, costs[1] - costs[0], self.n) + signs * self.weights
        return changes

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        matrix = self._starts, self._words, self._counts.data
        return _chains(*matrix, self._covered, self._offset, self.power, self.weights, orders)


@kernel(
    "f8[:,::1](const i8[::1], const i8[::1], const f8[::1], const f8[::1], f8, f8, "
    "const f8[::1], i8[:,::1])"
)
def _chains(
    starts: Ints,
    words: Ints,
    counts: Floats,
    covered: Floats,
    offset: float,
    power: float,
    weights: Floats,
    orders: Ints,
) -> Floats:
    values, paid = np.empty(orders.shape), np.zeros(len(covered))
    for word in range(len(covered)):
        if covered[word] > 0:
            paid[word] = np.sqrt(covered[word]) if power == 0.5 else covered[word] ** power
            offset += paid[word]
    for row in range(len(orders)):
        totals, costs, value = covered.copy(), paid.copy(), offset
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


class Vocabulary(Family):
    """f(S) = price·(how many columns of `counts` S touches)^power + Σ_{i∈S} weights[i]."""

    def __init__(self, counts: Any, weights: ArrayLike | None, price: float, power: float) -> None:
        self._words = Coverage(counts, power=0.0)
        super().__init__(self._words.n)
        self._price, self._power = checks.real("price", price, 0), checks.real("power", power, 0, 1)
        self.weights = as_vector("weights", weights, self.n)

    def _cost(self, words: Floats) -> Floats:
        return np.where(words > 0, self._price * words**self._power, 0.0)

    def value(self, mask: Mask) -> float:
        return float(self._cost(np.array(self._words.value(mask))) + self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, 0.0)

    def flip_costs(self, mask: Mask) -> Floats:
        words = np.array(self._words.value(mask))
        change = self._cost(words + self._words.flip_costs(mask)) - self._cost(words)
        costs: Floats = change + np.where(mask, -self.weights, self.weights)
        return costs

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values: Floats = self._cost(self._words.chains(orders)) + self.weights[orders].cumsum(
            axis=1
        )
        return values
