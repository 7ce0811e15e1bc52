"""Small tables of who did how well, for use from Python."""

import pandas as pd

from sfm_bench.analysis.costs import attempts
from sfm_bench.analysis.ranking import rank_offline, rank_online, summarise
from sfm_bench.analysis.regret import final_regrets, regret_paths
from sfm_bench.analysis.score import suite_scores
from sfm_bench.analysis.selection import labelled, without_repeats
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.store.results import Results

_COLUMNS = [
    *("rank", "runs", "failed", "at_optimum", "target", "met_target", "expected_queries"),
    *("gap", "extension_gap", "rounds", "dynamic_regret", "static_regret", "seconds"),
]


def overview(results: Results) -> pd.DataFrame:
    """By `problem` and `solver`, for results in which those names tell the variants apart."""
    runs = results.runs.assign(
        problem_label=results.runs["problem"], solver_label=results.runs["solver"]
    )
    tried, final = attempts(runs, results.hits), final_regrets(regret_paths(runs, results.traces))
    parts = []
    for problem, own in runs.groupby("problem_label"):
        ends = summarise(own)[[*VARIANT, "gap", "extension_gap", "seconds"]]
        if own["online"].any():
            table = rank_online(own, final[final["problem_label"] == problem]).table
            parts.append(table.merge(ends[[*VARIANT, "seconds"]]))
            continue
        table = rank_offline(own, tried[tried["problem_label"] == problem]).table
        table = table.rename(columns={"queries": "expected_queries", "solved": "met_target"})
        reached = ((own["gap"] == 0) & (own["status"] == "ok")).groupby(own["solver_label"]).sum()
        table["at_optimum"] = table["solver_label"].map(reached)
        parts.append(table.drop(columns=["gap", "seconds"]).merge(ends))
    table = pd.concat(parts).set_index(VARIANT).rename_axis(["problem", "solver"])
    shown = [name for name in _COLUMNS if name in table and (name != "failed" or table[name].any())]
    counts = {"rank", "at_optimum", "met_target", "rounds"}.intersection(shown)
    return table[shown].astype({name: int for name in counts if table[name].notna().all()})


def scores(results: Results) -> pd.DataFrame:
    """`score.suite_scores`, with each solver's name and the settings that it kept throughout."""
    runs = without_repeats(labelled(results.runs))
    names = ["solver", *(name for name in runs if name.startswith("solver."))]
    by_solver = runs[~runs["online"]].groupby("solver_label")[names]
    settings = by_solver.first().where(by_solver.nunique(dropna=False) == 1)
    table = suite_scores(attempts(runs, results.hits))
    return table.join(settings.dropna(axis=1, how="all"), on="solver_label")
