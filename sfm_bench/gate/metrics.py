"""What the gate compares: for each metric, a number for each side of each pair of finished runs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import PREFERRED_TARGET
from sfm_bench.arrays import Floats

MARGIN = 0.05  # a smaller change in quality is no regression, however sure
MISS_PENALTY = 2
SECONDS = "seconds"
_GAP_ROUNDING = 1e-6  # in relative gap
_ROUNDING = 1e-9  # as a share of the values


class Metric(NamedTuple):
    """Lower is better. A `ratio` is compared in logarithms, anything else by its difference."""

    name: str
    base: Floats
    new: Floats
    ratio: bool
    tie: float  # differences up to this are rounding errors
    detail: str
    margin: float = MARGIN  # as a share of BASE


def metrics(base: pd.DataFrame, new: pd.DataFrame) -> Iterator[Metric]:
    """The frames hold the same seeds in the same order, and each run's `hits` by target."""
    both, count = pd.concat([base, new], ignore_index=True), len(base)

    def metric(name: str, values: pd.Series, ratio: bool, tie: float, detail: str = "") -> Metric:
        numbers = values.to_numpy(float)
        return Metric(name, numbers[:count], numbers[count:], ratio, tie, detail)

    def absolute(name: str, column: str) -> Metric:
        return metric(name, both[column], False, _ROUNDING * both[column].abs().max())

    exact = (both["extension"] == "exact").all()
    if both["online"].all():
        yield absolute("static regret", "static_regret")
        yield absolute("dynamic regret", "dynamic_regret")
        if exact:
            yield metric("queries", both["queries"].clip(lower=1), True, _ROUNDING)
    else:
        if exact and (target := _target(both)) is not None:
            hit = pd.Series([hits[target] for hits in both["hits"]], dtype=float)
            met = f"met by {hit[:count].count()} → {hit[count:].count()}" if hit.hasnans else ""
            charged = hit.fillna(MISS_PENALTY * both["queries"].max()).clip(lower=1)
            yield metric(f"queries to {target:g}", charged, True, _ROUNDING, met)
        if not both["certified"].all():
            yield absolute("value", "value")._replace(margin=0.0)  # its zero means nothing
        else:
            gaps = both["gap"] / both["scale"].where(both["scale"] > 0, 1.0)
            yield metric("relative gap", gaps.clip(lower=_stop_gap(both)), False, _GAP_ROUNDING)
    if same_clock(both):
        yield metric(SECONDS, both["seconds"].clip(lower=1e-9), True, _ROUNDING)


def same_clock(runs: pd.DataFrame) -> bool:
    """Whether the runs' seconds can be compared."""
    machines = set(zip(runs["machine"], runs["threads"], strict=True))
    return len(machines) == 1 and bool(runs["machine"].iloc[0])


def _target(runs: pd.DataFrame) -> float | None:
    """The shared target nearest 10⁻³ or, if most runs missed it, the tightest that most met.

    Both sides count alike, so the choice does not favour either.
    """
    shared: set[float] = set.intersection(*map(set, runs["hits"]))
    if not shared or not runs["certified"].all():
        return None
    nearest = min(sorted(shared), key=lambda t: abs(math.log(max(t, 1e-300) / PREFERRED_TARGET)))
    looser = sorted(target for target in shared if target >= nearest)
    met = {t: np.mean([not math.isnan(hits[t]) for hits in runs["hits"]]) for t in looser}
    return next((target for target in looser if met[target] >= 0.5), looser[-1])


def _stop_gap(runs: pd.DataFrame) -> float:
    """The relative gap below which a run may have been stopped: smaller ones say nothing."""
    stopped = runs[runs["stop"] == "target"]
    return max(
        (
            min(hits) / (1.0 if settings["relative_targets"] == "true" else scale or 1.0)
            for hits, settings, scale in stopped[["hits", "settings", "scale"]].values
        ),
        default=0.0,
    )
