"""The Fujishige-Wolfe method with safe screening, which contracts the function as it goes.

The idea is that of Zhang, Hong, Ma, Liu and Zhang, "Safe element screening for submodular function
minimization" (2018). Their rules use the gap of the proximal problem. Ours uses the gap δ between
the best set and Edmonds' bound: an element with |s_i| > δ is on the same side of every minimiser.
The method then starts again on the others, whose chains are shorter.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints
from sfm_bench.functions.lovasz import descending
from sfm_bench.oracles.batches import ContractedChains
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.dual.duality import Bounds, ChainSource
from sfm_bench.solvers.wolfe import Wolfe


class Part(Protocol):
    def along(self, free: Ints) -> Floats:
        """n + 1 values, of which only those where these elements join, in this order, are new."""


class Windows(ChainSource, Protocol):
    def window(self, layout: Ints, start: int, stop: int, earlier: Floats) -> Part: ...


class _Windows:
    """An oracle's contracted chains, each written into a whole chain from before."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self.n = oracle, oracle.n
        self.along, self.rounding = oracle.along, oracle.rounding

    def window(self, layout: Ints, start: int, stop: int, earlier: Floats) -> Part:
        values = earlier.copy()
        if start > 1 and self.rounding(values).carried:  # a running sum keeps these values' errors
            values[:start] = self._oracle.partial(layout)[np.arange(start)]
        chains = self._oracle.contracted(layout[:start], layout[start:stop])
        return _Part(chains, values, slice(start, stop + 1))


class _Part(NamedTuple):
    chains: ContractedChains
    values: Floats
    sizes: slice

    def along(self, free: Ints) -> Floats:
        self.values[self.sizes] = self.chains.along(free)
        return self.values


class Shrinking(Bounds):
    """Bounds that ask only for the part of a chain in which the free elements join."""

    def __init__(self, chains: Windows, tolerance: float = 0.0) -> None:
        super().__init__(chains, tolerance)
        self._windows = chains
        self._part: Part | None = None

    def vertex(self, x: Floats) -> Floats:
        if self._part is None:
            return super().vertex(x)
        local = descending(np.ascontiguousarray(x[None]))[0]
        self.order[self.start : self.stop] = free = self._layout[self.start + local]
        return self.take(self.order, self._part.along(free), local)

    def _keep_best(self, order: Ints, values: Floats) -> None:
        size = self.start + int(values[self.start : self.stop + 1].argmin())
        if values[size] < self.upper:
            self._choose(order[:size], float(values[size]))

    def narrow(self) -> Floats | None:
        if (rest := super().narrow()) is not None:
            self._part = self._windows.window(self._layout, self.start, self.stop, self.values)
            self.order = self._layout.copy()
        return rest


class Screened(Wolfe):
    """Wolfe's method, which contracts the function once that is likely to save queries.

    Starting again costs about as many chains as the stage has had, each on the undecided elements.
    The gap often collapses in the next few chains, and makes that needless. So once half of the
    elements are decided, it waits until the waiting has cost as much as starting again would.
    """

    _chains = _waited = 0

    def begin(self, x: Floats) -> None:
        super().begin(x)
        self._chains = self._waited = 0

    def should_contract(self) -> bool:
        share = self.bounds.open_share
        self._chains += 1
        self._waited += share <= 0.5
        return share <= 0.5 and self._waited >= share * self._chains


def min_norm_screened(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, tolerance: float
) -> Iterator[Step]:
    """An iteration is a chain on the free elements, and costs a query for each of them."""
    tolerance = checks.real("solver.tolerance", tolerance, 0)
    return Screened(Shrinking(_Windows(oracle), tolerance)).run_from(start)
