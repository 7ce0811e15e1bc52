"""The analytic centre cutting-plane method, on the epigraph of the Lovász extension.

Bach, "Learning with Submodular Functions" (2013), after Goffin and Vial. Each vertex g_j in hand
gives a cut g_j·x ≤ t, and the best set gives t ≤ U. The next chain is along the x that maximises

    α log(U − t) + Σ_j log(t − g_j·x) + Σ_i log x_i (1 − x_i).

Newton's method finds it in the dual, over multipliers y > 0 of the cuts, so that no cut makes the
last centre's multipliers infeasible. The mean of the vertices with weights y gives the lower bound.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy.linalg import blas, lapack

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.duality import Bounds, negative_part

_MOST_STEPS = 30
_CENTRED = 1.0  # Newton's decrement, squared, before the last step
_FIRST_WEIGHT = 3.0  # of a new cut, where 1 would add 1 to the diagonal of Newton's system


def _near_side(s: Floats) -> Floats:
    """How far the x in (0, 1) that minimises s·x − log x(1 − x) lies from the nearer end."""
    near: Floats = 2 / (2 + np.abs(s) + np.hypot(s, 2))
    return near


def _sensitivity(near: Floats) -> Floats:
    """√(−dx/ds) for that x, which is the inverse square root of the barrier's second derivative."""
    return near * (1 - near) / np.hypot(near, 1 - near)


class Centre:
    """The cuts and their multipliers y. The centre's order is that of −s, for s = Σ y_j g_j."""

    def __init__(self, vertex: Floats, error: float, weight: float, most: int) -> None:
        self._weight, self._most = weight, most
        self.cuts, self.errors = vertex[None], np.array([error])
        self.y = np.array([1 / (np.abs(vertex).mean() or 1.0)])
        self.s = self.y @ self.cuts

    def add(self, vertex: Floats, error: float) -> None:
        if len(self.y) == self._most:
            self._merge(np.argsort(self.y, kind="stable")[:2])
        spread = np.linalg.norm((vertex - self.s / self.y.sum()) * _sensitivity(_near_side(self.s)))
        first = min(_FIRST_WEIGHT / spread, self.y.max()) if spread else self.y.max()
        self.cuts, self.errors = np.vstack((self.cuts, vertex)), np.append(self.errors, error)
        self.y = np.append(self.y, first)
        self.s = self.y @ self.cuts

    def _merge(self, pair: Ints) -> None:
        """Replace two cuts by their weighted mean, which is a cut too and leaves s unchanged."""
        shares, rest = self.y[pair] / self.y[pair].sum(), np.delete(np.arange(len(self.y)), pair)
        self.cuts = np.vstack((self.cuts[rest], shares @ self.cuts[pair]))
        self.errors = np.append(self.errors[rest], shares @ self.errors[pair])
        self.y = np.append(self.y[rest], self.y[pair].sum())

    def _dual(self, y: Floats, s: Floats, upper: float) -> float:
        near, gap = _near_side(s), upper * y.sum() - negative_part(s)
        cube = np.log(near * (1 - near)).sum() - np.abs(s) @ near
        return float(gap + cube - self._weight * np.log(y.sum()) - np.log(y).sum())

    def _newton(self, upper: float) -> tuple[Floats, float]:
        """Newton's step as a share of each multiplier, and its decrement; NaN on failure."""
        y, total, near = self.y, self.y.sum(), _near_side(self.s)
        heights = self.cuts @ np.where(self.s > 0, near, 1 - near)
        slope = y * (upper - self._weight / total - heights) - 1
        root = np.empty((len(y), len(near) + 1))
        root[:, :-1], root[:, -1] = self.cuts * _sensitivity(near), math.sqrt(self._weight) / total
        root *= y[:, None]
        system = blas.dsyrk(1.0, root.T, trans=1)
        system.flat[:: len(y) + 1] += 1
        _, shrink, failed = lapack.dposv(system, slope, overwrite_a=True)
        return shrink, math.nan if failed else float(slope @ shrink)

    def settle(self, upper: float) -> bool:
        """Go to the centre. False if rounding allows no step towards it."""
        for count in range(_MOST_STEPS):
            if upper * self.y.sum() - negative_part(self.s) <= self.errors @ self.y:
                break  # the cuts leave no point, so the bounds have met or crossed
            shrink, decrement = self._newton(upper)
            if math.isnan(decrement) or not self._search(shrink, decrement, upper):
                return count > 0 or decrement < _CENTRED
            if decrement < _CENTRED:
                break
        return True

    def _search(self, shrink: Floats, decrement: float, upper: float) -> bool:
        before, size = self._dual(self.y, self.s, upper), 0.9 / max(shrink.max(), 0.9)
        for _ in range(30):
            y = self.y * (1 - size * shrink)
            if self._dual(y, s := y @ self.cuts, upper) <= before - 0.1 * size * decrement:
                self.y, self.s = y, s
                return True
            size /= 2
        return False


def cutting_plane(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    weight: float,
    cuts: int | None,
    tolerance: float,
    max_n: int | None,
) -> Iterator[Step]:
    weight = checks.positive("solver.weight", weight)
    most = 2 * oracle.n + 2 if cuts is None else checks.whole("solver.cuts", cuts, 2)
    bounds = Bounds(oracle, checks.real("solver.tolerance", tolerance, 0))
    checks.size_limit(oracle.n, max_n, "each centring solves dense systems in all its cuts")
    return _iterate(bounds, start, weight, most)


def _iterate(
    bounds: Bounds, start: Floats, weight: float, most: int
) -> Generator[Step, None, Ending]:
    centre = Centre(bounds.vertex(start), bounds.error, weight, most)
    while True:
        moved, total = centre.settle(bounds.upper - float(bounds.values[0])), centre.y.sum()
        ended = (
            bounds.raise_lower(centre.s / total, float(centre.errors @ centre.y / total))
            or not moved
        )
        met = ended and bounds.met()
        yield Step(bounds.x, bounds.lower)
        if ended:
            return CONVERGED if met else STALLED
        centre.add(bounds.vertex(-centre.s), bounds.error)
