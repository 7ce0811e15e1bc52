"""Hazan and Kale's bandit method, "Online Submodular Minimization": one query a round.

It plays the level sets of x with probabilities ρ = (1 − δ)·(those of a uniform threshold) +
δ/(n + 1). That mixture is the threshold rounding of a point y with the same order as x, so the
solver plays y, and its expected loss f^L(y) includes the price of exploring.
"""

from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Estimator, Rule, descend
from sfm_bench.solvers.first_order.steps import Normalised, Scheduled, number_or

_LEAST_WEIGHT = 0.03  # of the newest loss in the baseline, so that it follows a drifting stream


class OneQuery(Estimator):
    """An unbiased estimate of the gains along y's order, from the loss of the set played.

    That loss is the end of one gain and the start of the next; a coin picks which. Gains are
    differences, so a `baseline` from earlier rounds can be subtracted from the loss without bias.
    It is our addition: a running mean of the losses, which the first round only starts.
    """

    def __init__(self, oracle: Oracle, rng: np.random.Generator, baseline: bool = False) -> None:
        self._oracle, self._rng, self._baseline = oracle, rng, baseline
        self._mean, self._rounds = 0.0, 0
        self.largest_loss = 0.0

    def __call__(self, x: Floats) -> Floats:
        mask, loss = self._oracle.played()
        if self._baseline:
            self._rounds += 1
            loss -= self._mean
            self._mean += max(_LEAST_WEIGHT, 1 / self._rounds) * loss
            if self._rounds == 1:  # there is no mean yet, and one huge estimate would stall a step
                return np.zeros(len(x))
        self.largest_loss = max(self.largest_loss, abs(loss))
        n, size, order = len(x), int(mask.sum()), descending(x[None])[0]
        edges = np.concatenate(([1.0], x[order], [0.0]))
        weight = loss / (edges[size] - edges[size + 1]) * (2 if 0 < size < n else 1)
        g = np.zeros(n)
        if size == n or (size > 0 and self._rng.random() < 0.5):
            g[order[size - 1]] = weight
        else:
            g[order[size]] = -weight
        return g


class _Exploring(Rule):
    """Steps x, and returns the y to play."""

    def __init__(self, start: Floats, rule: Rule, exploration: float) -> None:
        self._x, self._rule, self._exploration = start, rule, exploration

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self._x, n = self._rule(self._x, g, squared), len(x)
        self.step = self._rule.step
        y = (1 - self._exploration) * self._x
        y[descending(self._x[None])[0]] += self._exploration * np.arange(n, 0, -1) / (n + 1)
        return y


class _BanditTheory(Scheduled):
    """η = 1 / (M·T^⅔), with the largest loss so far for M, the bound on |f|."""

    def __init__(self, estimator: OneQuery, rounds: float) -> None:
        super().__init__(0.0, "constant")
        self._estimator, self._rounds = estimator, rounds

    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats:
        self.size = self._rounds ** (-2 / 3) / (self._estimator.largest_loss or 1.0)
        return super().__call__(x, g, squared)


def online_bandit(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    step: float | str,
    reach: float,
    exploration: float | str,
    baseline: bool = False,
) -> Iterator[Step]:
    estimator = OneQuery(oracle, rng, checks.flag("solver.baseline", baseline))
    rounds = oracle.budget.iterations
    step = number_or("solver.step", step, "auto", "theory")
    rule: Rule = Normalised(checks.positive("solver.reach", reach))
    if step != "auto":
        rule = (
            _BanditTheory(estimator, rounds)
            if isinstance(step, str)
            else Scheduled(step, "constant")
        )
    exploration = number_or("solver.exploration", exploration, "theory")
    if isinstance(exploration, str):
        exploration = min(1.0, oracle.n / rounds ** (1 / 3))
    exploration = checks.positive("solver.exploration", exploration, 1)
    return descend(start, estimator, _Exploring(start, rule, exploration))
