"""Noisy queries."""

from dataclasses import dataclass

import numpy as np

from sfm_bench.arrays import Floats


@dataclass(frozen=True)
class Noise:
    """Independent Gaussian noise on every answer, with standard deviation `level`."""

    level: float
    rng: np.random.Generator

    def add(self, values: Floats) -> Floats:
        return values + self.level * self.rng.standard_normal(values.shape)
