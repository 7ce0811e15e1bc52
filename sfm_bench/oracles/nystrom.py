"""A low-rank kernel in place of the true one (Williams and Seeger's Nyström method).

With landmarks J the kernel becomes K_{:J} K_JJ⁺ K_{J:}; with `method=svd`, its best approximation
of that rank. The ridge is added afterwards, which keeps the function finite and submodular.
"""

import numpy as np
from scipy.linalg import eigh

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.gaussian import KernelFunction, LogDet, MutualInformation
from sfm_bench.functions.low_rank import LowRankLogDet
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.oracles.channel import Channel
from sfm_bench.oracles.views import Extension, SetView, View


class Nystrom(Extension):
    exact = False
    reads_function = True

    def __init__(self, rng: np.random.Generator, *, rank: int, method: str) -> None:
        super().__init__(rng)
        self._rank = checks.whole("extension.rank", rank)
        self._method = checks.choice("extension.method", method, ("nystrom", "svd"))
        self.landmarks: Ints | None = None  # drawn once, and kept through a stream's rounds

    def unsuited(self, f: SetFunction) -> str | None:
        if not is_plain(f, LogDet, MutualInformation):
            return "a low-rank extension needs a kernel: an unchanged log-det or clustering problem"
        if not f.ridge:
            return "a low-rank kernel is singular, so the problem needs a ridge above 0"
        return None

    def view(self, f: SetFunction, channel: Channel) -> View:
        assert isinstance(f, KernelFunction)
        logdets = LowRankLogDet(self._features(f), f.ridge)
        return SetView(f.over(logdets), channel, surrogate=True)

    def _features(self, f: KernelFunction) -> Floats:
        size = len(f.matrix)
        rank = min(self._rank, size)
        if self._method == "svd":
            spectrum, vectors = eigh(f.matrix, subset_by_index=(size - rank, size - 1))
            return np.asarray(vectors * np.sqrt(np.maximum(spectrum - f.ridge, 0)))
        if self.landmarks is None:
            self.landmarks = self._rng.choice(size, rank, replace=False)
        columns = f.matrix[:, self.landmarks]
        columns[self.landmarks, np.arange(rank)] -= f.ridge
        spectrum, vectors = np.linalg.eigh(columns[self.landmarks])
        kept = spectrum > spectrum[-1] * rank * np.finfo(float).eps
        return np.asarray(columns @ (vectors[:, kept] / np.sqrt(spectrum[kept])))
