"""From runs to values that asv can judge: finite, positive, and better when lower.

asv has one threshold for all metrics, but flags a value that has samples only once the intervals
of two commits part. So each value is handed over as samples whose interval is its own noise.
"""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

Samples = dict[str, Any]
_F = TypeVar("_F", bound=Callable[..., Any])
ERRORS = 3  # an interval reaches this many standard errors to each side
_ASV_WIDENS = 1.428  # its interval on five evenly spaced samples, over their range


def unit(name: str) -> Callable[[_F], _F]:
    """A decorator that gives a benchmark its unit."""

    def mark(benchmark: _F) -> _F:
        vars(benchmark)["unit"] = name
        return benchmark

    return mark


def within(value: float, factor: float) -> Samples:
    """A value whose interval parts from a like one only where they differ by over `factor`.

    There are five samples, since on more asv would use a rank test, which ignores the interval.
    """
    reach = (factor - 1) / (factor + 1) / _ASV_WIDENS
    samples = [float(f"{value * (1 + step * reach):.5g}") for step in (-1, -0.5, 0, 0.5, 1)]
    return {"samples": samples, "number": 1}


def seconds(times: Sequence[float]) -> Samples:
    """The median of some times, in an interval so wide that load alone does not flag it."""
    least, middle, most = np.maximum(np.quantile(times, [0, 0.5, 1]), 1e-9).tolist()
    return within(middle, max(float(os.environ.get("SFM_BENCH_TIME_MARGIN", 4)), most / least))


def over_draws(values: ArrayLike, encode: Callable[[float], float]) -> Samples:
    """The encoded mean of a row per draw and a column per seed, within what other draws would do.

    The seeds are the same at every commit, so their spread is no noise, and a solver that draws
    nothing has no interval at all.
    """
    table = np.asarray(values, float)
    if not np.isfinite(table).all():
        raise ValueError("a run has no certified optimum to be scored against")
    variance = table.var(axis=0, ddof=1).mean() if len(table) > 1 else 0.0
    mean, half = table.mean(), ERRORS * math.sqrt(variance / table.size)
    return within(encode(mean), encode(mean + half) / encode(mean - half))


def geometric(values: ArrayLike, floor: float) -> Samples:
    return over_draws(np.log(np.maximum(values, floor)), math.exp)


def regret(values: ArrayLike) -> Samples:
    """(R + √(R² + 4))/2 for the mean regret R, which is positive and near R above 10."""
    return over_draws(values, lambda mean: math.exp(math.asinh(mean / 2)))
