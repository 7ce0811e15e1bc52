"""A solver of your own: subgradient descent with momentum."""

import itertools
from collections.abc import Iterator

import numpy as np

from sfm_bench import Oracle


def heavy_ball(
    oracle: Oracle, start: np.ndarray, rng: np.random.Generator, *, step: float, momentum: float
) -> Iterator[np.ndarray]:
    x, velocity = start, np.zeros(oracle.n)
    for k in itertools.count(1):
        velocity = momentum * velocity + oracle.subgradient(x)
        x = np.clip(x - step / np.sqrt(k) * velocity / (np.abs(velocity).max() or 1), 0, 1)
        yield x
