"""The numbers behind the explorer, which templates/explorer.js draws.

A view is one problem and one horizontal axis. Its solvers share a grid of budgets, so that they
can be compared at any one of them. A series is [solver, first place on the grid, lower quartiles,
medians, upper quartiles], each a string of `_packed` numbers. A view has its series by measure in
`ys`, and in `targets` the share of runs that met each single target.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import shared_targets
from sfm_bench.analysis.curves import at_budgets, round_budgets
from sfm_bench.analysis.profiles import shares_at, suite_profile
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.analysis.regret import final_regrets
from sfm_bench.analysis.score import run_scores
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.arrays import Floats
from sfm_bench.report.descriptions import descriptions
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number
from sfm_bench.report.plots.solver_styles import HIGHLIGHTED
from sfm_bench.report.plots.style import GREY, PALETTE, Style
from sfm_bench.report.sections.captions import seeds_and_failures
from sfm_bench.report.study import Study
from sfm_bench.scoring.curve import readings
from sfm_bench.store.schema import SELF_STOPPED
from sfm_bench.wording import counted

_SHARE = "share of targets met"
_Json = dict[str, Any]


def add_explorer(page: Page, study: Study) -> None:
    """One figure for every problem, axis and solver."""
    places = {solver: place for place, solver in enumerate(study.order)}
    problems = [_offline(study, *problem, places) for problem in study.problems(online=False)]
    if len(problems) > 1:
        problems.append(_pooled(study, places))
    problems += [_online(study, *stream, places) for stream in study.problems(online=True)]
    problems = [problem for problem in problems if problem["views"]]
    if not problems:
        return
    about = descriptions(study.runs, "solver")
    page.section("Explorer")
    page.explorer(
        {
            "solvers": [_solver(study, name) | {"about": about[name]} for name in study.order],
            "problems": problems,
            "opening": _most_telling(study, [problem["name"] for problem in problems]),
            "grey": GREY["color"],
            "palette": PALETTE,
            "few": HIGHLIGHTED + 1,  # so many solvers are all coloured
        }
    )


def add_descriptions(page: Page, study: Study) -> None:
    """A line on each solver and problem, in a section and wherever a table names it."""
    if study.runs.empty:
        return
    page.section("Solvers and problems", folded=True)
    for side in ("solver", "problem"):
        lines = descriptions(study.runs, side)
        page.describe(lines)
        table = pd.DataFrame(
            [(x, lines[x]) for x in study.in_order(lines)], columns=[side, "what it is"]
        )
        page.table(f"{side}s", table, f"The {side}s on this page.")


def _most_telling(study: Study, names: list[str]) -> str:
    """The problem on which the scores of the best solvers and the user's vary the most.

    Among all solvers it would be an easy problem, which only parts the good from the hopeless. With
    only streams, it is the logarithms of their mean dynamic regrets that count.
    """
    means = run_scores(study.tried).groupby(VARIANT)["score"].mean()
    if means.empty:
        regrets = final_regrets(study.paths).groupby(VARIANT)["dynamic_regret"].mean()
        means = np.log(regrets[regrets > 0])
    leading = [*study.order[:HIGHLIGHTED], *study.own]
    means = means[means.index.isin(leading, level="solver_label")]
    return str(means.groupby("problem_label").std().reindex(names).fillna(0).idxmax())


def _facts(study: Study, name: str, runs: pd.DataFrame) -> _Json:
    """A problem's name, its description and the solvers that are coloured on it at first."""
    about = descriptions(runs, "problem")[name]
    if len(sizes := runs["n"][runs["n"] > 0]):
        about += f" (n = {number(sizes.median())})"
    coloured = _coloured(study.styles_of(runs, study.leaders.get(name)))
    return {"name": name, "about": about, "coloured": coloured}


def _coloured(styles: Mapping[str, Style]) -> list[str]:
    return [solver for solver, style in styles.items() if style != GREY]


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
    facts = _facts(study, problem, runs)
    runs = runs[
        ["run_id", "solver_label", "status", "stop", "extension", "n", "curve", *study.costs]
    ]
    tried = tried[tried["target"].isin(shared_targets(tried))]
    ys = [y for y in ys if traces[y].notna().any()]
    for x in study.costs if ys else []:
        own, met = runs, tried
        if x == "queries":
            own, met = runs[runs["extension"] == "exact"], tried[tried["exact"]]
        seen = traces[x].to_numpy(float)
        if not (own[x] > 0).any() or not (seen > 0).any():
            continue
        grid = _budgets(own, x, min(seen[seen > 0].min(), own[x].max()))
        found, ends = at_budgets(own, traces, x, ys, grid), _ends(own, x)
        series = {
            y.replace("_", " "): [
                _series(places[solver], values[i, :, : grid.searchsorted(ends[solver][0]) + 1], y)
                for solver, values in found.items()
            ]
            for i, y in enumerate(ys)
        }
        view = {"grid": grid.tolist(), "ys": series, "ends": {places[s]: ends[s] for s in ends}}
        if ys != ["value"] and len(met):
            series[_SHARE] = _shares(met, x, grid, places)
            view["targets"] = _by_target(met, met[x], grid, places)
        views[study.cost_name(x)] = view
    return facts | {"note": note, "views": views}


def _budgets(runs: pd.DataFrame, x: str, least: float) -> Floats:
    """The costs at which to compare these runs: where their curves are exact, or round numbers."""
    if x == "queries" and (runs["curve"] != "").any():
        grid = readings(int(runs["n"].max()))
        return grid[grid.searchsorted(least) : grid.searchsorted(runs[x].max()) + 1]
    grid = round_budgets(least, runs[x].max())
    return grid[grid % 1 == 0] if x != "seconds" and grid[-1] >= 10 else grid


def _by_target(
    tried: pd.DataFrame, costs: pd.Series, grid: Floats, places: Mapping[str, int]
) -> list[Any]:
    """Each target that all of these runs had, the loosest first, with its series of shares.

    A share is of the runs that met the target within a cost. Each problem has the same weight.
    """
    runs = tried.groupby([*VARIANT, "target"])["seed"].transform("size").to_numpy()
    weights, steps = 1 / runs / tried["problem_label"].nunique(), grid.searchsorted(costs)
    found: dict[float, list[Any]] = {target: [] for target in shared_targets(tried)}
    for (target, solver), at in tried.groupby(["target", "solver_label"]).indices.items():
        if target in found:
            rises = np.bincount(steps[at], weights[at], minlength=len(grid))[: len(grid)]
            found[target].append(_series(places[solver], rises.cumsum()))
    return [[f"{target:g}", series] for target, series in found.items()]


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
            shares = shares_at(steps, tried["solver_label"].unique(), grid)
            costs = tried[x] / tried["n"].clip(lower=1) if x == "queries" else tried[x]
            views[study.cost_name(x, over_n=True)] = {
                "grid": grid.tolist(),
                "ys": {_SHARE: [_series(places[solver], shares[solver]) for solver in shares]},
                "targets": _by_target(tried, costs, grid, places),
            }
    return {
        "name": "all problems together",
        "about": "Each has the same weight, and one that a solver did not run counts 0",
        "coloured": _coloured(study.styles_of(study.tried)),
        "views": views,
    }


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
    note = f"Medians and quartiles {seeds_and_failures(runs)}"
    return _facts(study, stream, runs) | {"note": note, "views": views}


def _series(solver: int, values: Floats, y: str = "") -> list[Any]:
    """A series from three rows of quartiles, or from one line. Three equal rows are sent once."""
    rows = np.atleast_2d(values)
    first = int(min(np.flatnonzero(np.isfinite(rows[0])), default=rows.shape[1]))
    texts = [_packed(row[first:].tolist(), 8 if y == "value" else 3) for row in rows]
    return [solver, first, *(texts[:1] if len(set(texts)) == 1 else texts)]


def _packed(values: Sequence[float], digits: int) -> str:
    """Numbers separated by commas. An empty field repeats the number before it."""
    texts = [f"{value:.{digits}g}" for value in values]
    return ",".join(
        t if t != before else "" for t, before in zip(texts, ["", *texts], strict=False)
    )
