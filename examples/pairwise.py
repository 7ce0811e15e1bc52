"""A surrogate: the Lovász extension of Σ aᵢ sᵢ + Σ bᵢⱼ sᵢ sⱼ, fitted with about n²/2 queries."""

from collections.abc import Callable
from typing import Any

import numpy as np

import sfm_bench

Function = Callable[[np.ndarray], np.ndarray]


@sfm_bench.surrogate
def pairwise(f: Any, rng: np.random.Generator, *, share: float) -> tuple[Function, Function]:
    centre, elements = rng.random(f.n) < share, np.arange(f.n)
    value, signs = f(centre), np.where(centre, -1.0, 1.0)
    changes, pairs = f.flips(centre) - value, np.zeros((f.n, f.n))
    for i in range(1, f.n):
        both = f.flips(centre ^ (elements == i), elements[:i]) - value
        pairs[i, :i] = pairs[:i, i] = signs[i] * signs[:i] * (both - changes[i] - changes[:i])
    singles = signs * changes - pairs @ centre

    def gradient(x: np.ndarray) -> np.ndarray:
        """Each element's gain, after those with a larger entry."""
        places = np.argsort(np.argsort(-x, kind="stable"))
        return np.asarray(singles + (pairs * (places < places[:, None])).sum(axis=1))

    def values(points: np.ndarray) -> np.ndarray:
        return np.array([gradient(x) @ x for x in points])

    return values, gradient
