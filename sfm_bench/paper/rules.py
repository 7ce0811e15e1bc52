"""How a measurement becomes a verdict. docs/background/paper-rules.md has the rules in words.

Every rule sets a 95% interval against the range of values in which the claim is true.
"""

import math
from collections.abc import Iterable
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sfm_bench.analysis.statistics import Interval, bootstrap

SIMILAR = 0.05  # of the starting gap
TIMING_NOISE = 1.5  # a factor
SUBLINEAR = 0.9  # an exponent of N
SQUARE_ROOT = 0.6  # an exponent of ½, with slack


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "undecided"
    UNINFORMATIVE = "uninformative"  # the runs could not have contradicted the claim


IN_PART = "holds in part"  # of a claim that has several settings
COLOURS = {
    Verdict.HOLDS: "green",
    IN_PART: "orange",
    Verdict.FAILS: "red",
    Verdict.UNDECIDED: "yellow",
    Verdict.UNINFORMATIVE: "grey",
}


def within(found: Interval, low: float = -math.inf, high: float = math.inf) -> Verdict:
    """Holds if all of the interval is in the range, and fails if none is. NaN decides nothing."""
    if low <= found.low and found.high <= high:
        return Verdict.HOLDS
    if found.high < low or high < found.low:
        return Verdict.FAILS
    return Verdict.UNDECIDED


def solved_share(gaps: ArrayLike) -> Interval:
    """The share of gaps that are 0, with Clopper and Pearson's interval; NaN if any is unknown."""
    values = np.asarray(gaps, dtype=float)
    if np.isnan(values).any():
        return Interval(math.nan, math.nan, math.nan)
    test = stats.binomtest(int((values == 0).sum()), len(values))
    return Interval(float(test.statistic), *map(float, test.proportion_ci()))


def speedup(slow: ArrayLike, fast: ArrayLike) -> Interval:
    """The median over seeds of the ratio of two paired times."""
    return bootstrap(lambda a, b: np.median(a / b, axis=1), slow, fast)


def faster_by(found: Interval, factor: float) -> Verdict:
    """Decided only if the verdict would survive either time being off by `TIMING_NOISE`."""
    widened = Interval(found.estimate, found.low / TIMING_NOISE, found.high * TIMING_NOISE)
    return within(widened, low=factor)


def largest(intervals: Iterable[Interval]) -> Interval:
    """Below a limit if all of them are, and above it if any is."""
    return Interval(*map(float, np.max(list(intervals), axis=0)))
