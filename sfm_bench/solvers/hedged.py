"""A chain player for streams that may be clean or noisy, slow or fast. It has no step to set.

It hedges between two plays, on their exact losses:

- The *held* set is the best that the last round's queries found: a set of the chain, the set held
  before, or that with one doubtful element flipped. It is right where the stream is clean.
- The *guess* is the best prefix of the next chain by a forecast of the gains, itself hedged with ∅
  and V. It is right where the stream is noisy. The forecast is a hedge too, on squared errors, over
  running means of ten memories and a tracker.

The chain ascends a mean of the gains, as in the Frank–Wolfe method for the least base. That mean
is the tracker where the held set is trusted and seldom beaten, and otherwise the forecast.

A round costs at most n + 3 queries. This is our own heuristic, and no bound on its regret is known.
"""

from collections.abc import Iterator

import numpy as np

from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.functions.base import prefix
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.first_order.estimators import ranks
from sfm_bench.solvers.hedge import Hedge

# These were chosen on seeds from 100.
_RATES = 2.0 ** -np.arange(10)  # of the running means
_LEAST_MEMORY, _MOST_MEMORY, _TREND_RATE = 18, 200, 0.1  # of the tracker
_CALM_RATE = 0.1


class _Forecast:
    """The next gains. The tracker is Holt's level and trend, with Frank and Wolfe's line search."""

    def __init__(self, n: int) -> None:
        self._experts, self._trend, self._count = np.zeros((len(_RATES) + 1, n)), np.zeros(n), 0
        self._means, self.tracker = self._experts[:-1], self._experts[-1]
        self._hedge = Hedge([1] * len(self._experts))

    @property
    def gains(self) -> Floats:
        mixed: Floats = self._hedge.weights @ self._experts
        return mixed

    def update(self, g: Floats, unbeaten: int) -> None:
        """While the held set stays `unbeaten`, the tracker slows, to tell finer ties apart."""
        self._hedge.update(((self._experts - g) ** 2).sum(axis=1))
        self._count += 1
        self._means += np.maximum(_RATES, 1 / self._count)[:, None] * (g - self._means)
        if self._count == 1:
            self.tracker[:] = g
        error = g - self.tracker
        shortest = -float(self.tracker @ error) / (float(error @ error) or 1.0)
        memory = min(_LEAST_MEMORY + unbeaten / 3, _MOST_MEMORY)
        move = min(max(shortest, 1 / memory), 1.0) * error
        self._trend += _TREND_RATE * move
        self.tracker += move + self._trend


class _Held:
    """The best set that the last round found."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self.set = oracle, np.zeros(oracle.n, bool)
        self._waited = np.ones(oracle.n)  # tries since each element's flip was tried
        self.calm = 1.0  # the running share of rounds in which the chain did not beat it
        self.unbeaten = 0  # rounds since any query did

    def update(self, order: Ints, values: Floats, tracker: Floats) -> float:
        """Find its loss in this round, and then look for a better set: two queries in all."""
        free = _on_chain(self.set, order)
        loss = values[self.set.sum()] if free else self._oracle.value(self.set)
        self._least = min(loss, values.min())
        self.calm += _CALM_RATE * (float(loss == self._least) - self.calm)
        if self._least < loss:
            self.set = prefix(order, int(values.argmin()))
        if free:
            self._try(self._flipped(tracker) if _on_chain(tracker < 0, order) else tracker < 0)
        self._try(self._flipped(tracker))
        self.unbeaten = self.unbeaten + 1 if self._least == loss else 0
        return float(loss)

    def _flipped(self, g: Floats) -> Mask:
        """By the most overdue flip, where the r-th most promising is due every r² tries."""
        flip = (self._waited / (1 + ranks(np.where(self.set, -g, g))) ** 2).argmax()
        self._waited += 1
        self._waited[flip] = 0
        flipped: Mask = self.set ^ (np.arange(len(g)) == flip)
        return flipped

    def _try(self, other: Mask) -> None:
        if (value := self._oracle.value(other)) < self._least:
            self.set, self._least = other, value


def _on_chain(mask: Mask, order: Ints) -> bool:
    return bool(mask[order[: mask.sum()]].all())


def online_hedged(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    order, size, held = descending(start[None])[0], 0, _Held(oracle)
    outer, inner, forecast = Hedge([1, 99]), Hedge([98, 1, 1]), _Forecast(oracle.n)
    while True:
        values = oracle.along(order)
        forecast.update(gains(order[None], values[None, 1:], values[0])[0], held.unbeaten)
        loss = held.update(order, values, forecast.tracker)
        losses = values[[size, 0, -1]] - loss
        outer.update(np.array([inner.weights @ losses, 0.0]))
        inner.update(losses)

        trust, expected = outer.weights[1], forecast.gains
        mean = expected + held.calm * trust * (forecast.tracker - expected)
        order = np.argsort(mean, kind="stable")
        size = int(np.append(0.0, expected[order].cumsum()).argmin())
        guess = inner.weights[0] * prefix(order, size) + inner.weights[2]
        yield (1 - trust) * guess + trust * held.set
