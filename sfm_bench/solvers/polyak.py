"""The subgradient method with Polyak's step, h = (f^L(x) − target) / ‖g‖².

The target is the method's own lower bound, from a weighted mean of its subgradients.
"""

from collections.abc import Iterator

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Rule, descend
from sfm_bench.solvers.first_order.estimators import BoundingSubgradient
from sfm_bench.solvers.first_order.steps import projected


class _Polyak(Rule):
    def __init__(self, oracle: Oracle, estimator: BoundingSubgradient) -> None:
        self._oracle, self._estimator = oracle, estimator

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        excess = self._oracle.empty + float(g.dot(x)) - self._estimator.lower_bound
        self._estimator.finished = abs(excess) <= 4 * self._estimator.error
        self.step = max(excess, 0.0) / squared if squared else 0.0
        return projected(x, g, self.step)


def subgradient_polyak(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Step]:
    estimator = BoundingSubgradient(oracle)
    return descend(start, estimator, _Polyak(oracle, estimator))
