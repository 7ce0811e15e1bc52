"""The search for a minimiser and its certificate, by Wolfe's algorithm. `checker` judges both."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.combine import Window
from sfm_bench.functions.lovasz import require_finite
from sfm_bench.functions.rounding import DOUBLE, Rounding
from sfm_bench.scoring.checker import Stage
from sfm_bench.solvers.contract import Ending, Step
from sfm_bench.solvers.dual.corral import Corral
from sfm_bench.solvers.dual.duality import Bounds
from sfm_bench.solvers.screened import Screened, Shrinking

_CHAINS_PER_ELEMENT = 100
_FITS_IN_CACHE = 2**15


@dataclass
class WarmStart:
    """The orders and weights of the last certificate, to try first on a similar function."""

    orders: list[Ints] = field(default_factory=list)
    weights: Floats = field(default_factory=lambda: np.ones(1))


class Candidate(NamedTuple):
    """A set, and the stages that are to prove it least."""

    set: Mask
    stages: list[Stage]
    chain: Floats  # the values along the last order tried


class _Unmetered:
    """A `ChainSource` that asks the function itself, with no meter between."""

    def __init__(self, f: SetFunction, digits: float) -> None:
        self._f, self._digits, self.n = f, digits, f.n
        self._empty = f(np.zeros(f.n, bool))

    def many(self, orders: Ints) -> Floats:
        values = np.full((len(orders), self.n + 1), self._empty)
        values[:, 1:] = self._f.chains(orders)
        require_finite(orders, values[:, 1:])
        return values

    def along(self, order: Ints) -> Floats:
        values: Floats = self.many(order[None])[0]
        return values

    def rounding(self, chain: Floats, free: Ints | None = None) -> Rounding:
        return Rounding.seen(self._f, chain, self._digits, free)

    def window(self, layout: Ints, start: int, stop: int, earlier: Floats) -> Window:
        return Window(self._f, layout, start, stop, earlier)


class _Smallest(Bounds):
    """Bounds that keep the smallest of tied sets, and meet only once its members are decided."""

    def _keep_best(self, order: Ints, values: Floats) -> None:
        assert self._rounding is not None
        low = float(values.min())
        tie = 8 * self._rounding.of(low)
        size = int((values <= low + tie).argmax())
        if low < self.upper - tie or (low <= self.upper + tie and size < self.x.sum()):
            self._choose(order[:size], float(values[size]))

    def met(self, share: float = 1.0) -> bool:
        open_ = self._layout[self.start + self._decided()[1]]
        return (share == 1 or not self.x[open_].any()) and super().met(share)


@dataclass(frozen=True)
class _Orders:
    """Whole orders, made one by one from the parts in which they differ."""

    layout: Ints
    start: int
    parts: list[NDArray[np.int32]]

    def __iter__(self) -> Iterator[Ints]:
        for part in self.parts:
            order = self.layout.copy()
            order[self.start : self.start + len(part)] = part
            yield order


class _Recording(Screened):
    """Keeps the orders of the vertices in use, and of each finished stage.

    With `tidy`, a stage lists its fixed elements by number. The checker's chains then read memory
    in order, but may pass through penalties, which the search's own order would mostly avoid.
    """

    early = 1e-6  # the checker may allow far less than the search would

    def __init__(self, bounds: Bounds, tidy: bool) -> None:
        super().__init__(bounds)
        self._tidy = tidy
        self.stages: list[Stage] = []
        self._parts: dict[int, NDArray[np.int32]] = {}
        self._room = math.inf  # for orders, before those that are out of use are dropped

    def label(self) -> int:
        label, bounds = super().label(), self.bounds
        if len(self._parts) > self._room:
            self._parts = {kept: self._parts[kept] for kept in self.corral.members[0].tolist()}
            self._room = 1.1 * len(self._parts) + 8
        self._parts[label] = bounds.order[bounds.start : bounds.stop].astype(np.int32)
        return label

    def run(self) -> Generator[Step, None, Ending]:
        self._room = len(self._parts) + 8
        return super().run()

    def should_contract(self) -> bool:
        return isinstance(self.bounds, Shrinking) and super().should_contract()

    def stage(self) -> Stage:
        (labels, weights), bounds = self.corral.members, self.bounds
        layout = bounds.order.copy()
        if self._tidy:
            layout[: bounds.start].sort()
            layout[bounds.stop :].sort()
        orders = _Orders(layout, bounds.start, [self._parts[label] for label in labels])
        return Stage(orders, weights, bounds.start, bounds.stop)

    def narrow(self) -> Floats | None:
        finished = self.stage()
        if (rest := super().narrow()) is not None:
            self.stages.append(finished)
        return rest


def search(
    f: SetFunction, *, smallest: bool = False, warm: WarmStart | None = None, digits: float = DOUBLE
) -> Candidate:
    """With `smallest`, the set is the least minimiser. Updates `warm` for the next function.

    It screens unless it is given either: a warm start needs a first stage that has converged.
    """
    chains = _Unmetered(f, digits)
    bounds = _Smallest(chains) if smallest else Bounds(chains) if warm else Shrinking(chains)
    wolfe, known = (
        _Recording(bounds, f.n > _FITS_IN_CACHE and not f.has_own_chain),
        warm or WarmStart(),
    )
    orders = np.array(known.orders or [np.arange(f.n)])
    taken = [
        (bounds.take(order, values, order), wolfe.label())
        for order, values in zip(orders, chains.many(orders), strict=True)
    ]
    vertices = np.array([vertex for vertex, _ in taken])
    if bounds.raise_lower(known.weights @ vertices, bounds.worst_error) and bounds.met(wolfe.early):
        return Candidate(bounds.x > 0, [Stage(orders, known.weights, 0, f.n)], bounds.values)
    wolfe.corral = corral = Corral(*taken[0])
    for _ in range(3 * (len(orders) - 1)):  # first make the most of the vertices in hand
        if not corral.add(*taken[int((vertices @ corral.point).argmin())]):
            break
    del corral  # a later stage lets go of its memory
    for _ in islice(wolfe.run(), _CHAINS_PER_ELEMENT * f.n + 1000):
        pass
    stages = [*wolfe.stages, wolfe.stage()]
    if warm:
        warm.orders, warm.weights = list(stages[0].orders), stages[0].weights
    spliced = isinstance(bounds, Shrinking) and wolfe.stages
    return Candidate(bounds.x > 0, stages, chains.along(bounds.order) if spliced else bounds.values)
