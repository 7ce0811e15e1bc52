"""Traces summarised over seeds."""

import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import quantiles
from sfm_bench.arrays import Floats

MAX_POINTS = 50


def bands(
    runs: pd.DataFrame, traces: pd.DataFrame, x: str, y: str, *, hold: bool = True
) -> pd.DataFrame:
    """Per solver, the `median` and the quartiles `low` and `high` of `y` at each positive `x`.

    A run counts with its last checkpoint at or before x, so nothing is interpolated. It counts as
    infinite where it has no value: before its first one, and after it failed. With `hold`, a
    finished run keeps its last value until its solver's longest run ends; without, the curve
    stops where the shortest finished run does. It starts once most runs have a value.
    """
    rows_of = traces.groupby("run_id").indices
    xs, ys = traces[x].to_numpy(float), traces[y].to_numpy(float)
    ys = np.where(np.isnan(ys), math.inf, ys)
    parts = []
    for solver, group in runs.groupby("solver_label", sort=False):
        rows = [rows_of.get(run_id, np.zeros(0, int)) for run_id in group["run_id"]]
        finished = (group["status"] == "ok").tolist()
        seen = np.concatenate([xs[at][np.isfinite(ys[at])] for at in rows])
        if not hold:
            ends = [xs[at[-1]] for at, ok in zip(rows, finished, strict=True) if ok and len(at)]
            seen = seen[seen <= min(ends, default=math.inf)]
        grid = _grid(seen)
        values = np.full((len(rows), len(grid)), math.inf)
        for value, at, ok in zip(values, rows, finished, strict=True):
            if len(at):
                known = (grid >= xs[at[0]]) & (ok | (grid <= xs[at[-1]]))
                value[known] = ys[at[np.searchsorted(xs[at], grid[known], side="right") - 1]]
        low, median, high = quantiles(values, [0.25, 0.5, 0.75])
        curve = {"solver_label": solver, "x": grid, "low": low, "median": median, "high": high}
        start = min(np.flatnonzero(np.isfinite(median)), default=0)
        parts.append(pd.DataFrame(curve).iloc[start:])
    return pd.concat(parts, ignore_index=True)


def _grid(seen: Floats) -> Floats:
    """The positive values seen, thinned evenly on a log scale. The first and last always stay."""
    grid = np.unique(seen[seen > 0])
    if len(grid) <= MAX_POINTS:
        return grid
    return grid[np.unique(np.searchsorted(grid, np.geomspace(grid[0], grid[-1], MAX_POINTS)))]
