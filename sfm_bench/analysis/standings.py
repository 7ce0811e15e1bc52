"""Each solver's cost on each problem beside the best one's, and how far that was measured.

Every function gives a row per variant, with its `runs`, how many of them `met` the goal, its
`cost`, the `ratio` of that to the least on its problem, and one of these as its `outcome`:

    measured      every run met the goal, and so did every run of the best solver
    estimated     some runs of this solver or of the best missed, so the ratio assumes restarts
    missed        no run met the goal
    failed, uncertified, approximate, no bound, not recorded, no target
                  there is no cost, for this reason
"""

import math
from typing import Literal

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import charged_for_a_miss, headline_target
from sfm_bench.analysis.regret import round_costs
from sfm_bench.analysis.statistics import per_success, significant
from sfm_bench.analysis.variants import VARIANT

HAS_COST = ("measured", "estimated")


def headline_attempts(tried: pd.DataFrame) -> pd.DataFrame:
    """The rows of `costs.attempts` at each problem's headline target."""
    parts = tried[["problem_label", "run_id", "target", "solved", "exact"]].groupby("problem_label")
    targets = {problem: headline_target(rows) for problem, rows in parts}
    return tried[tried["target"] == tried["problem_label"].map(targets).astype(float)]


def target_standings(
    runs: pd.DataFrame, tried: pd.DataFrame, target: float | None = None
) -> pd.DataFrame:
    """By expected queries to a `target`, which by default is each offline problem's headline one.

    `seconds` are the expected seconds to the same target.
    """
    rows = headline_attempts(tried) if target is None else tried[tried["target"] == target]
    runs = runs[~runs["online"]]
    own = rows.set_index("run_id").reindex(runs["run_id"]).set_axis(runs.index)
    table = _standings(
        runs, own["queries_spent"], own["solved"].eq(True), {"no target": own["target"].isna()}
    )
    seconds = (
        own["seconds_spent"].groupby([runs[key] for key in VARIANT], sort=False).sum(min_count=1)
    )
    targets = rows.groupby("problem_label")["target"].first()
    return table.assign(
        target=table["problem_label"].map(targets),
        seconds=per_success(seconds.to_numpy(float), table["met"].to_numpy(float)),
    )


def time_standings(runs: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """By expected seconds, from rows of `costs.attempts` with one target for each problem."""
    runs = runs.merge(rows[["run_id", "seconds_spent", "solved"]])
    return _standings(runs, runs["seconds_spent"], runs["solved"], {"approximate": False}, 1e-9)


def optimum_standings(runs: pd.DataFrame, goal: Literal["optimum", "proof"]) -> pd.DataFrame:
    """By expected queries to reach the optimum itself, or to prove it too."""
    runs = runs[~runs["online"]]
    ok, cost = runs["status"] == "ok", runs[f"{goal}_queries"]
    met = ok & runs["certified"] & cost.notna()
    # The first release stored neither cost.
    lost = ok & (runs["gap"] == 0) & (runs["noise"] == 0) & runs["optimum_queries"].isna()
    reasons = {"not recorded": lost.groupby([runs[key] for key in VARIANT]).transform("any")}
    if goal == "proof":
        reasons = {"no bound": ~np.isfinite(runs["lower_bound"]) & ~met} | reasons
    return _standings(runs, cost.where(met, charged_for_a_miss(runs)), met, reasons)


def regret_standings(runs: pd.DataFrame, final: pd.DataFrame, regret: str) -> pd.DataFrame:
    """By a mean regret of `regret.final_regrets`. A best of 0 or less gives no ratio."""
    runs = runs[runs["online"]]
    values = runs["run_id"].map(final.set_index("run_id")[regret]).astype(float)
    rows = runs[VARIANT].assign(
        runs=1, met=np.isfinite(values), cost=values, failed=runs["status"] != "ok"
    )
    table = rows.groupby(VARIANT, sort=False).sum().reset_index()
    whole = table["met"] == table["runs"]
    table["cost"] = (table["cost"] / table["runs"]).where(whole)
    best = table.groupby("problem_label")["cost"].transform("min")
    table["ratio"] = (table["cost"] / best).where(best > 0).mask(table["cost"] == best, 1.0)
    table["ratio"] = table["ratio"].map(significant)
    table["outcome"] = np.select(
        [whole, table.pop("failed") > 0], ["measured", "failed"], "uncertified"
    )
    rounds = final.groupby("problem_label")["rounds"].max()
    return table.assign(rounds=table["problem_label"].map(rounds)).merge(round_costs(runs))


def _standings(
    runs: pd.DataFrame,
    spent: pd.Series,
    met: pd.Series,
    reasons: dict[str, pd.Series | bool],
    least: float = 1,
) -> pd.DataFrame:
    """A variant has no cost if one of the `reasons` holds for all of its runs.

    In a ratio, a cost counts as at least `least`.
    """
    failed = runs["status"] != "ok"
    reasons = {
        "failed": failed,
        "approximate": runs["extension"] != "exact",
        "uncertified": failed | ~runs["certified"],
        **reasons,
    }
    rows = runs[VARIANT].assign(runs=1, met=met, cost=spent.astype(float), **reasons)
    table = rows.groupby(VARIANT, sort=False).sum().reset_index()
    holds = [table.pop(reason) == table["runs"] for reason in reasons]
    cost = per_success(table["cost"].to_numpy(float), table["met"].to_numpy(float))
    table["cost"] = np.where(np.any(holds, axis=0), math.nan, cost)
    by_problem = table["problem_label"]
    counted = table["cost"].where(np.isfinite(table["cost"])).clip(lower=least)
    table["ratio"] = counted / counted.groupby(by_problem).transform("min")
    whole = table["met"] == table["runs"]
    sure = whole & (whole & (table["ratio"] == 1)).groupby(by_problem).transform("any")
    outcome = np.select(
        [*holds, table["met"] == 0, sure], [*reasons, "missed", "measured"], "estimated"
    )
    return table.assign(outcome=outcome)
