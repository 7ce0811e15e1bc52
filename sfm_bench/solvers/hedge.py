"""Exponential weights over a few experts, with no rate to set.

With r the losses less their weighted mean, an update is V ← 0.99·V + p·r², p ∝ p·exp(−2r/√V), and
then a small uniform share, which lets an expert that was once bad return (Herbster and Warmuth's
fixed share). So the units and the offset of the losses cancel.
"""

import math
from collections.abc import Sequence

import numpy as np

from sfm_bench.arrays import Floats

_RATE, _KEPT, _SHARE = 2.0, math.sqrt(0.99), 1e-3


class Hedge:
    def __init__(self, odds: Sequence[float]) -> None:
        self.weights, self._spread = np.array(odds) / sum(odds), 0.0

    def update(self, losses: Floats) -> None:
        excess, weights = losses - losses.min(), self.weights
        deviations = np.sqrt(weights) * (excess - weights @ excess)
        self._spread = math.hypot(_KEPT * self._spread, *deviations.tolist())
        if self._spread:
            weights = weights * np.exp(-_RATE * (excess / self._spread))
            self.weights = (1 - _SHARE) * weights / weights.sum() + _SHARE / len(weights)
