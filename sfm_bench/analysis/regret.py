"""Regrets of online runs, read where they can be compared, and what a round costs."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.variants import VARIANT, run_settings

_REGRETS = ["dynamic_regret", "static_regret", "realised_dynamic_regret", "realised_static_regret"]
_READ = [*_REGRETS, "path_length", "static_bound", "dynamic_bound"]
FEW = 12  # values a round: the paper's online experiments take 11


class Class(NamedTuple):
    name: str
    short: str
    rule: str


# The column `cost_class` is a place in this list. A limit of n − 1 would admit nearly a chain.
CLASSES = (
    Class("chain players", "chain", f"n values in some round, or over {FEW}"),
    Class("zeroth-order players", "zeroth-order", f"2 to {FEW} values a round"),
    Class("bandits", "bandit", "at most 1 value a round"),
    Class("unclassed solvers", "unclassed", "their values were not counted"),
)
CHAIN, ZEROTH_ORDER, BANDIT, UNCLASSED = range(len(CLASSES))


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


def cost_classes(runs: pd.DataFrame, keys: list[str]) -> pd.Series:
    """The class of each group of online runs, by the most values told in any one round of any.

    Unclassed are runs from before values were counted, and those on an approximate extension,
    which may see more of f than it tells.
    """
    values, groups = runs["most_values"], [runs[key] for key in keys]
    whole = (values > FEW) | (values >= runs["n"])
    each = np.select([values.isna(), values <= 1, whole], [UNCLASSED, BANDIT, CHAIN], ZEROTH_ORDER)
    unknown = (values.isna() & (runs["status"] == "ok")) | (runs["extension"] != "exact")
    highest = pd.Series(each, runs.index).groupby(groups).min()
    return highest.mask(unknown.groupby(groups).any(), UNCLASSED)


def round_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Per online variant: its mean `queries_per_round`, its `most_values` and its `cost_class`.

    The first is NaN on an approximate extension, whose work queries do not measure.
    """
    runs = runs[runs["online"]]
    rows = runs.assign(approximate=runs["extension"] != "exact").groupby(VARIANT, sort=False)
    sums = rows[["queries", "iterations", "approximate"]].sum()
    rounds = sums["iterations"].where((sums["iterations"] > 0) & (sums["approximate"] == 0))
    table = {
        "queries_per_round": sums["queries"] / rounds,
        "most_values": rows["most_values"].max(),
    }
    return pd.DataFrame(table).assign(cost_class=cost_classes(runs, VARIANT)).reset_index()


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
