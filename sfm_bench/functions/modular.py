"""Modular functions, and Iwata's test function: a modular one plus a concave one of the size."""

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import Family, SetFunction, as_vector


class Modular(Family):
    """f(S) = offset + Σ_{i∈S} weights[i]."""

    def __init__(self, weights: ArrayLike, offset: float = 0.0) -> None:
        super().__init__(np.size(weights))
        self.weights = as_vector("weights", weights, self.n)
        self.offset = checks.real("offset", offset)

    def value(self, mask: Mask) -> float:
        return self.offset + float(self.weights[mask].sum())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values: Floats = self.offset + self.weights[orders].cumsum(axis=1)
        return values

    def end_gains(self) -> tuple[Floats, Floats]:
        return self.weights, self.weights

    def plus(self, other: SetFunction) -> SetFunction | None:
        if type(self) is Modular and type(other) is Modular:
            return Modular(self.weights + other.weights, self.offset + other.offset)
        return None


class Iwata(Family):
    """f(S) = |S|(n − |S|) − Σ_{j∈S} (5j − 2n), with j counted from 1."""

    def __init__(self, n: int) -> None:
        super().__init__(n)
        sizes = np.arange(1.0, self.n + 1)
        self._concave = sizes * (self.n - sizes)
        self._weights = 2 * self.n - 5 * sizes

    def value(self, mask: Mask) -> float:
        size = int(mask.sum())
        return size * (self.n - size) + float(self._weights[mask].sum())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values: Floats = self._concave + self._weights[orders].cumsum(axis=1)
        return values
