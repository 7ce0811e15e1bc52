"""Regrets of online runs, read where they can be compared, and what a round costs."""

import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.variants import VARIANT, run_settings

_REGRETS = ["dynamic_regret", "static_regret", "realised_dynamic_regret", "realised_static_regret"]
# No class ends at n, since a subgradient costs just above that and a part of one just below.
_CLASS_NAMES = {1 / 8: "up to n/8", 1 / 2: "n/8 to n/2", 4: "n/2 to 4n", math.inf: "uncounted"}
_READ = [*_REGRETS, "path_length", "static_bound", "dynamic_bound"]


def regret_paths(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """A row per labelled online run and `rounds` that all finished runs on its stream recorded.

    Regrets over different numbers of rounds are never compared. They are infinite for a failed
    run, and NaN if not scored. A stream with no finished run has one row per run, at 0 rounds.
    """
    runs = runs.loc[runs["online"], ["run_id", *VARIANT, "seed", "status"]]
    finished = runs[runs["status"] == "ok"]
    points = finished[["run_id", "problem_label"]].merge(
        traces[["run_id", "iterations", *_READ]].drop_duplicates(["run_id", "iterations"])
    )
    recorded = points.groupby(["problem_label", "iterations"]).size().reset_index(name="count")
    everyone = recorded["problem_label"].map(finished["problem_label"].value_counts())
    shared = recorded.loc[recorded["count"] == everyone, ["problem_label", "iterations"]]
    paths = runs.merge(shared, how="left").fillna({"iterations": 0}).astype({"iterations": int})
    paths = paths.merge(points, how="left")
    paths.loc[paths["status"] != "ok", _REGRETS] = math.inf
    return paths.rename(columns={"iterations": "rounds"})


def final_regrets(paths: pd.DataFrame) -> pd.DataFrame:
    """The rows of `regret_paths` at each stream's last shared round: one for each run."""
    return paths[paths["rounds"] == paths.groupby("problem_label")["rounds"].transform("max")]


def round_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Per online variant: its mean `queries_per_round`, the same in chains, and its `cost_class`.

    A class is named by its limit in chains a round: ⅛, ½, 4, 16, 64 and so on. It is ∞ on an
    approximate extension, whose work queries do not measure, and where no round was played.
    """
    runs = runs[runs["online"]]
    rows = runs[[*VARIANT, "queries", "iterations"]].assign(
        chains=runs["queries"] / runs["n"].clip(lower=1), approximate=runs["extension"] != "exact"
    )
    sums = rows.groupby(VARIANT, sort=False).sum()
    rounds = sums["iterations"].where((sums["iterations"] > 0) & (sums["approximate"] == 0))
    chains = sums["chains"] / rounds
    limit = 4 ** np.ceil(np.log2(chains.clip(lower=4)) / 2)
    limit = limit.mask(chains <= 1 / 2, 1 / 2).mask(chains <= 1 / 8, 1 / 8)
    table = {"queries_per_round": sums["queries"] / rounds, "chains_per_round": chains}
    return pd.DataFrame(table).assign(cost_class=limit.fillna(math.inf)).reset_index()


def class_name(limit: float) -> str:
    """A class of `round_costs` as a range of queries a round."""
    return _CLASS_NAMES.get(limit) or f"{limit / 4:,.0f}n to {limit:,.0f}n"


def summarise_regrets(runs: pd.DataFrame, paths: pd.DataFrame) -> pd.DataFrame:
    """Per online variant: its means in `final_regrets`, its `step`, `given` and cost a round."""
    steps = [settings.get("solver.step", "") for settings in run_settings(runs)]
    final = final_regrets(paths).merge(runs[["run_id", "given"]].assign(step=steps))
    means = ["rounds", "path_length"] + [
        name.format(kind)
        for kind in ("static", "dynamic")
        for name in ("{}_regret", "realised_{}_regret", "{}_bound")
    ]
    how: dict[str, object] = dict.fromkeys(means, "mean") | {"step": "first", "given": "max"}
    how |= dict.fromkeys(_REGRETS, lambda values: values.mean(skipna=False))
    table = final.groupby(VARIANT, sort=False).agg(how).reset_index()
    return table.merge(round_costs(runs)[[*VARIANT, "queries_per_round"]])
