"""Edmonds' duality: every s in the base polytope gives min f ≥ f(∅) + Σ min(s_i, 0).

A set that differs from {s < 0} in element i lies a further |s_i| above that bound. So once the
bound is within δ of a set's value, each element with |s_i| > δ is decided.
"""

import math
from typing import Protocol

import numpy as np

from sfm_bench.arrays import Floats, Ints
from sfm_bench.compiled import kernel
from sfm_bench.functions.lovasz import descending
from sfm_bench.functions.rounding import Rounding, negligible

_CAUTION = 4  # rounding counts this many times over before an element is decided


@kernel("f8(f8[::1])", reassociate=True)
def negative_part(s: Floats) -> float:
    total = 0.0
    for entry in s:
        total += min(entry, 0.0)
    return total


@kernel("i8(f8[::1], f8)")
def _count_within(s: Floats, margin: float) -> int:
    count = 0
    for entry in s:
        count += abs(entry) <= margin
    return count


@kernel("f8[::1](f8[::1], i8, i8[::1])")
def _gains_from(values: Floats, start: int, order: Ints) -> Floats:
    """The gain of each element of an order that joins after the first `start` of a chain."""
    gains, part = np.empty(len(order)), values[start:]
    for position in range(len(order)):
        gains[np.uint64(order[position])] = part[position + 1] - part[position]
    return gains


class ChainSource(Protocol):
    """Where `Bounds` gets its values."""

    n: int

    def along(self, order: Ints) -> Floats:
        """f of the n + 1 prefixes of an order, from the empty one."""

    def rounding(self, chain: Floats, free: Ints | None = None) -> Rounding: ...


class Bounds:
    """The best set seen along some chains, and the best lower bound, less its rounding.

    Vertices and points s hold only the free elements, which stand in the positions from `start`
    to `stop` of every order. Those before are decided to be in the minimiser, and those after not.
    """

    def __init__(self, chains: ChainSource, tolerance: float = 0.0) -> None:
        self._chains, self._tolerance = chains, tolerance
        self.lower, self.upper, self._runner_up = -math.inf, math.inf, math.inf
        self.x: Floats = np.zeros(chains.n)  # the best set, as a corner of the cube
        self.start, self.stop, self._layout = 0, chains.n, np.arange(chains.n)
        self._rounding: Rounding | None = None
        self.worst_error = 0.0  # of any vertex since the free elements last changed

    def vertex(self, x: Floats) -> Floats:
        """The vertex that lies furthest along x, for n queries. Sets `order`, `values`, `error`."""
        local = order = descending(np.ascontiguousarray(x[None]))[0]
        if len(local) < len(self._layout):
            order = self._layout.copy()
            order[self.start : self.stop] = self._layout[self.start + local]
        return self.take(order, self._chains.along(order), local)

    def take(self, order: Ints, values: Floats, local: Ints) -> Floats:
        """The vertex of a chain in hand; `local` is its order of the free elements."""
        if self._rounding is None:
            self._rounding = self._chains.rounding(values, order[self.start : self.stop])
        self.order, self.values, self._base = order, values, values.item(self.start)
        self.error = self._rounding.along(values, self.start, self.stop)
        if self.error > self.worst_error:
            self.worst_error = self.error
        self._keep_best(order, values)
        return _gains_from(values, self.start, local)

    def _keep_best(self, order: Ints, values: Floats) -> None:
        size = int(values.argmin())
        if values.item(size) < self.upper:
            self._choose(order[:size], float(values[size]))

    def _choose(self, members: Ints, value: float) -> None:
        self._runner_up, self.upper, self.x = self.upper, value, np.zeros(len(self.x))
        self.x[members] = 1.0
        assert self._rounding is not None
        rounding = self._rounding  # a user's running sum gives the set's value only roughly
        self._blur = rounding.along(self.values, 0, len(members)) if rounding.carried else 0.0

    def raise_lower(self, s: Floats, error: float) -> bool:
        """Take the bound of s. True once it is within rounding, or the tolerance, of the best."""
        below = negative_part(s)
        self._s, self._error, self._gap = s, error, (self.upper - self._base) - below
        if (lower := self._base + (below - error)) > self.lower:
            self.lower = lower
        return self._gap <= error or self.upper - self.lower <= self._tolerance

    @property
    def refuted(self) -> bool:
        """Whether a set lies below the last bound: the answers are noisy, or not submodular."""
        return self._gap < -self._error

    @property
    def _margin(self) -> float:
        return abs(self._gap) + _CAUTION * self._error

    @property
    def open_share(self) -> float:
        """Of the free elements, the share that the last bound leaves undecided."""
        return _count_within(self._s, self._margin) / len(self._s)

    def _decided(self) -> tuple[Ints, Ints, Ints]:
        """By the last bound: the free elements that are in, those left open, and those out."""
        margin, order = self._margin, np.argsort(-self._s)[::-1]
        s = self._s[order]
        return order[s < -margin], order[np.abs(s) <= margin], order[s > margin]

    def met(self, share: float = 1.0) -> bool:
        """Whether the best set is proved minimal, to within `share` times a negligible error."""
        if 0 <= self.upper - self.lower <= self._tolerance:
            return True
        best = self.x[self._layout[self.start : self.stop]] > 0
        if not len(self._decided()[1]) and np.array_equal(self._s < 0, best):
            self.lower = max(self.lower, self.upper - self._blur)
            return True
        assert self._rounding is not None
        seen = np.append(self.values, [self.upper, min(self._runner_up, self.values.max())])
        allowed = share * negligible(seen, self.upper, digits=self._rounding.digits)
        return abs(self._gap) + self._error <= max(allowed, self._tolerance)

    def narrow(self) -> Floats | None:
        """Fix the elements that the last bound decides; return s on the others, or else None."""
        inside, rest, outside = self._decided()
        if len(rest) in (0, len(self._s)):
            return None
        rest = np.sort(rest)
        free = self._layout[self.start : self.stop]
        free[:] = free[np.concatenate((inside, rest, outside))]
        self.start, self.stop = self.start + len(inside), self.stop - len(outside)
        self._rounding, self.worst_error = None, 0.0
        return self._s[rest]
