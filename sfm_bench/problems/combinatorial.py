"""Classical problems of combinatorial optimisation that are submodular minimisations."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.cut import MAX_NODES, Cut
from sfm_bench.functions.hypergraph import HypergraphCut
from sfm_bench.functions.matroid import GraphicRank, WeightedRank
from sfm_bench.memory import require_memory
from sfm_bench.problems.base import Problem
from sfm_bench.problems.cuts import hypergraph_of_file


def checked_size(n: int, entries_each: float) -> int:
    """`problem.n`, if it is valid and memory holds this many arcs or entries for each element."""
    n = checks.whole("problem.n", n, 4, MAX_NODES)
    require_memory(f"an instance of {n:,} elements", 200.0 * n * entries_each)
    return n


def closure(rng: np.random.Generator, *, n: int, ore: float, weighted: bool = False) -> Cut:
    """An open-pit mine: a block may be dug only with the three above it, a hard constraint.

    Digging a block costs 1. A share `ore` of the blocks hold ore, which grows richer with depth.
    If `weighted`, each constraint has a penalty of its own, from once to twice the usual one.
    """
    n, ore = checked_size(n, 3), checks.real("problem.ore", ore, 0, 1)
    width, blocks = math.isqrt(3 * n), np.arange(n)
    row, column = np.divmod(blocks, width)
    above = column[:, None] + [-1, 0, 1]
    needed = (row[:, None] > 0) & (above >= 0) & (above < width)
    tails, heads = np.nonzero(needed)[0], ((row[:, None] - 1) * width + above)[needed]
    worth = (rng.random(n) < ore) * rng.exponential(1, n) * (row + 1)
    worth *= n / max(worth.sum(), 1.0)  # so that digging everything breaks even
    pit = Cut(n, tails, heads, np.full(len(tails), math.inf), 1 - worth)
    if checks.flag("problem.weighted", weighted):
        return Cut(n, tails, heads, pit.penalty * rng.uniform(1, 2, len(tails)), 1 - worth)
    return pit


def hypergraph(
    rng: np.random.Generator,
    *,
    n: int,
    size: int,
    field: float,
    path: str | None = None,
    source: int | str | None = None,
    sink: int | str | None = None,
) -> HypergraphCut | Problem:
    """Random points of the unit square, with an edge round each and its nearest neighbours.

    With `path`, the cuts between `source` and `sink` in that hMETIS file.
    """
    if path is not None:
        return hypergraph_of_file(str(path), source, sink)
    size = checks.whole("problem.size", size, 2)
    n = checked_size(n, size)
    size, points = checks.whole("problem.size", size, 2, n), rng.random((n, 2))
    members = KDTree(points).query(points, size)[1].ravel()
    incidence = coo_array((np.ones(n * size), (members, np.repeat(np.arange(n), size))))
    weights = checks.real("problem.field", field, 0) * rng.standard_normal(n)
    return HypergraphCut(incidence, rng.random(n), weights - weights.mean())


def matroid(
    rng: np.random.Generator, *, n: int, degree: float, weighted: bool = False
) -> GraphicRank | WeightedRank:
    """Rank less a point x: is x in the forest polytope of a random graph, and if not, why not?

    The elements are the graph's n edges. x is random, and adds up to the rank of them all.
    If `weighted`, each edge has a random mass, which multiplies its x, and a rank is a mass.
    """
    n = checked_size(n, 1)
    nodes = max(2, round(2 * n / checks.real("problem.degree", degree, 1)))
    one, x = rng.integers(nodes, size=n), rng.uniform(0.8, 1.2, n)
    ends = np.column_stack((one, (one + rng.integers(1, nodes, n)) % nodes))
    rank: Callable[[Floats | None], GraphicRank | WeightedRank] = partial(GraphicRank, ends)
    if checks.flag("problem.weighted", weighted):
        masses = rng.uniform(0.5, 1.5, n)
        rank, x = partial(WeightedRank, ends, masses), x * masses
    return rank(-x / x.sum() * rank(None)(np.ones(n, bool)))


def densest_subgraph(rng: np.random.Generator, *, n: int, degree: float, density: float) -> Cut:
    """λ|S| − (edges within S): negative where S has more than λ edges a node.

    The graph joins random points of the unit square that lie close. λ is `density` times the whole
    graph's edges a node, to one decimal. The edges within S are half of its degrees less its cut,
    so this is a cut.
    """
    degree = checks.real("problem.degree", degree, 1)
    n = checked_size(n, degree)
    radius = math.sqrt(degree / (math.pi * n))
    ends = KDTree(rng.random((n, 2))).query_pairs(radius, output_type="ndarray")
    ends = ends[np.lexsort(ends.T)]  # in an order that no version of the tree can change
    price = round(checks.real("problem.density", density, 0) * len(ends) / n, 1)
    weights = price - np.bincount(ends.ravel(), minlength=n) / 2
    return Cut(n, ends[:, 0], ends[:, 1], np.full(len(ends), 0.5), weights, directed=False)
