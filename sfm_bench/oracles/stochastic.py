"""The stochastic extension: Σ_{k∈I} (x_π(k) − x_π(k+1)) f(S_k), over a sample I of positions.

I holds round(ρn) positions, at least one. As printed the sum has mean |I|/n · f^L(x);
`unbiased` weights it by n/|I|. Each f(S_k) is a query, and each sum a surrogate call.

With `positions=even` it is the method of the paper's notebooks: I is ⌊ρn⌋ evenly spaced positions
that end at the last, and every other position takes the value at the next of those.
"""

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import InputError
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import descending, gains, require_finite
from sfm_bench.oracles.channel import Channel
from sfm_bench.oracles.views import Extension, OrderedView, SetView, View


class Stochastic(Extension):
    exact = False
    has_sets = False

    def __init__(
        self, rng: np.random.Generator, *, ratio: float, unbiased: bool, positions: str = "random"
    ) -> None:
        super().__init__(rng)
        self._ratio = checks.positive("extension.ratio", ratio, 1)
        self.unbiased = checks.flag("extension.unbiased", unbiased)
        self.even = checks.choice("extension.positions", positions, ("random", "even")) == "even"
        if self.even and self.unbiased:
            raise InputError("extension.unbiased needs extension.positions=random")
        self._sample: Mask | None = None

    def view(self, f: SetFunction, channel: Channel) -> View:
        return _SampledView(f, channel, self)

    def resample(self) -> None:
        self._sample = None

    def sample(self, n: int) -> Mask:
        """The current I."""
        if self.even:
            spaced = np.linspace(0, n - 1, int(self._ratio * n), dtype=int)
            self._sample = np.zeros(n, bool)
            self._sample[spaced[:-1]] = self._sample[-1] = True
        elif self._sample is None:
            self._sample = self._rng.permutation(n) < max(1, round(self._ratio * n))
        return self._sample


class _SampledView(OrderedView):
    def __init__(self, f: SetFunction, channel: Channel, owner: Stochastic) -> None:
        super().__init__(channel)
        self._f, self._owner, self._whole = f, owner, SetView(f, channel)

    def _gains(self, points: Floats) -> Floats:
        empty, sample = self._whole.empty, self._owner.sample(self._f.n)
        size, orders = int(sample.sum()), descending(points)
        self._meter.charge(size * len(points), len(points))
        elements = self._numbering.elements(orders)
        values = self._heard(self._f.chains(elements, np.tile(sample, (len(points), 1))))
        values = np.where(sample, values - empty, 0.0)
        require_finite(elements, values)
        if self._owner.even:
            values = values.take(np.flatnonzero(sample)[np.cumsum(sample) - sample], axis=1)
        return gains(orders, values, 0.0) * (self._f.n / size if self._owner.unbiased else 1.0)

    def lipschitz(self) -> float:
        return self._whole.lipschitz()
