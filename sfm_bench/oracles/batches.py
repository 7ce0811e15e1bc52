"""Many single sets in one request: part of a chain, or the neighbours of a set.

A built-in family computes them together, and more of them than are wanted if that is faster. The
user's code is asked for the wanted sets alone, so its calls equal the queries that are charged.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from sfm_bench.arrays import Floats, Ints, Mask, as_array
from sfm_bench.errors import InputError
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.combine import Sum
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.oracles import arguments
from sfm_bench.oracles.meter import Metered


def prefixes(f: SetFunction, order: Ints) -> Callable[[Ints], Floats]:
    """f of an order's prefixes, as a function of their sizes."""
    if f.built_in:
        whole = cache(lambda: f.chains(order[None])[0])
        return lambda sizes: whole()[sizes - 1]

    def wanted_only(sizes: Ints) -> Floats:
        wanted = np.zeros((1, f.n), bool)
        wanted[0, sizes - 1] = True
        values: Floats = f.chains(order[None], wanted)[0, sizes - 1]
        return values

    return wanted_only


def flips(f: SetFunction, mask: Mask, elements: Ints) -> Iterable[float]:
    """f(S Δ {i}) for each of these elements i. The user's code is called as each is read."""
    if is_plain(f, Sum):
        parts = [flips(part, mask, elements) for part in f.parts]
        if f.built_in:
            return sum(map(gathered, parts), np.zeros(len(elements)))
        return map(sum, zip(*parts, strict=True))
    if f.built_in and type(f).flip_costs is not SetFunction.flip_costs:
        return f(mask) + f.flip_costs(mask)[elements]
    numbers = np.arange(f.n)
    return (f(mask ^ (numbers == i)) for i in elements.tolist())


def gathered(values: Iterable[float]) -> Floats:
    return values if isinstance(values, np.ndarray) else np.fromiter(values, float)


def chain_by_calls(f: SetFunction, order: Ints, wanted: Mask) -> Iterator[float]:
    """The wanted values of a chain. The user's code is called only as each of them is read."""
    if f.built_in or (f.has_own_chain and not is_plain(f, Sum)):
        yield from f.chains(order[None], wanted[None])[0, wanted].tolist()
    elif is_plain(f, Sum):
        yield from map(sum, zip(*(chain_by_calls(p, order, wanted) for p in f.parts), strict=True))
    elif keep_chain := getattr(f, "keep_chain", None):  # it watches the chains of its one part
        values = []
        for value in chain_by_calls(f.parts[0], order, wanted):  # type: ignore[attr-defined]
            values.append(value)
            if len(values) == f.n:
                keep_chain(order, np.array(values))
            yield value
    else:
        mask = np.zeros(f.n, bool)
        for element, is_wanted in zip(order.tolist(), wanted.tolist(), strict=True):
            mask[element] = True
            if is_wanted:
                yield f(mask)


class _Ask(Metered, partial[Floats]):
    """A function that makes queries."""


class PartialChain:
    """f of the n + 1 prefixes of an order. Each is paid for once, when it is first read."""

    def __init__(self, order: Ints, empty: float, ask: Callable[[Ints], Floats]) -> None:
        self.order, self._ask = order, _Ask(ask)
        self.values = np.full(len(order) + 1, np.nan)  # by size; NaN where it is not known
        self.values[0] = empty

    def __getitem__(self, sizes: ArrayLike) -> Floats:
        """f of the prefixes of these sizes, from 0 to n."""
        wanted = as_array("sizes", sizes)
        if not wanted.size:
            return np.zeros(wanted.shape)
        if wanted.dtype.kind not in "iu" or wanted.min() < 0 or wanted.max() >= len(self.values):
            raise InputError(f"sizes must be whole numbers from 0 to {len(self.order)}")
        missing = wanted[np.isnan(self.values[wanted])]
        if len(missing):
            missing = np.flatnonzero(np.bincount(missing))
            self.values[missing] = self._ask(missing)
        found: Floats = self.values[wanted]
        return found

    def whole(self) -> Floats:
        """All n + 1 values."""
        return self[np.arange(len(self.values))]

    def gains(self, positions: ArrayLike) -> Floats:
        """The gains of the elements that stand at these positions, counted from 0."""
        sizes = as_array("positions", positions)
        values = self[np.concatenate((sizes, sizes + 1))]
        return values[len(sizes) :] - values[: len(sizes)]

    def learn(self, order: ArrayLike, values: ArrayLike) -> None:
        """Take from another chain what it knows of the sets that are prefixes of both."""
        places = np.empty_like(self.order)
        places[as_array("an order", order)] = numbers = np.arange(len(places))
        shared = np.maximum.accumulate(places[self.order]) == numbers
        known = as_array("a chain", values)[1:]
        np.copyto(self.values[1:], known, where=shared & np.isnan(self.values[1:]))


class ContractedChains:
    """Chains in which some elements are fixed inside, and only the free ones join."""

    def __init__(self, n: int, free: Ints, ask: Callable[[Ints], Floats]) -> None:
        self._count, self._ask, self._is_free = len(free), _Ask(ask), np.zeros(n, bool)
        self._is_free[free] = True

    def along(self, order: ArrayLike) -> Floats:
        """f(inside ∪ order[:k]) for each k from 0, where the order holds the free elements."""
        checked = arguments.elements(order, len(self._is_free))
        if len(checked) != self._count or not self._is_free[checked].all():
            raise InputError("an order of a contraction must hold each free element once")
        return self._ask(checked)
