"""The one descent loop: the paper's Algorithm 1, for any estimator and any step rule."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

from sfm_bench.arrays import Floats
from sfm_bench.compiled import kernel
from sfm_bench.solvers.contract import Step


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
