"""Simultaneous perturbation stochastic approximation, on the Lovász extension.

Spall, "Implementation of the Simultaneous Perturbation Algorithm for Stochastic Optimization"
(1998): a central difference along random signs, with his exponents for the step and the width. He
sets the step's constant from trial estimates; here it follows the size of all estimates so far.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, Rule, averaged, descend
from sfm_bench.solvers.first_order.steps import projected

_STEP_DECAY, _WIDTH_DECAY = 0.602, 0.101
_STABILITY = 100  # Spall's A: a tenth of the iterations in a budget of 2,000 chains


class Perturbation(Estimator):
    def __init__(self, oracle: Oracle, rng: np.random.Generator, width: float, reuse: bool) -> None:
        self._oracle, self._rng, self._width, self._reuse = oracle, rng, width, reuse
        self._count = 0

    def __call__(self, x: Floats) -> Floats:
        self._count += 1
        self.mu = self._width / self._count**_WIDTH_DECAY
        signs = 2.0 * self._rng.integers(2, size=(1, len(x))) - 1
        g: Floats = self._oracle.slopes(x, signs, self.mu, "central", reuse=self._reuse) @ signs
        return g


class _Gain(Rule):
    """a / (k + A)^0.602, with an a for which the usual estimate first moves x_i by `move`."""

    def __init__(self, move: float) -> None:
        self._move, self._count, self._total = move, 0, 0.0

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._count, self._total = self._count + 1, self._total + squared / len(x)
        usual = math.sqrt(self._total / self._count)
        decay = ((1 + _STABILITY) / (self._count + _STABILITY)) ** _STEP_DECAY
        self.step = self._move * decay / usual if usual else 0.0
        return projected(x, g, self.step)


def spsa(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    move: float,
    width: float,
    reuse: bool,
) -> Iterator[Step]:
    width, reuse = checks.positive("solver.width", width), checks.flag("solver.reuse", reuse)
    rule = _Gain(checks.positive("solver.move", move))
    return averaged(oracle, descend(start, Perturbation(oracle, rng, width, reuse), rule))
