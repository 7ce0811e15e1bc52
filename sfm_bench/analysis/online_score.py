"""One number for an online solver across streams, and its place among those told as much.

A run's excess is e = (L − L_informed)/(L_coin − L_informed), where L is a total loss. The coin
plays ∅ or V at random, and the informed player minimises each round's function without its noise.
So e is free of f's units and offset. The run scores −½·log₁₀ e, within 0 and 1: a coin's loss
counts 0, a tenth of its excess ½, and a hundredth 1.
"""

import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.leads import Leads, score_leads
from sfm_bench.analysis.means import score_intervals
from sfm_bench.analysis.regret import cost_classes, round_costs
from sfm_bench.analysis.statistics import places, significant
from sfm_bench.analysis.variants import VARIANT

_INSTANCE = ["problem_label", "seed"]
_DECIMALS = 6  # of a run's score, so that the rounding of a large offset breaks no tie


def online_run_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per online solver and instance that any solver ran: `score`, `excess` and `played`.

    Only a run that played every round has an excess. Any other scores 0, as one that is missing
    does, so nothing is gained by leaving out what is hard. But a solver has no rows beyond its own
    last seed, or running more seeds would sink its rivals.

    An instance is dropped for all if it is not certified, or if the informed player is no better
    than the coin. A solver is dropped if its runs were stored without what the score needs.
    """
    runs = runs[runs["online"]]
    ok = runs["status"] == "ok"
    earlier = (ok & runs["most_values"].isna()).groupby(runs["solver_label"]).transform("any")
    runs = runs[~earlier.astype(bool)]
    played = (runs["status"] == "ok") & (runs["stop"] == "iterations")
    span = runs["coin_regret"] - runs["informed_regret"]
    span = span.where(span > 1e-9 * runs["coin_regret"])
    excess = ((runs["dynamic_regret"] - runs["informed_regret"]) / span).where(played)
    rows = runs[[*VARIANT, "seed"]].assign(excess=excess, played=played)
    counts = rows.groupby(_INSTANCE, as_index=False).agg({"excess": "count", "played": "sum"})
    instances = counts.loc[(counts["excess"] > 0) | (counts["played"] == 0), _INSTANCE]
    last_seeds = rows.groupby("solver_label", as_index=False).agg(last=("seed", "max"))
    table = instances.merge(last_seeds, how="cross")
    table = table[table["seed"] <= table.pop("last")].merge(rows, how="left")
    score = -np.log10(table["excess"].astype(float).fillna(1.0).clip(0.01, 1)) / 2
    return table.assign(score=score.abs().round(_DECIMALS), played=table["excess"].notna())


def online_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per online solver: its `cost_class`, the most informed first, and then by `rank`.

    `score` is the mean over seeds and then streams, with its 95% interval from `low` to `high`.
    It is NaN, and so is the rank, if nothing could be scored. `excess` is the median of the `runs`
    that count, on so many `problems`, and orders those that tie. A solver's class is the highest
    of any of its runs, and `most_values` the most that it was told in any round.
    """
    runs, by_run = runs[runs["online"]], online_run_scores(runs)
    costs = round_costs(runs).groupby("solver_label")
    table = costs.agg({"most_values": "max", "queries_per_round": "mean"})
    table.insert(0, "cost_class", cost_classes(runs, ["solver_label"]))
    counted = by_run[by_run["played"]].groupby("solver_label")
    table = table.join(score_intervals(by_run).set_index("solver_label")).assign(
        excess=counted["excess"].median().map(significant),
        problems=counted["problem_label"].nunique().reindex(table.index, fill_value=0),
        runs=counted.size().reindex(table.index, fill_value=0),
    )
    table = table.astype({"score": float, "low": float, "high": float, "excess": float})
    table["rank"] = places(-table["score"], table["cost_class"])
    keys = table.assign(regret=_relative_regrets(runs))
    order = keys.sort_values(["cost_class", "rank", "excess", "regret", "most_values"]).index
    return table.loc[order].reset_index()


def class_leads(runs: pd.DataFrame, scores: pd.DataFrame) -> dict[int, Leads]:
    """The leads within each `cost_class` of these runs' `online_scores`."""
    by_run = online_run_scores(runs)
    classes = by_run["solver_label"].map(scores.set_index("solver_label")["cost_class"])
    return {place: score_leads(rows) for place, rows in by_run.groupby(classes)}


def _relative_regrets(runs: pd.DataFrame) -> pd.Series:
    """Each solver's mean place by regret a round, which orders those that have no score."""
    rates = (runs["dynamic_regret"] / runs["iterations"]).where(runs["status"] == "ok", math.inf)
    means = rates.groupby([runs[key] for key in VARIANT]).mean()
    return means.groupby("problem_label").rank().groupby("solver_label").mean()
