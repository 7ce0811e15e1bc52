"""Looking for sets with f(A) + f(B) < f(A ∪ B) + f(A ∩ B)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import SetFunction, show
from sfm_bench.functions.rounding import DOUBLE, Rounding
from sfm_bench.scoring.set_style import warn_if_written_for_sets

PAIRS = 512


def counterexample(f: SetFunction) -> str | None:
    """A violation, in words. The search is complete to n = 12."""
    return examine(f)[0]


def examine(f: SetFunction, pairs: int = PAIRS, seed: int = 0) -> tuple[str | None, float]:
    """A violation in words, or None; and the relative precision of f's values.

    Violations that are small enough to be rounding show how precise the values are.
    """
    if pairs >= PAIRS:  # a stream's later rounds get fewer, and need no second warning
        warn_if_written_for_sets(f)
    complete = 2 ** min(f.n, 64) <= 8 * pairs
    batches = _squares(f) if complete else _sampled(f, pairs, np.random.default_rng(seed))
    rounding, spread, digits = None, 0.0, DOUBLE
    for a, b, values in batches:
        excess = (values[2] - values[0]) + (values[3] - values[1])
        if excess.max() <= 0:
            continue
        if rounding is None:
            chain = np.append(f(np.zeros(f.n, bool)), f.chains(np.arange(f.n)[None]))
            rounding, spread = Rounding.seen(f, chain), float(np.ptp(chain))
        sizes, spread = np.abs(values).sum(axis=0), max(spread, float(np.ptp(values)))
        beyond = excess - rounding.excusable(sizes, spread)
        if beyond.max() > 0:
            worst = beyond.argmax()
            return violation(a[worst], b[worst], values[:, worst]), digits
        unstated = excess > 4 * rounding.stated
        shares = excess[unstated] / (sizes[unstated] + 4 * rounding.terms)
        digits = max(digits, 2 * float(shares.max(initial=0.0)))
    return None, digits


def violation(a: Mask, b: Mask, values: Floats) -> str:
    """`values` are those of A, B, their union and their intersection."""
    return (
        f"{NOT_SUBMODULAR}: for A = {show(a, 200)} and B = {show(b, 200)}, f(A) + f(B) = "
        f"{values[:2].sum():.12g} is less than f(A ∪ B) + f(A ∩ B) = {values[2:].sum():.12g}"
    )


def _squares(f: SetFunction) -> Iterator[tuple[Mask, Mask, Floats]]:
    """f is submodular if it is on every S + i, S + j. A batch for each i and j."""
    codes = np.arange(2**f.n)
    masks = (codes[:, None] >> np.arange(f.n) & 1).astype(bool)
    values = np.array([f(mask) for mask in masks])
    for i, j in combinations(1 << np.arange(f.n), 2):
        rest = codes[codes & (i | j) == 0]
        yield masks[rest | i], masks[rest | j], values[[rest | i, rest | j, rest | i | j, rest]]


def _sampled(
    f: SetFunction, pairs: int, rng: np.random.Generator
) -> Iterator[tuple[Mask, Mask, Floats]]:
    """Sets of every size, and often of extreme size; half the pairs differ in two elements."""
    for first in range(0, pairs, 32):
        a, b = np.empty((2, min(32, pairs - first), f.n), bool)
        for pair in range(len(a)):
            a[pair], b[pair] = rng.random((2, f.n)) < rng.beta(0.5, 0.5)
            if pair % 2:
                two, b[pair] = rng.choice(f.n, 2, replace=False), a[pair]
                a[pair, two], b[pair, two] = (True, False), (False, True)
        yield a, b, np.array([[f(mask) for mask in masks] for masks in (a, b, a | b, a & b)])
