"""Zeroth-order descent with nothing to tune.

It differs from Algorithm 1 in its directions and its step. The directions are coordinate axes,
taken in sweeps of random order: being orthogonal, no slope leaks into another coordinate as noise.
Each coordinate has its own AdaGrad step (Duchi, Hazan and Singer), so the function's scale, and
each element's, cancels. Random orthogonal directions took about 1.5 times the queries. Remembering
slopes, momentum, averaging and skipping coordinates that rest on a bound gained little or lost.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, Rule, descend
from sfm_bench.solvers.first_order.steps import projected

# Lengths are in units of the cube's side, so none of these depends on the function.
_MOST_SAMPLES = 16
_FIRST_MU, _SWEEPS_TO_SHRINK = 0.1, 25
_JITTER = 0.01  # times μ
_REACH, _POOLING = 0.5, 0.3


class _Axes(Estimator):
    """Slopes along the next few axes of a sweep; the other entries are 0."""

    def __init__(self, oracle: Oracle, rng: np.random.Generator, reuse: bool) -> None:
        self._oracle, self._rng, self._reuse = oracle, rng, reuse
        self._samples = min(max(1, round(oracle.n / 4)), _MOST_SAMPLES)
        self._sweep, self._sweeps = np.zeros(0, np.int64), 0

    def __call__(self, x: Floats) -> Floats:
        if not len(self._sweep):
            self.mu = _FIRST_MU / math.sqrt(1 + self._sweeps / _SWEEPS_TO_SHRINK)
            self._sweep, self._sweeps = self._rng.permutation(len(x)), self._sweeps + 1
        axes, self._sweep = self._sweep[: self._samples], self._sweep[self._samples :]
        directions = np.zeros((len(axes), len(x)))
        directions[np.arange(len(axes)), axes] = np.copysign(1, self._rng.random(len(axes)) - 0.5)
        # At a tie every single axis can point uphill though a group does not, so ties are broken.
        base = x + _JITTER * self.mu * self._rng.standard_normal(len(x))
        g: Floats = self._oracle.slopes(base, directions, self.mu, reuse=self._reuse) @ directions
        return g


class _PerCoordinate(Rule):
    """AdaGrad, with a share of the mean added so that a tiny first slope takes no huge step."""

    def __init__(self, n: int) -> None:
        self._squares = np.zeros(n)

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._squares += g * g
        pooled = _POOLING * self._squares.mean()
        return projected(x, g / np.sqrt(self._squares + pooled), _REACH) if pooled else x


def zo_adaptive(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, reuse: bool
) -> Iterator[Step]:
    estimator = _Axes(oracle, rng, checks.flag("solver.reuse", reuse))
    return descend(start, estimator, _PerCoordinate(oracle.n))
