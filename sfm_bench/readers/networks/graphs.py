"""A graph from a file of any format, with its source, its sink and the directions of its arcs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from sfm_bench.errors import MissingValue
from sfm_bench.readers.arrays.market import read_market
from sfm_bench.readers.files import decode, fault, format_of, note, read_bytes, warn, warn_unused
from sfm_bench.readers.formats import MARKET
from sfm_bench.readers.networks.dimacs import is_dimacs, read_dimacs
from sfm_bench.readers.networks.edges import FORMATS, read_edge_list
from sfm_bench.readers.networks.metis import metis_if_any
from sfm_bench.readers.networks.network import MAX_BYTES, NEGATIVE, Network, find_terminals
from sfm_bench.readers.tables.sources import TableOptions


def read_network(
    path: str | Path,
    source: str | None,
    sink: str | None,
    directed: bool | None,
    options: TableOptions,
    ends: Sequence[str] | None = None,
    capacity: str | None = None,
) -> tuple[Network, bool]:
    """The network, and whether its arcs are one-way. Only a DIMACS file has its own terminals."""
    kind, keys = format_of(path, FORMATS), vars(options) | {"ends": ends, "capacity": capacity}
    if kind is None and is_dimacs(path):
        warn_unused(path, "a DIMACS file", keys)
        return _directed(path, read_dimacs(path, source, sink), directed)
    network = metis_if_any(path) if kind is None and options.header is None else None
    if source is None or sink is None:
        what = kind or "no DIMACS file, which has a line 'p max NODES ARCS'"
        form = "a graph" if network or kind == MARKET else "an edge list"
        cause = f"{path}: this is {'a METIS file' if network else what}; to read it as {form}"
        key = "problem.source" if source is None else "problem.sink"
        raise MissingValue(f"{cause}, add problem.source=NODE problem.sink=NODE", key=key)
    if network:
        warn_unused(path, "a METIS file", keys)
    elif kind == MARKET:
        warn_unused(path, kind, keys | {"encoding": None})
        text = decode(path, read_bytes(path, MAX_BYTES, FORMATS)[1], options.encoding)
        network = _of_matrix(path, text)
    else:
        network = read_edge_list(path, (source, sink), ends, capacity, directed, options)
    if (np.isfinite(network.capacities) & (network.capacities > 2**53)).any():
        warn(path, None, "capacities above 2^53 are rounded to the nearest 64-bit float")
    first, last = find_terminals(path, network.names or range(1, network.nodes + 1), source, sink)
    return _directed(path, replace(network, source=first, sink=last), directed)


def _of_matrix(path: str | Path, text: str) -> Network:
    matrix, symmetric = read_market(path, text)
    if matrix.shape[0] != matrix.shape[1]:
        cause = f"a graph's matrix is square, and this has the shape {matrix.shape}"
        raise fault(path, None, cause)
    arcs = (matrix.row != matrix.col) & (matrix.data != 0)
    tails, heads = matrix.row[arcs].astype(np.int64), matrix.col[arcs].astype(np.int64)
    if len(wrong := np.flatnonzero(matrix.data[arcs] < 0)):
        raise fault(path, None, f"entry ({tails[wrong[0]] + 1}, {heads[wrong[0]] + 1}) {NEGATIVE}")
    return Network(matrix.shape[0], tails, heads, matrix.data[arcs], symmetric=symmetric)


def _directed(path: str | Path, network: Network, option: bool | None) -> tuple[Network, bool]:
    """The option decides the directions, or else the file does. By default, arcs are one-way."""
    declared = network.undirected
    if network.symmetric:
        warn_unused(path, "a symmetric graph, with each reverse already", {"directed": option})
        return network, True
    if declared is None:
        if option is None and not _has_path(network, directed=True):
            helps = _has_path(network, directed=False)
            advice = ": if the graph is undirected, set" if helps else ", even with"
            cause = "no path of arcs leads from the source to the sink, so the minimum is 0"
            warn(path, None, f"{cause}{advice} problem.directed=false")
        return network, option is not False
    if option is not None and (overruled := int((declared == option).sum())):
        cause = f"the file declares {overruled:,} edges {'undirected' if option else 'directed'}"
        warn(path, None, f"{cause}, but problem.directed={str(option).lower()} was followed")
        return network, option
    if not declared.any():
        return network, True
    note(path, f"the file declares {declared.sum():,} of its {len(declared):,} edges undirected")
    edges = network.only(declared & (network.tails != network.heads))
    one_way = edges.unmirrored()
    if len(edges.tails) and not len(one_way):
        warn(path, None, "each undirected edge is listed in both directions, and was counted once")
        return network, True
    if len(one_way) < len(edges.tails):
        cause = "some undirected edges are listed in both directions, and were counted twice"
        warn(path, None, f"{cause}: if they are not parallel edges, list each once")
    if declared.all():
        return network, False
    tails, heads = np.append(network.tails, edges.heads), np.append(network.heads, edges.tails)
    capacities = np.append(network.capacities, edges.capacities)
    return replace(network, tails=tails, heads=heads, capacities=capacities), True


def _has_path(network: Network, directed: bool) -> bool:
    """Whether the sink can be reached from the source."""
    arcs = np.ones(len(network.tails)), (network.tails, network.heads)
    graph = csr_array(arcs, (network.nodes, network.nodes))
    return network.sink in breadth_first_order(graph, network.source, directed, False)
