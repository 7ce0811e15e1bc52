"""What each approximate extension saves, beside the same solver on the exact one."""

import json
import math

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import Interval, bootstrap_sums
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study, in_reading_order

_OF_THE_EXTENSION = ("extension", "fast_chain")


def add_savings(page: Page, study: Study) -> None:
    """A table of each variant's time for an iteration and to the target, over the exact one's."""
    runs = study.runs[(study.runs["status"] == "ok") & (study.runs["iterations"] > 0)]
    tried = study.headline.set_index("run_id")[["seconds_spent", "solved"]]
    runs = runs.join(tried, on="run_id", how="inner")
    seconds, queries = (runs[cost] - runs[f"rounding_{cost}"] for cost in ("seconds", "queries"))
    runs = runs.assign(seconds=seconds + study.query_seconds * queries)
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
                step = _ratio(own, base, ["seconds", "iterations"])
                rows.append([problem, solver, *step, *_ratio(own, base, list(tried))])
    if not rows:
        return
    ends = [name + end for name in ("iteration", "to_target") for end in ("", "_low", "_high")]
    table = in_reading_order(pd.DataFrame(rows, columns=["problem_label", "solver_label", *ends]))
    page.section("What a surrogate saves")
    page.table(
        "savings",
        table,
        "The time of an iteration, and the expected time to the target, over the same solver's "
        "on the exact extension, with 95% intervals that are paired by seed. Both include building "
        "the surrogate, and only the second includes rounding. A saving of 90% is 0.1. "
        "The second is ∞ if the variant never met the target, and – if the exact one never did.",
        narrow=table[["problem_label", "solver_label", "iteration", "to_target"]],
    )


def _ratio(own: pd.DataFrame, base: pd.DataFrame, columns: list[str]) -> Interval:
    """Of two sets of runs on the same seeds, each with one column's sum divided by another's."""
    samples = np.hstack([runs[columns].to_numpy(float) for runs in (own, base)])
    if not samples[:, 3].any():
        return Interval(math.nan, math.nan, math.nan)
    return bootstrap_sums(lambda s: (s[:, 0] / s[:, 1]) / (s[:, 2] / s[:, 3]), samples)
