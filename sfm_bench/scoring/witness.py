"""Testing submodularity on the chains that a solver has asked for anyway, and on one more.

Two things must hold of any two chains. Where the set before an element on one lies within the set
before it on the other, its gain on the first is no smaller. And one's gains, added up over a set
on the other, give no more than that set's value, which is what a lower bound rests on.

A short run's chains are much alike, and may hold no violation. The reverse of a chain puts every
pair of elements the other way round, so it is the cheapest chain to add.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import NOT_SUBMODULAR
from sfm_bench.functions.base import Combination, SetFunction, prefix, show
from sfm_bench.functions.rounding import Rounding
from sfm_bench.oracles.meter import BudgetExhausted
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.scoring import set_style
from sfm_bench.scoring.submodularity import violation
from sfm_bench.solvers.contract import CONVERGED, STALLED

MOST_CHAINS = 200
_MOST_SETS = 64
_MOST_COMPARISONS = 2e7
_SUSPECT_ODDS = 200_000
_SUSPECT_ODDS_ALONE = 20_000  # where that chain has ended the run, which is itself rare


class Witness(Combination):
    """f itself, keeping the first and the latest of the whole chains that are asked of it."""

    def __init__(self, f: SetFunction) -> None:
        super().__init__(f.n, f)
        self._f, self._call, self._empty = f, f.__call__, math.nan
        self._has_empty = False
        self._half = max(2, min(MOST_CHAINS, math.isqrt(int(_MOST_COMPARISONS / f.n))) // 2)
        self._first: list[tuple[Ints, Floats]] = []
        self._latest: deque[tuple[Ints, Floats]] = deque(maxlen=self._half)
        self._contractions: list[tuple[Witness, Mask, Mask]] = []
        self._sets: list[tuple[Mask, float]] = []  # the first that were asked for singly

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        """The contraction, whose chains are kept and tested too."""
        rest = Witness(self._f.contracted(inside, outside))
        self._contractions.append((rest, inside.copy(), ~(inside | outside)))
        return rest

    def value(self, mask: Mask) -> float:
        return self(mask)

    def __call__(self, mask: Mask) -> float:
        """f checks the mask and its value, so neither is checked twice."""
        value = self._call(mask)
        if len(self._sets) < _MOST_SETS:
            self._sets.append((mask.copy(), value))
        if not self._has_empty and 1 not in mask.tobytes():  # far faster than `any`
            self._empty, self._has_empty = value, True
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

    def ask_reversed(self, oracle: Oracle, random_order: Ints) -> None:
        """Query the reverse of the latest chain; if the solver asked for none, a chain first."""
        oracle.empty  # noqa: B018 (a query, unless the solver has paid for it)
        if not self._first:
            oracle.chain(random_order)
        order, _ = (self._latest or self._first)[-1]
        oracle.chain(order[::-1])

    def sample(self) -> Iterator[tuple[Mask, float]]:
        """Some of the sets that were queried, with their values."""
        yield from self._sets
        chains = [*self._first[:2], *self._first[-1:], *list(self._latest)[-1:]]
        for size in np.unique(np.linspace(1, max(self.n - 1, 1), _MOST_SETS).astype(int)):
            for order, values in chains:
                yield prefix(order, size), values[size - 1]

    def coincidence(self, random_order: Ints) -> str | None:
        """A warning in words, if the gains grew suspiciously along the random first order.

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


class Review:
    """What `minimize` may say of a finished run: its `stop`, best `value` and `lower` bound.

    `doubt` completes "f is ..." where the bound is withdrawn. The review's own queries are charged
    to the run. If the budget does not cover them, the run has ended on its budget.
    """

    def __init__(
        self,
        f: SetFunction,
        witness: Witness | None,
        environment: Environment,
        stop: str,
        lower: float,
    ) -> None:
        self._f, self._witness, self._meter = f, witness, environment.meter
        self._oracle = Oracle(f.n, environment)
        self.stop, self.lower, self.value = stop, lower, self._meter.best_value
        self.doubt: str | None = None
        self.written_for_sets = False

    def run(self, random_order: Ints, check: bool) -> None:
        """Without `check` it makes no query."""
        witness = self._witness
        if check and self.stop == CONVERGED.stop:
            self._query(random_order)
        if witness:
            self.doubt = self.doubt or witness.finding()
            if self.lower > -math.inf:
                self.doubt = self.doubt or witness.coincidence(random_order)
            self.written_for_sets = self._seems_written_for_sets(witness, check)
        if not self.doubt and self._is_beyond_rounding(self.lower - self.value):
            self.doubt = (
                f"{NOT_SUBMODULAR}: a set has the value {self.value}, below the bound {self.lower}"
            )
        if self.doubt:
            self.lower = -math.inf
            self.stop = STALLED.stop if self.stop == CONVERGED.stop else self.stop

    def _query(self, random_order: Ints) -> None:
        f, meter = self._f, self._meter
        meter.clock.start()
        try:
            if self._witness:
                self._witness.ask_reversed(self._oracle, random_order)
            best, self.value = meter.best_set, meter.best_value
            assert best is not None
            if f.built_in:
                self._confirm(best, f(best))
            elif f.has_own_chain:
                self._confirm(best, self._oracle.value(best))
        except BudgetExhausted:
            self.stop, self.value = meter.exhausted, meter.best_value
        finally:
            meter.clock.stop()

    def _confirm(self, best: Mask, value: float) -> None:
        """The best value came from a fast chain, and this one is by f's definition."""
        if self._is_beyond_rounding(abs(value - self.value)):
            self.doubt = (
                f"inconsistent: its chain gave {self.value} for the set {show(best)}, "
                f"whose value is {value}"
            )
            self.value = value

    def _is_beyond_rounding(self, excess: float) -> bool:
        if excess <= 0:
            return False
        seen = np.append(self._meter.best_chain, self.value)
        rounding = Rounding.seen(self._f, seen)
        return bool(excess > rounding.excusable(np.abs(seen).sum(), float(np.ptp(seen))))

    def _seems_written_for_sets(self, witness: Witness, check: bool) -> bool:
        """A function of the size alone is suspect, unless one more query clears it."""
        if self._f.element_names or not set_style.depend_on_size_alone(witness.sample()):
            return False
        if not check:
            return True
        try:
            self._meter.charge(1)
        except BudgetExhausted:
            return True
        return set_style.reads_as_a_set(self._f)
