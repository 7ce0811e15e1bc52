"""An oracle whose answers are off in their last digits, as another processor's may be."""

from typing import Any

import numpy as np

from sfm_bench.oracles.oracle import Environment, Oracle

_ODD = np.uint64(0x9E3779B97F4A7C15)


class Nudged(Oracle):
    """Equal answers stay equal, since a processor rounds one computation in one way."""

    def __init__(self, n: int, environment: Environment, size: float) -> None:
        super().__init__(n, environment)
        self._size = size

    def nudge(self, answer: Any) -> Any:
        values = np.array(answer, np.float64, ndmin=1)
        errors = (values.view(np.uint64) * _ODD) / 2.0**63 - 1
        return (values * (1 + self._size * errors)).reshape(np.shape(answer))

    def _told(self, values: Any) -> Any:
        return self.nudge(super()._told(values))

    def value(self, mask: Any) -> float:
        return float(self.nudge(super().value(mask)))

    def slopes(self, *arguments: Any, **options: Any) -> Any:
        return self.nudge(super().slopes(*arguments, **options))
