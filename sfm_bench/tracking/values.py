"""From runs to values that asv can judge: finite, plain, and each with its interval of noise.

asv has one threshold for all metrics, but flags a value that has samples only once the intervals
of two commits part. So each value is handed over as samples whose interval is its own.
"""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sfm_bench.arrays import Floats

Samples = dict[str, Any]
_F = TypeVar("_F", bound=Callable[..., Any])
ERRORS = 3  # an interval has the confidence of this many normal standard errors to each side


def unit(name: str) -> Callable[[_F], _F]:
    """A decorator that gives a benchmark its unit."""

    def mark(benchmark: _F) -> _F:
        vars(benchmark)["unit"] = name
        return benchmark

    return mark


def between(low: float, value: float, high: float) -> Samples:
    """A value and the ends of its interval.

    Of eight samples, asv takes the median, and the least and the greatest for its interval. Where
    it has kept them it uses a rank test, which with three at each end gives the same verdict.
    """
    low, value, high = (float(f"{each:.5g}") for each in (low, value, high))  # as asv keeps them
    return {"samples": [low] * 3 + [value] * 2 + [high] * 3, "number": 1}


def within(value: float, factor: float) -> Samples:
    """A value whose interval parts from a like one only where they differ by over `factor`."""
    return between(value / math.sqrt(factor), value, value * math.sqrt(factor))


def seconds(times: Sequence[float]) -> Samples:
    """The median of some times, in an interval so wide that load alone does not flag it."""
    least, middle, most = np.maximum(np.quantile(times, [0, 0.5, 1]), 1e-9).tolist()
    return within(middle, max(float(os.environ.get("SFM_BENCH_TIME_MARGIN", 4)), most / least))


def mean(values: ArrayLike, negligible: float = 0.0) -> Samples:
    """The mean of values that cannot be negative, as gaps and dynamic regrets cannot.

    A `negligible` change may be rounding, so the interval reaches at least that far.
    """
    value, half = _over_draws(np.maximum(values, 0.0))
    half = max(half, negligible)
    return between(max(value - half, 0.0), value, value + half)


def geometric(values: ArrayLike, floor: float) -> Samples:
    value, half = _over_draws(np.log(np.maximum(values, floor)))
    return between(*np.exp([value - half, value, value + half]))


def _over_draws(table: Floats) -> tuple[float, float]:
    """The mean of a row per draw and a column per seed, and how far other draws could move it.

    The seeds are the same at every commit, so their spread is no noise, and a solver that draws
    nothing has no interval at all. One seed may hold most of the noise, so the interval is Welch's.
    """
    if not np.isfinite(table).all():
        raise ValueError("a run has no certified optimum to be scored against")
    if not np.ptp(table, axis=0).any():
        return float(table.mean()), 0.0
    variances = table.var(axis=0, ddof=1)
    freedom = (len(table) - 1) / ((variances / variances.sum()) ** 2).sum()
    errors = stats.t.isf(stats.norm.sf(ERRORS), freedom)
    return float(table.mean()), float(errors * math.sqrt(variances.mean() / table.size))
