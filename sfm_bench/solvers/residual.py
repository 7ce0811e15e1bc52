"""Residual feedback: one evaluation of the extension a round, less that of the round before.

After Zhang, Zhou, Ji and Zavlanos, "Boosting One-Point Derivative-Free Online Optimization via
Residual Feedback". Ours is a variant: it is applied to the Lovász extension with Gaussian
directions, the first round only records its value, and the default step needs no constants.
"""

from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, descend
from sfm_bench.solvers.first_order.steps import Stepping, number_or


class Residual(Estimator):
    """(f_k^L(x_k + μu_k) − f_{k−1}^L(x_{k−1} + μu_{k−1}))/μ · u_k.

    The earlier value does not depend on u_k, so the mean is the gradient of E f_k^L(x_k + μu).
    """

    def __init__(self, oracle: Oracle, rng: np.random.Generator, mu: float) -> None:
        self._oracle, self._rng, self.mu = oracle, rng, mu
        self._last: float | None = None

    def __call__(self, x: Floats) -> Floats:
        u = self._rng.standard_normal(len(x))
        value = self._oracle.extension(x + self.mu * u)
        rise, self._last = 0.0 if self._last is None else value - self._last, value
        return rise / self.mu * u


def online_residual(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    step: float | str,
    schedule: str,
    reach: float,
    mu: float,
) -> Iterator[Step]:
    rule = Stepping(number_or("solver.step", step, "auto"), schedule, reach).rule()
    return descend(start, Residual(oracle, rng, checks.positive("solver.mu", mu)), rule)
