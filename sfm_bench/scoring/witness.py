"""Testing submodularity on the chains that a solver has asked for anyway, with no further query.

Two things must hold of any two chains. Where the set before an element on one lies within the set
before it on the other, its gain on the first is no smaller. And one's gains, added up over a set
on the other, give no more than that set's value, which is what a lower bound rests on.
"""

import math
from collections import deque

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import Combination, SetFunction, prefix, show
from sfm_bench.functions.rounding import Rounding
from sfm_bench.scoring.submodularity import violation

MOST_CHAINS = 200
_MOST_COMPARISONS = 2e7
_SUSPECT_ODDS = 200_000
_SUSPECT_ODDS_ALONE = 20_000  # where that chain has ended the run, which is itself rare


class Witness(Combination):
    """f itself, keeping the first and the latest of the whole chains that are asked of it."""

    def __init__(self, f: SetFunction) -> None:
        super().__init__(f.n, f)
        self._f, self._empty = f, math.nan
        self._half = max(2, min(MOST_CHAINS, math.isqrt(int(_MOST_COMPARISONS / f.n))) // 2)
        self._first: list[tuple[Ints, Floats]] = []
        self._latest: deque[tuple[Ints, Floats]] = deque(maxlen=self._half)
        self._contractions: list[tuple[Witness, Mask, Mask]] = []

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        """It has a witness of its own."""
        rest = Witness(self._f.contracted(inside, outside))
        self._contractions.append((rest, inside.copy(), ~(inside | outside)))
        return rest

    def value(self, mask: Mask) -> float:
        value = self._f(mask)
        if not mask.any():
            self._empty = value
        return value

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values = self._f.chains(orders, wanted)
        for row in range(len(orders)):
            if wanted is None or wanted[row].all():
                self.keep_chain(orders[row], values[row])
        return values

    def keep_chain(self, order: Ints, values: Floats) -> None:
        kept = self._first if len(self._first) < self._half else self._latest
        kept.append((order.copy(), values.copy()))

    def coincidence(self, random_order: Ints) -> str | None:
        """A few chains may hold no proof. But gains that grow along a random one are suspect.

        If every gain after a prefix exceeds every gain in it, and f is submodular, that prefix is
        the only minimiser of f(S) − λ|S| for some λ. A random order rarely holds many such sets.
        """
        if not self._first or not np.array_equal(self._first[0][0], random_order):
            return None
        chain = np.append(self._empty, self._first[0][1])
        gains, rounding = np.diff(chain), Rounding.seen(self._f, chain[1:])
        rises = np.minimum.accumulate(gains[::-1])[-2::-1] - np.maximum.accumulate(gains)[:-1]
        clear = rises > rounding.excusable(4 * np.abs(chain).max(), float(np.ptp(chain)))
        blocks = np.diff(np.concatenate(([0], np.flatnonzero(clear) + 1, [self.n])))
        odds = math.lgamma(self.n + 1) - sum(math.lgamma(size + 1) for size in blocks)
        needed = _SUSPECT_ODDS if len(self._first) > 1 else _SUSPECT_ODDS_ALONE
        if odds < math.log(needed):
            return None
        return (
            f"almost surely {NOT_SUBMODULAR}: its gains grew along a random order, as those of a "
            f"submodular function would do in this way on fewer than 1 order in {needed:,}"
        )

    def finding(self) -> str | None:
        """A violation, in words."""
        if not self._first:
            return None
        chain = self._first[0][1]  # a contraction's own chains would hide the size of f's terms
        rounding, wide = Rounding.seen(self._f, chain), float(np.ptp(chain))
        nothing = np.zeros(self.n, bool)
        for witness, inside, free in [(self, nothing, ~nothing), *self._contractions]:
            if found := witness._compare(rounding, wide, inside, free):
                return found
        return None

    def _compare(self, rounding: Rounding, wide: float, inside: Mask, free: Mask) -> str | None:
        """Our elements are the user's `free` ones, and every set also holds those `inside`."""

        def whole(order: Ints, size: int) -> Mask:
            mask = inside.copy()
            mask[free] = prefix(order, size)
            return mask

        if len(self._first) < 2:
            return None
        orders, chains = map(np.array, zip(*self._first, *self._latest, strict=True))
        chains = np.insert(chains, 0, self._empty, axis=1)  # NaN, if not asked, fails no test
        sizes, spread = np.abs(np.nan_to_num(chains)), float(np.nanmax(chains) - np.nanmin(chains))
        spread = max(spread, wide)
        if rounding.carried:
            sizes = np.maximum.accumulate(sizes, axis=1)
        gains, pairs = np.diff(chains), sizes[:, 1:] + sizes[:, :-1]
        weaker = None
        for a, rank in enumerate(np.argsort(orders)):
            at = rank[orders]  # for each chain and position, where its element stands on chain a
            within = np.maximum.accumulate(at, axis=1) == at
            grown = within & (
                gains[a][at] - gains > rounding.excusable(pairs[a][at] + pairs, spread)
            )
            for b, p in np.argwhere(grown)[:1]:
                q = at[b, p]
                values = np.array([chains[b, p + 1], chains[a, q], chains[a, q + 1], chains[b, p]])
                return violation(whole(orders[b], p + 1), whole(orders[a], q), values)
            added = chains[a, 0] + gains[a][at].cumsum(axis=1)
            summed = (pairs[a][at] + rounding.terms).cumsum(axis=1) + sizes[:, 1:] + sizes[a, 0]
            for b, p in np.argwhere(added - chains[:, 1:] > rounding.excusable(summed, spread))[:1]:
                weaker = (
                    f"{NOT_SUBMODULAR}: the gains along one chain add up to {added[b, p]:.12g} on "
                    f"the set {show(whole(orders[b], p + 1), 200)}, whose value is only "
                    f"{chains[b, p + 1]:.12g}"
                )
        return weaker
