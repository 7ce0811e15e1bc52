"""Subgradient descent that samples the change in the subgradient, by binary search.

A variant of Chakrabarty, Lee, Sidford and Wong, "Subquadratic Submodular Function Minimization"
(2017). If some entries of x rise, every other element's gain falls or stays. The total fall over a
stretch of the order is a difference of a few values, so halving finds an element with a chance in
proportion to its fall. An iteration is one whole chain and then a few sparse steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.batches import PartialChain
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.first_order.descent import Rule
from sfm_bench.solvers.first_order.steps import Normalised


class _Unmoved:
    """Sums of the gains of the first so many elements that have not moved, along one chain."""

    def __init__(self, chain: PartialChain, moved: Mask) -> None:
        self.chain, here = chain, moved[chain.order]
        self.positions = np.flatnonzero(~here)
        self.moved_gains = np.zeros(len(moved))  # by position
        self.moved_gains[here] = chain.gains(np.flatnonzero(here))
        self._sizes = np.append(0, self.positions + 1)
        self._others = np.append(0.0, self.moved_gains.cumsum())[self._sizes]

    def __getitem__(self, counts: Ints) -> Floats:
        sums: Floats = self.chain[self._sizes[counts]] - self._others[counts]
        return sums


def _sampled_change(before: _Unmoved, after: _Unmoved, draws: Floats) -> Floats:
    """An estimate of the change in each unmoved element's gain, unbiased over uniform draws."""
    size, chance = len(before.positions), np.ones(len(draws))
    low, high = np.zeros(len(draws), np.int64), np.full(len(draws), size)
    at_low, at_high = np.zeros(len(draws)), after[high] - before[high]
    if not at_high[0]:
        return np.zeros(size)
    while (high - low).max() > 1:
        middle = (low + high) // 2
        at_middle = after[middle] - before[middle]
        left, right = np.abs(at_middle - at_low), np.abs(at_high - at_middle)
        share = left / (left + right)
        goes_left = draws < share
        taken = np.where(goes_left, share, 1 - share)
        draws = np.minimum(np.where(goes_left, draws, draws - share) / taken, 1 - 2**-53)
        chance *= taken
        low, at_low = np.where(goes_left, low, middle), np.where(goes_left, at_low, at_middle)
        high, at_high = np.where(goes_left, middle, high), np.where(goes_left, at_middle, at_high)
    return np.bincount(low, (at_high - at_low) / (chance * len(draws)), size).astype(np.float64)


class Anchor:
    """A point whose whole chain is known, from which nearby subgradients are estimated."""

    def __init__(self, chains: Oracle, x: Floats) -> None:
        self._chains, self._x = chains, x
        self._latest = self._chain = self._partial(x)
        self._g = np.empty(len(x))
        self._g[self._chain.order] = np.diff(self._chain.whole())

    def _partial(self, x: Floats, *known: PartialChain) -> PartialChain:
        chain = self._chains.partial(descending(x[None])[0])
        for other in known:
            chain.learn(other.order, other.values)
        return chain

    def estimate(self, x: Floats, entries: int, offsets: Floats) -> Floats:
        """An estimate of the subgradient at x, unbiased over three offsets uniform on [0, 1).

        Few of its entries move x: the others are 0, or point out of the cube.
        """
        moved = x != self._x
        resting = np.where(self._g > 0, x == 0, x == 1)
        g = np.where(resting, self._g, _sparse(self._g * ~(resting | moved), entries, offsets[0]))
        if not moved.any():
            return g
        before = _Unmoved(self._chain, moved)
        unmoved = self._chain.order[before.positions]
        for point, offset in zip((np.maximum(x, self._x), x), offsets[1:], strict=True):
            after = _Unmoved(self._partial(point, self._chain, before.chain, self._latest), moved)
            draws = (np.arange(entries) + offset) / entries
            g[unmoved] += _sampled_change(before, after, draws)
            before = after
        self._latest = before.chain
        g[moved] = before.moved_gains[np.argsort(self._latest.order)[moved]]
        return g


def _sparse(g: Floats, entries: int, offset: float) -> Floats:
    """About so many entries of g, each kept with a chance in proportion to its size, or surely."""
    if not g.any():
        return g
    chances = np.minimum(entries * np.abs(g) / np.abs(g).sum(), 1)
    kept = np.diff(np.floor(np.append(0, chances.cumsum()) + offset)) > 0
    sample: Floats = np.divide(g, chances, out=np.zeros(len(g)), where=kept)
    return sample


def sampled_subgradient(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    steps: int | None,
    share: float,
    reach: float,
) -> Iterator[Step]:
    steps = round(oracle.n ** (1 / 3)) if steps is None else checks.whole("solver.steps", steps)
    entries = math.ceil(checks.positive("solver.share", share, 1) * oracle.n)
    rule = Normalised(checks.positive("solver.reach", reach))
    return _iterate(oracle, start, rng, steps, entries, rule)


def _iterate(
    chains: Oracle, x: Floats, rng: np.random.Generator, steps: int, entries: int, rule: Rule
) -> Iterator[Step]:
    anchor = Anchor(chains, x)
    while True:
        for _ in range(steps):
            g = anchor.estimate(x, entries, rng.random(3))
            x = rule(x, g, float(g @ g))
        anchor = Anchor(chains, x)
        yield Step(x, step=rule.step)
