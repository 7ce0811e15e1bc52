"""Metered views of one function. The exact one is here; the approximations build on it.

Extensions are normalised: f(∅) is subtracted, as the definition on all of ℝⁿ requires.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.errors import FunctionError, SolverError
from sfm_bench.functions.base import SetFunction, lipschitz_bound, prefix, show
from sfm_bench.functions.combine import Window
from sfm_bench.functions.lovasz import descending, gains, require_finite
from sfm_bench.functions.rounding import Rounding
from sfm_bench.oracles import batches, probes
from sfm_bench.oracles.channel import Channel

_SetOf = Callable[[int], Mask]  # the set behind each value of a request


class View(ABC):
    """Something that evaluates an extension."""

    def __init__(self, channel: Channel) -> None:
        self._meter, self._noise, self._numbering = channel

    @abstractmethod
    def extensions(self, points: Floats) -> Floats: ...

    @abstractmethod
    def subgradient(self, x: Floats) -> Floats: ...

    @abstractmethod
    def lipschitz(self) -> float: ...

    def slopes(self, x: Floats, directions: Floats, mu: float, kind: int, reuse: bool) -> Floats:
        values = self.extensions(probes.probe_points(x, directions, mu, kind))
        if kind == probes.CENTRAL:
            return (values[: len(directions)] - values[len(directions) :]) / (2 * mu)
        slopes: Floats = (values[1:] - values[0]) / (mu if kind == probes.FORWARD else -mu)
        return slopes

    def sets(self) -> "SetView":
        raise SolverError("this extension approximates f^L alone, and has no values on sets")

    def value(self, mask: Mask) -> float:
        return self.sets().value(mask)

    def _heard(self, values: Floats) -> Floats:
        return values if self._noise is None else self._noise.add(values)


class OrderedView(View):
    """An extension that is linear in x for a fixed order of its entries."""

    @abstractmethod
    def _gains(self, points: Floats) -> Floats:
        """The coefficients at each point."""

    def extensions(self, points: Floats) -> Floats:
        values: Floats = np.einsum("ri,ri->r", self._gains(points), points)
        return values

    def subgradient(self, x: Floats) -> Floats:
        vertex: Floats = self._gains(x[None])[0]
        return vertex


class SetView(OrderedView):
    """The Lovász extension of a set function, from its chains."""

    def __init__(self, f: SetFunction, channel: Channel, surrogate: bool = False) -> None:
        super().__init__(channel)
        self._f, self._call, self._chains = f, f.__call__, f.chains  # faster to call once bound
        self._charge = partial(self._meter.charge, 0) if surrogate else self._meter.charge
        self._exact = channel.noise is None and not surrogate
        self._spent_at_rounding = 0
        # Under a limit in seconds, the clock is read between any two calls of the user's code.
        self._paced = channel.meter.timed and not f.built_in

    def sets(self) -> "SetView":
        return self

    def rounding(self, chain: Floats, free: Ints | None) -> Rounding:
        """The rounding among some elements says something of f, so each takes a new query.

        It is free of noise, so a noisy oracle gives only the bound for all sets.
        """
        spent = self._meter.queries + self._meter.surrogate_calls
        if free is None or self._noise is not None or spent == self._spent_at_rounding:
            return Rounding.seen(self._f, chain)
        self._spent_at_rounding = spent
        return Rounding.seen(self._f, chain, free=self._numbering.elements(free))

    @cached_property
    def empty(self) -> float:
        return self.value(np.zeros(self._f.n, bool))

    def value(self, mask: Mask) -> float:
        self._charge(1)
        value = self._call(self._numbering.to_user(mask) if self._numbering.shuffles else mask)
        if self._noise is not None:
            return float(self._noise.add(np.array(value)))
        if self._exact and value < self._meter.best_value:
            self._meter.saw_sets(np.array([value]), mask.copy())
        return value

    def values(self, masks: Mask) -> Floats:
        self._charge(len(masks))
        values = (self._call(self._numbering.to_user(mask)) for mask in masks)
        return self._answered(values, len(masks), lambda at: masks[at].copy())

    def chains(self, orders: Ints, new: Mask | None = None, reuse: bool = False) -> Floats:
        """Sets outside `new` are the first chain's too; with `reuse` they are not asked again."""
        asked = new if reuse else None
        self._charge(orders.size if asked is None else int(np.count_nonzero(asked)))
        values, low = self._computed(orders, new, asked, self._in_time)
        if self._exact and low < self._meter.best_value:
            self._meter.saw_chains(orders, values, asked)
        return values

    def _computed(
        self,
        orders: Ints,
        new: Mask | None,
        asked: Mask | None,
        in_time: Callable[[Ints, Mask | None], Floats],
    ) -> tuple[Floats, float]:
        """Chains that have been paid for, and their least value."""
        elements = self._numbering.elements(orders)
        by_calls = self._paced and not self._f.has_own_chain
        values = in_time(orders, asked) if by_calls else self._chains(elements, asked)
        values = self._heard(values)
        low = probes.least(values) if new is None else probes.share(values, new)
        if math.isnan(low):
            require_finite(elements, values)
        return values, low

    def _in_time(self, orders: Ints, asked: Mask | None) -> Floats:
        """Chains that have been paid for, one call at a time."""
        wanted = np.ones(orders.shape, bool) if asked is None else asked
        rows, positions = np.nonzero(wanted)
        values = np.zeros(orders.shape)
        values[wanted] = self._collected(
            self._by_calls(orders, wanted),
            len(rows),
            lambda at: prefix(orders[rows[at]], positions[at] + 1),
        )
        return values

    def _by_calls(self, orders: Ints, wanted: Mask) -> Iterable[float]:
        for order, row in zip(self._numbering.elements(orders), wanted, strict=True):
            yield from batches.chain_by_calls(self._f, order, row)

    def _sizes_by_calls(self, order: Ints, sizes: Ints) -> Iterable[float]:
        return self._by_calls(order[None], np.isin(np.arange(len(order)), sizes - 1)[None])

    def prefixes(self, order: Ints) -> Callable[[Ints], Floats]:
        """A way to ask for f of an order's prefixes, by distinct sizes above 0 in rising order."""
        elements = self._numbering.elements(order)
        evaluate = batches.prefixes(self._f, elements)

        def ask(sizes: Ints) -> Floats:
            self._charge(len(sizes))
            values = self._sizes_by_calls(order, sizes) if self._paced else evaluate(sizes)
            return self._answered(values, len(sizes), lambda at: prefix(order, sizes[at]))

        return ask

    def flips(self, mask: Mask, elements: Ints) -> Floats:
        """f of the set with each of these elements alone put in or taken out."""
        self._charge(len(elements))
        numbering = self._numbering
        values = batches.flips(self._f, numbering.to_user(mask), numbering.elements(elements))
        return self._answered(
            values, len(elements), lambda at: mask ^ (np.arange(len(mask)) == elements[at])
        )

    def window(self, inside: Ints, free: Ints) -> Callable[[Ints], Floats]:
        """A way to ask for f of `inside`, and then as the free elements join it in some order."""
        n, start, stop = self._f.n, len(inside), len(inside) + len(free)
        others = np.ones(n, bool)
        others[inside] = others[free] = False
        layout = np.concatenate((inside, free, np.flatnonzero(others)))
        elements = self._numbering.elements(layout).copy()
        window = cache(lambda: Window(self._f, elements, start, stop, np.zeros(n + 1)))  # it asks f
        base = [] if start else [self.empty]  # f(inside), once it is paid for

        def ask(order: Ints) -> Floats:
            first = start + len(base)
            self._charge(stop + 1 - first)
            layout[start:stop] = order
            if self._paced:
                found = self._sizes_by_calls(layout, np.arange(first, stop + 1))
            else:
                found = window().along(self._numbering.elements(order))[first : stop + 1]
            heard = self._answered(found, stop + 1 - first, lambda at: prefix(layout, first + at))
            values = np.append(base, heard)
            base[:] = [values[0]]
            return values

        return ask

    def assembled(self, order: Ints, values: Floats) -> None:
        if keep_chain := getattr(self._f, "keep_chain", None):
            keep_chain(self._numbering.elements(order), values)

    def _answered(self, values: Iterable[float], count: int, set_of: _SetOf) -> Floats:
        """The answers to the last `count` queries that were charged, in their order."""
        collected = self._collected(values, count, set_of)
        self._note(collected, set_of)
        return self._heard(collected)

    def _collected(self, values: Iterable[float], count: int, set_of: _SetOf) -> Floats:
        """If time runs out on the way, the run ends, and keeps and pays for those that it has."""
        if not self._paced:
            return batches.gathered(values)
        found = []
        for value in values:
            found.append(value)
            if len(found) < count and self._meter.late():
                self._meter.refund(count - len(found))
                self._note(np.array(found), set_of)
                self._meter.refuse("seconds")
        return np.array(found)

    def _note(self, values: Floats, set_of: _SetOf) -> None:
        if not (finite := np.isfinite(values)).all():
            shown = show(self._numbering.to_user(set_of(int(finite.argmin()))))
            raise FunctionError(f"the function is not a finite number on the set {shown}")
        if self._exact and values.min(initial=np.inf) < self._meter.best_value:
            self._meter.saw_sets(values, set_of(int(values.argmin())))

    def _gains(self, points: Floats) -> Floats:
        empty, orders = self.empty, descending(points)
        return gains(orders, self.chains(orders), empty)

    def slopes(self, x: Floats, directions: Floats, mu: float, kind: int, reuse: bool) -> Floats:
        if self._noise is not None and not reuse:  # a set asked twice has two answers
            return super().slopes(x, directions, mu, kind, reuse)
        empty = self.empty
        orders, new = probes.probe_orders(x, directions, mu, kind)
        values = self.chains(orders, new, reuse)
        return probes.quotients(x, directions, mu, kind, orders, values, new, empty)

    def lipschitz(self) -> float:
        every, nothing = np.arange(self._f.n), np.zeros(self._f.n, bool)
        empty, full = self.empty, self.value(~nothing)
        return lipschitz_bound(
            self.flips(nothing, every) - empty, full - self.flips(~nothing, every)
        )


class EvaluationView(SetView):
    """`price=evaluations`: a value of the extension costs 1, as a value of f does.

    The level sets behind it are not shown to the solver, so they do not count as queried. Only at
    a corner of the cube is it the value of a set.
    """

    def extensions(self, points: Floats) -> Floats:
        empty, orders = self.empty, descending(points)
        values = self._evaluated(points, orders, None, None)
        found: Floats = np.einsum("ri,ri->r", gains(orders, values, empty), points)
        return found

    def slopes(self, x: Floats, directions: Floats, mu: float, kind: int, reuse: bool) -> Floats:
        empty, points = self.empty, probes.probe_points(x, directions, mu, kind)
        orders, new = probes.probe_orders(x, directions, mu, kind)
        values = self._evaluated(points, orders, new, new if reuse else None)
        return probes.quotients(x, directions, mu, kind, orders, values, new, empty)

    def _hidden_in_time(self, orders: Ints, asked: Mask | None) -> Floats:
        """If time runs out on the way, no value of the extension has been given or is paid for."""
        wanted = np.ones(orders.shape, bool) if asked is None else asked
        values = np.zeros(orders.shape)
        for at, value in zip(np.flatnonzero(wanted), self._by_calls(orders, wanted), strict=True):
            values.flat[at] = value
            if self._meter.late():
                self._meter.refund(len(orders))
                self._meter.refuse("seconds")
        return values

    def _evaluated(
        self, points: Floats, orders: Ints, new: Mask | None, asked: Mask | None
    ) -> Floats:
        """The chains at these points, for one query each."""
        self._charge(len(points))
        values, low = self._computed(orders, new, asked, self._hidden_in_time)
        if low < self._meter.best_value:
            sets = points == 1
            corners = (sets | (points == 0)).all(axis=1) & sets.any(axis=1)
            if corners.any():
                answers = np.full(len(points), np.inf)
                answers[corners] = values[corners, sets[corners].sum(axis=1) - 1]
                if answers[best := int(answers.argmin())] < self._meter.best_value:
                    self._meter.saw_sets(answers, sets[best])
        return values


class Extension:
    """How one run sees its functions. This is `extension=exact`."""

    exact = True
    has_sets = True
    reads_function = False  # whether it learns of f in other ways than by queries

    def __init__(self, rng: np.random.Generator | None = None) -> None:
        self._rng = np.random.default_rng(rng)

    def unsuited(self, f: SetFunction) -> str | None:
        """Why this extension cannot be used on f, if it cannot."""
        return None

    def view(self, f: SetFunction, channel: Channel) -> View:
        return (EvaluationView if channel.meter.by_evaluations else SetView)(f, channel)

    def resample(self) -> None:
        """Called once before each estimate, so that both ends of a difference share a sample."""
