"""Rankings of the solvers on each problem, and paired tests of their differences."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import attempts, expected_costs, headline_target
from sfm_bench.analysis.regret import CLASSES, final_regrets, regret_paths, round_costs
from sfm_bench.analysis.statistics import ALPHA, DIGITS, holm, mean_interval, places, sign_test
from sfm_bench.analysis.variants import VARIANT, label_variants, shipped
from sfm_bench.arrays import Floats
from sfm_bench.store.results import Results
from sfm_bench.store.versions import BY_ANSWER

_SHOWN = [
    *("class", "rank", "runs", "failed", "at_optimum", "target", "met_target", "expected_queries"),
    *("gap", "extension_gap", "rounds", "dynamic_regret", "static_regret", "seconds"),
    "queries_per_round",
]


class Ranking(NamedTuple):
    """A row per solver in `table`, best first, and a row per pair of them in `pairs`."""

    table: pd.DataFrame
    pairs: pd.DataFrame


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Per labelled variant: its counts of runs, and medians of how they ended.

    A failed run's gaps and value are infinite and its accuracy is 0. A finished run without a
    certified optimum has no gap: it is counted under `uncertified`.
    """
    ok = runs["status"] == "ok"
    ends = runs[[*VARIANT, "n", "optimum", "iterations", "queries", "seconds"]].assign(
        n=runs["n"].where(runs["n"] > 0),
        accuracy=runs["accuracy"].where(ok, 0.0),
        **{name: runs[name].where(ok, math.inf) for name in ("value", "gap", "extension_gap")},
    )
    counts = runs[VARIANT].assign(runs=1, failed=~ok, uncertified=ok & ~runs["certified"])
    table = counts.groupby(VARIANT).sum().join(ends.groupby(VARIANT).median()).reset_index()
    has_truth = table["problem_label"].isin(runs["problem_label"][runs["accuracy"].notna()])
    return table.assign(accuracy=table["accuracy"].where(has_truth))


def ranked_gap(runs: pd.DataFrame) -> str:
    """The column in which one problem's targets are met: `gap`, but for older noisy runs."""
    older = (runs["noise"] > 0) & (runs["scoring"] < BY_ANSWER)
    return "extension_gap" if older.any() else "gap"


def rank_offline(
    runs: pd.DataFrame, tried: pd.DataFrame, summary: pd.DataFrame | None = None
) -> Ranking:
    """One problem's solvers by expected queries to the headline target.

    Those that never met it follow, by their median gap. Solvers on an approximate extension, and
    those with no finite gap or cost, have no rank. `summary` is `summarise(runs)`, if at hand.
    """
    target = headline_target(tried)
    tried = tried[tried["target"] == target]
    costs = expected_costs(tried).drop(columns=["problem_label", "target", "runs"])
    table = summarise(runs) if summary is None else summary
    table = table.assign(gap=table[ranked_gap(runs)])
    table = table[[*VARIANT, "runs", "failed", "uncertified", "gap", "value"]]
    table = table.merge(costs.astype({"solver_label": str}), how="left").assign(target=target)
    exact = table["solver_label"].isin(runs["solver_label"][runs["extension"] == "exact"])
    table = _ranked(table.assign(cost_class=0.0), "queries", "gap", exact)
    tested = set(tried["solver_label"][tried["exact"]].unique())
    order = [solver for solver in table["solver_label"] if solver in tested]
    pairs = _paired_tests(tried, order, _own(runs), "queries", limit="queries_limit")
    return Ranking(table, pairs)


def rank_online(
    runs: pd.DataFrame, final: pd.DataFrame, summary: pd.DataFrame | None = None
) -> Ranking:
    """One stream's solvers by their class of `round_costs`, and within it by mean dynamic regret.

    Those without a mean follow, by their median. Ranks and tests are within a class.
    """
    table = summarise(runs) if summary is None else summary
    table = table[[*VARIANT, "runs", "failed", "uncertified"]].reset_index(drop=True)
    rows = final.groupby("solver_label").indices
    for regret in ("dynamic_regret", "static_regret"):
        table[[regret, f"{regret}_low", f"{regret}_high"]] = [
            mean_interval(final[regret].to_numpy()[rows[solver]])
            for solver in table["solver_label"]
        ]
    final = final.fillna({"dynamic_regret": math.inf})  # a run that was not scored is unsolved
    medians = final.groupby("solver_label")["dynamic_regret"].median()
    table["median_dynamic_regret"] = table["solver_label"].map(medians)
    table["rounds"] = final["rounds"].max()
    table = table.merge(round_costs(runs))
    table = _ranked(table, "dynamic_regret", "median_dynamic_regret", eligible=True)
    order, classes = list(table["solver_label"]), table["cost_class"].to_numpy()
    return Ranking(table, _paired_tests(final, order, _own(runs), "dynamic_regret", classes))


def _own(runs: pd.DataFrame) -> set[str]:
    return set(runs["solver_label"][~shipped(runs)].unique())


def _ranked(
    table: pd.DataFrame, mean: str, median: str, eligible: pd.Series | bool
) -> pd.DataFrame:
    """Sorted, with a `rank` by the column `mean` or, where that is not finite, by `median`."""
    values = table[[mean, median]].fillna(math.inf).to_numpy(float, copy=True)
    values[np.isfinite(values[:, 0]), 1] = 0
    values[~(np.isfinite(values).any(axis=1) & np.asarray(eligible))] = math.nan
    table = table.assign(rank=places(values, table["cost_class"]))
    return table.sort_values(["cost_class", "rank"], kind="stable", ignore_index=True)


def _paired_tests(
    rows: pd.DataFrame,
    solvers: list[str],
    own: set[str],
    score: str,
    classes: Floats | None = None,
    limit: str | None = None,
) -> pd.DataFrame:
    """Sign tests on the seeds that two solvers of one class share. `better` goes by `p`.

    A solver wins a seed with the lower score, unless the other was stopped at a `limit` below
    that score and so might still have won. `adjusted_p` has Holm's correction for the pairs that
    hold one of the user's `own` solvers, or for all pairs if there is none.
    """
    at, (seeds, distinct) = (
        pd.Index(solvers).get_indexer(rows["solver_label"]),
        pd.factorize(rows["seed"]),
    )

    def by_seed(column: str) -> Floats:
        table = np.full((len(solvers), len(distinct)), math.nan)
        table[at[at >= 0], seeds[at >= 0]] = rows[column].to_numpy(float)[at >= 0]
        return table

    scores = by_seed(score)
    limits = by_seed(limit) if limit else np.full(scores.shape, math.inf)

    ours, theirs = scores[:, None], scores[None]
    equal = np.isclose(ours, theirs, rtol=10.0**-DIGITS, atol=0)
    wins = ((ours < theirs) & (ours <= limits[None]) & ~equal).sum(axis=2)
    present = (~np.isnan(scores)).astype(int)
    asked = np.array([solver in own for solver in solvers], bool)
    alike = True if classes is None else classes[:, None] == classes
    i, j = np.nonzero(np.triu(np.broadcast_to(alike, wins.shape), 1))
    names, shared, won, lost = (
        np.array(solvers, object),
        (present @ present.T)[i, j],
        wins[i, j],
        wins[j, i],
    )
    p = np.where(shared > 0, sign_test(won, lost), math.nan)
    adjusted = holm(np.where(asked[i] | asked[j] | ~asked.any(), p, math.nan))
    better = np.where(p <= ALPHA, names[np.where(won > lost, i, j)], "")
    counts = {"seeds": shared, "wins": won, "losses": lost}
    tests = {"p": p, "adjusted_p": adjusted, "better": better}
    return pd.DataFrame({"solver": names[i], "against": names[j], **counts, **tests})


def overview(results: Results) -> pd.DataFrame:
    """By `problem` and `solver`, names that tell the variants apart but for their extensions."""
    runs = results.runs.assign(
        problem_label=results.runs["problem"], solver_label=results.runs["solver"]
    )
    if runs.duplicated([*VARIANT, "seed"]).any():
        runs["solver_label"] = label_variants(results.runs)["solver_label"]
    tried, final = attempts(runs, results.hits), final_regrets(regret_paths(runs, results.traces))
    parts = []
    for problem, own in runs.groupby("problem_label"):
        ends = summarise(own)[[*VARIANT, "gap", "extension_gap", "seconds"]]
        if own["online"].any():
            table = rank_online(own, final[final["problem_label"] == problem]).table
            table["class"] = [CLASSES[place].short for place in table["cost_class"]]
            parts.append(table.merge(ends[[*VARIANT, "seconds"]]))
            continue
        table = rank_offline(own, tried[tried["problem_label"] == problem]).table
        table = table.rename(columns={"queries": "expected_queries", "solved": "met_target"})
        reached = ((own["gap"] == 0) & (own["status"] == "ok")).groupby(own["solver_label"]).sum()
        table["at_optimum"] = table["solver_label"].map(reached)
        parts.append(table.drop(columns=["gap", "seconds"]).merge(ends))
    table = pd.concat(parts).set_index(VARIANT).rename_axis(["problem", "solver"])
    shown = [name for name in _SHOWN if name in table and (name != "failed" or table[name].any())]
    counts = {"rank", "at_optimum", "met_target", "rounds"}.intersection(shown)
    return table[shown].astype({name: int for name in counts if table[name].notna().all()})
