"""What is known about a function's minimum."""

import math
from dataclasses import dataclass

from sfm_bench.arrays import Mask


@dataclass(frozen=True)
class Optimum:
    """The best set found, its value `upper`, and a bound `lower` on every set's value."""

    set: Mask
    upper: float
    lower: float
    certified: bool  # whether the two meet
    how: str  # the certificate, or why there is none
    tolerance: float = 0.0  # values this close cannot be told apart
    centre: float = math.nan  # the value from which relative gaps are measured: see `scale`

    @property
    def value(self) -> float:
        """The minimum; NaN unless it is certified."""
        return self.upper if self.certified else math.nan

    @property
    def scale(self) -> float:
        """The unit of relative gaps."""
        return self.gap(self.centre)

    def gap(self, value: float) -> float:
        gap = value - self.value
        return 0.0 if gap <= self.tolerance else gap

    def refuted_by(self, value: float) -> bool:
        return value < self.lower - 4 * self.tolerance - 1e-14 * abs(value)

    def withdrawn(self, why: str) -> "Optimum":
        return Optimum(self.set, self.upper, -math.inf, False, why, self.tolerance)
