"""The one descent loop: the paper's Algorithm 1, for any estimator and any step rule.

It repeats x ← clip(x − h·g). An `Estimator` gives g, and a `Rule` chooses h and takes the step.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

from sfm_bench.arrays import Floats
from sfm_bench.compiled import kernel
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step

_POWER = 3  # of k, in the weight of the k-th iterate
_GROWTH, _FEWEST_BETWEEN = 1.05, 4  # the iterations between two evaluations of the mean


class Estimator(ABC):
    """Estimates a subgradient of f^L from the oracle."""

    mu = math.nan
    lower_bound = -math.inf
    finished = False

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...


class Rule(ABC):
    """Moves x against an estimate, and back into the cube."""

    step = math.nan

    @abstractmethod
    def __call__(self, x: Floats, g: Floats, squared: float) -> Floats: ...


@kernel("f8(f8[::1], f8[::1])", reassociate=True)
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def descend(x: Floats, estimator: Estimator, rule: Rule) -> Iterator[Step]:
    while not estimator.finished:
        g = estimator(x)
        squared = dot(g, g)
        x = rule(x, g, squared)
        yield Step(x, estimator.lower_bound, squared, rule.step, estimator.mu)


def averaged(oracle: Oracle, steps: Iterator[Step]) -> Iterator[Step]:
    """The mean of the iterates, the k-th with a weight of about k³, which forgets the start.

    A run is scored on the best set queried, and a stochastic method's own queries may never touch
    the mean. So the extension is evaluated there whenever the iterations have grown by 5%.
    """
    mean, due = None, 1.0
    for count, step in enumerate(steps, 1):
        share = (_POWER + 1) / (count + _POWER)
        mean = step.x if mean is None else mean + share * (step.x - mean)
        if count >= due:
            oracle.extension(mean)
            due = max(count * _GROWTH, count + _FEWEST_BETWEEN)
        yield step._replace(x=mean)
