"""Estimates of a subgradient of the Lovász extension."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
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
        """How many values of the extension one estimate takes."""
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
    """The gains, with a lower bound on the minimum: a mean of them lies in the base polytope.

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


def ranks(x: Floats) -> Floats:
    """From 0 for the last entry in x's order to n − 1 for the first."""
    y = np.empty(len(x))
    y[descending(x[None])[0]] = np.arange(len(x) - 1, -1, -1)
    return y


class RankProbe(Estimator):
    """The mean of slope(u)·u at the ranks of x, over t vectors u of random signs.

    It is unbiased for the gains at x, as docs/background/ranks.md proves. The extension is linear
    wherever the order of the entries is fixed, and its subgradient depends on that order alone.
    Ranks are 1 apart, so a probe of ±μ with μ < ½ keeps their order however long the run is, and a
    change of the function between the two evaluations is never divided by a small μ.

    With `split`, the base is on f_{k+½}, and the ranks are centred so that the function's change
    counts least. Otherwise they start at 0, so that noise on f(V) is not multiplied by n/2.
    """

    mu = 0.49

    def __init__(
        self,
        oracle: Oracle,
        rng: np.random.Generator,
        samples: int,
        *,
        split: bool,
        reuse: bool = False,
    ) -> None:
        if not oracle.has_sets:
            raise InputError("probing at ranks needs an extension that has values on sets")
        if split and reuse:
            raise InputError("solver.reuse needs both ends of a difference on one function")
        self._oracle, self._rng, self._samples, self._reuse = oracle, rng, samples, reuse
        self._kind, self._centre = ("split", (oracle.n - 1) / 2) if split else ("forward", 0.0)

    def __call__(self, x: Floats) -> Floats:
        signs = np.copysign(1.0, self._rng.random((self._samples, len(x))) - 0.5)
        y = ranks(x) - self._centre
        slopes = self._oracle.slopes(y, signs, self.mu, self._kind, reuse=self._reuse)
        g: Floats = slopes @ signs / self._samples
        return g
