"""Tracking a moving minimiser without being told its path length.

The best step grows with the square root of the path length, so one descent runs for each step on
a geometric grid, and their weighted mean is played (after Zhang, Lu and Zhou's Ader). All share
the one estimate g made at the point played, so the mixture costs no extra query. The weights are
exponential in the losses g·x, at a rate set by the spread of those losses; a small uniform share
lets a step that was once bad return.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, Rule, descend
from sfm_bench.solvers.first_order.estimators import (
    FROZEN_ORACLES,
    Gaussian,
    Probing,
    RankProbe,
    Subgradient,
)

_RATE = 2.0


class _Mixture(Rule):
    def __init__(self, start: Floats, rounds: float) -> None:
        # Lengths of a typical move: from half of what suits a still minimiser to across the cube.
        count = math.ceil(math.log2(rounds) / 2) + 3
        self._moves = 2.0 ** np.arange(-1, count - 1) * math.sqrt(len(start) / rounds)
        self._points, self._weights = np.tile(start, (count, 1)), np.full(count, 1 / count)
        self._share = 1 / rounds
        self._round, self._squares, self._spread = 0, 0.0, 0.0

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._round += 1
        self._squares += squared
        losses, weights = (self._points - x) @ g, self._weights
        self._spread += float(weights @ losses**2)
        if self._spread and self._round > 1:
            weights = weights * np.exp(_RATE * (losses.min() - losses) / math.sqrt(self._spread))
            weights = (1 - self._share) * weights / weights.sum() + self._share / len(weights)
        steps = self._moves / (math.sqrt(self._squares / self._round) or 1.0)
        self._points = (self._points - steps[:, None] * g).clip(0, 1)
        self._weights, self.step = weights, float(weights @ steps)
        mean: Floats = (weights @ self._points).clip(0, 1)
        return mean


def online_adaptive(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    difference: str,
    mu: float,
    samples: int,
    reuse: bool,
) -> Iterator[Step]:
    """`difference` is a frozen oracle, that of `online_rank`, or full information."""
    kind = checks.choice("solver.difference", difference, (*FROZEN_ORACLES, "rank", "subgradient"))
    estimator: Estimator = Subgradient(oracle)
    if kind != "subgradient":
        probing = Probing(kind, samples, reuse)
        if kind == "rank":
            estimator = RankProbe(oracle, rng, probing.samples, split=True, reuse=probing.reuse)
        else:
            estimator = Gaussian(oracle, rng, probing, checks.positive("solver.mu", mu))
    return descend(start, estimator, _Mixture(start, oracle.budget.iterations))
