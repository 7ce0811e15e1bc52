"""A solver that makes one query and then stands still."""

from collections.abc import Iterator

import numpy as np

from sfm_bench import Oracle


def idle(oracle: Oracle, start: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    oracle.subgradient(start)
    while True:
        yield start
