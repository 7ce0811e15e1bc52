"""The Taylor surrogate of a log-determinant, in closed form.

With E = diag(√x) K diag(√x) − I, the paper's tr E − ½ tr E² is
T(x) = 2 diag(K)·x − ½ xᵀ(K∘K)x − 3n/2: defined on all of ℝⁿ, O(n²), and concave.
Mutual information becomes ½(T(x) + T(1 − x) − T(1)). Each value or gradient is a surrogate call.
With `clip`, T is taken at the nearest point of the cube, as in the paper's notebooks.
"""

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.base import SetFunction, lipschitz_bound
from sfm_bench.functions.gaussian import KernelFunction, LogDet, MutualInformation
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.oracles.channel import Channel
from sfm_bench.oracles.views import Extension, View


class Taylor(Extension):
    exact = False
    has_sets = False
    reads_function = True

    def __init__(self, rng: np.random.Generator | None = None, *, clip: bool = False) -> None:
        super().__init__(rng)
        self._clip = checks.flag("extension.clip", clip)

    def unsuited(self, f: SetFunction) -> str | None:
        if is_plain(f, LogDet, MutualInformation):
            return None
        return "the Taylor surrogate needs a kernel: an unchanged log-det or clustering problem"

    def view(self, f: SetFunction, channel: Channel) -> View:
        assert isinstance(f, KernelFunction)
        squares = f.matrix**2
        if isinstance(f, MutualInformation):
            rows = squares[f.free]
            linear, squares = rows @ (0.5 - f.inside), rows[:, f.free]
        else:
            linear = 2 * f.matrix.diagonal()
        renumber = channel.numbering.to_solver
        beyond = renumber(f.weights) if self._clip else None
        squares = renumber(renumber(squares).T)
        return _QuadraticView(renumber(linear + f.weights), squares, beyond, channel)


class _QuadraticView(View):
    """linear·x − ½ xᵀ squares x; off the cube it goes on with the slopes `beyond`, if given."""

    def __init__(
        self, linear: Floats, squares: Floats, beyond: Floats | None, channel: Channel
    ) -> None:
        super().__init__(channel)
        self._linear, self._squares, self._beyond = linear, squares, beyond

    def extensions(self, points: Floats) -> Floats:
        self._meter.charge(0, len(points))
        near = points if self._beyond is None else points.clip(0, 1)
        values = np.einsum("ri,ri->r", self._linear - near @ self._squares / 2, near)
        if self._beyond is not None:
            values += (points - near) @ self._beyond
        return self._heard(values)

    def subgradient(self, x: Floats) -> Floats:
        self._meter.charge(0, 1)
        return self._heard(self._linear - self._squares @ x)

    def lipschitz(self) -> float:
        """On the cube, where each partial derivative lies between its values at 0 and at 1."""
        zeros = np.zeros(len(self._linear))
        return lipschitz_bound(self.subgradient(zeros), self.subgradient(zeros + 1))
