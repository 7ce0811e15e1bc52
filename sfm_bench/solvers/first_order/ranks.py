"""The paper's two evaluations, made at the ranks of x. docs/online.md has the proof.

The extension is linear wherever the order of the entries is fixed, and its subgradient depends on
that order alone. Ranks are 1 apart, so a probe of ±μ with μ < ½ keeps their order however long
the run is, and a change of the function between the two evaluations is never divided by a small μ.
"""

import numpy as np

from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.first_order.descent import Estimator


def ranks(x: Floats) -> Floats:
    """From 0 for the last entry in x's order to n − 1 for the first."""
    y = np.empty(len(x))
    y[descending(x[None])[0]] = np.arange(len(x) - 1, -1, -1)
    return y


class RankProbe(Estimator):
    """The mean of slope(u)·u over t vectors u of random signs: unbiased for the gains at x.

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
