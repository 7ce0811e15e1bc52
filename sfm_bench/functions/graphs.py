"""The arcs of a networkx graph or of a matrix. networkx itself is never imported."""

import math
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import coo_array, triu

from sfm_bench.arrays import Floats, Ints, as_array, as_python
from sfm_bench.errors import BenchWarning, InputError, suggest
from sfm_bench.functions.base import as_vector
from sfm_bench.names import labelled, square

_SEVERAL = "; for several, join them to one new node by edges of infinite capacity"


@dataclass(frozen=True)
class Arcs:
    """`numbers` gives each of the graph's nodes, in the graph's order, its number in the arcs."""

    numbers: dict[Hashable, int]
    nodes: list[Hashable]  # those that are no terminal, by number
    tails: Ints
    heads: Ints
    capacities: Floats
    directed: bool

    def between(self, source: Hashable | None, sink: Hashable | None) -> "Arcs":
        """With the terminals numbered n and n + 1, after the n other nodes."""
        for role, node in (("source", source), ("sink", sink)):
            if node is not None and not (isinstance(node, Hashable) and node in self.numbers):
                raise InputError(
                    f"the {role} {node!r} is not a node of the graph"
                    + _SEVERAL * isinstance(node, list | set)
                )
        if source is not None and source == sink:
            raise InputError(f"the source and the sink are the same node, {source!r}")
        nodes = [node for node in self.nodes if node != source and node != sink]
        if not nodes:
            raise InputError("the graph has no node but its source and sink, so nothing to choose")
        places = {node: i for i, node in enumerate(nodes)} | {
            source: len(nodes),
            sink: len(nodes) + 1,
        }
        numbers = {node: places[node] for node in self.nodes}
        new = np.array(list(numbers.values()))
        return replace(
            self, numbers=numbers, nodes=nodes, tails=new[self.tails], heads=new[self.heads]
        )

    def prices(self, weights: Any) -> Floats:
        """A weight for each number, from one for each node of the graph."""
        if hasattr(weights := labelled(weights), "iloc"):  # a pandas Series
            if not weights.index.is_unique:
                raise InputError("weights names a node twice")
            weights = weights.to_dict()
        if isinstance(weights, Mapping):
            if unknown := [node for node in weights if node not in self.numbers]:
                raise InputError(f"weights names {unknown[0]!r}, which is not a node of the graph")
            weights = [weights.get(node, 0.0) for node in self.numbers]
        prices = np.zeros(len(self.nodes) + 2)
        prices[list(self.numbers.values())] = as_vector("weights", weights, len(self.numbers))
        return prices


def arcs_of(graph: Any, capacity: str | None, directed: bool | None) -> Arcs:
    if hasattr(graph, "is_directed"):
        if directed and not graph.is_directed():
            raise InputError("the graph is undirected: leave directed out, or use to_directed()")
        return _of_networkx(graph, capacity, graph.is_directed() if directed is None else directed)
    if capacity is not None:
        raise InputError("capacity names an attribute of a networkx graph, and a matrix has none")
    if isinstance(graph, list | tuple) and any(isinstance(row, tuple) for row in graph):
        raise InputError("for a list of edges, use Cut(n, tails, heads, capacities) or networkx")
    graph, names = square(graph)
    arcs = _of_matrix(graph, directed is None or directed)
    nodes = list(names or arcs.nodes)
    if len(set(nodes)) < len(nodes):
        raise InputError("a DataFrame of capacities must name each node once")
    return replace(arcs, numbers={node: i for i, node in enumerate(nodes)}, nodes=nodes)


def _of_networkx(graph: Any, capacity: str | None, directed: bool) -> Arcs:
    numbers, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    for node in (node for node in numbers if as_python(node) is not node):
        raise InputError(
            f"the node {node!r} is an array, which networkx takes for a new node each time: "
            "build the graph from .tolist()"
        )
    known = {str(key) for *_, data in edges for key in data}
    if capacity is not None and capacity not in known and edges:
        raise InputError(f"no edge has the attribute {capacity}: {suggest(capacity, known)}")
    name = capacity or ("capacity" if "capacity" in known else "weight")
    if known and name not in known:
        message = f"every edge has capacity 1; to use {' or '.join(sorted(known))}, give capacity="
        warnings.warn(message, BenchWarning, stacklevel=4)
    capacities = np.zeros(len(edges))
    for arc, (tail, head, data) in enumerate(edges):
        given = as_python(data.get(name, 1.0 if name == "weight" else math.inf))
        if not isinstance(given, Real) or not float(given) >= 0:
            raise InputError(
                f"the edge from {tail!r} to {head!r} has the {name} {given!r}, "
                "and a cut needs a number that is not negative"
            )
        capacities[arc] = given
    tails, heads = (np.array([numbers[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    return Arcs(numbers, list(numbers), tails, heads, capacities, directed)


def _of_matrix(graph: Any, directed: bool) -> Arcs:
    """Undirected, an edge may be given in one triangle or, with equal entries, in both."""
    given = as_array("a graph that is not networkx's", graph, sparse=True)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {given.shape}")
    matrix = coo_array(given, dtype=np.float64 if given.dtype.kind == "f" else None)
    apart = matrix.row != matrix.col  # a loop is never cut
    ends = matrix.row[apart], matrix.col[apart]
    rows = coo_array((matrix.data[apart].astype(np.float64), ends), matrix.shape).tocsr()
    matrix = rows.tocoo()
    for at in np.flatnonzero(~(matrix.data >= 0))[:1]:
        place = f"({matrix.row[at]}, {matrix.col[at]})"
        raise InputError(
            f"entry {place} is {matrix.data[at]:g}, and a cut needs a number that is not negative"
        )
    if not directed:
        if (rows != rows.T).multiply((rows > 0).multiply(rows.T > 0)).nnz:
            raise InputError("an undirected graph cannot have different entries (i, j) and (j, i)")
        matrix = triu(rows.maximum(rows.T), format="coo")
    nodes: list[Hashable] = list(range(matrix.shape[0]))
    tails, heads = matrix.row.astype(np.int64), matrix.col.astype(np.int64)
    return Arcs(
        {node: i for i, node in enumerate(nodes)}, nodes, tails, heads, matrix.data, directed
    )
