"""What a stream's regrets are measured against: each round's minimum, and that of their sum.

The path length follows each round's smallest minimiser, which is unique, so it depends on
neither the solver nor the warm start. So does the informed player, on the rounds without their
noise. It and the coin, which plays ∅ or V, are the two ends of the score.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import Family, SetFunction, lipschitz_bound
from sfm_bench.functions.combine import Sum
from sfm_bench.functions.rounding import DOUBLE
from sfm_bench.problems.base import Stream
from sfm_bench.scoring.certificate_search import WarmStart, search
from sfm_bench.scoring.certify import certify
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.scoring.submodularity import PAIRS

_PAIRS_IN_LATER_ROUNDS = 4
_SAMPLED_ROUNDS = 24


@dataclass(frozen=True)
class Totals:
    """Over the first rounds of a stream. What is not certified is NaN, and `doubt` says why."""

    static: float  # min Σ f_k
    dynamic: float  # Σ min f_k
    coin_regret: float  # Σ (f_k(∅) + f_k(V))/2 − min f_k
    informed_regret: float  # Σ f_k(the smallest minimiser without noise) − min f_k
    path_length: float
    lipschitz: float  # the largest of the rounds' bounds on L₀
    last: float  # the last round's minimum
    tolerance: float  # and its rounding
    doubt: str


class _RunningSum(Family):
    """f_0 + ... + f_{rounds − 1}, holding none of them.

    It remembers how far it has summed each chain and set, so more rounds cost only the new ones.
    """

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream.n)
        self._stream, self.rounds, self.total_rounding = stream, 0, 0.0
        self._chains: dict[bytes, tuple[int, Floats]] = {}
        self._values: dict[bytes, tuple[int, float]] = {}

    @property
    def rounding(self) -> float:
        return self.total_rounding

    def flip_costs(self, mask: Mask) -> Floats:
        costs = (self._stream.function(k).flip_costs(mask) for k in range(self.rounds))
        return sum(costs, np.zeros(self.n))

    def value(self, mask: Mask) -> float:
        done, total = self._values.get(mask.tobytes(), (0, 0.0))
        for k in range(done, self.rounds):
            total += self._stream.function(k)(mask)
        self._values[mask.tobytes()] = self.rounds, total
        return total

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        known = [self._chains.get(order.tobytes(), (0, np.zeros(self.n))) for order in orders]
        done, totals = np.array([k for k, _ in known]), np.array([total for _, total in known])
        for k in range(done.min(), self.rounds):
            totals[done <= k] += self._stream.function(k).chains(orders[done <= k])
        for order, total in zip(orders, totals, strict=True):
            self._chains[order.tobytes()] = self.rounds, total.copy()
        return totals

    def keep(self, orders: list[Ints]) -> None:
        keys = {order.tobytes() for order in orders}
        self._chains = {key: entry for key, entry in self._chains.items() if key in keys}


class _Informed:
    """The player that knows each round's function, apart from its noise."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._warm, self.regret, self.doubt = stream, WarmStart(), 0.0, ""
        self._mean: SetFunction | None = None

    def play(self, k: int, f: SetFunction, optimum: Optimum) -> None:
        mean = self._stream.expected(k) if self._stream.noisy else f
        if mean is f:
            self._best = optimum
        elif mean is not self._mean:
            pairs = _PAIRS_IN_LATER_ROUNDS if k else PAIRS
            self._best = certify(mean, smallest=True, warm=self._warm, pairs=pairs, seed=k)
        self._mean = mean
        if self._best.certified:
            self.regret += 0.0 if mean is f else optimum.gap(f(self._best.set))
        elif not self.doubt:
            self.regret, self.doubt = math.nan, f"round {k} without its noise: {self._best.how}"


class Comparators:
    """Totals for any number of rounds. Those in `known` are taken from there, and added to it."""

    def __init__(self, stream: Stream, known: dict[int, Totals] | None = None) -> None:
        self._stream, self.known = stream, {} if known is None else known
        self._restart()

    def _restart(self) -> None:
        self._sum = _RunningSum(self._stream)
        self._closed_sum: SetFunction | None = None
        self._warm, self._warm_sum = WarmStart(), WarmStart()
        self._dynamic = self._path = self._lipschitz = 0.0
        self._doubt = ""
        self._informed, self._coin = _Informed(self._stream), 0.0

    def after(self, rounds: int) -> Totals:
        if rounds not in self.known:
            if rounds < self._sum.rounds:
                self._restart()
            for k in range(self._sum.rounds, rounds):
                self._add_round(k)
            self.known[rounds] = self._totals()
        return self.known[rounds]

    def _add_round(self, k: int) -> None:
        f = self._stream.function(k)
        if k == 0 or f is not self._f:
            pairs = _PAIRS_IN_LATER_ROUNDS if k else PAIRS
            optimum = certify(f, smallest=True, warm=self._warm, pairs=pairs, seed=k)
            if k:
                self._path += math.sqrt(np.count_nonzero(optimum.set != self._optimum.set))
            if not (optimum.certified or self._doubt):
                self._doubt = f"round {k}: {optimum.how}"
            self._lipschitz = max(self._lipschitz, lipschitz_bound(*f.end_gains()))
            self._f: SetFunction = f
            self._optimum: Optimum = optimum
            ends = f(np.zeros(f.n, bool)), f(np.ones(f.n, bool))
            self._coin_gap: float = sum(map(optimum.gap, ends)) / 2
        self._dynamic += self._optimum.value
        self._coin += self._coin_gap
        self._informed.play(k, f, self._optimum)
        self._closed_sum = f if k == 0 else self._closed_sum and self._closed_sum.plus(f)
        self._sum.rounds += 1
        self._sum.last_digit = max(self._sum.last_digit, f.last_digit)
        of_the_sum = DOUBLE * abs(self._optimum.upper) * math.sqrt(k)
        self._sum.total_rounding += f.checked_rounding + of_the_sum

    def _rehearse(self) -> None:
        """Warm-start the sum on a few of its rounds, since each of its own chains builds them all.

        If the stream drifts, the rounds in the middles of equal stretches stand for it well.
        """
        if self._sum.rounds > 4 * _SAMPLED_ROUNDS:
            middles = (np.arange(_SAMPLED_ROUNDS) + 0.5) * self._sum.rounds / _SAMPLED_ROUNDS
            sample = Sum(self._stream.function(int(k)) for k in middles)
            search(sample, smallest=True, warm=self._warm_sum)

    def _totals(self) -> Totals:
        static, doubt = self._dynamic, self._doubt  # one set that is best in every round is best
        if self._path and not doubt:
            if self._closed_sum is None:
                self._rehearse()
            optimum = certify(self._closed_sum or self._sum, smallest=True, warm=self._warm_sum)
            self._sum.keep(self._warm_sum.orders)
            static, doubt = optimum.value, "" if optimum.certified else f"the sum: {optimum.how}"
        path, last = math.nan if self._doubt else self._path, self._optimum
        return Totals(
            static,
            self._dynamic,
            self._coin,
            self._informed.regret,
            path,
            self._lipschitz,
            last.value,
            last.tolerance,
            doubt or self._informed.doubt,
        )
