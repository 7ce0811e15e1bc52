"""The Fujishige-Wolfe method, with a way on from where rounding would stop it.

When the norm can fall no more and the bounds have not met, the elements that the bound decides are
fixed, and the method starts again on the rest, whose values are free of those elements' penalties.
If it decides none, the method goes on with the slower and more accurate `StableCorral`.
"""

from collections.abc import Generator, Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.corral import Corral
from sfm_bench.solvers.dual.duality import Bounds
from sfm_bench.solvers.dual.stable_corral import StableCorral


class Wolfe:
    """Wolfe's method in stages, each on the elements that earlier stages have left undecided."""

    corral: Corral | StableCorral
    early = 1e-3  # the share of a negligible error that is accepted while more could still be done

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self._errors: list[float] = []  # by label

    def label(self) -> int:
        """Note the rounding error of the last vertex, and return the index that names it."""
        self._errors.append(self.bounds.error)
        return len(self._errors) - 1

    def begin(self, x: Floats) -> None:
        """Start a stage from the vertex that lies furthest along x."""
        self.corral = Corral(self.bounds.vertex(x), self.label())

    def narrow(self) -> Floats | None:
        return self.bounds.narrow()

    def should_contract(self) -> bool:
        """Whether to fix what the last bound decides, although the norm is still falling."""
        return False

    def run_from(self, start: Floats) -> Generator[Step, None, Ending]:
        self.begin(start)
        return (yield from self.run())

    def run(self) -> Generator[Step, None, Ending]:
        """Go on from the current corral, and yield a step for each chain."""
        bounds, improved = self.bounds, True
        while True:
            close = self._raise_lower(improved)
            stuck = close or not improved
            due = stuck or self.should_contract()
            met = due and bounds.met(self.early)
            yield Step(bounds.x, bounds.lower)
            if met:
                return CONVERGED
            if due and not bounds.refuted and (rest := self.narrow()) is not None:
                self.begin(-rest)
                improved = True
                continue
            if stuck:
                if bounds.refuted or not (improved or isinstance(self.corral, Corral)):
                    return CONVERGED if bounds.met() else STALLED
                if not improved and isinstance(self.corral, Corral):
                    self.corral = StableCorral(self.corral.vertices, *self.corral.members)
            improved = self.corral.add(bounds.vertex(-self.corral.point), self.label())

    def _raise_lower(self, improved: bool) -> bool:
        """Take the corral's bound, and say whether it is within rounding of the best value.

        The largest error of any vertex is tried first, since it is cheaper than their mean.
        """
        s, error = self.corral.mean, self.bounds.worst_error
        if improved and not self.bounds.raise_lower(s, error):
            return False
        labels, weights = self.corral.members
        return self.bounds.raise_lower(s, float(weights @ [self._errors[k] for k in labels]))


def min_norm_point(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, tolerance: float
) -> Iterator[Step]:
    """It ends when its bounds meet, or when floating point can bring them no closer."""
    tolerance = checks.real("solver.tolerance", tolerance, 0)
    return Wolfe(Bounds(oracle, tolerance)).run_from(start)
