"""Looking for sets with f(A) + f(B) < f(A ∪ B) + f(A ∩ B)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sfm_bench.arrays import Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import SetFunction, show

PAIRS = 512


def counterexample(f: SetFunction, pairs: int = PAIRS, seed: int = 0) -> str | None:
    """A violation, in words. With the usual number of pairs the search is complete to n = 12."""
    if 2 ** min(f.n, 64) <= 8 * pairs:
        candidates = _worst_squares(f)
    else:
        candidates = _sampled(f.n, pairs, np.random.default_rng(seed))
    for a, b in candidates:
        values = [f(a), f(b), f(a | b), f(a & b)]
        apart, together = values[0] + values[1], values[2] + values[3]
        rounding = 1e-9 * (max(values) - min(values)) + 1e-13 * max(map(abs, values))
        if together - apart > rounding + 4 * f.rounding and together - apart > _noise_floor(f):
            return (
                f"{NOT_SUBMODULAR}: for A = {show(a, 200)} and B = {show(b, 200)}, "
                f"f(A) + f(B) = {apart:.12g} is less than f(A ∪ B) + f(A ∩ B) = {together:.12g}"
            )
    return None


def _noise_floor(f: SetFunction) -> float:
    """Four values near 0 may be differences of larger terms, whose size a chain reveals."""
    return 1e-13 * float(np.abs(f.chains(np.arange(f.n)[None])).max())


def _worst_squares(f: SetFunction) -> Iterator[tuple[Mask, Mask]]:
    """f is submodular if it is on every S + i, S + j; for each i and j, the worst S."""
    codes = np.arange(2**f.n)
    masks = (codes[:, None] >> np.arange(f.n) & 1).astype(bool)
    values = np.array([f(mask) for mask in masks])
    for i, j in combinations(1 << np.arange(f.n), 2):
        rest = codes[codes & (i | j) == 0]
        excess = values[rest | i | j] + values[rest] - values[rest | i] - values[rest | j]
        if excess.max() > 0:
            yield masks[rest[excess.argmax()] | i], masks[rest[excess.argmax()] | j]


def _sampled(n: int, pairs: int, rng: np.random.Generator) -> Iterator[tuple[Mask, Mask]]:
    """Sets of every size, and often of extreme size; half the pairs differ in two elements."""
    for pair in range(pairs):
        density = rng.beta(0.5, 0.5)
        a, b = rng.random((2, n)) < density
        if pair % 2:
            two = rng.choice(n, 2, replace=False)
            b = a.copy()
            a[two], b[two] = (True, False), (False, True)
        yield a, b
