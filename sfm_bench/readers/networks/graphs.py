"""A graph from a file of any format, with its source, its sink and the directions of its arcs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from sfm_bench.errors import MissingValue
from sfm_bench.readers.arrays.market import read_market
from sfm_bench.readers.files import fault, format_of, note, warn, warn_unused
from sfm_bench.readers.formats import MARKET
from sfm_bench.readers.networks.dimacs import is_dimacs, read_dimacs
from sfm_bench.readers.networks.edges import FORMATS, read_edge_list
from sfm_bench.readers.networks.metis import metis_if_any
from sfm_bench.readers.networks.network import NEGATIVE, Network, check_capacities, find_terminals
from sfm_bench.readers.networks.roles import GraphKeys
from sfm_bench.readers.tables.sources import TableOptions


def read_network(path: str | Path, keys: GraphKeys, options: TableOptions) -> tuple[Network, bool]:
    """The network, and whether its arcs are one-way. Only a DIMACS file has its own terminals."""
    kind = format_of(path, FORMATS)
    unused = vars(options) | {key: getattr(keys, key) for key in ("ends", "capacity", "mirrored")}
    if kind is None and is_dimacs(path):
        warn_unused(path, "a DIMACS file", unused)
        return _directed(path, read_dimacs(path, keys.source, keys.sink), keys.directed)
    if kind == MARKET:
        warn_unused(path, kind, unused | {"encoding": None})
        network = _of_matrix(path, options.encoding)
    elif kind is None and options.header is None and (graph := metis_if_any(path)):
        warn_unused(path, "a METIS file", unused)
        network, kind = graph, "a METIS file"
    else:
        network = read_edge_list(path, keys, options)
    if keys.source is None or keys.sink is None:
        cause = f"{path}: this is {kind}: add problem.source=NODE problem.sink=NODE"
        raise MissingValue(cause, key="problem.source" if keys.source is None else "problem.sink")
    names = network.names or range(1, network.nodes + 1)
    first, last = find_terminals(path, names, keys.source, keys.sink)
    return _directed(path, replace(network, source=first, sink=last), keys.directed)


def _of_matrix(path: str | Path, encoding: str | None) -> Network:
    matrix, symmetric = read_market(path, encoding)
    if matrix.shape[0] != matrix.shape[1]:
        raise fault(path, None, f"a graph's matrix is square, and this is {matrix.shape}")
    arcs = (matrix.row != matrix.col) & (matrix.data != 0)
    tails, heads = matrix.row[arcs].astype(np.int64), matrix.col[arcs].astype(np.int64)
    if len(wrong := np.flatnonzero(matrix.data[arcs] < 0)):
        raise fault(path, None, f"entry ({tails[wrong[0]] + 1}, {heads[wrong[0]] + 1}) {NEGATIVE}")
    return Network(matrix.shape[0], tails, heads, matrix.data[arcs], symmetric=symmetric)


def _directed(path: str | Path, network: Network, option: bool | None) -> tuple[Network, bool]:
    """The option decides the directions, or else the file does. Undeclared arcs are one-way."""
    check_capacities(path, network.capacities)
    declared = network.undirected
    if network.symmetric:
        warn_unused(path, "a symmetric graph, with each reverse already", {"directed": option})
        return network, True
    if declared is None:
        arcs = np.ones(len(network.tails)), (network.tails, network.heads)
        if option is None and network.sink not in breadth_first_order(
            csr_array(arcs, (network.nodes,) * 2), network.source, return_predecessors=False
        ):
            cause = "no path of arcs leads from the source to the sink, so the minimum is 0"
            warn(path, None, f"{cause}: if the graph is undirected, set problem.directed=false")
        return network, option is not False
    if option is not None and (overruled := int((declared == option).sum())):
        cause = f"the file declares {overruled:,} edges {'undirected' if option else 'directed'}"
        warn(path, None, f"{cause}, but problem.directed={str(option).lower()} was followed")
        declared = np.full(len(declared), not option)
    if not declared.any():
        return network, True
    note(path, f"{declared.sum():,} of the {len(declared):,} edges are undirected")
    tails, heads, sizes = network.tails, network.heads, network.capacities
    mirrors = declared & (np.sign(heads - tails) * (network.surplus(declared) + 0.5) < 0)
    if network.mirrored is None and mirrors.any():
        cause = "some undirected edges are listed in both directions, and were counted twice"
        warn(path, None, f"{cause}: problem.mirrored=true counts them once, and false is silent")
    kept = ~(mirrors & bool(network.mirrored))
    back = kept & declared & ~declared.all()
    tails, heads = np.append(tails[kept], heads[back]), np.append(heads[kept], tails[back])
    sizes = np.append(sizes[kept], sizes[back])
    return replace(network, tails=tails, heads=heads, capacities=sizes), not declared.all()
