"""Functions made of others, and chains of a function with some elements fixed."""

import copy
import operator
import warnings
from collections.abc import Callable, Hashable, Iterable
from functools import cache

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.functions.base import Combination, SetFunction, prefix
from sfm_bench.functions.lovasz import require_finite


class Sum(Combination):
    """The sum of functions on one ground set."""

    def __init__(self, parts: Iterable[SetFunction]) -> None:
        parts = tuple(parts)
        sizes = sorted({part.n for part in parts})
        if len(sizes) != 1:
            raise InputError(f"a sum needs functions of one size, not of sizes {sizes}")
        total = cache(lambda: sum(part.reach() for part in parts))
        super().__init__(sizes[0], *(part.with_scaled_penalties(total) for part in parts))
        self.element_names = _shared_names(parts)

    def reach(self) -> float:
        return sum(part.reach() for part in self.parts)

    def with_scaled_penalties(self, others: Callable[[], float]) -> SetFunction:
        parts = [part.with_scaled_penalties(others) for part in self.parts]
        if all(map(operator.is_, parts, self.parts)):
            return self
        harder = copy.copy(self)
        harder.parts = tuple(parts)
        return harder

    def value(self, mask: Mask) -> float:
        return sum(part(mask) for part in self.parts)

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        first, *others = (part.chains(orders, wanted) for part in self.parts)
        return sum(others, first)

    def flip_costs(self, mask: Mask) -> Floats:
        return sum((part.flip_costs(mask) for part in self.parts), np.zeros(self.n))

    def end_gains(self) -> tuple[Floats, Floats]:
        first, last = np.sum([part.end_gains() for part in self.parts], axis=0)
        return first, last

    def contracted(self, inside: Mask, outside: Mask) -> SetFunction:
        return Sum(part.contracted(inside, outside) for part in self.parts)


def _shared_names(parts: Iterable[SetFunction]) -> list[Hashable] | None:
    """The names of the elements, if all parts that name them agree."""
    named = [list(part.element_names) for part in parts if part.element_names is not None]
    others = [names for names in named if names != named[0]]
    if others and not all(map(set(named[0]).isdisjoint, others)):
        message = "the parts of a sum list their elements differently, and are added by position"
        warnings.warn(message, BenchWarning, stacklevel=3)
    return named[0] if named and not others else None


class Symmetrised(Combination):
    """(f(S) + f(V∖S) − f(V)) / 2: mutual information, where f is a log-determinant."""

    def __init__(self, f: SetFunction) -> None:
        super().__init__(f.n, f)
        self._empty, self._full = f(np.zeros(f.n, bool)), f(np.ones(f.n, bool))

    def value(self, mask: Mask) -> float:
        return (self.parts[0](mask) + self.parts[0](~mask) - self._full) / 2

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        values = self.parts[0].chains(orders)
        values[:, :-1] += self.parts[0].chains(orders[:, ::-1].copy())[:, -2::-1]
        values[:, -1] += self._empty
        return (values - self._full) / 2


class SetBySet(SetFunction):
    """f without its fast chain."""

    def __init__(self, f: SetFunction) -> None:
        super().__init__(f.n)
        self._f = f

    @property
    def rounding(self) -> float:
        return self._f.rounding

    @property
    def last_digit(self) -> float:  # type: ignore[override]
        return self._f.last_digit

    def value(self, mask: Mask) -> float:
        return self._f(mask)


class Window:
    """f along the orders that begin with layout[:start] and end with layout[stop:].

    `values` is as long as a whole chain, and right from values[start] to values[stop]. The rest is
    left from an `earlier` chain: it shows the size of f's terms, from which rounding is judged.

    A user's own chain is run whole, since its running sum may carry an error into the window.
    """

    def __init__(
        self, f: SetFunction, layout: Ints, start: int, stop: int, earlier: Floats
    ) -> None:
        self._f, self._start, self._stop = f, start, stop
        self._order, self.values, self._rest = layout.copy(), earlier.copy(), None
        if not f.has_own_chain:
            inside, outside = prefix(layout, start), ~prefix(layout, stop)
            self._rest = f.contracted(inside, outside)
            self._places = np.cumsum(~(inside | outside)) - 1
            if start:
                self.values[start] = self._rest(np.zeros(stop - start, bool))

    def along(self, free: Ints) -> Floats:
        """Renew `values`, for this order of the elements in the window."""
        start, stop = self._start, self._stop
        self._order[start:stop] = free
        if self._rest is None:
            self.values[1:] = self._f.chains(self._order[None])[0]
        else:
            self.values[start + 1 : stop + 1] = self._rest.chains(self._places[free][None])[0]
        if self._rest is None or not np.isfinite(self.values[start : stop + 1]).all():
            require_finite(self._order[None], self.values[None, 1:])
        return self.values
