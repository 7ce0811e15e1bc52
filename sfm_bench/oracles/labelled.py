"""Clustering with the labelled points kept in the probe, as in the paper's notebooks.

There a label is a prior of 1 − 1e-10 or 1e-10, which gives its point a slope of about ∓23. The
point stays at its label, but every random direction moves it too, so that slope adds noise to
the estimate of all the others. The solver still sees only the unlabelled points.
"""

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.gaussian import MutualInformation
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.oracles.channel import Channel, Numbering
from sfm_bench.oracles.nystrom import Nystrom
from sfm_bench.oracles.taylor import Taylor
from sfm_bench.oracles.views import Extension, SetView, View

_DOUBT = 1e-10  # the prior of the side that a label rules out


class Labelled(Extension):
    """`of` is the extension on all the points: exact, taylor (clipped) or svd (at `rank`)."""

    exact = False
    has_sets = False
    reads_function = True

    def __init__(self, rng: np.random.Generator, *, of: str, rank: int) -> None:
        super().__init__(rng)
        self._inner = {
            "exact": _Unscored(),
            "taylor": Taylor(clip=True),
            "svd": Nystrom(rng, rank=rank, method="svd"),
        }[checks.choice("extension.of", of, ("exact", "taylor", "svd"))]

    def unsuited(self, f: SetFunction) -> str | None:
        if not is_plain(f, MutualInformation):
            return "only a clustering problem has labelled points to probe"
        return self._inner.unsuited(f)

    def view(self, f: SetFunction, channel: Channel) -> View:
        assert isinstance(f, MutualInformation)
        priors = np.where(f.inside, 1 - _DOUBT, _DOUBT)
        priors[f.free] = 1 / (1 + np.exp(f.weights))
        whole = MutualInformation(f.matrix - f.ridge * np.eye(len(priors)), priors, ridge=f.ridge)
        inner = self._inner.view(whole, channel._replace(numbering=Numbering()))
        return _LabelledView(f, inner, channel, self._rng)


class _Unscored(Extension):
    """Exact chains that are charged as queries, but whose sets are no answer to the problem."""

    def view(self, f: SetFunction, channel: Channel) -> View:
        view = SetView(f, channel)
        view._exact = False
        return view


class _LabelledView(View):
    def __init__(
        self, f: MutualInformation, inner: View, channel: Channel, rng: np.random.Generator
    ) -> None:
        super().__init__(channel)
        self._inner, self._rng, self._labels = inner, rng, f.inside.astype(float)
        self._free = f.free[self._numbering.elements(np.arange(f.n))]

    def _whole(self, points: Floats) -> Floats:
        whole = np.empty((*points.shape[:-1], len(self._labels)))
        whole[:] = self._labels
        whole[..., self._free] = points
        return whole

    def extensions(self, points: Floats) -> Floats:
        values = self._inner.extensions(self._whole(np.vstack((points, 0 * points[:1]))))
        normalised: Floats = values[:-1] - values[-1]
        return normalised

    def subgradient(self, x: Floats) -> Floats:
        return self._inner.subgradient(self._whole(x))[self._free]

    def slopes(self, x: Floats, directions: Floats, mu: float, kind: int, reuse: bool) -> Floats:
        whole = self._rng.standard_normal((len(directions), len(self._labels)))
        whole[:, self._free] = directions
        return self._inner.slopes(self._whole(x), whole, mu, kind, reuse)

    def lipschitz(self) -> float:
        return self._inner.lipschitz()
