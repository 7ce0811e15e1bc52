"""Shares of problems solved within a cost: data profiles and performance profiles.

Both take rows of `costs.attempts` and return steps: per solver, the `share` of its rows whose
cost is at most `x`. Unsolved rows stay in the denominator.
"""

import math

import numpy as np
import pandas as pd

_TASK = ["problem_label", "seed", "target"]


def comparable_blocks(tried: pd.DataFrame) -> list[pd.DataFrame]:
    """Parts of `tried` in which every solver has the same tasks, the largest first.

    There is one for each set of solvers that some problem has. It holds every instance and target
    that all of those solvers were given, on any problem.
    """
    solver_sets = {frozenset(part) for _, part in tried.groupby("problem_label")["solver_label"]}
    blocks = []
    for solvers in sorted(solver_sets, key=sorted):
        rows = tried[tried["solver_label"].isin(solvers)]
        blocks.append(rows[rows.groupby(_TASK)["run_id"].transform("size") == len(solvers)])
    return sorted((block for block in blocks if len(block)), key=len, reverse=True)


def data_profile(block: pd.DataFrame, cost: str = "queries") -> pd.DataFrame:
    """The share solved against the cost; queries are counted in multiples of n."""
    unit = block["n"].clip(lower=1) if cost == "queries" else 1
    return _steps(block["solver_label"], block[cost] / unit)


def performance_profile(block: pd.DataFrame) -> pd.DataFrame:
    """The share solved against queries over the fewest that any solver took for the same task.

    A task met without a query counts as one query, so that the ratio exists.
    """
    queries = block["queries"].clip(lower=1)
    fewest = queries.groupby([block[key] for key in _TASK]).transform("min")
    return _steps(block["solver_label"], (queries / fewest).where(block["solved"], math.inf))


def _steps(solvers: pd.Series, costs: pd.Series) -> pd.DataFrame:
    parts = []
    for solver, part in costs.groupby(solvers):
        x, counts = np.unique(part[np.isfinite(part)], return_counts=True)
        share = counts.cumsum() / len(part)
        parts.append(pd.DataFrame({"solver_label": solver, "x": x, "share": share}))
    return pd.concat(parts, ignore_index=True)
