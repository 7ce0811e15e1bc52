"""The numbers behind the explorer, which templates/explorer.js draws.

A view is one problem and one horizontal axis. Its solvers share a grid of budgets, so that they
can be compared at any one of them. A series is [solver, first place on the grid, lower quartiles,
medians, upper quartiles], each a string of `_packed` numbers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import shared_targets
from sfm_bench.analysis.curves import at_budgets, round_budgets
from sfm_bench.analysis.profiles import shares_at, suite_profile
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.arrays import Floats
from sfm_bench.report.page.document import Page
from sfm_bench.report.sections.answer import offline_order
from sfm_bench.report.sections.captions import seeds_and_failures
from sfm_bench.report.study import Study
from sfm_bench.store.schema import SELF_STOPPED
from sfm_bench.wording import counted

_SHARE = "share of targets met"
_Json = dict[str, Any]


def add_explorer(page: Page, study: Study) -> None:
    """One figure for every problem, axis and solver."""
    order = dict.fromkeys([*offline_order(study), *study.in_order(study.styles)])
    places = {solver: place for place, solver in enumerate(order)}
    problems = [_offline(study, *problem, places) for problem in study.problems(online=False)]
    if len(problems) > 1:
        problems.append(_pooled(study, places))
    problems += [_online(study, *stream, places) for stream in study.problems(online=True)]
    if problems := [problem for problem in problems if problem["views"]]:
        page.section("Explorer")
        page.explorer({"solvers": [_solver(study, name) for name in order], "problems": problems})


def _solver(study: Study, name: str) -> _Json:
    style = study.styles[name]
    dashes = [] if style["linestyle"] == "-" else list(style["linestyle"][1])
    look = {"colour": style["color"], "dashes": dashes, "marker": style["marker"]}
    return {"name": name, "own": name in study.own, "hollow": "markerfacecolor" in style, **look}


def _offline(study: Study, problem: str, runs: pd.DataFrame, places: Mapping[str, int]) -> _Json:
    note, ys = f"Medians and quartiles {seeds_and_failures(runs)}", ["value"]
    if runs["certified"].any():
        ys = list(dict.fromkeys([ranked_gap(runs), "gap", "extension_gap"]))
        if (unsure := (runs["status"] == "ok") & ~runs["certified"]).any():
            note += f" Gaps leave out {counted(unsure.sum(), 'run')} with no certified optimum."
            runs = runs[~unsure]
    traces, tried, views = study.traces(runs), study.tried_on(problem), {}
    tried = tried[tried["target"].isin(shared_targets(tried))]
    runs = runs[["run_id", "solver_label", "status", "stop", "extension", *study.costs]]
    ys = [y for y in ys if traces[y].notna().any()]
    for x in study.costs if ys else ():
        own, met = runs, tried
        if x == "queries":
            own, met = runs[runs["extension"] == "exact"], tried[tried["exact"]]
        seen = traces[x].to_numpy(float)
        if not (own[x] > 0).any() or not (seen > 0).any():
            continue
        grid = round_budgets(min(seen[seen > 0].min(), own[x].max()), own[x].max())
        grid = grid[grid % 1 == 0] if x != "seconds" and grid[-1] >= 10 else grid
        found, ends = at_budgets(own, traces, x, ys, grid), _ends(own, x)
        view = {
            y.replace("_", " "): [
                _series(places[solver], values[i, :, : grid.searchsorted(ends[solver][0]) + 1], y)
                for solver, values in found.items()
            ]
            for i, y in enumerate(ys)
        }
        if ys != ["value"] and len(met):
            view[_SHARE] = _shares(met, x, grid, places)
        views[x] = {"grid": grid.tolist(), "ys": view, "ends": {places[s]: ends[s] for s in ends}}
    return {"name": problem, "note": note, "views": views}


def _ends(runs: pd.DataFrame, x: str) -> dict[str, tuple[float, float | None]]:
    """Per solver: where its longest run ended, and where a budget first cut one off."""
    cut = (runs["status"] == "ok") & ~runs["stop"].isin(SELF_STOPPED)
    ends, short = runs[x].to_numpy(float), cut.to_numpy()
    return {
        solver: (ends[at].max().item(), min(ends[at][short[at]].tolist(), default=None))
        for solver, at in runs.groupby("solver_label").indices.items()
    }


def _pooled(study: Study, places: Mapping[str, int]) -> _Json:
    views = {}
    for x in study.costs:
        tried = study.tried[study.tried["exact"]] if x == "queries" else study.tried
        steps = suite_profile(tried, x)
        if len(seen := steps["x"][steps["x"] > 0]):
            grid = round_budgets(seen.min(), seen.max())
            solvers = tried["solver_label"].unique()
            shares = shares_at(steps, solvers, grid)
            ys = {_SHARE: [_series(places[solver], shares[solver]) for solver in solvers]}
            views["queries / n" if x == "queries" else x] = {"grid": grid.tolist(), "ys": ys}
    note = "Each problem has the same weight, and one that a solver did not run counts 0."
    return {"name": "all problems together", "note": note, "views": views}


def _shares(tried: pd.DataFrame, x: str, grid: Floats, places: Mapping[str, int]) -> list[Any]:
    costs = tried[x].to_numpy(float)
    return [
        _series(places[solver], np.sort(costs[at]).searchsorted(grid, "right") / len(at))
        for solver, at in tried.groupby("solver_label").indices.items()
    ]


def _online(study: Study, stream: str, runs: pd.DataFrame, places: Mapping[str, int]) -> _Json:
    """A regret keeps growing, so it is read only at rounds that every finished run recorded."""
    rounds = study.paths["rounds"][study.paths["problem_label"] == stream].unique()
    grid, ys = np.sort(rounds[rounds > 0]).astype(float), ("dynamic_regret", "static_regret")
    found = at_budgets(runs, study.traces(runs), "iterations", ys, grid)
    view = {
        f"{prefix}{y.replace('_', ' ')}": [
            _series(places[solver], values[i] / divisor) for solver, values in found.items()
        ]
        for prefix, divisor in (("", np.ones(1)), ("average ", grid))
        for i, y in enumerate(ys)
    }
    views = {"rounds": {"grid": grid.tolist(), "ys": view}} if len(grid) else {}
    return {
        "name": stream,
        "note": f"Medians and quartiles {seeds_and_failures(runs)}",
        "views": views,
    }


def _series(solver: int, values: Floats, y: str = "") -> list[Any]:
    """From three quartiles, or one line. Quartiles that equal the median are left out."""
    rows = np.atleast_2d(values)
    first = int(min(np.flatnonzero(np.isfinite(rows[0])), default=rows.shape[1]))
    texts = [_packed(row[first:].tolist(), 8 if y == "value" else 3) for row in rows]
    return [solver, first, *(texts[:1] if len(set(texts)) == 1 else texts)]


def _packed(values: Sequence[float], digits: int) -> str:
    """Numbers between commas, where nothing stands for the number before."""
    texts = [f"{value:.{digits}g}" for value in values]
    return ",".join(
        t if t != before else "" for t, before in zip(texts, ["", *texts], strict=False)
    )
