"""An outside optimiser as a solver: SciPy's L-BFGS-B on the Lovász extension.

SciPy owns its loop, so one iteration here is a short call of it. The oracle still counts every
query, and ends the run in the middle of a call if the budget runs out there.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from sfm_bench import Oracle


def scipy_lbfgs(
    oracle: Oracle, start: np.ndarray, rng: np.random.Generator, *, calls: int, shake: float
) -> Iterator[np.ndarray]:
    def value_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = oracle.subgradient(x)
        return float(gradient @ x), gradient

    x, cube = start, [(0, 1)] * oracle.n
    while True:
        x = minimize(value_and_gradient, x, jac=True, bounds=cube, options={"maxfun": calls}).x
        yield x
        # A method for smooth functions stalls at kinks, so restart it nearby.
        x = np.clip(x + shake * rng.standard_normal(oracle.n), 0, 1)
