"""Minimum cuts, certified by a maximum flow in 64-bit integers.

Capacities are multiplied by a power of two that brings their sum near 2⁶¹, and rounded down, so
the flow is feasible and bounds every cut from below. Whole numbers lose nothing. Others lose
less than 2⁻⁶⁰ of that sum per arc. No arc wider than a known cut matters, so such arcs are
narrowed and the flow found again: a huge stand-in for infinity costs no precision.
The flow is OR-Tools', since SciPy's overflows at 32 bits without an error.
"""

import math

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.cut import Cut


def minimum_cut(f: Cut, more: Floats) -> tuple[Mask, float]:
    """The smallest minimiser of f with `more` weights, and how far below it a set could lie."""
    weights = f.weights + more
    n, nodes, costly = f.n, np.arange(f.n), weights > 0
    source, sink = n, n + 1
    tails, heads, capacities = f.arcs()
    # The weights become arcs too, and an empty one makes sure that both terminals exist.
    tails = np.concatenate((tails, np.where(costly, nodes, source), [source])).astype(np.int32)
    heads = np.concatenate((heads, np.where(costly, sink, nodes), [sink])).astype(np.int32)
    capacities = np.concatenate((capacities, np.abs(weights), [0.0]))
    widest = float(capacities.max())
    while True:
        narrowed = np.minimum(capacities, widest)
        shift = 61 - math.frexp(narrowed.sum())[1]
        network, whole = SimpleMaxFlow(), np.ldexp(narrowed, shift).astype(np.int64)
        network.add_arcs_with_capacity(tails, heads, whole)
        status = network.solve(source, sink)
        if status != network.OPTIMAL:
            raise RuntimeError(f"max-flow ended with the status {status}")
        side = np.zeros(n + 2, bool)
        side[network.get_source_side_min_cut()] = True
        crossing = side[tails] & ~side[heads]
        if sum(whole[crossing].tolist()) != network.optimal_flow():
            raise RuntimeError("max-flow gave a flow and a cut that differ")
        cut = math.fsum(capacities[crossing])
        slack = math.fsum(capacities[crossing] - np.ldexp(whole[crossing], -shift))
        if not slack or cut > widest / 32:
            return side[:n], slack
        widest = 2 * cut
