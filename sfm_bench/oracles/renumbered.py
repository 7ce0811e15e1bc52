"""An extension that works in the function's own numbering, behind a solver that does not.

Whatever reads a function's kernel or graph finds it in that numbering. So it is never shown the
solver's, and has no renumbering to forget.
"""

from collections.abc import Callable
from typing import cast

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.rounding import Rounding
from sfm_bench.oracles.channel import Channel, Numbering
from sfm_bench.oracles.views import Extension, SetView, View


class Renumbered(Extension):
    exact = False
    reads_function = True

    def __init__(self, inner: Extension) -> None:
        self._inner, self.has_sets = inner, inner.has_sets

    def unsuited(self, f: SetFunction) -> str | None:
        return self._inner.unsuited(f)

    def resample(self) -> None:
        self._inner.resample()

    def view(self, f: SetFunction, channel: Channel) -> View:
        return _View(self._inner.view(f, channel._replace(numbering=Numbering())), channel)


class _View(View):
    def __init__(self, inner: View, channel: Channel) -> None:
        super().__init__(channel)
        self._inner, self._to_user = inner, self._numbering.to_user

    def extensions(self, points: Floats) -> Floats:
        return self._inner.extensions(self._to_user(points))

    def subgradient(self, x: Floats) -> Floats:
        return self._numbering.to_solver(self._inner.subgradient(self._to_user(x)))

    def slopes(self, x: Floats, directions: Floats, mu: float, kind: int, reuse: bool) -> Floats:
        return self._inner.slopes(self._to_user(x), self._to_user(directions), mu, kind, reuse)

    def lipschitz(self) -> float:
        return self._inner.lipschitz()

    def value(self, mask: Mask) -> float:
        return self._inner.value(self._numbering.to_user(mask))

    def sets(self) -> SetView:
        return cast(SetView, _Sets(self._inner.sets(), self._numbering))


class _Sets:
    """What an oracle asks of a `SetView`."""

    def __init__(self, inner: SetView, numbering: Numbering) -> None:
        self._inner, self._numbering, self._elements = inner, numbering, numbering.elements

    @property
    def empty(self) -> float:
        return self._inner.empty

    def values(self, masks: Mask) -> Floats:
        return self._inner.values(self._numbering.to_user(masks))

    def flips(self, mask: Mask, elements: Ints) -> Floats:
        return self._inner.flips(self._numbering.to_user(mask), self._elements(elements))

    def chains(self, orders: Ints) -> Floats:
        return self._inner.chains(self._elements(orders))

    def prefixes(self, order: Ints) -> Callable[[Ints], Floats]:
        return self._inner.prefixes(self._elements(order))

    def window(self, inside: Ints, free: Ints) -> Callable[[Ints], Floats]:
        ask = self._inner.window(self._elements(inside), self._elements(free))
        return lambda order: ask(self._elements(order))

    def rounding(self, chain: Floats, free: Ints | None) -> Rounding:
        return self._inner.rounding(chain, None if free is None else self._elements(free))

    def assembled(self, order: Ints, values: Floats) -> None:
        self._inner.assembled(self._elements(order), values)
