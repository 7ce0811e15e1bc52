"""Stochastic subgradient descent from a few values of a chain.

A variant of Ito, "Submodular Function Minimization with Noisy Evaluation Oracle" (2019). Each step
measures the gains of some elements, drawn uniformly, along the order of x, and scales them up to an
estimate of the subgradient that stays unbiased under noise of mean 0. The answer is a mean iterate.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, averaged, descend
from sfm_bench.solvers.first_order.steps import Normalised


class SampledGains(Estimator):
    def __init__(self, oracle: Oracle, rng: np.random.Generator, count: int) -> None:
        self._oracle, self._rng, self._count = oracle, rng, count

    def __call__(self, x: Floats) -> Floats:
        chain, g = self._oracle.partial(descending(x[None])[0]), np.zeros(len(x))
        positions = self._rng.choice(len(x), self._count, replace=False)
        if not positions.all():  # one noisy f(∅), kept for the whole run, would bias every step
            chain.values[0] = self._oracle.value(np.zeros(len(x), bool))
        g[chain.order[positions]] = chain.gains(positions) * (len(x) / self._count)
        return g


def noisy_sgd(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, share: float, reach: float
) -> Iterator[Step]:
    count = math.ceil(checks.positive("solver.share", share, 1) * oracle.n)
    rule = Normalised(checks.positive("solver.reach", reach))
    return averaged(oracle, descend(start, SampledGains(oracle, rng, count), rule))
