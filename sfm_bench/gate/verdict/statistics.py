"""Wilcoxon's signed-rank test, exact in the presence of ties and zeros, and Student's interval.

If two solvers differ only in their random draws, each paired difference is as likely to have
either sign, whatever the instance. The test needs nothing more.
"""

import math

import numpy as np
from scipy import stats

from sfm_bench.analysis.statistics import MIN_SEEDS, Interval
from sfm_bench.arrays import Floats

_EXACT_UP_TO = 200


def chance_of_rise(differences: Floats) -> float:
    """The one-sided p-value for differences that lean upwards. Zeros carry no evidence."""
    moved = differences[differences != 0]
    if len(moved) > _EXACT_UP_TO:
        return float(stats.wilcoxon(moved, alternative="greater", method="approx").pvalue)
    ranks = np.rint(2 * stats.rankdata(np.abs(moved))).astype(int)  # doubled: ties give halves
    chances = np.zeros(ranks.sum() + 1)  # of each sum of the positive differences' ranks
    chances[0] = 1.0
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return float(chances[ranks[moved > 0].sum() :].sum())


def mean_within(sample: Floats, alpha: float) -> Interval:
    """The mean, in an interval that misses it with a chance of `alpha`, half on each side."""
    mean, count = float(sample.mean()), len(sample)
    if count < MIN_SEEDS:
        return Interval(mean, math.nan, math.nan)
    half = float(stats.t.isf(alpha / 2, count - 1) * sample.std(ddof=1)) / math.sqrt(count)
    return Interval(mean, mean - half, mean + half)
