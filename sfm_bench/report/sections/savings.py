"""What each approximate extension saves, beside the same solver on the exact one."""

import json
import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import Interval, bootstrap_sums
from sfm_bench.arrays import Floats
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study, in_reading_order

_OF_THE_EXTENSION = ("extension", "fast_chain")


def add_savings(page: Page, study: Study) -> None:
    """A table of each variant's time for an iteration and to the target, over the exact one's."""
    tried = study.headline.set_index("run_id")[["seconds_spent", "solved"]]
    runs = study.runs.join(tried, on="run_id", how="inner")
    configs, rows = runs["config"].map(json.loads), []
    plain = (runs["extension"] == "exact") & configs.map(lambda c: c.get("fast_chain", True))
    method = configs.map(
        lambda c: json.dumps({k: v for k, v in c.items() if k not in _OF_THE_EXTENSION})
    )
    for (problem, _), alike in runs.groupby(["problem_label", method]):
        exact = alike[plain[alike.index]].drop_duplicates("seed", keep="last").set_index("seed")
        for solver, own in alike[~plain[alike.index]].groupby("solver_label"):
            if len(own := own[own["seed"].isin(exact.index)]):
                base = exact.loc[own["seed"]]
                step, whole = _steps(study, own, base), np.hstack([own[[*tried]], base[[*tried]]])
                rows.append([problem, solver, *_ratio(step), *_ratio(whole.astype(float))])
    if not rows:
        return
    ends = [name + end for name in ("iteration", "to_target") for end in ("", "_low", "_high")]
    table = in_reading_order(pd.DataFrame(rows, columns=["problem_label", "solver_label", *ends]))
    page.section("What a surrogate saves")
    page.table(
        "savings",
        table,
        "The time of an iteration, and the expected time to the target, over the same solver's "
        "on the exact extension, with 95% intervals that are paired by seed. A saving of 90% is "
        "0.1. The first is over the same iterations of both runs, from the second on. The time to "
        "the target includes building the surrogate and rounding. It is ∞ if the variant never met "
        "the target, and – if the exact extension never did.",
        narrow=table[["problem_label", "solver_label", "iteration", "to_target"]].replace(
            {"solver_label": {r"\bextension=": ""}}, regex=True
        ),
    )


def _steps(study: Study, own: pd.DataFrame, base: pd.DataFrame) -> Floats:
    """For each seed, each run's seconds and iterations between the checkpoints that both have.

    Short runs would otherwise look slow, since a first iteration pays for starting up.
    """
    one, other = (study.traces(runs).query("iterations > 0") for runs in (own, base))
    # A run's last row may hold a part of one more iteration.
    one, other = (rows[rows["run_id"].duplicated(keep="last")] for rows in (one, other))
    shared = one.merge(other, on=["seed", "iterations"]).groupby("seed")
    columns = ["seconds_x", "iterations", "seconds_y"]
    spans: Floats = (shared[columns].max() - shared[columns].min()).to_numpy(float)
    return spans[:, [0, 1, 2, 1]]


def _ratio(samples: Floats) -> Interval:
    """(a / b) / (c / d), for the sums of four columns with a row for each seed."""
    if not samples[:, 3].any():
        return Interval(math.nan, math.nan, math.nan)
    return bootstrap_sums(lambda s: (s[:, 0] / s[:, 1]) / (s[:, 2] / s[:, 3]), samples)
