"""From runs to values that asv can judge: finite, positive, and better when lower."""

import math
import os
from collections.abc import Callable, Sequence
from statistics import fmean, geometric_mean
from typing import Any, TypeVar

import numpy as np

GAP_FLOOR = 1e-6
MISS_PENALTY = 2
TIME_MARGIN = float(os.environ.get("SFM_BENCH_TIME_MARGIN", 2))

_F = TypeVar("_F", bound=Callable[..., Any])


def unit(name: str) -> Callable[[_F], _F]:
    """Give a benchmark its unit."""

    def mark(benchmark: _F) -> _F:
        vars(benchmark)["unit"] = name
        return benchmark

    return mark


def queries(hits: Sequence[float | None], budgets: Sequence[float]) -> float:
    """The geometric mean over seeds. A missed target, None, is charged twice the budget."""
    return geometric_mean(
        MISS_PENALTY * budget if hit is None else max(hit, 1)
        for hit, budget in zip(hits, budgets, strict=True)
    )


def gap(gaps: Sequence[float]) -> float:
    """The mean over seeds, and no less than a floor that hides rounding errors."""
    return max(_finite_mean(gaps), GAP_FLOOR)


def regret(regrets: Sequence[float]) -> float:
    """The v > 0 for which v − 1/v is the mean: about R for large R, 1 at 0, 1/|R| far below."""
    return math.exp(math.asinh(_finite_mean(regrets) / 2))


def timing(seconds: Sequence[float]) -> dict[str, Any]:
    """Five samples for asv, which tracks their median and flags it once two intervals part.

    Samples taken together agree far better than samples taken minutes apart, and asv has one
    threshold for all metrics. So the extremes are moved out, which leaves the median where it is
    and widens the interval until no change within TIME_MARGIN is flagged. With more than five
    samples asv would use a rank test, which ignores the interval.
    """
    least, low, middle, high, most = np.quantile(seconds, [0, 0.25, 0.5, 0.75, 1]).tolist()
    half = math.sqrt(TIME_MARGIN)
    samples = min(least, middle / half), low, middle, high, max(most, middle * half)
    return {"samples": [max(sample, 1e-9) for sample in samples], "number": 1}


def _finite_mean(values: Sequence[float]) -> float:
    if not all(map(math.isfinite, values)):
        raise ValueError("a run has no certified optimum to be scored against")
    return fmean(values)
