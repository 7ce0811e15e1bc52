"""One number for a solver across a suite: how many of its targets it meets, and how early.

It is the area under the share of targets met, against a logarithmic axis of budgets from 1 chain
to `MOST_CHAINS`. A target met within one chain counts 1, and each tenfold cost takes ¼ off; a
missed one counts 0. The axis is fixed, so a score does not depend on who else was run.
"""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import attempts, on_shared_targets
from sfm_bench.analysis.means import score_intervals
from sfm_bench.analysis.online_score import online_scores
from sfm_bench.analysis.regret import CLASSES
from sfm_bench.analysis.selection import (
    labelled,
    left_out_for_change,
    on_other_functions,
    without_repeats,
)
from sfm_bench.analysis.statistics import places, significant
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.errors import BenchWarning
from sfm_bench.store.results import Results
from sfm_bench.store.versions import UNSET

MOST_CHAINS = 10_000


def scores(results: Results) -> pd.DataFrame:
    """`score_table` and `online_scores` at each `price`, with each solver's name and settings."""
    every, tables = without_repeats(labelled(results.runs)), []
    if (changed := on_other_functions(every)).any():
        warnings.warn(left_out_for_change(every[changed]), BenchWarning, stacklevel=3)
        every = every[~changed]
    names = ["solver", *(name for name in every if name.startswith("solver."))]
    for price in prices(every):
        runs = every[every["price"] == price]
        kinds = {False: score_table(runs, attempts(runs, results.hits), results.traces)}
        if runs["online"].any():
            table = online_scores(runs)
            kinds[True] = table.assign(cost_class=[CLASSES[at].name for at in table["cost_class"]])
        for online, table in kinds.items():
            by_solver = runs[runs["online"] == online].groupby("solver_label")[names]
            settings = by_solver.first().where(by_solver.nunique(dropna=False) == 1)
            settings = settings.dropna(axis=1, how="all")
            tables.append(
                table.assign(price=price, online=online).join(settings, on="solver_label")
            )
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def prices(runs: pd.DataFrame) -> list[str]:
    """The prices that these runs have, the default first. They are never ranked together."""
    usual = UNSET["price"]
    return sorted(runs["price"].unique(), key=lambda price: (price != usual, price)) or [usual]


def score_table(runs: pd.DataFrame, tried: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """`suite_scores` with `gap_left`, which orders those that met no target but does not rank."""
    table = suite_scores(tried)
    table["gap_left"] = table["solver_label"].map(gaps_left(runs, traces)).astype(float)
    keys = table.assign(gap_left=table["gap_left"].where(table["targets_met"] == 0, -1.0))
    order = keys.sort_values(["rank", "gap_left"], kind="stable").index
    return table.loc[order].reset_index(drop=True)


def gaps_left(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.Series:
    """Per offline solver, its last extension gap as a share of the start's: 1 is no progress.

    It is the geometric mean over seeds and then over problems. A failed run, a problem that was not
    run and a gap that has grown all count 1. Under noise the last gap is that of the answer, since
    rounding the point would change the extension's.
    """
    runs = runs[~runs["online"] & (runs["extension"] == "exact")]
    starts = traces.drop_duplicates("run_id").query("iterations == 0").set_index("run_id")
    first = runs["run_id"].map(starts["extension_gap"]).astype(float)
    # All solvers have one start on an instance, and shipped traces hold it to fewer digits.
    first = first.groupby([runs["problem_label"], runs["seed"]]).transform("max")
    last = runs["extension_gap"].where(runs["noise"] == 0, runs["gap"])
    left = (last / first).where(runs["status"] == "ok").clip(0, 1)
    known = left.notna().groupby(runs["problem_label"]).transform("any")
    with np.errstate(divide="ignore"):
        logs = np.log(left.fillna(1.0)[known].astype(float))
    means = logs.groupby([runs[key] for key in VARIANT]).mean().unstack("problem_label")
    return np.exp(means.fillna(0.0).mean(axis=1)).map(significant)


def run_scores(tried: pd.DataFrame) -> pd.DataFrame:
    """A row per run of `costs.attempts`, over the targets that all runs on its problem had.

    Runs on an approximate extension are left out, since queries do not measure their work.
    """
    shared = on_shared_targets(tried[tried["exact"]])
    chains = (shared["queries"] / shared["n"].clip(lower=1)).clip(1, MOST_CHAINS)
    points = shared[["solver_label", "problem_label", "seed"]].assign(
        score=1 - np.log(chains.astype(float)) / math.log(MOST_CHAINS),
        met=np.isfinite(shared["queries"].astype(float)),
    )
    by_run = points.groupby(["solver_label", "problem_label", "seed"], as_index=False)
    return by_run.agg({"score": "mean", "met": "sum"})


def suite_scores(tried: pd.DataFrame) -> pd.DataFrame:
    """A row per `solver_label`, the best first: `score`, `low`, `high` and `rank`, and counts.

    Each problem has the same weight, and one that a solver did not run counts 0. The counts are of
    the `problems` that it ran, its `runs` and its `targets_met`. Equal scores share a rank. The 95%
    interval resamples seeds, and is NaN with fewer than three.
    """
    return _summed_up(run_scores(tried))


def _summed_up(by_run: pd.DataFrame) -> pd.DataFrame:
    counts = by_run.groupby("solver_label").agg(
        problems=("problem_label", "nunique"), runs=("met", "size"), targets_met=("met", "sum")
    )
    frame = score_intervals(by_run).join(counts, on="solver_label")
    frame["rank"] = places(-frame["score"]).astype(int)
    return frame.sort_values("rank", kind="stable", ignore_index=True)


def problem_scores(tried: pd.DataFrame) -> pd.DataFrame:
    """The score of each solver, in rows, on each problem. One that it did not run counts 0."""
    means = run_scores(tried).groupby(VARIANT)["score"].mean()
    return means.unstack("problem_label", fill_value=0.0)


def family_scores(tried: pd.DataFrame, families: Mapping[str, str]) -> pd.DataFrame:
    """`suite_scores` within each `family`, given that of each problem."""
    by_run = run_scores(tried)
    groups = by_run.groupby(by_run["problem_label"].map(families))
    tables = [_summed_up(rows).assign(family=family) for family, rows in groups]
    return pd.concat(tables, ignore_index=True)


def lead_rests_on(by_problem: pd.DataFrame, leader: str, rival: str) -> list[str]:
    """The fewest problems without which the leader is not ahead, from `problem_scores`.

    Empty unless they are few: a third of the problems at most, or one of two.
    """
    leads = (by_problem.loc[leader] - by_problem.loc[rival]).sort_values(ascending=False)
    for count in range(1, min(max(1, len(leads) // 3), len(leads) - 1) + 1):
        if leads.iloc[count:].sum() <= 1e-12:
            return list(leads.index[:count])
    return []
