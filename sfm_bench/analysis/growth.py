"""How costs, regrets and the gradient's second moment grow along a swept setting.

The exponent b of a power law y = a·xᵇ is fitted by least squares on the logarithms of means. A
family is a set of problem variants that differ in the swept setting alone.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import headline_target
from sfm_bench.analysis.regret import final_regrets
from sfm_bench.analysis.statistics import Interval, bootstrap_sums, cost_per_success, mean_interval
from sfm_bench.analysis.variants import (
    HORIZON,
    VARIANT,
    Label,
    label_parts,
    label_variants,
    mark_given,
    run_settings,
)
from sfm_bench.arrays import Floats


class Growth(NamedTuple):
    """A fit, and its `points`: per level x, y, y_low, y_high, and whether it was `fitted`."""

    exponent: Interval
    points: pd.DataFrame


def fit_growth(
    data: pd.DataFrame, *, level: str, x: str, y: str, per: str | None = None, bars: bool = True
) -> Growth:
    """Fit the mean of `y` against the mean of `x`, given one row per `seed` and `level`.

    With `per`, y is summed and divided by that column's sum, as cost is per success. A level
    whose means are not positive and finite has no logarithm and is left out; with fewer than two
    distinct x left the exponent is NaN. A seed is resampled with all of its levels, so the levels
    may be checkpoints of one run. Without `bars`, the points have no intervals, which saves time.
    """
    seeds, _ = pd.factorize(data["seed"], sort=True)
    levels, _ = pd.factorize(data[level], sort=True)
    if len(set(zip(seeds, levels, strict=True))) < len(data):
        raise ValueError(f"a growth fit takes one row per seed and {level}")

    def spread(values: pd.Series | float) -> Floats:
        table = np.zeros((seeds.max() + 1, levels.max() + 1))
        table[seeds, levels] = values
        return table

    xs, ys, present = spread(data[x]), spread(data[y]), spread(1.0)
    weights = spread(data[per]) if per else present
    mean: Callable[..., Interval] = cost_per_success if per else partial(bootstrap_sums, np.divide)
    if bars:
        means = [mean(ys[rows, j], weights[rows, j]) for j, rows in enumerate(present.T > 0)]
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            means = [Interval(y, math.nan, math.nan) for y in ys.sum(axis=0) / weights.sum(axis=0)]
    table = np.column_stack([xs.sum(axis=0) / present.sum(axis=0), means])
    used = ((table[:, :2] > 0) & (table[:, :2] < math.inf)).all(axis=1)
    points = pd.DataFrame(table, columns=["x", "y", "y_low", "y_high"]).assign(fitted=used)
    exponent = Interval(math.nan, math.nan, math.nan)
    if len(set(table[used, 0])) > 1:
        exponent = bootstrap_sums(_slope, *(part[:, used] for part in (xs, present, ys, weights)))
    return Growth(exponent, points.sort_values("x", ignore_index=True))


def _slope(xs: Floats, present: Floats, ys: Floats, weights: Floats) -> Floats:
    log_x, log_y = np.log(xs / present), np.log(ys / weights)
    log_x -= log_x.mean(axis=1, keepdims=True)
    slopes = (log_x * log_y).sum(axis=1) / (log_x**2).sum(axis=1)
    return np.where(np.isfinite(slopes), slopes, math.nan)


_REGRETS = ("static_regret", "dynamic_regret")


class Fit(NamedTuple):
    """One quantity on one family: a row per solver in `table`, and the `points` behind them."""

    family: str
    quantity: str
    table: pd.DataFrame
    points: pd.DataFrame
    stem: str  # the family's name in a file's


def growth_in_size(
    runs: pd.DataFrame,
    tried: pd.DataFrame,
    costs: Sequence[str] = ("queries", "seconds"),
    target: float | None = None,
) -> list[Fit]:
    """Expected costs against n, to a `target` that by default is each family's headline one."""
    sizes = runs[runs["n"] > 0].groupby("problem_label")["n"].mean()
    fits = []
    for family, members in _families(runs[~runs["online"]], "problem.n"):
        rows = tried[tried["problem_label"].isin(members)]
        goal = headline_target(rows) if target is None else target
        rows = rows[rows["target"] == goal]
        rows = rows.assign(n=rows["problem_label"].map(sizes))
        for cost in costs:
            data = rows[rows["exact"]] if cost == "queries" else rows
            if data["n"].nunique() > 1 and data[f"{cost}_spent"].notna().all():
                unit = runs["price"].iloc[0] if cost == "queries" else cost
                quantity = f"expected {unit} to target {goal:g}"
                fits.append(_fit(family, quantity, data, x="n", y=f"{cost}_spent", per="solved"))
    return fits


def growth_in_horizon(runs: pd.DataFrame, paths: pd.DataFrame) -> list[Fit]:
    """Final regrets against the horizon, across runs of different lengths."""
    final = final_regrets(paths)
    return [
        _fit(family, regret, final[final["problem_label"].isin(members)], x="rounds", y=regret)
        for family, members in _families(runs[runs["online"]], HORIZON)
        for regret in _REGRETS
    ]


def growth_along_trace(runs: pd.DataFrame, paths: pd.DataFrame) -> list[Fit]:
    """Regrets against rounds over the last nine tenths of a run, where no horizon was swept."""
    swept = {m for _, members in _families(runs[runs["online"]], HORIZON) for m in members}
    last = paths.groupby("problem_label")["rounds"].transform("max")
    late = paths[(10 * paths["rounds"] >= last) & ~paths["problem_label"].isin(swept)]
    return [
        _fit(Label(stream), regret, rows, level="rounds", x="rounds", y=regret, bars=False)
        for stream, rows in late.groupby("problem_label", sort=False)
        if rows["rounds"].nunique() > 1
        for regret in _REGRETS
    ]


def growth_in_path_length(runs: pd.DataFrame, paths: pd.DataFrame) -> list[Fit]:
    """Final dynamic regret against path length, in families with one size and one horizon."""
    runs, final = runs[runs["online"]], final_regrets(paths)
    typical = final.groupby("problem_label")["path_length"].transform("mean")
    final = final.assign(path_length=final["path_length"].fillna(typical))  # of failed runs
    keys = {key for settings in run_settings(runs) for key in settings}
    fits = []
    for key in sorted(key for key in keys if key.startswith("problem.")):
        for family, members in _families(runs, key):
            rows = final[final["problem_label"].isin(members)]
            sizes = runs["n"][runs["problem_label"].isin(members) & (runs["n"] > 0)]
            lengths = rows.groupby("problem_label")["path_length"].mean()
            alike = sizes.nunique() == 1 and rows["rounds"][rows["rounds"] > 0].nunique() == 1
            if alike and lengths.nunique() > 1:
                over = f" over {key.removeprefix('problem.')}"
                name = Label(f"{family}{over}", original=Label(family.stem + over))
                fits.append(_fit(name, "dynamic_regret", rows, x="path_length", y="dynamic_regret"))
    return fits


def gradient_moments(runs: pd.DataFrame) -> pd.DataFrame:
    """Per online variant that records it: `mu`, the mean ‖g‖² as `measured`, and its `bound`.

    Variants that differ only in μ share a `solver_family`. A failed run counts as infinite.
    """
    runs = runs.assign(
        solver_family=mark_given(label_variants(runs, ["solver.mu"]))["solver_label"]
    )
    rows = [
        (
            *key,
            group["mu"].mean(),
            *mean_interval(group["gradient_moment"].where(group["status"] == "ok", math.inf)),
            group["moment_bound"].mean(),
        )
        for key, group in runs[runs["online"]].groupby([*VARIANT, "solver_family"], sort=False)
        if group["gradient_moment"].notna().any()
    ]
    measured = ["measured", "measured_low", "measured_high"]
    return pd.DataFrame(rows, columns=[*VARIANT, "solver_family", "mu", *measured, "bound"])


def _families(runs: pd.DataFrame, key: str) -> Iterator[tuple[Label, list[str]]]:
    """The name and problem labels of each family with several members."""
    one_each = runs.drop_duplicates("problem_label")
    names = label_variants(one_each, [key])
    families = label_parts(names, "problem")
    for family, members in one_each["problem_label"].groupby(names["problem_label"], sort=False):
        if len(members) > 1:
            yield families[family], list(members)


def _fit(
    family: Label, quantity: str, data: pd.DataFrame, level: str = "problem_label", **columns: Any
) -> Fit:
    rows, points = [], []
    read = ["solver_label", "seed", level, *(columns.get(key) for key in ("x", "y", "per"))]
    for solver, group in data.filter(set(read)).groupby("solver_label", sort=False):
        growth = fit_growth(group, level=level, **columns)
        used = growth.points["x"].to_numpy()[growth.points["fitted"].to_numpy()]
        span = min(used, default=math.nan), max(used, default=math.nan)
        counts = len(used), len(growth.points) - len(used)
        rows.append((solver, *growth.exponent, *span, *counts))
        points.append(growth.points.assign(solver_label=solver))
    exponent = ["exponent", "exponent_low", "exponent_high"]
    names = ["solver_label", *exponent, "from", "to", "points", "points_left_out"]
    table = pd.DataFrame(rows, columns=names)
    return Fit(str(family), quantity, table, pd.concat(points), family.stem)
