"""Intervals and tests that accept infinite values, which stand for runs that did not succeed."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sfm_bench.arrays import Floats, Ints

ALPHA = 0.05
RESAMPLES = 2000
DIGITS = 10  # results that agree this far differ only by rounding
MIN_SEEDS = 3  # for an interval
SIGN_TEST_SEEDS = math.ceil(math.log2(2 / ALPHA))  # on fewer, no clean sweep is significant


class Interval(NamedTuple):
    """An estimate with its 95% confidence interval, whose ends are NaN with too few seeds."""

    estimate: float
    low: float
    high: float


def bootstrap(statistic: Callable[..., Floats], *samples: ArrayLike) -> Interval:
    """The expanded percentile bootstrap interval, the same on every call.

    The samples hold a seed per row and are resampled together. `statistic` gets them with a new
    first axis of resamples and returns a number for each. A resample on which it is NaN counts
    as beyond both ends. Plain percentiles are too narrow on few seeds, so the tails are those
    that give a normal mean the width of Student's interval.
    """
    arrays = [np.asarray(sample, dtype=float) for sample in samples]
    seeds = len(arrays[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = float(statistic(*(array[None] for array in arrays))[0])
        if seeds < MIN_SEEDS or math.isnan(estimate):
            return Interval(estimate, math.nan, math.nan)
        rows, tail = _resamples(seeds)
        return Interval(
            estimate, *_percentiles(statistic(*(array[rows] for array in arrays)), tail)
        )


def bootstrap_sums(statistic: Callable[..., Floats], *samples: Floats) -> Interval:
    """`bootstrap` for a statistic of the samples' sums over seeds, which it gets in their place.

    It is many times quicker, since a resample's sum is its counts of seeds times the sample.
    """
    seeds = len(samples[0])
    if seeds < MIN_SEEDS or not all(np.isfinite(sample).all() for sample in samples):
        return bootstrap(lambda *drawn: statistic(*(rows.sum(axis=1) for rows in drawn)), *samples)
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = float(statistic(*(sample.sum(axis=0)[None] for sample in samples))[0])
        if math.isnan(estimate):
            return Interval(estimate, math.nan, math.nan)
        resampled = statistic(*(_counts(seeds) @ sample for sample in samples))
    return Interval(estimate, *_percentiles(resampled, _resamples(seeds)[1]))


def _percentiles(resampled: Floats, tail: int) -> tuple[float, float]:
    values = np.sort(resampled)
    undefined = int(np.isnan(values).sum())  # sorted last
    if undefined > tail:
        return -math.inf, math.inf
    return float(values[tail - undefined]), float(values[-1 - tail])


@lru_cache(maxsize=8)
def _resamples(seeds: int) -> tuple[Ints, int]:
    """The rows of each resample, and how many resamples lie beyond each end of the interval."""
    width = math.sqrt(seeds / (seeds - 1)) * special.stdtrit(seeds - 1, 1 - ALPHA / 2)
    rows = np.random.default_rng(0).integers(seeds, size=(RESAMPLES, seeds))
    return rows, int(special.ndtr(-width) * RESAMPLES)


def mean_interval(sample: ArrayLike) -> Interval:
    """The mean over seeds, with its bootstrap interval."""
    return bootstrap(lambda values: values.mean(axis=1), sample)


def cost_per_success(spent: ArrayLike, solved: ArrayLike) -> Interval:
    """All that was spent, over the number of successes. See `costs_per_success`."""
    rows = (np.asarray(sample, dtype=float)[None] for sample in (spent, solved))
    return Interval(*costs_per_success(*rows)[0].tolist())


def costs_per_success(spent: Floats, solved: Floats) -> Floats:
    """For each row of seeds, the cost per success and the ends of its interval.

    Costs have a long upper tail, of which few seeds show too little for resampling alone. So where
    no run was cut off by its budget, the interval also takes in that of a lognormal mean, from
    Krishnamoorthy and Mathew's generalised pivot.
    """
    seeds, found = spent.shape[1], np.full((len(spent), 3), math.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found[:, 0] = per_success(spent.sum(axis=1), solved.sum(axis=1))
        if seeds < MIN_SEEDS:
            return found
        counts, tail = _counts(seeds).T, _resamples(seeds)[1]
        found[:, 1:] = np.sort(per_success(spent @ counts, solved @ counts))[:, [tail, -1 - tail]]
        whole = solved.all(axis=1) & (spent.min(axis=1) > 0) & (np.ptp(spent, axis=1) > 0)
        logs, (normal, chi_squared) = np.log(spent[whole]), _pivots(seeds)
        variance = logs.var(axis=1, keepdims=True) * seeds / chi_squared
        means = logs.mean(axis=1, keepdims=True) + normal * np.sqrt(variance / seeds) + variance / 2
        low, high = np.exp(quantiles(means.T, [ALPHA / 2, 1 - ALPHA / 2]))
    found[whole, 1], found[whole, 2] = (
        np.minimum(found[whole, 1], low),
        np.maximum(found[whole, 2], high),
    )
    found[~np.isfinite(spent).all(axis=1), 1:] = math.nan  # shipped runs have no seconds
    return found


def per_success(spent: Floats, successes: Floats) -> Floats:
    """The expected cost: all that was spent over the number of successes, or ∞ without one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(successes > 0, spent / successes, math.inf)


@lru_cache(maxsize=8)
def _counts(seeds: int) -> Floats:
    """How often each resample holds each seed."""
    return np.array([np.bincount(row, minlength=seeds) for row in _resamples(seeds)[0]], float)


@lru_cache(maxsize=8)
def _pivots(seeds: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    return rng.standard_normal(RESAMPLES), rng.chisquare(seeds - 1, RESAMPLES)


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """`numpy.quantile` along the first axis, but right for infinite values too."""
    ordered = np.sort(values, axis=0)
    found = []
    for share in shares:
        index, weight = divmod(share * (len(ordered) - 1), 1)
        below = ordered[int(index)]
        found.append((1 - weight) * below + weight * ordered[int(index) + 1] if weight else below)
    return np.array(found)


def places(values: ArrayLike, classes: ArrayLike = 0) -> Floats:
    """Ranks from 1 for the lowest value, or lowest row in lexical order. Ties share a rank.

    A value is ranked within its class. A row with NaN has no rank.
    """
    table = np.asarray(values, float)
    rows = [tuple(map(significant, np.atleast_1d(row))) for row in table]
    levels = np.broadcast_to(classes, len(rows))
    field = [pair for pair in zip(rows, levels, strict=True) if not np.isnan(pair[0]).any()]
    ranks = [
        math.nan
        if np.isnan(row).any()
        else 1 + sum(other < row and its == level for other, its in field)
        for row, level in zip(rows, levels, strict=True)
    ]
    return np.array(ranks, float)


def significant(value: float) -> float:
    """A result without the digits that depend on the order of a sum."""
    return float(f"{value:.{DIGITS}g}")


def sign_test(wins: ArrayLike, losses: ArrayLike) -> Floats:
    """Exact two-sided p-values for the hypothesis that wins and losses are equally likely."""
    tail = special.bdtr(np.minimum(wins, losses), np.add(wins, losses).astype(int), 0.5)
    return np.asarray(np.minimum(1.0, 2 * tail), dtype=float)


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjusted p-values: rejecting those up to α errs anywhere with chance at most α.

    NaN stands for a test that was not made: it stays NaN and is not counted.
    """
    raw = np.asarray(p_values, dtype=float)
    tests = int(np.count_nonzero(~np.isnan(raw)))
    order = np.argsort(raw)[:tests]
    adjusted = np.full(raw.shape, math.nan)
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(raw[order] * np.arange(tests, 0, -1)))
    return adjusted
