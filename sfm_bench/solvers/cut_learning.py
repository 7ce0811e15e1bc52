"""Reading a sparse graph off the oracle, and minimising the copy by a maximum flow.

With f(∅) subtracted and i outside A, let w(i, A) = f(A) + f({i}) − f(A ∪ {i}). For the cut of a
graph this is Σ_{j∈A} w_ij, and f(S) = Σ_{i∈S} f({i}) − Σ_{i<j∈S} w_ij. So bisection finds each
element's neighbours, in about log n queries for each edge.

Only a few sums are tested, so the copy may differ from f, and it proves nothing. Its minimiser is
queried, and is the start of Wolfe's method on f itself, from which every bound comes. If f is seen
to be no cut, or too dense a one, Wolfe's method begins at the run's own start.
"""

from collections.abc import Generator, Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.max_flow import minimum_cut
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Ending, Step
from sfm_bench.solvers.dual.duality import Bounds
from sfm_bench.solvers.wolfe import Wolfe

_TESTED = 20  # elements whose weights must add up before learning begins
_HEAD_START = 20  # elements' worth of patience, since the first ones pay for values that all share
_ROUNDING = 2.0**-44  # a weight below this share of the largest value seen counts as 0


class GraphReader:
    """The weights w(i, A), from values of f that are each asked for once."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self.n = oracle, oracle.n
        self._values: dict[bytes, float] = {}
        self._empty = oracle.empty
        self._largest = abs(self._empty)
        self._elements = np.arange(self.n)

    def _value(self, members: Mask) -> float:
        """f(S) − f(∅)."""
        key = np.packbits(members).tobytes()
        if key not in self._values:
            self._values[key] = self._oracle.value(members) if members.any() else self._empty
            self._largest = max(self._largest, abs(self._values[key]))
        return self._values[key] - self._empty

    def _weight(self, i: int, others: Mask) -> float:
        alone = self._elements == i
        return self._value(others) + self._value(alone) - self._value(others | alone)

    def _interval(self, first: int, stop: int) -> Mask:
        members = np.zeros(self.n, bool)
        members[first:stop] = True
        return members

    def looks_additive(self, rng: np.random.Generator) -> bool:
        """Whether w(i, A) + w(i, B) = w(i, A ∪ B) for some i, where A and B halve the others."""
        tested = rng.permutation(self.n)[: min(_TESTED, max(1, self.n // 3))]
        others = ~np.isin(self._elements, tested)
        one = others & (rng.permutation(self.n) % 2 == 0)
        for i in tested:
            halves = self._weight(i, one) + self._weight(i, others & ~one)
            if abs(halves - self._weight(i, others)) > _ROUNDING * self._largest:
                return False
        return True

    def _neighbours(self, i: int) -> Iterator[tuple[int, float]]:
        """Each j < i whose w_ij is not 0, with that weight.

        The intervals are dyadic, so that all elements share their values. One query gives the
        weight of an interval's left half, and subtraction that of its right half.
        """
        pending = [(0, i, self._weight(i, self._interval(0, i)))]
        while pending:
            first, stop, weight = pending.pop()
            if abs(weight) <= _ROUNDING * self._largest:
                continue
            if stop - first == 1:
                yield first, weight
                continue
            middle = first + 2 ** ((stop - first - 1).bit_length() - 1)
            left = self._weight(i, self._interval(first, middle))
            pending += [(first, middle, left), (middle, stop, weight - left)]

    def copy(self, patience: float, rng: np.random.Generator) -> Cut | None:
        """The cut that the answers describe; None if a weight is negative, or they cost too much.

        The elements are taken in random order, so that the cost so far predicts the whole.
        """
        edges: list[tuple[int, int, float]] = []
        for done, i in enumerate(rng.permutation(self.n).tolist()):
            for j, weight in self._neighbours(i):
                if weight < 0 or len(self._values) > patience * min(done + _HEAD_START, self.n):
                    return None
                edges.append((i, j, weight))
        table = np.array(edges).reshape(-1, 3)
        ends, capacities = table[:, :2].astype(np.int64), table[:, 2] / 2
        alone = np.array([self._value(self._elements == i) for i in range(self.n)])
        degrees = np.bincount(ends.ravel(), capacities.repeat(2), self.n)
        return Cut(self.n, ends[:, 0], ends[:, 1], capacities, alone - degrees, directed=False)


def cut_learning(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    patience: float,
    tolerance: float,
    max_n: int | None,
) -> Iterator[Step]:
    """The first iteration is all of the learning, and each later one is a chain of Wolfe's."""
    patience = checks.positive("solver.patience", patience)
    wolfe = Wolfe(Bounds(oracle, checks.real("solver.tolerance", tolerance, 0)))
    checks.size_limit(oracle.n, max_n, "it asks for tens of sets an element, one at a time")
    return _iterate(oracle, start, rng, patience, wolfe)


def _iterate(
    oracle: Oracle, start: Floats, rng: np.random.Generator, patience: float, wolfe: Wolfe
) -> Generator[Step, None, Ending]:
    reader = GraphReader(oracle)
    copy = reader.copy(patience, rng) if reader.looks_additive(rng) else None
    if copy is not None:
        chosen, _ = minimum_cut(copy, np.zeros(oracle.n))
        oracle.value(chosen)
        start = (2 * chosen + start) / 3  # the first chain passes through the copy's minimiser
    yield Step(start)
    return (yield from wolfe.run_from(start))
