"""A chain player for streams that may be clean or noisy, slow or fast. It has no step to set.

It hedges between two sets, on their exact losses:

- The *held* set is the best that the last round's queries found: a set of the chain, the set held
  before, or that with one doubtful element flipped. It is right where the stream is clean.
- The *forecast* set is the best prefix of the next chain, by a forecast of the gains. That is a
  second hedge, on squared errors, over running means of ten memories and a tracker. It is right
  where the stream is noisy.

The chain ascends a mean of the gains, as in the Frank–Wolfe method for the least base. That mean
is the tracker where the held set is trusted and seldom beaten, and otherwise the forecast.

A round costs at most n + 3 queries. This is our own heuristic, and no bound on its regret is known.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import prefix
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.first_order.estimators import ranks
from sfm_bench.solvers.hedge import Hedge

# These were chosen on seeds from 100.
_RATES = 2.0 ** -np.arange(10)  # of the running means
_LEAST_RATE, _TREND_RATE = 1 / 16, 0.03  # of the tracker
_CALM_RATE = 0.1  # of the running share of rounds in which the chain does not beat the held set


class _Forecast:
    """The next gains. The tracker is Holt's level and trend, with Frank and Wolfe's line search."""

    def __init__(self, g: Floats) -> None:
        self._means, self._count = np.tile(g, (len(_RATES), 1)), 1
        self.tracker, self._trend = g, np.zeros(len(g))
        self._hedge, self._experts = Hedge(len(_RATES) + 1), np.vstack((self._means, g))

    @property
    def gains(self) -> Floats:
        return self._hedge.weights @ self._experts

    def update(self, g: Floats) -> None:
        self._hedge.update(((self._experts - g) ** 2).sum(axis=1))
        self._count += 1
        self._means += np.maximum(_RATES, 1 / self._count)[:, None] * (g - self._means)
        error = g - self.tracker
        shortest = -float(self.tracker @ error) / (float(error @ error) or 1.0)
        move = min(max(shortest, _LEAST_RATE), 1.0) * error
        self._trend += _TREND_RATE * move
        self.tracker = self.tracker + move + self._trend
        self._experts = np.vstack((self._means, self.tracker))


def _doubtful(held: Mask, g: Floats, waited: Floats) -> int:
    """The element whose flip is most overdue. The r-th most promising is due every r² rounds."""
    return int((waited / (1 + ranks(np.where(held, -g, g))) ** 2).argmax())


def online_hedged(oracle: Oracle, start: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    n, order, hedge = oracle.n, descending(start[None])[0], Hedge(2)
    held, size, calm, tried = np.zeros(n, bool), 0, 1.0, np.zeros(n)
    for k in itertools.count(1):
        values = oracle.along(order)
        g = gains(order[None], values[None, 1:], values[0])[0]
        count = int(held.sum())
        loss = values[count] if held[order[:count]].all() else oracle.value(held)
        hedge.update(np.array([values[size], loss]))
        if k == 1:
            forecast = _Forecast(g)
        else:
            forecast.update(g)

        calm += _CALM_RATE * (float(loss <= values.min()) - calm)
        if values.min() < loss:
            held, loss = prefix(order, int(values.argmin())), values.min()
        flip = _doubtful(held, forecast.tracker, k - tried)
        tried[flip], flipped = k, held ^ (np.arange(n) == flip)
        if oracle.value(flipped) < loss:
            held = flipped

        trust, expected = hedge.weights[1], forecast.gains
        order = np.argsort(expected + calm * trust * (forecast.tracker - expected), kind="stable")
        size = int(np.append(0.0, expected[order].cumsum()).argmin())
        yield (1 - trust) * prefix(order, size) + trust * held
