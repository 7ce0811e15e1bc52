"""Cut problems: generated graphs, and the user's graph or hypergraph."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Ints
from sfm_bench.errors import InputError, MissingValue
from sfm_bench.functions.cut import MAX_NODES, Cut
from sfm_bench.functions.hypergraph import HypergraphBetween
from sfm_bench.memory import require_memory
from sfm_bench.problems.base import Problem
from sfm_bench.problems.elements import Elements
from sfm_bench.problems.options import texts
from sfm_bench.readers.networks.graphs import read_network
from sfm_bench.readers.networks.metis import read_hmetis
from sfm_bench.readers.networks.network import Network, find_terminals
from sfm_bench.readers.networks.roles import GraphKeys
from sfm_bench.readers.tables.sources import TableOptions

_BYTES_PER_ARC = 200  # at the peak, which is max-flow
_OF_A_GRAPH = ("source", "sink", "ends", "capacity")  # the other keys say how a table is written


def grid_edges(n: int, width: int) -> tuple[Ints, Ints]:
    """Each node to its right and lower neighbours, in rows of `width`."""
    nodes = np.arange(n)
    right, down = nodes[(nodes % width < width - 1) & (nodes < n - 1)], nodes[: max(n - width, 0)]
    return np.concatenate((right, down)), np.concatenate((right + 1, down + width))


def random_arcs(rng: np.random.Generator, n: int, degree: int) -> tuple[Ints, Ints]:
    """`degree` arcs from each node, to others drawn at random."""
    n, degree = checks.whole("problem.n", n, 1, MAX_NODES), checks.whole("problem.degree", degree)
    require_memory(f"a graph with {n * degree:,} arcs", _BYTES_PER_ARC * n * degree)
    tails = np.repeat(np.arange(n), degree)
    return tails, (tails + rng.integers(1, max(n, 2), len(tails))) % n


def graph_cut(
    rng: np.random.Generator,
    *,
    kind: str,
    n: int,
    degree: int,
    field: float,
    frame: int,
    narrow: Sequence[int] = (1, 10),
    directed: bool = True,
) -> Cut:
    """A random directed graph or an undirected grid in a random field, or a genrmf network."""
    kind = checks.choice("problem.kind", kind, ("random", "grid", "genrmf"))
    n, field = checks.whole("problem.n", n, 1, MAX_NODES), checks.real("problem.field", field, 0)
    require_memory(f"a graph with {n:,} nodes", _BYTES_PER_ARC * 5 * n)
    directed = checks.flag("problem.directed", directed) and kind != "grid"
    if kind == "genrmf":
        network = _genrmf(rng, n, checks.whole("problem.frame", frame, 2, 1000), narrow)
        return _network_cut(network, directed)
    if kind == "grid":
        tails, heads = grid_edges(n, math.isqrt(n - 1) + 1)
    else:
        tails, heads = random_arcs(rng, n, degree)
    capacities, weights = rng.random(len(tails)), field * rng.standard_normal(n)
    return Cut(n, tails, heads, capacities, weights - weights.mean(), directed=directed)


def _genrmf(rng: np.random.Generator, n: int, side: int, bounds: Sequence[int]) -> Network:
    """Goldfarb and Grigoriadis: square grids of wide arcs, joined by narrow random matchings."""
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise InputError(f"problem.narrow must be [least,greatest], not {bounds!r}")
    least = checks.whole("problem.narrow's least", bounds[0], 0, 2**31)
    widest = checks.whole("problem.narrow's greatest", bounds[1], max(least, 1), 2**31)
    size = side * side
    frames = max(2, round((n + 2) / size))
    one, other = grid_edges(size, side)
    starts = size * np.arange(frames)[:, None]
    tails = (starts + np.concatenate((one, other))).ravel()
    heads = (starts + np.concatenate((other, one))).ravel()
    matched = (starts[1:] + rng.permuted(np.tile(np.arange(size), (frames - 1, 1)), axis=1)).ravel()
    narrow = rng.integers(least, widest + 1, len(matched))
    return Network(
        nodes=size * frames,
        source=0,
        sink=size * frames - 1,
        tails=np.concatenate((tails, np.arange(len(matched)))),
        heads=np.concatenate((heads, matched)),
        capacities=np.concatenate((np.full(len(tails), float(widest * size)), narrow)),
    )


def dimacs(*, path: str | None, **keys: Any) -> Problem:
    """The cuts between a network's source and sink. The other nodes, in order, are elements."""
    if path is None:
        raise MissingValue("problem=dimacs needs a file: add problem.path=FILE", key="problem.path")
    flags = {key: keys.pop(key, None) for key in ("directed", "mirrored")}
    flags = {key: checks.flag(f"problem.{key}", v) for key, v in flags.items() if v is not None}
    keys = texts(keys)
    meaning = GraphKeys(**{key: keys.pop(key, None) for key in _OF_A_GRAPH} | flags)
    network, directed = read_network(str(path), meaning, TableOptions(**keys))
    _check_size(path, network.nodes, len(network.tails))
    elements = Elements(1, [network.source], [network.sink], names=network.names)
    return Problem(_network_cut(network, directed), elements=elements)


def hypergraph_of_file(path: str, source: int | str | None, sink: int | str | None) -> Problem:
    """The cuts between two nodes of an hMETIS file. The other nodes, in order, are elements."""
    members, capacities = read_hmetis(path)
    if source is None or sink is None:
        key = "problem.source" if source is None else "problem.sink"
        fix = "add problem.source=NODE problem.sink=NODE"
        raise MissingValue(f"{path}: an hMETIS file has no source and sink: {fix}", key=key)
    nodes = members.shape[0]
    first, last = find_terminals(path, range(1, nodes + 1), str(source), str(sink))
    _check_size(path, nodes, 2 * members.nnz + 5 * len(capacities))
    f = HypergraphBetween(members, capacities, first, last)
    return Problem(f, elements=Elements(1, [first], [last]))


def _check_size(path: str, nodes: int, arcs: int) -> None:
    if nodes < 3:
        raise InputError(f"{path} has no node but its source and sink, so nothing to choose")
    require_memory(f"{path}, with {nodes:,} nodes,", _BYTES_PER_ARC * (2 * nodes + arcs))


def _network_cut(network: Network, directed: bool) -> Cut:
    """Undirected, each arc also stands for its reverse."""
    n, nodes = network.nodes - 2, np.arange(network.nodes)
    number = nodes - (nodes > network.source) - (nodes > network.sink)
    number[network.source], number[network.sink] = n, n + 1
    return Cut(
        n, number[network.tails], number[network.heads], network.capacities, directed=directed
    )
