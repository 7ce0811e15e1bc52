"""The simplest things to do on a stream with no value, two values or one chain a round.

They are yardsticks: a method that does not beat the one of its class has shown nothing.
"""

from collections.abc import Iterator
from itertools import cycle, repeat

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.base import prefix
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.oracles.oracle import Oracle

_REPLAY_RATE = 0.25


def online_constant(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, level: float
) -> Iterator[Floats]:
    """Plays V with probability `level`, and else ∅."""
    return repeat(np.full(oracle.n, checks.real("solver.level", level, 0, 1)))


def online_flips(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Holds a set, at first ∅. Each round tries the next element's flip, and keeps it if better."""
    held = np.zeros(oracle.n, bool)
    for i in cycle(rng.permutation(oracle.n)):
        flipped = held ^ (np.arange(oracle.n) == i)
        if oracle.value(flipped) < oracle.value(held):
            held = flipped
        yield held.astype(np.float64)


def online_replay(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Plays the best set of the last chain, and orders the next by a running mean of the gains."""
    orders, mean = descending(start[None]), None
    while True:
        values = oracle.along(orders[0])
        g = gains(orders, values[None, 1:], values[0])[0]
        mean = g if mean is None else mean + _REPLAY_RATE * (g - mean)
        yield prefix(orders[0], int(values.argmin())).astype(np.float64)
        orders = descending(-mean[None])


def online_leader(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Follows the leader: sums the gains, orders by the sum, and plays its negative part."""
    total = oracle.subgradient(start)
    while True:
        yield (total < 0).astype(np.float64)
        total = total + oracle.subgradient(-total)
