"""A routine that calls f and returns a set, as a solver: simulated annealing by single flips."""

from collections.abc import Callable

import numpy as np

import sfm_bench


@sfm_bench.routine
def annealing(
    f: Callable[[np.ndarray], float], n: int, rng: np.random.Generator, *, passes: int, heat: float
) -> np.ndarray:
    chosen = np.zeros(n, bool)
    value = f(chosen)
    for temperature in np.linspace(heat, 0, passes):
        for i in rng.permutation(n):
            chosen[i] = not chosen[i]
            tried = f(chosen)
            if tried - value <= temperature * rng.exponential():
                value = tried
            else:
                chosen[i] = not chosen[i]
    return chosen
