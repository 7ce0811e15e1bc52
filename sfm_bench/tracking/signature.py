"""A number that changes with a case's instances, so that new data is not blamed on the solver.

asv stores nothing of ours but values and their statistics. One of those, `number`, is the count of
calls in a timed sample, and is unused in a tracked value. It carries the signature.
"""

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from sfm_bench.functions.base import SetFunction
from sfm_bench.problems.base import Stream
from sfm_bench.runs.instances import build
from sfm_bench.tracking.case import Case

_ROUNDS = 1000  # a stream's length where nothing sets one
_ROUNDING = 1e-12  # of the largest gain


class SignedCase(Case):
    def signature(self, seeds: Iterable[int]) -> int:
        """In millionths. It does not depend on the solver, nor on how many rounds that plays."""
        rng, chains = np.random.default_rng(0), []
        with contextlib.chdir(self._here), self._job.loaded():
            for f in (f for seed in seeds for f in self._functions(seed)):
                order = rng.permutation(f.n)  # with its reverse, every arc of a cut counts
                chains += [np.diff(f.chain(each)) for each in (order, order[::-1].copy())]
        gains = np.concatenate(chains)
        sizes = np.abs(gains)  # asinh keeps a few penalties from hiding the other terms
        usual = np.median(sizes[sizes > _ROUNDING * sizes.max()]) if sizes.any() else 1.0
        total = math.log(usual) + rng.normal(size=len(gains)) @ np.arcsinh(gains / usual)
        return 10**12 + round(1e6 * float(total))

    def _functions(self, seed: int) -> Iterable[SetFunction]:
        stream = (instance := build(self._job, seed)).built
        if not isinstance(stream, Stream):
            return [instance.first]
        length = getattr(stream, "rounds", None) or math.inf
        rounds = int(min(self._job.settings.limits.iterations or _ROUNDS, length))
        return (stream.function(half / 2) for half in range(2 * rounds))
