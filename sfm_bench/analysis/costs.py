"""What it costs to meet a target gap, with missed targets censored.

The expected cost is that of restarting a solver until it succeeds: all that the runs spent, up to
the target where they met it and `charged_for_a_miss` where not, over the number that met it.
"""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import costs_per_success
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.store.schema import SELF_STOPPED

COSTS = ("queries", "iterations", "seconds")
PREFERRED_TARGET = 1e-3


def attempts(runs: pd.DataFrame, hits: pd.DataFrame) -> pd.DataFrame:
    """A row per labelled offline run and configured target, whether or not it has a hit.

    Only a finished run with a certified optimum is `solved`. For each cost there are three
    columns: `queries` is the cost of the hit, infinite without one; `queries_spent` is what the
    run is charged; `queries_limit` is how far it was watched, infinite if it could go no further.
    `true_queries_spent` leaves out the calls of an approximate extension.
    """
    runs = runs[~runs["online"]]
    targets = {text: sorted(set(json.loads(text)["targets"])) for text in set(runs["config"])}
    ok = runs["status"] == "ok"
    rows = runs[["run_id", *VARIANT, "seed", "n"]].assign(
        exact=runs["extension"] == "exact",
        solved=ok & runs["certified"],
        target=[targets[text] for text in runs["config"]],
    )
    for cost in COSTS:
        rows[f"{cost}_spent"] = charge = charged_for_a_miss(runs, cost)
        rows[f"{cost}_limit"] = charge.where(ok & ~runs["stop"].isin(SELF_STOPPED), math.inf)
    at_its_pace = _rate(runs, runs["queries"], runs["seconds"]) * rows["seconds_spent"]
    true = np.fmax(runs["queries"], at_its_pace.mask(_limited(runs)))
    rows["true_queries_spent"] = np.fmax(true, rows["queries_spent"].where(rows["exact"]))
    rows = rows.explode("target").dropna(subset="target").astype({"target": float})
    met = hits[["run_id", "target", *COSTS]].drop_duplicates(["run_id", "target"])
    rows = rows.merge(met, on=["run_id", "target"], how="left")
    rows["solved"] &= rows["queries"].notna()
    for cost in COSTS:
        rows[cost] = rows[cost].where(rows["solved"], math.inf)
        rows[f"{cost}_spent"] = rows[cost].where(rows["solved"], rows[f"{cost}_spent"])
    rows["true_queries_spent"] = rows["queries"].where(rows["solved"], rows["true_queries_spent"])
    return rows


def _limited(runs: pd.DataFrame) -> pd.Series:
    return runs["stop"].isin(COSTS) & (runs["status"] == "ok")


def _rate(runs: pd.DataFrame, amount: pd.Series, per: pd.Series) -> pd.Series:
    """One total over another, among all the runs of each run's variant."""
    keys = [runs[key] for key in VARIANT]
    total = per.groupby(keys).transform("sum")
    return amount.groupby(keys).transform("sum") / total.where(total > 0)


def charged_for_a_miss(runs: pd.DataFrame, cost: str = "queries") -> pd.Series:
    """What each labelled run is charged for a goal that it did not reach.

    Giving up or crashing on a hard instance must save nothing. So a run is charged its whole budget
    of queries, unless a limit on iterations or seconds ended it, and beside shipped runs at least
    the suite's budget. A failure is also charged at least as much as its variant's longest run.
    In seconds, a run that no limit ended goes on until one does, at its variant's mean pace.
    """
    longest = runs.groupby(VARIANT)[cost].transform("max")
    spent = runs[cost].astype(float).where(runs["status"] == "ok", longest)
    if cost == "iterations":
        return spent
    # A run that failed before its instance was built has no size.
    n = runs["n"].where(runs["n"] > 0, runs.groupby("problem_label")["n"].transform("max"))
    names = [f"budget.{name}" for name in COSTS] + ["budget.chains", "suite_chains"]
    limits = runs.reindex(columns=names).astype(float)
    own = np.fmin(limits["budget.queries"], np.floor(limits["budget.chains"] * n))
    if cost == "seconds":
        used = runs["queries"] + runs["surrogate_calls"]
        share = np.fmax(used / own, runs["iterations"] / limits["budget.iterations"])
        whole = np.fmin(_rate(runs, runs["seconds"], share), limits["budget.seconds"])
        return spent.where(_limited(runs), np.fmax(spent, whole))
    own = own.mask(runs["stop"].isin(("iterations", "seconds")))
    return np.fmax(spent, np.fmax(own, limits["suite_chains"] * n))


def shared_targets(tried: pd.DataFrame) -> list[float]:
    """The targets that every one of these runs had, loosest first."""
    counts = tried["target"].value_counts()
    return sorted(counts.index[counts == tried["run_id"].nunique()], reverse=True)


def on_shared_targets(tried: pd.DataFrame) -> pd.DataFrame:
    """The rows of each problem's `shared_targets`."""
    problem = tried["problem_label"]
    runs = tried["run_id"].groupby(problem).transform("nunique")
    return tried[tried["run_id"].groupby([problem, tried["target"]]).transform("size") == runs]


def choose_target(targets: Collection[float], met: Collection[float]) -> float:
    """The target nearest 10⁻³ or, if that is not `met`, the tightest looser one that is."""
    loosest_first = sorted(targets, reverse=True)
    nearest = min(loosest_first, key=lambda t: abs(math.log(max(t, 1e-300) / PREFERRED_TARGET)))
    return min((t for t in targets if t >= nearest and t in met), default=nearest)


def headline_target(tried: pd.DataFrame) -> float:
    """`choose_target` among the shared ones, where one run is enough; NaN if none is shared."""
    met = set(tried["target"].to_numpy()[tried["solved"].to_numpy() & tried["exact"].to_numpy()])
    return choose_target(shared, met) if (shared := shared_targets(tried)) else math.nan


def expected_costs(tried: pd.DataFrame, costs: Sequence[str] = COSTS) -> pd.DataFrame:
    """Per variant and target: `runs`, `solved`, and each expected cost with `_low` and `_high`.

    Queries are NaN for a solver on an approximate extension, whose work they do not measure.
    """
    solved, exact = tried["solved"].to_numpy(float), tried["exact"].to_numpy()
    groups = tried.groupby([*VARIANT, "target"]).indices
    rows = list(groups.values())
    batches = defaultdict(list)  # of groups with equally many seeds, and few enough for the cache
    for place, at in enumerate(rows):
        batches[len(at), place // 32].append(place)
    table = {
        "runs": np.array([len(at) for at in rows], int),
        "solved": np.array([solved[at].sum() for at in rows], int),
    }
    for cost in costs:
        spent, found = tried[f"{cost}_spent"].to_numpy(float), np.empty((len(rows), 3))
        for places in batches.values():
            at = np.array([rows[place] for place in places])
            unmeasured = ~exact[at].all(axis=1, keepdims=True) & (cost == "queries")
            found[places] = np.where(unmeasured, math.nan, costs_per_success(spent[at], solved[at]))
        table |= dict(zip((cost, f"{cost}_low", f"{cost}_high"), found.T, strict=True))
    keys = pd.DataFrame(list(groups), columns=[*VARIANT, "target"])
    return keys.join(pd.DataFrame(table))
