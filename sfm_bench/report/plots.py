"""The kinds of panel that several sections draw."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.report.axes import log_axis
from sfm_bench.report.style import INK, Style

BOUND: Style = {"color": INK, "linewidth": 0.7, "marker": "v", "markerfacecolor": "white"}
_LAST_MARKED: Style = {"markevery": [-1], "clip_on": False}


def draw_bands(
    ax: Axes,
    curves: pd.DataFrame,
    styles: Mapping[str, Style],
    bounds: pd.DataFrame | None = None,
    *,
    log_y: bool = True,
    decades: int = 12,
) -> None:
    """Medians and quartiles from `analysis.curves.bands`, with a marker where each curve ends.

    A band whose upper quartile is infinite reaches the top. `bounds` are drawn as thin lines.
    """
    curves = curves[np.isfinite(curves["low"])]
    values = curves[["low", "median", "high"]].to_numpy().ravel()
    if bounds is not None:
        bounds = bounds[np.isfinite(bounds["median"])]
        values = np.concatenate([values, bounds["median"]])
        _draw_bounds(ax, bounds, styles)
    log_axis(ax, "x", curves["x"])
    if log_y:
        log_axis(ax, "y", values, decades)
    groups = list(curves.groupby("solver_label", sort=False))
    for solver, rows in groups:
        x, median = rows[np.isfinite(rows["median"])][["x", "median"]].to_numpy().T
        ax.plot(x, median, markevery=[-1] if len(x) else None, **styles[solver])
    if not log_y:
        ax.update_datalim([(1, y) for y in values[np.isfinite(values)]], updatex=False)
    _, top = ax.set_ylim(ax.get_ylim())
    for solver, rows in groups:
        x, low, high = rows[["x", "low", "high"]].to_numpy().T
        color = styles[solver]["color"]
        ax.fill_between(x, low, np.minimum(high, top), color=color, alpha=0.13, linewidth=0)
    if curves.empty:
        say_empty(ax, "no values to draw")


def _draw_bounds(ax: Axes, bounds: pd.DataFrame, styles: Mapping[str, Style]) -> None:
    """Each distinct line once: in a solver's colour if it is that solver's alone."""
    owners = defaultdict(list)
    for solver, rows in bounds.groupby("solver_label", sort=False):
        owners[tuple(rows["x"]), tuple(rows["median"])].append(solver)
    for (x, y), solvers in owners.items():
        colour = {"color": styles[solvers[0]]["color"]} if len(solvers) == 1 else {}
        ax.plot(x, y, **BOUND | colour | _LAST_MARKED)


def draw_points(ax: Axes, points: pd.DataFrame, styles: Mapping[str, Style]) -> None:
    """Per solver, a line through `x` and `y` with bars from `y_low` to `y_high`, on log axes."""
    points = points[np.isfinite(points["x"]) & np.isfinite(points["y"])]
    log_axis(ax, "x", points["x"])
    log_axis(ax, "y", points[["y", "y_low", "y_high"]], decades=4)
    for solver, rows in points.sort_values("x").groupby("solver_label", sort=False):
        x, y, low, high = rows[["x", "y", "y_low", "y_high"]].to_numpy(float).T
        ends = np.clip([low, high], *ax.get_ylim())
        ax.vlines(x, ends[0], ends[1], color=styles[solver]["color"], linewidth=1)
        ax.plot(x, y, **styles[solver])
    if points.empty:
        say_empty(ax, "no finite values")


def draw_steps(
    ax: Axes, steps: pd.DataFrame, styles: Mapping[str, Style], start: float | None = None
) -> None:
    """Profiles from `analysis.profiles`. A solver that solved nothing lies along zero."""
    log_axis(ax, "x", steps["x"][steps["x"] > 0])
    left, right = ax.set_xlim(left=start)
    grid = np.geomspace(left, right, 400)  # finer than print, however many runs there are
    for solver, style in styles.items():
        x, share = steps[steps["solver_label"] == solver][["x", "share"]].to_numpy(float).T
        heights = np.append(0, share)[np.searchsorted(x, grid, side="right")]
        corners = np.diff(heights, prepend=-1) > 0
        corners[-1] = True
        ax.step(grid[corners], heights[corners], where="post", **style | _LAST_MARKED)
    ax.set_ylim(-0.03, 1.03)
    if steps.empty:
        say_empty(ax, "nothing was solved")


def say_empty(ax: Axes, text: str) -> None:
    """Say why a panel has nothing in it."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="#777777")
