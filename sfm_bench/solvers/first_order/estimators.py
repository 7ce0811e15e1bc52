"""Estimates of a subgradient of the Lovász extension."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.compiled import kernel
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.functions.rounding import Rounding
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.dual.duality import negative_part
from sfm_bench.solvers.first_order.descent import Estimator

FROZEN_ORACLES = ("forward", "central", "backward")  # both ends of a difference on one function


@dataclass
class Probing:
    """How a Gaussian estimate asks: the kind of difference, and how many directions."""

    kind: str
    samples: int
    reuse: bool

    def __post_init__(self) -> None:
        self.samples = checks.whole("solver.samples", self.samples)
        self.reuse = checks.flag("solver.reuse", self.reuse)

    @property
    def chains(self) -> int:
        """The full price of one estimate."""
        return 2 * self.samples if self.kind == "central" else self.samples + 1


class Gaussian(Estimator):
    """The mean of slope(u)·u over t directions u ~ N(0, I) (Nesterov and Spokoiny).

    It is unbiased for the gradient of the smoothed extension E f^L(x + μu).
    """

    def __init__(
        self, oracle: Oracle, rng: np.random.Generator, probing: Probing, mu: float
    ) -> None:
        self._oracle, self._kind, self._reuse, self.mu = oracle, probing.kind, probing.reuse, mu
        self._directions = _normal_draws(rng, probing.samples, oracle.n)

    def __call__(self, x: Floats) -> Floats:
        directions = next(self._directions)
        slopes = self._oracle.slopes(x, directions, self.mu, self._kind, reuse=self._reuse)
        return _mean_direction(slopes, directions)


def _normal_draws(rng: np.random.Generator, samples: int, n: int) -> Iterator[Floats]:
    """The same numbers as one draw for each iteration, in fewer calls."""
    while True:
        yield from rng.standard_normal((max(1, 2048 // (samples * n)), samples, n))


@kernel("f8[::1](f8[::1], f8[:,::1])")
def _mean_direction(slopes: Floats, directions: Floats) -> Floats:
    mean = np.zeros(directions.shape[1])
    for row in range(len(slopes)):
        weight = slopes[row] / len(slopes)
        for i in range(len(mean)):
            mean[i] += weight * directions[row, i]
    return mean


class Subgradient(Estimator):
    """The gains along x's order."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle

    def __call__(self, x: Floats) -> Floats:
        return self._oracle.subgradient(x)


class BoundingSubgradient(Subgradient):
    """The same, with a lower bound: a mean of subgradients lies in the base polytope.

    The k-th has weight k, so that the first few, which are far from optimal, fade quickly.
    """

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self._rounding: Rounding | None = None
        self._sum, self._errors, self._count = np.zeros(oracle.n), 0.0, 0
        self.error = 0.0  # the rounding of a sum of the last subgradient's entries

    def __call__(self, x: Floats) -> Floats:
        orders = descending(x[None])
        values = self._oracle.along(orders[0])
        if self._rounding is None:
            self._rounding = self._oracle.rounding(values)
        g: Floats = gains(orders, values[None, 1:], values[0])[0]
        self.error = self._rounding.along(values, 0, len(x))
        self._count += 1
        self._sum += self._count * g
        self._errors += self._count * self.error
        bound = (negative_part(self._sum) - self._errors) / (self._count * (self._count + 1) / 2)
        self.lower_bound = max(self.lower_bound, values[0] + bound)
        return g
