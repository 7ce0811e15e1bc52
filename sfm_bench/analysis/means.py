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


def paired_leads(by_run: pd.DataFrame, solver: str) -> pd.DataFrame:
    """How far one solver's score lies above each other's, on the problems and seeds that both have.

    The columns are `against`, `lead`, `low`, `high` and `problems`. Pairing by seed takes the
    instances' spread out of the 95% interval, which is not corrected for the number of rivals.
    """
    keys, rows = ["seed", "problem_label"], []
    found = by_run.pivot(index=keys, columns="solver_label", values="score")
    for other in found.columns.drop(solver) if solver in found else ():
        if len(leads := (found[solver] - found[other]).dropna()):
            table = leads.unstack().to_numpy(float)
            rows.append([other, *np.clip(_mean(table, table.shape[1]), -1, 1), table.shape[1]])
    frame = pd.DataFrame(rows, columns=["against", "lead", "low", "high", "problems"])
    return frame.sort_values("lead", kind="stable", ignore_index=True)


def _mean(by_seed: Floats, problems: int) -> Interval:
    """The sum of each column's mean over the seeds that it has, divided by `problems`."""

    def mean(sums: Floats, counts: Floats) -> Floats:
        total: Floats = (sums / counts).sum(axis=1)
        return total / problems

    return bootstrap_sums(mean, np.nan_to_num(by_seed), np.isfinite(by_seed).astype(float))
