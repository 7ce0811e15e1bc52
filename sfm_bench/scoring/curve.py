"""The value of a run's answer against the queries spent, whenever the solver yields.

It is read at fixed numbers of queries: 1, 1.25, 1.6, 2, 2.5, 3, 4, 5, 6 and 8 times n times each
power of ten. So two runs that ask the same and answer the same have the same curve.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sfm_bench.arrays import Floats, Ints

_HUNDREDTHS = (100, 125, 160, 200, 250, 300, 400, 500, 600, 800)


@lru_cache(maxsize=64)
def readings(n: int) -> Floats:
    """The numbers of queries at which an answer is read."""
    counts = {n * step * 10**power // 10**12 for power in range(22) for step in _HUNDREDTHS}
    return np.array(sorted(counts), float)


class Curve(NamedTuple):
    """A step function: each value holds from its number of queries until the next."""

    queries: Floats
    values: Floats
    iterations: Floats
    seconds: Floats

    def only(self, rows: Any) -> "Curve":
        return Curve(*(column[rows] for column in self))

    def in_force(self, queries: Floats) -> Ints:
        """The row that holds at each of these numbers of queries; −1 before the first."""
        return np.searchsorted(self.queries, queries, "right") - 1

    def changes(self) -> "Curve":
        """Without the values that were replaced before another query, or that repeat the last."""
        if not len(self.queries):
            return self
        lasting = np.flatnonzero(np.append(self.queries[1:], np.inf) > self.queries)
        values = self.values[lasting]
        return self.only(lasting[values - np.append(np.inf, values[:-1]) != 0])

    def read(self, n: int) -> Ints:
        """The rows that hold at a reading. The last row is always among them."""
        rows = np.unique(self.in_force(readings(n)))
        return rows[rows >= 0]

    def least(self, other: "Curve") -> "Curve":
        """The lower of two curves at each number of queries."""
        both = Curve(*map(np.concatenate, zip(self, other, strict=True)))
        both = both.only(np.argsort(both.queries, kind="stable"))
        values = [np.append(c.values, np.inf)[c.in_force(both.queries)] for c in (self, other)]
        return both._replace(values=np.minimum(*values)).changes()

    def settles(self, level: float, read: Ints) -> int | None:
        """The row at which the value comes down to this level and stays, if it does.

        It must stay there until the next reading, and be there at every later one. What it does
        between later readings is ignored, since a solver could hide that by yielding less often.
        """
        outside = ~(self.values <= level)
        if not len(outside) or outside[-1]:
            return None
        missed = np.flatnonzero(outside[read])
        confirmed = read[missed[-1] + 1 if len(missed) else 0]
        before = np.flatnonzero(outside[:confirmed])
        return int(before[-1]) + 1 if len(before) else 0


class Log:
    """Collects a curve in rising order of queries."""

    def __init__(self) -> None:
        self._queries: list[float] = []
        self._values: list[float] = []
        self._times: list[tuple[int, float]] = []

    def add(self, queries: list[Any], values: list[float], iteration: int, seconds: float) -> None:
        self._queries += queries
        self._values += values
        self._times += [(iteration, seconds)] * len(values)

    def curve(self) -> Curve:
        times = np.array(self._times, float).reshape(-1, 2).T
        return Curve(np.array(self._queries, float), np.array(self._values), *times).changes()
