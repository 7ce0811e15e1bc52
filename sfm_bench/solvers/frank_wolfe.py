"""Frank-Wolfe on min ‖s‖² over the base polytope, with exact line search.

The minimiser's negative entries are a minimiser of f (Fujishige). A pairwise step moves weight
from the worst vertex in use to the new one (Lacoste-Julien and Jaggi), and so has to keep them.
"""

from collections.abc import Generator, Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.duality import Bounds


def frank_wolfe(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, pairwise: bool, tolerance: float
) -> Iterator[Step]:
    pairwise = checks.flag("solver.pairwise", pairwise)
    bounds = Bounds(oracle, checks.real("solver.tolerance", tolerance, 0))
    return _iterate(bounds, start, pairwise)


def _iterate(bounds: Bounds, start: Floats, pairwise: bool) -> Generator[Step, None, Ending]:
    s = bounds.vertex(start)
    vertices, weights = s[None].copy(), np.ones(1)  # rows of weight 0 are free
    step = 1.0
    while True:
        met = (bounds.raise_lower(s, bounds.worst_error) or not step) and bounds.met()
        yield Step(bounds.x, bounds.lower)
        if met or bounds.refuted or not step:  # with no step, the next would be the same
            return CONVERGED if met else STALLED
        vertex = bounds.vertex(-s)
        away = int(np.where(weights > 0, vertices @ s, -np.inf).argmax()) if pairwise else 0
        direction = vertex - (vertices[away] if pairwise else s)
        squared = direction.dot(direction)
        step = min(max(-s.dot(direction) / squared, 0.0), weights[away]) if squared else 0.0
        s = s + step * direction
        if pairwise and step:
            weights[away] -= step
            if weights.all():
                vertices = np.concatenate((vertices, np.zeros_like(vertices)))
                weights = np.concatenate((weights, np.zeros_like(weights)))
            free = int(weights.argmin())
            vertices[free], weights[free] = vertex, step
