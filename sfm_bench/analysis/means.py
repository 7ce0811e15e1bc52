"""From each run's `score` to each solver's, offline or online, with intervals over seeds."""

import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import Interval, bootstrap_sums
from sfm_bench.arrays import Floats


def score_intervals(by_run: pd.DataFrame) -> pd.DataFrame:
    """Per solver, `score`, `low` and `high`. Problems weigh alike, and one not run counts 0."""
    seeds, _ = pd.factorize(by_run["seed"], sort=True)
    problems, names = pd.factorize(by_run["problem_label"], sort=True)
    values, rows = by_run["score"].to_numpy(float), []
    for solver, at in by_run.groupby("solver_label").indices.items():
        row, column = (np.unique(codes[at], return_inverse=True)[1] for codes in (seeds, problems))
        table = np.full((row.max() + 1, column.max() + 1), math.nan)
        table[row, column] = values[at]
        rows.append([solver, *np.clip(_mean(table, len(names)), 0, 1)])
    return pd.DataFrame(rows, columns=["solver_label", "score", "low", "high"])


def _mean(by_seed: Floats, problems: int) -> Interval:
    """The sum of each column's mean over the seeds that it has, divided by `problems`."""

    def mean(sums: Floats, counts: Floats) -> Floats:
        total: Floats = (sums / counts).sum(axis=1)
        return total / problems

    return bootstrap_sums(mean, np.nan_to_num(by_seed), np.isfinite(by_seed).astype(float))
