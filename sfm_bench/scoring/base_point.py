"""Minima certified by a point s of the base polytope, found by Wolfe's algorithm.

Any convex combination of chains' gains is such a point, however it was found, and proves
min f ≥ f(∅) + Σ min(s_i, 0). If that bound is within δ of a set's value, then every minimiser holds
the elements with s_i < −δ and none with s_i > δ. This settles ties, and where rounding stalls the
algorithm it leaves a smaller and better scaled problem to go on with.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import SetFunction, prefix
from sfm_bench.functions.combine import Contraction
from sfm_bench.functions.lovasz import descending, gains, require_finite
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.solvers.duality import negative_part, rounding_of
from sfm_bench.solvers.wolfe import Corral

_CHAINS_PER_ELEMENT = 100
_HOW = "a point of the base polytope"


@dataclass
class WarmStart:
    """The orders and weights of the last certificate, to try first on a similar function."""

    orders: list[Ints] = field(default_factory=list)
    weights: Floats = field(default_factory=lambda: np.ones(1))


class _Search:
    """Chains of f, and the best set on them; with `smallest`, the smallest of those that tie."""

    def __init__(self, f: SetFunction, smallest: bool) -> None:
        self._f, self._smallest = f, smallest
        self.best: Mask = np.zeros(f.n, bool)
        self.upper = self.empty = f(self.best)
        self.tolerance = math.nan

    def vertices(self, orders: Ints) -> Floats:
        values = self._f.chains(orders)
        require_finite(orders, values)
        vertices = gains(orders, values, self.empty)
        if math.isnan(self.tolerance):
            self.tolerance = rounding_of(vertices[0], self.empty) + self._f.rounding
        tie, low = self.tolerance if self._smallest else 0.0, values.min()
        if low <= self.upper + tie:
            position, row = np.argwhere((values <= low + tie).T)[0]
            if low < self.upper - tie or position + 1 < self.best.sum():
                self.best, self.upper = prefix(orders[row], position + 1), values[row, position]
        return vertices

    def lower(self, s: Floats) -> float:
        return self.empty + negative_part(s)

    def settled(self, s: Floats) -> bool:
        closed = self.upper - self.lower(s) <= self.tolerance
        return closed and not (self._smallest and (s[self.best] >= -2 * self.tolerance).any())


def minimum_by_duality(
    f: SetFunction, *, smallest: bool = False, warm: WarmStart | None = None
) -> Optimum:
    """Updates `warm` for the next function."""
    warm, search = warm or WarmStart(), _Search(f, smallest)
    orders = dict(enumerate(warm.orders or [np.arange(f.n)]))
    vertices = search.vertices(np.array(list(orders.values())))
    s = warm.weights @ vertices
    if not search.settled(s):
        corral = Corral(vertices[0])
        for _ in range(3 * (len(orders) - 1)):  # first make the most of the vertices in hand
            label = int((vertices @ corral.point).argmin())
            if not corral.add(vertices[label], label):
                break
        for label in range(len(orders), _CHAINS_PER_ELEMENT * f.n + 1000):
            if search.settled(corral.point):
                break
            orders[label] = descending(-corral.point[None])[0]
            if not corral.add(search.vertices(orders[label][None])[0], label):
                break
            if len(orders) > 2 * f.n + 8:
                orders = {kept: orders[kept] for kept in corral.members[0]}
        labels, warm.weights = corral.members
        s, warm.orders = corral.point, [orders[kept] for kept in labels]
    return _conclude(f, search, s, vertices[0], smallest)


def _conclude(
    f: SetFunction, search: _Search, s: Floats, vertex: Floats, smallest: bool
) -> Optimum:
    upper, lower, tolerance = f(search.best), search.lower(s), search.tolerance
    sizes = np.sort(np.abs(vertex[vertex != 0]))
    typical = float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 0.0
    allowed = max(tolerance, 1e-9 * f.n * typical)
    found = Optimum(search.best, upper, min(lower, upper), True, _HOW, tolerance)
    if abs(upper - search.upper) > 4 * allowed:
        return found.withdrawn(
            f"the function's chain gave {search.upper!s} for a set whose value is {upper}"
        )
    if lower > upper + 4 * allowed:
        return found.withdrawn(f"{NOT_SUBMODULAR}: a set's value lies below the dual bound")
    gap = max(upper - lower, 0.0)
    if gap > tolerance or tolerance - f.rounding > 1e-6 * typical:
        inside, outside = s < -gap - tolerance, s > gap + tolerance
        if (inside | outside).all():
            value = f(inside)
            return Optimum(inside, value, value, True, _HOW, f.rounding + 1e-12 * typical)
        if inside.any() or outside.any():
            rest = Contraction(f, inside, outside)
            found = minimum_by_duality(rest, smallest=smallest)
            return replace(found, set=rest.expand(found.set))
    if gap > allowed:
        return replace(found, certified=False, how=f"the bounds stayed {gap:.1e} apart")
    return found
