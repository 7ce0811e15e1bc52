"""Local search by single flips, with random restarts: the baseline that any method should beat.

One step asks for the value of the set with each outside element added, and adds all that lower it.
The next does the same for removals. By submodularity, additions that each help alone help at least
as much together, and so do removals. When neither step helps, the set is a local minimum, which
need not be the global one, and the search starts again from a random set.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step


def local_search(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, max_n: int | None
) -> Iterator[Step]:
    """An iteration is a step, and its point is the best set so far. There is no lower bound."""
    checks.size_limit(oracle.n, max_n, "each step asks for up to n sets of n elements")
    return _iterate(oracle, start > 0.5, rng)


def _iterate(oracle: Oracle, chosen: Mask, rng: np.random.Generator) -> Iterator[Step]:
    best, least = chosen, math.inf
    while True:
        for reached, value in descent(oracle, chosen):
            if value < least:
                best, least = reached, value
            yield Step(best.astype(np.float64))
        # Any size is as likely as any other: a coin for each element would always give about n/2.
        chosen = rng.random(oracle.n) < rng.random()


def descent(oracle: Oracle, chosen: Mask) -> Iterator[tuple[Mask, float]]:
    """The set and its value after each step, down to a local minimum."""
    value, removing, failures = oracle.value(chosen), False, 0
    while failures < 2:
        before = value
        chosen, value = _flip_together(oracle, chosen, value, chosen == removing)
        removing, failures = not removing, 0 if value < before else failures + 1
        yield chosen, value


def _flip_together(oracle: Oracle, chosen: Mask, value: float, side: Mask) -> tuple[Mask, float]:
    """Flip the elements of one side that each lower the value, if together they do so too."""
    elements = np.flatnonzero(side)
    if not len(elements):
        return chosen, value
    helpful = elements[oracle.flips(chosen, elements) < value]
    if not len(helpful):
        return chosen, value
    moved = chosen.copy()
    moved[helpful] ^= True
    after = oracle.value(moved)
    return (moved, after) if after < value else (chosen, value)
