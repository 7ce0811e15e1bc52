"""The exponent b of a power law y = a·xᵇ, by least squares on the logarithms of means."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import Interval, bootstrap, cost_per_success
from sfm_bench.arrays import Floats


class Growth(NamedTuple):
    """A fit, and its `points`: per level x, y, y_low, y_high, and whether it was `fitted`."""

    exponent: Interval
    points: pd.DataFrame


def fit_growth(data: pd.DataFrame, *, level: str, x: str, y: str, per: str | None = None) -> Growth:
    """Fit the mean of `y` against the mean of `x`, given one row per `seed` and `level`.

    With `per`, y is summed and divided by that column's sum, as cost is per success. A level
    whose means are not positive and finite has no logarithm and is left out; with fewer than two
    distinct x left the exponent is NaN. A seed is resampled with all of its levels, so the levels
    may be checkpoints of one run.
    """
    seeds, _ = pd.factorize(data["seed"], sort=True)
    levels, _ = pd.factorize(data[level], sort=True)
    if data.duplicated(["seed", level]).any():
        raise ValueError(f"a growth fit takes one row per seed and {level}")

    def spread(values: pd.Series | float) -> Floats:
        table = np.zeros((seeds.max() + 1, levels.max() + 1))
        table[seeds, levels] = values
        return table

    xs, ys, present = spread(data[x]), spread(data[y]), spread(1.0)
    weights = spread(data[per]) if per else present
    mean: Callable[..., Interval] = cost_per_success if per else partial(bootstrap, _ratio)
    means = [mean(ys[rows, j], weights[rows, j]) for j, rows in enumerate(present.T > 0)]
    points = pd.DataFrame(means, columns=["y", "y_low", "y_high"])
    points.insert(0, "x", xs.sum(axis=0) / present.sum(axis=0))
    points["fitted"] = (points[["x", "y"]].gt(0) & points[["x", "y"]].lt(math.inf)).all(axis=1)
    used = points["fitted"].to_numpy()
    exponent = Interval(math.nan, math.nan, math.nan)
    if points["x"][used].nunique() > 1:
        exponent = bootstrap(_slope, *(table[:, used] for table in (xs, present, ys, weights)))
    return Growth(exponent, points.sort_values("x", ignore_index=True))


def _ratio(values: Floats, weights: Floats) -> Floats:
    return np.asarray(values.sum(axis=1) / weights.sum(axis=1))


def _slope(xs: Floats, present: Floats, ys: Floats, weights: Floats) -> Floats:
    log_x, log_y = np.log(_ratio(xs, present)), np.log(_ratio(ys, weights))
    log_x -= log_x.mean(axis=1, keepdims=True)
    slopes = (log_x * log_y).sum(axis=1) / (log_x**2).sum(axis=1)
    return np.where(np.isfinite(slopes), slopes, math.nan)
