"""Modular functions, and Iwata's test function: a modular one plus a concave one of the size."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask, as_array
from sfm_bench.functions.base import Family, SetFunction, as_vector
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.names import aligned


def rounding_of_sum(weights: Floats, offset: float, passing: Floats | None = None) -> float:
    """How far a running sum of weights may be off, if `passing` terms also come and go in it.

    Positive weights show in the value itself. Whole numbers that add up to less than 2⁵³ are exact.
    """
    terms = np.concatenate((weights, [offset], [] if passing is None else passing))
    if np.abs(terms).sum() < 2**53 and (terms == np.floor(terms)).all():
        return 0.0
    hidden = -float(terms[terms < 0].sum()) + (0.0 if passing is None else float(passing.sum()))
    return 2**-48 * hidden


class Modular(Family):
    """f(S) = offset + Σ_{i∈S} weights[i]."""

    def __init__(self, weights: ArrayLike, offset: float = 0.0) -> None:
        weights, self.element_names = aligned("the weights", weights, None)
        weights = as_array("weights", weights)
        super().__init__(np.size(weights))
        self.weights = as_vector("weights", weights, self.n)
        self.offset = checks.real("offset", offset)

    def value(self, mask: Mask) -> float:
        return math.fsum([self.offset, *self.weights[mask].tolist()])

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values: Floats = self.offset + self.weights[orders].cumsum(axis=1)
        return values

    def end_gains(self) -> tuple[Floats, Floats]:
        return self.weights, self.weights

    def flip_costs(self, mask: Mask) -> Floats:
        return np.where(mask, -self.weights, self.weights)

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, self.offset)

    def plus(self, other: SetFunction) -> SetFunction | None:
        if is_plain(other, Modular):
            return Modular(self.weights + other.weights, self.offset + other.offset)
        return None

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        return Modular(self.weights[~(inside | outside)], self.value(inside))


class Iwata(Family):
    """f(S) = |S|(n − |S|) − Σ_{j∈S} (5j − 2n), with j counted from 1."""

    def __init__(self, n: int) -> None:
        super().__init__(n)
        sizes = np.arange(1.0, self.n + 1)
        self._concave = sizes * (self.n - sizes)
        self._weights = 2 * self.n - 5 * sizes
        self._offset = 0.0

    def value(self, mask: Mask) -> float:
        size = int(mask.sum())
        return self._offset + size * (self.n - size) + float(self._weights[mask].sum())

    def flip_costs(self, mask: Mask) -> Floats:
        slopes = self.n - 2 * int(mask.sum()) + self._weights
        costs: Floats = np.where(mask, -slopes, slopes) - 1
        return costs

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        weights = self._weights[~(inside | outside)] + (int(outside.sum()) - int(inside.sum()))
        rest, offset = Iwata(len(weights)), self.value(inside)
        rest._seal(_weights=weights, _offset=offset, _concave=rest._concave + offset)
        return rest

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values: Floats = self._concave + self._weights[orders].cumsum(axis=1)
        return values
