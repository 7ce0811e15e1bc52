"""Long thin networks, on which Wolfe's method is slow: news of the ends travels an arc a chain.

They are our own variants of the bad cases of Jegelka, Lin and Bilmes (2011), and of Chakrabarty,
Jain and Kothari (2014).
"""

import numpy as np

from sfm_bench import checks
from sfm_bench.functions.cut import Cut
from sfm_bench.problems.combinatorial import checked_size


def growing_path(rng: np.random.Generator, *, n: int, ratio: float) -> Cut:
    """A path from the source to the sink, whose capacities grow both ways from a hidden place.

    They grow geometrically, from 1 there to `ratio` at each end. Each is then multiplied by a
    random factor of up to 2, or simply walking downhill from an end would find the narrowest.
    """
    n, ratio = checked_size(n, 2), checks.real("problem.ratio", ratio, 1, 1e100)
    nodes, narrowest = np.array([n, *range(n), n + 1]), rng.integers(n // 4, n - n // 4 + 1)
    capacities = ratio ** np.interp(np.arange(n + 1), [0, int(narrowest), n], [1, 0, 1])
    return Cut(n, nodes[:-1], nodes[1:], capacities * rng.uniform(1, 2, n + 1), directed=False)


def ladder(rng: np.random.Generator, *, n: int) -> Cut:
    """Two rails joined by light rungs. The source starts one rail and the sink ends the other.

    Each arc of a rail weighs twice as much as all the rungs, so the minimum cuts just those.
    """
    half = checked_size(n, 2) // 2
    top, bottom, rungs = np.arange(half), half + np.arange(half), rng.uniform(0.5, 1.5, half)
    rails = np.array([[2 * half, *top], [*bottom, 2 * half + 1]])
    tails, heads = np.append(rails[:, :-1], top), np.append(rails[:, 1:], bottom)
    capacities = np.append(np.full(2 * half, 2 * rungs.sum()), rungs)
    return Cut(2 * half, tails, heads, capacities, directed=False)
