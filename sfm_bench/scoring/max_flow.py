"""Minimum cuts, certified by a maximum flow in 64-bit integers.

Capacities are multiplied by a power of two that brings their sum near 2⁶¹, and rounded down, so
the flow is feasible and bounds every cut from below. Whole numbers lose nothing. Others lose
less than 2⁻⁶⁰ of that sum per arc. No arc wider than a known cut matters, so such arcs are
narrowed and the flow found again: a huge stand-in for infinity costs no precision.
"""

import math

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from sfm_bench.functions.cut import Cut
from sfm_bench.scoring.optimum import Optimum


def minimum_cut(f: Cut) -> Optimum:
    """The smallest of the minimum cuts."""
    n, nodes, costly = f.n, np.arange(f.n), f.weights > 0
    source, sink = n, n + 1
    tails, heads, capacities = f.arcs()
    # The weights become arcs too, and an empty one makes sure that both terminals exist.
    tails = np.concatenate((tails, np.where(costly, nodes, source), [source])).astype(np.int32)
    heads = np.concatenate((heads, np.where(costly, sink, nodes), [sink])).astype(np.int32)
    capacities = np.concatenate((capacities, np.abs(f.weights), [0.0]))
    widest = float(capacities.max())
    while True:
        narrowed = np.minimum(capacities, widest)
        shift = 61 - math.frexp(narrowed.sum())[1]
        network = SimpleMaxFlow()
        network.add_arcs_with_capacity(tails, heads, np.ldexp(narrowed, shift).astype(np.int64))
        status = network.solve(source, sink)
        if status != network.OPTIMAL:
            raise RuntimeError(f"max-flow ended with the status {status}")
        side = np.zeros(n + 2, bool)
        side[network.get_source_side_min_cut()] = True
        cut = math.fsum(capacities[side[tails] & ~side[heads]])
        slack = max(cut - math.ldexp(network.optimal_flow(), -shift), 0.0)
        if not slack or cut > widest / 32:
            break
        widest = 2 * cut
    value = f(side[:n])
    how = f"max-flow, within {slack:.1e}" if slack else "max-flow"
    return Optimum(side[:n], value, value - slack, slack <= 1e-9 * cut, how, f.rounding)
