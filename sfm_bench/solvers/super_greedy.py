"""SuperGreedy++: repeated peeling, with loads that add up over the passes.

Chekuri, Quanrud and Torres (2022), as Harb, Yassin and Chekuri (2025) apply it to minimisation. A
pass starts from the whole set and each time takes out the element of greatest load plus marginal
value f(S) − f(S∖i), which then adds that value to its load: n(n + 1)/2 queries at most. The mean
of the passes' marginals is a base that tends to the one of least norm, and gives the lower bound.
"""

from collections.abc import Generator, Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.duality import Bounds


def super_greedy(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, tolerance: float, max_n: int | None
) -> Iterator[Step]:
    bounds = Bounds(oracle, checks.real("solver.tolerance", tolerance, 0))
    checks.size_limit(oracle.n, max_n, "one pass takes n²/2 queries")
    return _iterate(oracle, bounds, start)


def peel(oracle: Oracle, loads: Floats, empty: float, full: float) -> tuple[Ints, Floats]:
    """One pass: the order whose prefixes it went down through, and their n + 1 values."""
    n = len(loads)
    order, values, left = np.empty(n, np.int64), np.empty(n + 1), np.ones(n, bool)
    values[0], values[n] = empty, full
    for size in range(n, 1, -1):
        members = np.flatnonzero(left)
        without = oracle.flips(left, members)
        at = int((loads[members] + (values[size] - without)).argmax())
        order[size - 1], values[size - 1], left[members[at]] = members[at], without[at], False
    order[0] = left.argmax()
    oracle.assembled(order, values)
    return order, values


def _iterate(oracle: Oracle, bounds: Bounds, start: Floats) -> Generator[Step, None, Ending]:
    s, loads, passes = bounds.vertex(start), np.zeros(oracle.n), 0
    empty, full = float(bounds.values[0]), float(bounds.values[-1])
    while True:
        close = bounds.raise_lower(s, bounds.worst_error)
        met = close and bounds.met()
        yield Step(bounds.x, bounds.lower)
        if close:
            return CONVERGED if met else STALLED
        order, values = peel(oracle, loads, empty, full)
        loads, passes = loads + bounds.take(order, values, order), passes + 1
        s = loads / passes
        bounds.vertex(-s)  # the level sets of the loads are the method's answer
