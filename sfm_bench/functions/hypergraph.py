"""The cut of a hypergraph: an edge pays its capacity when it has members on both sides."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Contraction, Family, as_vector
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.modular import rounding_of_sum


class HypergraphCut(Family):
    """f(S) = the capacity of the edges that S splits + Σ_{i∈S} weights[i].

    `members[i, e]` is not 0 where element i belongs to edge e.
    """

    def __init__(self, members: Any, capacities: ArrayLike, weights: ArrayLike | None) -> None:
        self._members = csr_array(csr_array(members) != 0, dtype=np.float64)
        super().__init__(self._members.shape[0])
        self._by_edge = self._members.T.tocsr()
        self._sizes: Floats = self._by_edge @ np.ones(self.n)
        self.capacities = as_vector("capacities", capacities, len(self._sizes))
        if (self.capacities < 0).any():
            raise InputError("an edge has a negative capacity, so the cut is not submodular")
        self.weights = as_vector("weights", weights, self.n)
        self._starts = self._by_edge.indptr.astype(np.uint64)
        self._elements = self._by_edge.indices.astype(np.uint32)

    def _paid(self, counts: Floats) -> Floats:
        paid: Floats = self.capacities * ((counts > 0) & (counts < self._sizes))
        return paid

    def value(self, mask: Mask) -> float:
        return float(self._paid(self._by_edge @ mask).sum() + self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, 0.0, self.capacities)

    def flip_costs(self, mask: Mask) -> Floats:
        counts = self._by_edge @ mask
        leaving, joining = (
            self._members @ (self._paid(counts + step) - self._paid(counts)) + step * self.weights
            for step in (-1, 1)
        )
        costs: Floats = np.where(mask, leaving, joining)
        return costs

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return _chains(self._starts, self._elements, self.capacities, self.weights, orders)


class HypergraphBetween(Contraction):
    """A hypergraph's cuts between a source and a sink. The other nodes, in order, are elements.

    `network` is Lawler's (1973) reduction to a graph. It adds two nodes for each edge, joined by an
    arc, with an arc from each member to the first and from the second to each member. A set pays
    that edge's capacity once if it splits the members, given the best sides for the added nodes.
    """

    def __init__(self, members: Any, capacities: ArrayLike, source: int, sink: int) -> None:
        whole = HypergraphCut(members, capacities, None)
        nodes, count = np.arange(whole.n), len(whole.capacities)
        super().__init__(whole, nodes == source, nodes == sink)
        size, entries = self.n + 2 * count, self.n + np.arange(count)
        number = nodes - (nodes > source) - (nodes > sink)
        number[source], number[sink] = size, size + 1
        member, edge = whole._members.nonzero()
        tails = np.concatenate((entries, number[member], entries[edge] + count))
        heads = np.concatenate((entries + count, entries[edge], number[member]))
        widths = np.concatenate((whole.capacities, np.tile(whole.capacities[edge], 2)))
        self.network = Cut(size, tails, heads, widths)

    def flip_costs(self, mask: Mask) -> Floats:
        return self.parts[0].flip_costs(self.expand(mask))[self._free]


@kernel("f8[:,::1](const u8[::1], const u4[::1], const f8[::1], const f8[::1], i8[:,::1])")
def _chains(
    starts: Any, elements: Any, capacities: Floats, weights: Floats, orders: Ints
) -> Floats:
    """An edge is split from when its first member joins until its last one does."""
    rows, n = orders.shape
    values, rank = np.empty((rows, n)), np.empty(n, np.uint32)
    for row in range(rows):
        gain = values[row]
        for position in range(n):
            i = np.uint64(orders[row, position])
            rank[i], gain[position] = position, weights[i]
        at, one = np.uint64(0), np.uint64(1)  # unsigned: no test for a negative index
        for edge in range(np.uint64(len(capacities))):
            first, last, end = np.uint64(n), np.uint64(0), starts[edge + one]
            while at < end:  # a `for` would be vectorised, which is slower on so few members
                place = np.uint64(rank[elements[at]])
                first, last, at = min(first, place), max(last, place), at + one
            if first < last:
                capacity = capacities[edge]
                gain[first] += capacity
                gain[last] -= capacity
        value = 0.0
        for position in range(n):
            value += gain[position]
            gain[position] = value
    return values
