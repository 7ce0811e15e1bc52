"""The rank function of a graph's matroid: the largest or heaviest forest among some edges."""

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Family, as_vector
from sfm_bench.functions.modular import rounding_of_sum


class GraphicRank(Family):
    """f(S) = rank(S) + Σ_{i∈S} weights[i], where element i joins the two nodes in ends[i]."""

    def __init__(self, ends: ArrayLike, weights: ArrayLike | None) -> None:
        if np.ndim(ends) != 2 or np.shape(ends)[1] != 2:
            raise InputError("ends must hold two nodes for each edge")
        names, numbers = np.unique(ends, return_inverse=True)
        self._nodes, self._ends = len(names), numbers.reshape(-1, 2).astype(np.int64)
        super().__init__(len(self._ends))
        self.weights = as_vector("weights", weights, self.n)

    def value(self, mask: Mask) -> float:
        rank = _joins(self._ends, self._nodes, np.flatnonzero(mask)).sum()
        return float(rank + self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, 0.0)

    def flip_costs(self, mask: Mask) -> Floats:
        gains = _bridges(self._ends, self._nodes, np.flatnonzero(mask)) + self.weights
        return np.where(mask, -gains, gains)

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        joins = [_joins(self._ends, self._nodes, np.ascontiguousarray(order)) for order in orders]
        values: Floats = (self.weights[orders] + joins).cumsum(axis=1)
        return values


class WeightedRank(Family):
    """f(S) = the most that a forest in S weighs + Σ_{i∈S} weights[i]. Edge i weighs masses[i]."""

    def __init__(self, ends: ArrayLike, masses: ArrayLike, weights: ArrayLike | None) -> None:
        graph = GraphicRank(ends, weights)
        super().__init__(graph.n)
        self._nodes, self._ends, self.weights = graph._nodes, graph._ends, graph.weights
        self.masses = as_vector("masses", masses, self.n)
        if (self.masses < 0).any():
            raise InputError("masses must not be negative")

    def value(self, mask: Mask) -> float:
        edges = np.flatnonzero(mask)[np.argsort(-self.masses[mask])]  # Kruskal's order
        forest = _joins(self._ends, self._nodes, edges) @ self.masses[edges]
        return float(forest + self.weights[mask].sum())

    @property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, 0.0, self.masses)

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        rows = np.ascontiguousarray(orders)
        gains = [_exchanges(self._ends, self._nodes, self.masses, order) for order in rows]
        values: Floats = (self.weights[orders] + gains).cumsum(axis=1)
        return values


@kernel("f8[::1](const i8[:,::1], i8, i8[::1])")
def _joins(ends: Ints, nodes: int, edges: Ints) -> Floats:
    """For each edge in turn, 1 if it joins two trees of those before it."""
    leader, joins = np.arange(nodes), np.zeros(len(edges))
    for position, edge in enumerate(edges):
        one, other = ends[edge, 0], ends[edge, 1]
        while leader[one] != one:
            leader[one] = leader[leader[one]]
            one = leader[one]
        while leader[other] != other:
            leader[other] = leader[leader[other]]
            other = leader[other]
        leader[one], joins[position] = other, one != other
    return joins


@kernel("void(i8[::1], i8[::1], i8)")
def _make_root(parent: Ints, through: Ints, node: int) -> None:
    """Turn round the path from a node to its root. Edge through[v] joins v to its parent."""
    below, link = -1, -1
    while node >= 0:
        above, next_link = parent[node], through[node]
        parent[node], through[node] = below, link
        node, below, link = above, node, next_link


@kernel("f8[::1](const i8[:,::1], i8, const f8[::1], i8[::1])")
def _exchanges(ends: Ints, nodes: int, masses: Floats, edges: Ints) -> Floats:
    """What each edge in turn adds to the heaviest forest, where it may replace a lighter edge."""
    parent, through, gains = np.full(nodes, -1), np.full(nodes, -1), np.zeros(len(edges))
    for position, edge in enumerate(edges):
        one, node, lightest, least = ends[edge, 0], ends[edge, 1], -1, np.inf
        _make_root(parent, through, one)
        while parent[node] >= 0:
            if masses[through[node]] < least:
                lightest, least = node, masses[through[node]]
            node = parent[node]
        if node != one:
            least = 0.0
        elif masses[edge] > least:
            parent[lightest] = -1
        else:
            continue
        parent[one], through[one], gains[position] = ends[edge, 1], edge, masses[edge] - least
    return gains


@kernel("f8[::1](const i8[:,::1], i8, i8[::1])")
def _bridges(ends: Ints, nodes: int, chosen: Ints) -> Floats:
    """For every edge of the graph, 1 if no path of other chosen edges joins its ends."""
    parent, through, bridges = np.full(nodes, -1), np.full(nodes, -1), np.zeros(len(ends))
    for edge in chosen:
        _make_root(parent, through, ends[edge, 0])
        root = other = ends[edge, 1]
        while parent[root] >= 0:
            root = parent[root]
        if root != ends[edge, 0]:
            parent[ends[edge, 0]], through[ends[edge, 0]], bridges[edge] = other, edge, 1.0
            continue
        while other != root:  # the edge closes a cycle, on which nothing is a bridge
            bridges[through[other]], other = 0.0, parent[other]
    roots = np.arange(nodes)
    for node in range(nodes):
        while parent[roots[node]] >= 0:
            roots[node] = parent[roots[node]]
    for edge in range(len(ends)):
        bridges[edge] += roots[ends[edge, 0]] != roots[ends[edge, 1]]
    return bridges
