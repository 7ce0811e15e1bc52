"""A stream of independent rounds around one submodular mean, whose best set leads by a gap."""

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.cut import Cut
from sfm_bench.problems.base import Stream
from sfm_bench.problems.cuts import random_arcs
from sfm_bench.problems.planting import tight_base


def _weights_with_gap(graph: Cut, gap: float, rng: np.random.Generator) -> Floats:
    """As in `planting`, with every margin equal to `gap`.

    All the orders put the same element just after the target, so adding it costs exactly that.
    """
    place = rng.permutation(graph.n) - graph.n // 2
    s = tight_base(graph, -np.sign(place).astype(np.float64), rng)
    weights: Floats = np.where(place < 0, -gap, gap) - s
    return weights


def stochastic_cut(
    rng: np.random.Generator, *, n: int, degree: int, gap: float, spread: float, within_round: bool
) -> Stream:
    """The mean is a cut with one minimiser, and its second-best set is worse by `gap`.

    Each round multiplies every capacity by a uniform number within min(spread, 1) of 1, and adds
    one within `spread` of 0 to every weight, so each round is submodular. With `within_round`,
    f_{k+½} is another such draw.
    """
    tails, heads = random_arcs(rng, n, degree)
    n, spread = int(n), checks.real("problem.spread", spread, 0)
    within = checks.flag("problem.within_round", within_round)
    capacities = rng.random(len(tails))
    graph = Cut(n, tails, heads, capacities, directed=False)
    weights = _weights_with_gap(graph, checks.positive("problem.gap", gap), rng)
    key = int(rng.integers(2**63))

    def at(k: float) -> Cut:
        own = np.random.default_rng([key, int(2 * k) if within else 2 * int(k)])
        swell = 1 + min(spread, 1) * own.uniform(-1, 1, len(tails))
        field = weights + spread * own.uniform(-1, 1, n)
        return Cut(n, tails, heads, capacities * swell, field, directed=False)

    return Stream(n, at)
