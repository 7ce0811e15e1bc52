"""The analytic centre cutting-plane method, on the epigraph of the Lovász extension.

Bach, "Learning with Submodular Functions" (2013), after Goffin and Vial. Each vertex g_j in hand
gives a cut g_j·x ≤ t, and the best set gives t ≤ U. The next chain is along the x that maximises

    α log(U − t) + Σ_j log(t − g_j·x) + Σ_i log x_i (1 − x_i).

Newton's method finds it in the dual, over multipliers y > 0 of the cuts, so that no cut makes the
last centre's multipliers infeasible. The mean of the vertices with weights y gives the lower bound.
Newton's matrix is only approximate, which can change the centre but never makes that bound false.

Where rounding keeps the bounds apart, the method starts again on the elements that they leave open.
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.duality import Bounds, negative_part
from sfm_bench.solvers.dual.gram import LazyGram

_MOST_STEPS = 30
_CENTRED = 0.5  # Newton's decrement, squared, before the last step
_REFACTOR = 2.0  # the ratio by which a multiplier may move before the system is factored again
_FIRST_WEIGHT = 3.0  # of a new cut, where 1 would add 1 to the diagonal of Newton's system


@kernel("f8[::1](f8[::1])")
def _near_side(s: Floats) -> Floats:
    """How far the x in (0, 1) that minimises s·x − log x(1 − x) lies from the nearer end."""
    near = np.empty(len(s))
    for i in range(len(s)):
        size = abs(s[i])  # whose square may overflow
        near[i] = 2 / (2 + size + (size if size > 1e9 else np.sqrt(size * size + 4)))
    return near


@kernel("f8[::1](f8[::1])")
def _sensitivity(near: Floats) -> Floats:
    """√(−dx/ds) for that x, which is the inverse square root of the barrier's second derivative."""
    roots = np.empty(len(near))
    for i, x in enumerate(near):
        roots[i] = x * (1 - x) / np.sqrt(x * x + (1 - x) * (1 - x))
    return roots


@kernel("void(f8[:,::1], f8, f8[::1], f8[:,::1])")
def _write_system(gram: Floats, shift: float, y: Floats, system: Floats) -> None:
    """The upper triangle of I + diag(y)·(gram + shift)·diag(y)."""
    for i in range(len(y)):
        for j in range(np.uint64(i), np.uint64(len(y))):
            system[i, j] = (gram[i, j] + shift) * y[i] * y[j]
        system[i, i] += 1


class _Point(NamedTuple):
    """Multipliers y, and what follows from them alone."""

    y: Floats
    s: Floats
    near: Floats
    total: float  # of y
    below: float  # the negative part of s
    barrier: float  # the terms of the dual function that come from the cube and the cuts

    @classmethod
    def at(cls, y: Floats, s: Floats) -> Self:
        near = _near_side(s)
        cube = np.log(near * (1 - near)).sum() - np.abs(s) @ near
        return cls(y, s, near, float(y.sum()), negative_part(s), float(cube - np.log(y).sum()))

    def gap(self, upper: float) -> float:
        """From the lower bound to `upper`, times the total."""
        return upper * self.total - self.below


class Centre:
    """The cuts and their multipliers y. The centre's order is that of −s, for s = Σ y_j g_j."""

    def __init__(self, vertex: Floats, error: float, weight: float, most: int) -> None:
        self._weight, self._most = weight, most
        self._cuts, self.errors = LazyGram(len(vertex)), np.array([error])
        self._cuts.append(vertex)
        first = 1 / (np.abs(vertex).mean() or 1.0)
        self._point = _Point.at(np.array([first]), first * vertex)
        self._work = self._factored_at = np.empty(0)

    @property
    def y(self) -> Floats:
        return self._point.y

    @property
    def s(self) -> Floats:
        return self._point.s

    def add(self, vertex: Floats, error: float) -> None:
        y, point = self.y, self._point
        if len(y) == self._most:
            y = self._merged(np.argsort(y, kind="stable")[:2])
        spread = np.linalg.norm((point.total * vertex - point.s) * _sensitivity(point.near))
        first = min(_FIRST_WEIGHT * point.total / spread, y.max()) if spread else y.max()
        self._cuts.append(vertex)
        self.errors, self._factored_at = np.append(self.errors, error), np.empty(0)
        self._point = _Point.at(np.append(y, first), point.s + first * vertex)

    def _merged(self, pair: Ints) -> Floats:
        """Replace two cuts by their weighted mean, which is a cut too and leaves s unchanged."""
        shares, rest = self.y[pair] / self.y[pair].sum(), np.delete(np.arange(len(self.y)), pair)
        mean = shares @ self._cuts.rows[pair]
        self._cuts.keep(rest)
        self._cuts.append(mean)
        self.errors = np.append(self.errors[rest], shares @ self.errors[pair])
        return np.append(self.y[rest], self.y[pair].sum())

    def _dual(self, point: _Point, upper: float) -> float:
        return point.gap(upper) + point.barrier - self._weight * math.log(point.total)

    def _factorise(self, gram: Callable[[Floats], Floats]) -> bool:
        """Newton's system at the present point. False if rounding has left it indefinite."""
        y, total, count = self.y, self._point.total, len(self.y)
        if self._work.size < count**2:
            self._work = np.empty(4 * count**2)
        system = self._work[: count**2].reshape(count, count)
        # Once x_i is near an end its sensitivity falls as y grows, so this product drifts less.
        matrix = gram(total * _sensitivity(self._point.near))
        _write_system(matrix, self._weight, y / total, system)
        self._factor, failed = lapack.dpotrf(system.T, lower=True, clean=False, overwrite_a=True)
        self._factored_at = y
        return not failed

    def _newton(self, upper: float) -> tuple[bool, float]:
        """Take a step. Returns whether any gave a descent, and Newton's decrement, or else NaN.

        It tries the last factor if that is recent, then the lazy matrix, and then the exact one.
        """
        (y, s, near, total, *_), last, decrement = self._point, self._factored_at, math.nan
        heights = self._cuts.rows @ np.where(s > 0, near, 1 - near)
        slope = upper - self._weight / total - heights - 1 / y
        recent = len(last) == len(y) and max((y / last).max(), (last / y).max()) < _REFACTOR
        for gram in (None, self._cuts.near, self._cuts.exact):
            if self._factorise(gram) if gram else recent:
                step = self._factored_at * slope
                solved, _ = lapack.dpotrs(self._factor, step, lower=True)
                decrement = float(step @ solved)
                if self._search(solved * (self._factored_at / y), decrement, upper):
                    return True, decrement
        return False, decrement

    def settle(self, upper: float) -> bool:
        """Go to the centre. False if rounding allows no step towards it."""
        for count in range(_MOST_STEPS):
            if self._point.gap(upper) <= self.errors @ self.y:
                break  # the cuts leave no point, so the bounds have met or crossed
            moved, decrement = self._newton(upper)
            if not moved:
                return count > 0 or decrement < _CENTRED
            if decrement < _CENTRED:
                break
        return True

    def _search(self, shrink: Floats, decrement: float, upper: float) -> bool:
        """Along a step that is given as a share of each multiplier."""
        before, size = self._dual(self._point, upper), 0.9 / max(shrink.max(), 0.9)
        for _ in range(30):
            y = self.y * (1 - size * shrink)
            point = _Point.at(y, y @ self._cuts.rows)
            if self._dual(point, upper) <= before - 0.1 * size * decrement:
                self._point = point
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
        moved = centre.settle(bounds.upper - float(bounds.values[bounds.start]))
        total = centre.y.sum()
        close = bounds.raise_lower(centre.s / total, float(centre.errors @ centre.y / total))
        ended = close or not moved
        met = ended and bounds.met()
        yield Step(bounds.x, bounds.lower)
        if not ended:
            centre.add(bounds.vertex(-centre.s), bounds.error)
        elif met or bounds.refuted or (rest := bounds.narrow()) is None:
            return CONVERGED if met else STALLED
        else:
            centre = Centre(bounds.vertex(-rest), bounds.error, weight, most)
