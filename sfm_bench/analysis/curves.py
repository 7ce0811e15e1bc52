"""Traces summarised over seeds.

The gap against queries is read from each run's `curve`, which does not depend on how often its
solver yields. Everything else is read from the checkpoints.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sfm_bench.analysis.statistics import quantiles
from sfm_bench.arrays import Floats, Ints
from sfm_bench.scoring.curve import readings

MAX_POINTS = 50
_ROUND_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


class _Run(NamedTuple):
    rows: Ints  # of its checkpoints
    finished: bool


def bands(
    runs: pd.DataFrame, traces: pd.DataFrame, x: str, y: str, *, hold: bool = True
) -> pd.DataFrame:
    """Per solver, the `median` and the quartiles `low` and `high` of `y` at each positive `x`.

    A run counts with its last checkpoint at or before x, so nothing is interpolated. It counts as
    infinite where it has no value: before its first one, and after it failed. With `hold`, a
    finished run keeps its last value until its solver's longest run ends; without, the curve
    stops where the shortest finished run does. It starts once most runs have a value.

    A regret grows with the rounds, so runs are pooled round by round, at their median seconds.
    """
    if x == "seconds" and runs["online"].all():
        curves, clock = (bands(runs, traces, "iterations", name, hold=hold) for name in (y, x))
        timed = curves.merge(clock[["solver_label", "x"]].assign(seconds=clock["median"]))
        return timed.assign(x=timed.pop("seconds")).query("0 < x < inf")
    exact = _has_curves(runs, x, y)
    traces = _curve_points(runs, traces) if exact else traces
    xs, ys = traces[x].to_numpy(float), _values(traces, y)
    solvers, parts = [], []
    for solver, own in _by_solver(runs, traces):
        seen = np.concatenate([xs[at][np.isfinite(ys[at])] for at, _ in own])
        if not hold:
            ends = [xs[at[-1]] for at, finished in own if finished and len(at)]
            seen = seen[seen <= min(ends, default=math.inf)]
        if exact and len(seen):  # a curve is exact at its readings, and may lag between them
            counts = readings(int(runs["n"].max()))
            seen = np.append(counts[(seen.min() <= counts) & (counts < seen.max())], seen.max())
        grid = _grid(seen)
        curve = np.vstack([grid, _quartiles(ys[_checkpoints(own, xs, grid)])])
        parts.append(curve[:, min(np.flatnonzero(np.isfinite(curve[2])), default=0) :])
        solvers += [solver] * parts[-1].shape[1]
    frame = pd.DataFrame(np.hstack(parts).T, columns=["x", "low", "median", "high"])
    frame.insert(0, "solver_label", solvers)
    return frame


def at_budgets(
    runs: pd.DataFrame, traces: pd.DataFrame, x: str, ys: Sequence[str], budgets: Floats
) -> dict[str, Floats]:
    """Per solver, the quartiles of `bands` at these values of `x`, by [y, quartile, budget]."""
    found = defaultdict(list)
    for y in ys:
        points = _curve_points(runs, traces) if _has_curves(runs, x, y) else traces
        xs, values = points[x].to_numpy(float), _values(points, y)
        for solver, own in _by_solver(runs, points):
            found[solver].append(_quartiles(values[_checkpoints(own, xs, budgets)]))
    return {solver: np.array(quartiles) for solver, quartiles in found.items()}


def round_budgets(least: float, most: float) -> Floats:
    """Round numbers, ten to a decade, from the first that reaches `least` to that for `most`."""
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 2)
    grid = np.array([float(f"{step}e{power}") for power in powers for step in _ROUND_STEPS])
    return grid[np.searchsorted(grid, least) : np.searchsorted(grid, most) + 1]


def _has_curves(runs: pd.DataFrame, x: str, y: str) -> bool:
    """Older runs have no curve. Checkpoints lag behind it, so then no run is read from its own."""
    if (x, y) != ("queries", "gap") or "curve" not in runs:
        return False
    has = runs["curve"] != ""
    return bool(has.any() and has[(runs["status"] == "ok") & (runs["extension"] == "exact")].all())


def _curve_points(runs: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Rows like those of `traces`, each curve's up to its run's end. A run without keeps those."""
    ids, queries, gaps = [], [], []
    for run_id, curve, end in runs[["run_id", "curve", "queries"]][runs["curve"] != ""].to_numpy():
        counts, values = json.loads(curve)
        ids += [run_id] * (len(counts) + 1)
        queries += [*counts, max(end, counts[-1])]
        gaps += [*values, values[-1]]
    points = pd.DataFrame({"run_id": ids, "queries": queries, "gap": gaps})
    others = traces["run_id"].isin(runs["run_id"][runs["curve"] == ""])
    return pd.concat([points, traces.loc[others, list(points)]], ignore_index=True)


def _by_solver(runs: pd.DataFrame, traces: pd.DataFrame) -> Iterator[tuple[str, list[_Run]]]:
    codes, ids = pd.factorize(traces["run_id"])
    order, ends = np.argsort(codes, kind="stable"), np.bincount(codes).cumsum().tolist()
    spans = zip(ids.tolist(), [0, *ends], ends, strict=False)
    rows_of, none = {run_id: order[start:end] for run_id, start, end in spans}, np.zeros(0, int)
    found: dict[str, list[_Run]] = {}
    columns = (runs[name].tolist() for name in ("solver_label", "run_id", "status"))
    for solver, run_id, status in zip(*columns, strict=True):
        found.setdefault(solver, []).append(_Run(rows_of.get(run_id, none), status == "ok"))
    return iter(found.items())


def _values(traces: pd.DataFrame, y: str) -> Floats:
    """A column with ∞ for NaN, and one more ∞ at the end, which is row −1."""
    ys = traces[y].to_numpy(float)
    return np.append(np.where(np.isnan(ys), math.inf, ys), math.inf)


def _checkpoints(runs: list[_Run], xs: Floats, grid: Floats) -> Ints:
    """For each run and point of the grid, the row that counts there, or −1."""
    found = np.full((len(runs), len(grid)), -1)
    for row, (at, finished) in zip(found, runs, strict=True):
        if len(at):
            places = xs[at].searchsorted(grid, side="right")
            known = places > 0 if finished else (places > 0) & (grid <= xs[at[-1]])
            row[known] = at[places[known] - 1]
    return found


def _quartiles(values: Floats) -> Floats:
    return quantiles(values, [0.25, 0.5, 0.75])


def _grid(seen: Floats) -> Floats:
    """The positive values seen, thinned evenly on a log scale. The first and last always stay."""
    grid = np.unique(seen[seen > 0])
    if len(grid) <= MAX_POINTS:
        return grid
    return grid[np.unique(np.searchsorted(grid, np.geomspace(grid[0], grid[-1], MAX_POINTS)))]
