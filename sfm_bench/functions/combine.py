"""Functions made of others, and chains of a function with some elements fixed."""

import copy
import operator
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import InputError
from sfm_bench.functions.base import Combination, SetFunction, prefix
from sfm_bench.functions.lovasz import require_finite
from sfm_bench.names import Names, places, real_names


class Sum(Combination):
    """The sum of functions on one ground set."""

    def __init__(self, parts: Iterable[SetFunction]) -> None:
        parts = tuple(parts)
        sizes = sorted({part.n for part in parts})
        if len(sizes) != 1:
            raise InputError(f"a sum needs functions of one size, not of sizes {sizes}")
        parts, self.element_names = _aligned(parts)
        total = cache(lambda: sum(part.reach() for part in parts))
        super().__init__(sizes[0], *(part.with_scaled_penalties(total) for part in parts))

    def reach(self) -> float:
        return sum(part.reach() for part in self.parts)

    def with_scaled_penalties(self, others: Callable[[], float]) -> SetFunction:
        parts = [part.with_scaled_penalties(others) for part in self.parts]
        if all(map(operator.is_, parts, self.parts)):
            return self
        harder = copy.copy(self)
        harder._seal(parts=tuple(parts))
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


def _aligned(parts: tuple[SetFunction, ...]) -> tuple[tuple[SetFunction, ...], Names | None]:
    """The parts with their elements in the order of the first that names them, and those names."""
    named = {i: part.element_names for i, part in enumerate(parts) if part.element_names}
    if not named:
        return parts, None
    found, (first, *others) = list(parts), named
    names = named[first]
    for i in others:
        order = places(names, named[i], f"the elements of part {first}", f"those of part {i}")
        names = real_names(names, [named[i][place] for place in order])
        if order != sorted(order):
            if len(named) < len(parts):
                raise InputError(
                    f"parts {first} and {i} of the sum list their elements in different orders, "
                    "so it is not known which order a part without names has: give them one order"
                )
            found[i] = Reordered(parts[i], np.array(order))
    return tuple(found), names


class Reordered(Combination):
    """f with its elements in another order: element i here is f's element places[i]."""

    def __init__(self, f: SetFunction, places: Ints) -> None:
        super().__init__(f.n, f)
        self._places, self._inverse = places.copy(), np.argsort(places)

    def reach(self) -> float:
        return self.parts[0].reach()

    def with_scaled_penalties(self, others: Callable[[], float]) -> SetFunction:
        return Reordered(self.parts[0].with_scaled_penalties(others), self._places)

    def value(self, mask: Mask) -> float:
        return self.parts[0](mask[self._inverse])

    def chains(self, orders: Ints, wanted: Mask | None = None) -> Floats:
        return self.parts[0].chains(self._places[orders], wanted)

    def flip_costs(self, mask: Mask) -> Floats:
        return self.parts[0].flip_costs(mask[self._inverse])[self._places]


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
        return self._f.checked_rounding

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
