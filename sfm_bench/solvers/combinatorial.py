"""The combinatorial method of Iwata and Orlin, in its weakly polynomial form.

"A Simple Combinatorial Algorithm for Submodular Function Minimization" (2009). It holds a base x as
a mean of vertices, each with an order and a distance label for every element. A push takes the
elements of one label in one order, moves those whose x is above a level μ behind the others, and
shifts weight to the new vertex. Elements beyond a gap in the labels are in no minimiser. Once no
other has x above 0, those that are left are one.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np
from scipy.optimize import nnls

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import CONVERGED, STALLED, Ending, Step
from sfm_bench.solvers.dual.duality import Bounds

_UNUSED = 2**30  # the label in a row that is free
_PATIENCE = 20  # times n: the iterations that may pass with no query and no progress
_MOST_BITS = 22  # of an index into the cache


class ValueCache:
    """Chains that pay only for the sets that are not in a hash table of about 16n² recent values.

    A set's hash is the sum of a random 64-bit number for each member, so a look-up takes one set
    for another with a chance of 2⁻⁴² at most.
    """

    def __init__(self, oracle: Oracle, rng: np.random.Generator) -> None:
        self._oracle, self.n, self.queries = oracle, oracle.n, 0
        bits = min((16 * self.n**2).bit_length(), _MOST_BITS)
        self._codes = rng.integers(-(2**63), 2**63, self.n)
        self._hashes, self._values = np.zeros(2**bits, np.int64), np.full(2**bits, np.nan)

    def along(self, order: Ints, near: tuple[Ints, Floats] | None = None) -> Floats:
        """f of an order's n + 1 prefixes. `near` is another order, with its values."""
        chain, hashes = self._oracle.partial(order), self._codes[order].cumsum()
        slots = hashes & (len(self._hashes) - 1)
        chain.values[1:] = np.where(self._hashes[slots] == hashes, self._values[slots], np.nan)
        if near is not None:
            chain.learn(*near)
        missing = int(np.isnan(chain.values).sum())
        self.queries += missing
        self._hashes[slots], self._values[slots] = hashes, chain.whole()[1:]
        if missing < self.n:
            self._oracle.assembled(order, chain.values)
        return chain.values


class LabelledBase:
    """A base x as a weighted mean of vertices, each with its order and its distance labels.

    A vertex has a row in each array. A row of weight 0 is free for the next one.
    """

    def __init__(self, chains: ValueCache, bounds: Bounds, start: Floats) -> None:
        self._chains, self._bounds, n = chains, bounds, chains.n
        rows, order = 2 * n + 2, descending(start[None])[0]
        self.weights, self.vertices = np.zeros(rows), np.zeros((rows, n))
        self._errors = np.zeros(rows)
        self.labels = np.full((n, rows), _UNUSED, np.int32)  # here each has a column
        self.orders, self._values = np.zeros((rows, n), np.int64), np.zeros((rows, n + 1))
        self.x = bounds.take(order, chains.along(order), order)
        self.open = np.ones(n, bool)  # the elements that may be in a minimiser
        self._least = np.zeros(n, np.int64)  # each element's least label
        self._keep(0, self.x, self._least, 1.0)

    def _keep(self, row: int, vertex: Floats, labels: Ints, weight: float) -> None:
        self.vertices[row], self.labels[:, row], self.weights[row] = vertex, labels, weight
        self.orders[row], self._values[row] = self._bounds.order, self._bounds.values
        self._errors[row] = self._bounds.error

    @property
    def error(self) -> float:
        return float(self.weights @ self._errors)

    @property
    def finished(self) -> bool:
        """Whether x is above 0 on the open elements by no more than rounding."""
        return not self.x[self.open].max(initial=0.0) > self.error / len(self.x)

    def push(self) -> None:
        level = _level(self.x[self.open])
        high = self.open & (self.x > level)
        element = int(np.where(high, self._least, _UNUSED).argmin())
        row, label = int(self.labels[element].argmin()), self._least[element]
        order, labels = self.orders[row].copy(), self.labels[:, row].astype(np.int64)
        places = np.flatnonzero(self.open[order] & (labels[order] == label))
        block = order[places]
        raised = block[high[block]]
        labels[raised] += 1
        order[places] = np.concatenate((block[~high[block]], raised))
        if np.array_equal(order[places], block):
            self.labels[:, row] = labels
        else:
            self._shift(row, order, labels, high, level)
        if self.labels[element, row] != label:  # the old order has gone
            self._least[raised] = self.labels[raised].min(axis=1)
            counts = np.bincount(self._least[self.open], minlength=len(order) + 2)
            self.open &= self._least < counts.argmin()

    def _shift(self, row: int, order: Ints, labels: Ints, high: Mask, level: float) -> None:
        """Move weight to a new order, until the old has none or an entry of x reaches the level."""
        values = self._chains.along(order, (self.orders[row], self._values[row]))
        vertex = self._bounds.take(order, values, order)
        change = vertex - self.vertices[row]
        nearing = self.open & np.where(high, change < 0, change > 0)
        weight = ((level - self.x[nearing]) / change[nearing]).min(initial=self.weights[row])
        self.x = self.x + weight * change
        self.weights[row] -= weight
        self._keep(int(self.weights.argmin()) if self.weights[row] else row, vertex, labels, weight)
        if self.weights.all():
            self._reduce()

    def _reduce(self) -> None:
        """Carathéodory: the same x from at most n + 1 vertices, which Lawson and Hanson find."""
        offsets = (self.vertices - self.x).T
        sizes = np.abs(offsets).max(axis=1, keepdims=True)
        system = np.vstack((offsets / np.where(sizes, sizes, 1), np.ones(len(self.weights))))
        try:
            weights = nnls(system, np.append(np.zeros(len(self.x)), 1), maxiter=50 * len(system))[0]
        except RuntimeError:  # any mean of vertices still gives a true bound
            weights = self.weights * (self.weights.argsort().argsort() > len(self.x))
        self.weights = weights / weights.sum()
        self.labels[:, weights == 0] = _UNUSED
        self._least[:], self.x = self.labels.min(axis=1), self.weights @ self.vertices


def _level(x: Floats) -> float:
    """The middle of the widest gap among 0 and the positive entries of x."""
    marks = np.concatenate(([0.0], np.sort(x[x > 0])))
    at = int((marks[1:] - marks[:-1]).argmax())
    return float(marks[at] + marks[at + 1]) / 2


def combinatorial(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, tolerance: float, max_n: int | None
) -> Iterator[Step]:
    """An iteration is n pushes, or fewer once they have taken n queries."""
    bounds = Bounds(oracle, checks.real("solver.tolerance", tolerance, 0))
    checks.size_limit(oracle.n, max_n, "it takes many small steps, and holds 2n orders")
    return _iterate(oracle, rng, bounds, start)


def _iterate(
    oracle: Oracle, rng: np.random.Generator, bounds: Bounds, start: Floats
) -> Generator[Step, None, Ending]:
    chains = ValueCache(oracle, rng)
    base = LabelledBase(chains, bounds, start)
    gap, idle = math.inf, 0
    while True:
        base.x = base.weights @ base.vertices / base.weights.sum()
        ended = (
            bounds.raise_lower(base.x, base.error) or base.finished or idle > _PATIENCE * chains.n
        )
        met = ended and bounds.met()
        yield Step(bounds.x, bounds.lower)
        if ended:
            return CONVERGED if met else STALLED
        before = chains.queries
        for _ in range(chains.n):
            base.push()
            if base.finished or chains.queries >= before + chains.n:
                break
        idle += 1  # noise can make it circle among known sets, where no budget of queries ends it
        if chains.queries > before or bounds.upper - bounds.lower < 0.99 * gap:
            gap, idle = bounds.upper - bounds.lower, 0
