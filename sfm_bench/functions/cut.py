"""Weighted cuts, directed or not, with or without a source and a sink.

Along an order, an arc is cut from the moment its tail joins until its head does, so one pass over
the arcs gives every gain.
"""

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask, as_array, as_python
from sfm_bench.compiled import kernel
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Family, SetFunction, as_vector
from sfm_bench.functions.graphs import arcs_of
from sfm_bench.functions.modular import rounding_of_sum
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.names import aligned

MAX_NODES = 2**31 - 3


class Cut(Family):
    """f(S) = offset + the capacity of the arcs that leave S + Σ_{i∈S} weights[i].

    Node n is a source, which is in every set, and node n + 1 a sink, which is in none.
    With `directed=False` an arc counts when it enters S, too.

    An infinite capacity is a hard constraint. A set that breaks one pays `penalty`, a number that
    is a million times all the other terms together.
    """

    penalty = 0.0

    def __init__(
        self,
        n: int,
        tails: ArrayLike,
        heads: ArrayLike,
        capacities: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        directed: bool = True,
        offset: float = 0.0,
    ) -> None:
        super().__init__(checks.whole("n", n, 1, MAX_NODES))
        capacities = as_array("capacities", capacities)
        self._hard: Mask = np.asarray(capacities == math.inf)
        any_hard = np.count_nonzero(self._hard)
        finite = np.where(self._hard, 0.0, capacities) if any_hard else capacities
        self.capacities = as_vector("capacities", finite, self._hard.size)
        self.tails, self.heads = self._nodes("tails", tails), self._nodes("heads", heads)
        if np.count_nonzero(self.capacities < 0):
            arc = int(self.capacities.argmin())
            raise InputError(
                f"the arc from {self.tails[arc]} to {self.heads[arc]} has the negative capacity "
                f"{self.capacities[arc]:g}, so the cut is not submodular"
            )
        weights, self.element_names = aligned("the weights", weights, None)
        self.weights = as_vector("weights", weights, self.n)
        self.directed, self.offset = directed, checks.real("offset", offset)
        with np.errstate(over="ignore"):
            if not math.isfinite(self.capacities.sum()):
                raise InputError("the capacities add up to more than a float can hold")
        self._tiers = _tiers(self.capacities)
        if any_hard:
            self._require_feasible()
            self._penalise(Cut.reach(self))

    @cached_property
    def nodes(self) -> Sequence[Hashable]:
        """What each element is called."""
        return self.element_names or range(self.n)

    @staticmethod
    def from_graph(
        graph: Any,
        source: Hashable | None = None,
        sink: Hashable | None = None,
        *,
        weights: ArrayLike | Mapping[Any, float] | None = None,
        capacity: str | None = None,
        directed: bool | None = None,
    ) -> "Cut":
        """The cuts of a networkx graph, or of a square matrix of capacities, sparse or dense.

        The elements are the nodes other than `source` and `sink`, and `nodes` names them in order.
        `weights` has a number for each of the graph's nodes, or is a dict. `capacity` names the
        edges' attribute: by default "capacity", where an edge without one is infinite as in
        networkx, or else "weight", where it is 1. A matrix is directed unless you say otherwise.

        >>> f = Cut.from_graph([[0, 3, 0], [0, 0, 2], [0, 0, 0]], source=0, sink=2)
        >>> f.nodes, f([True]), f([False])
        ([1], 2.0, 3.0)
        """
        arcs = arcs_of(graph, capacity, directed).between(as_python(source), as_python(sink))
        n, prices = len(arcs.nodes), arcs.prices(weights)
        cut = Cut(
            n,
            arcs.tails,
            arcs.heads,
            arcs.capacities,
            prices[:n],
            directed=arcs.directed,
            offset=prices[n],
        )
        cut.element_names = arcs.nodes
        return cut

    def reach(self) -> float:
        return float(self.capacities[~self._hard].sum() + np.abs(self.weights).sum())

    def with_scaled_penalties(self, others: Callable[[], float]) -> SetFunction:
        if not self._hard.any():
            return self
        harder = copy.copy(self)
        harder._penalise(others())
        return harder

    def _penalise(self, reach: float) -> None:
        if not reach < 1e290:
            raise InputError("the finite capacities are too large for an infinite one to outweigh")
        penalty = max(self.penalty, math.ldexp(1.0, math.frexp(reach or 1.0)[1] + 20))
        capacities = np.where(self._hard, penalty, self.capacities)
        self._seal(penalty=penalty, capacities=capacities, _tiers=_tiers(capacities))
        vars(self).pop("rounding", None)

    def _require_feasible(self) -> None:
        ends = self.tails[self._hard].astype(np.int64), self.heads[self._hard].astype(np.int64)
        hard = csr_array((np.ones(len(ends[0])), ends), (self.n + 2,) * 2)
        if self.n + 1 in breadth_first_order(hard, self.n, self.directed, False):
            raise InputError(
                "a path of infinite capacities joins the source to the sink, so no cut is finite"
            )

    def _nodes(self, name: str, nodes: Any) -> Any:
        array = as_array(name, nodes)
        if array.shape != self.capacities.shape:
            raise InputError(f"{name} must hold a node for each of {len(self.capacities)} arcs")
        if array.size and (
            array.dtype.kind not in "iu" or array.min() < 0 or array.max() > self.n + 1
        ):
            raise InputError(f"{name} must be whole numbers from 0 to n + 1 = {self.n + 1}")
        return array.astype(np.uint32)

    def value(self, mask: Mask) -> float:
        side = np.concatenate((mask, [True, False]))
        tail, head = side[self.tails], side[self.heads]
        cut = tail & ~head if self.directed else tail != head
        # Rounded once, so that the least cut has the least value whatever the sizes of its terms.
        terms = np.concatenate((self.capacities[cut], self.weights[mask], [self.offset]))
        return math.fsum(terms.tolist())

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        tails, heads, directed, tiers = self.tails, self.heads, self.directed, self._tiers
        values = _chains(tails, heads, tiers[0], directed, self.weights, self.offset, orders)
        for tier in tiers[1:]:
            values += _chains(tails, heads, tier, directed, np.zeros(self.n), 0.0, orders)
        return values

    @cached_property
    def rounding(self) -> float:
        return rounding_of_sum(self.weights, self.offset, self._tiers[0])

    def arcs(self) -> tuple[Any, Any, Floats]:
        """Tails, heads and capacities of the directed arcs that can be cut."""
        tails, heads, capacities = self.tails, self.heads, self.capacities
        if not self.directed:
            tails, heads = np.concatenate((tails, heads)), np.concatenate((heads, tails))
            capacities = np.tile(capacities, 2)
        kept = (tails != heads) & (tails != self.n + 1) & (heads != self.n)
        return tails[kept], heads[kept], capacities[kept]

    def end_gains(self) -> tuple[Floats, Floats]:
        tails, heads, capacities = self.arcs()

        def at(nodes: Any, chosen: Any) -> Floats:
            return np.bincount(nodes, capacities * chosen, self.n + 2)[: self.n].astype(np.float64)

        first = at(tails, True) - at(heads, tails == self.n)
        return self.weights + first, self.weights + at(tails, heads == self.n + 1) - at(heads, True)

    def flip_costs(self, mask: Mask) -> Floats:
        tails, heads, capacities = self.arcs()
        side = np.concatenate((mask, [True, False]))
        leaving = np.bincount(tails, capacities * ~side[heads], self.n + 2)[: self.n]
        entering = np.bincount(heads, capacities * side[tails], self.n + 2)[: self.n]
        gains: Floats = self.weights + leaving - entering
        return np.where(mask, -gains, gains)

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        """The fixed nodes merge into the terminals, and the arcs between those are a constant."""
        free = ~(inside | outside)
        n, side = int(free.sum()), np.concatenate((inside, [True, False]))
        number = np.where(side, n, n + 1).astype(np.uint32)
        number[:-2][free] = np.arange(n)
        tails, heads = number[self.tails], number[self.heads]
        kept = (tails < n) | (heads < n)
        cut = ~kept & (tails < heads if self.directed else tails != heads)
        paid = np.concatenate((self.capacities[cut], self.weights[inside], [self.offset]))
        rest = Cut(
            n,
            tails[kept],
            heads[kept],
            self.capacities[kept],
            self.weights[free],
            directed=self.directed,
            offset=math.fsum(paid.tolist()),
        )
        rest._seal(_tiers=[tier[kept] for tier in self._tiers])  # huge arcs stay apart from weights
        return rest

    def plus(self, other: SetFunction) -> SetFunction | None:
        if (
            is_plain(other, Cut)
            and self.directed == other.directed
            and np.array_equal(self.tails, other.tails)
            and np.array_equal(self.heads, other.heads)
        ):
            return Cut(
                self.n,
                self.tails,
                self.heads,
                self.capacities + other.capacities,
                self.weights + other.weights,
                directed=self.directed,
                offset=self.offset + other.offset,
            )
        return None


def _tiers(capacities: Floats) -> list[Floats]:
    """Capacities as a sum of arrays, the finest first, all but that one exact under addition.

    A chain adds and removes each capacity, so a stand-in for infinity such as 1e18 would
    otherwise wipe out the small ones.
    """
    tiers: list[Floats] = []
    least = capacities.min(where=capacities > 0, initial=math.inf)
    while capacities.max(initial=0) / 2**20 > least:
        unit = max(math.ldexp(1.0, math.frexp(capacities.sum())[1] - 51), math.ulp(0.0))
        coarse = np.floor(capacities / unit) * unit
        tiers.append(coarse)
        capacities = capacities - coarse
    return [capacities, *reversed(tiers)]


@kernel("f8[:,::1](const u4[::1], const u4[::1], const f8[::1], b1, const f8[::1], f8, i8[:,::1])")
def _chains(
    tails: Any,
    heads: Any,
    capacities: Floats,
    directed: bool,
    weights: Floats,
    offset: float,
    orders: Ints,
) -> Floats:
    n, values = len(weights), np.empty(orders.shape)
    rank, gain = np.empty(n + 2, np.int32), np.empty(n + 2)
    rank[n], rank[n + 1] = -1, n
    backwards = 0.0 if directed else 1.0
    for row in range(len(orders)):
        order = orders[row]
        for position in range(n):
            rank[np.uint64(order[position])] = position
            gain[position] = weights[position]
        gain[n], gain[n + 1] = offset, 0.0
        for arc in range(len(tails)):
            tail, head = tails[arc], heads[arc]
            # Arithmetic, since a branch on the ranks would be mispredicted half the time.
            sign = (rank[tail] < rank[head]) - backwards * (rank[tail] > rank[head])
            gain[tail] += sign * capacities[arc]
            gain[head] -= sign * capacities[arc]
        total = gain[n]
        for position in range(n):
            total += gain[np.uint64(order[position])]
            values[row, position] = total + 0.0  # never −0
    return values
