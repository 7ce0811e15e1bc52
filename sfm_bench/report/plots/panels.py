"""The kinds of panel that several sections draw."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sfm_bench.report.plots.axes import log_axis, name_ticks
from sfm_bench.report.plots.figures import Panel
from sfm_bench.report.plots.style import INK, Style

BOUND: Style = {"color": INK, "linewidth": 0.7, "marker": "v", "markerfacecolor": "white"}
_LAST_MARKED: Style = {"markevery": [-1], "clip_on": False}
_MAX_BANDS = 5  # more would hide each other
_BARS = 4  # on each curve, in place of a band
_STEP_CELLS = 100  # across a panel


def draw_bands(
    ax: Axes,
    curves: pd.DataFrame,
    styles: Mapping[str, Style],
    bounds: pd.DataFrame | None = None,
    *,
    log_y: bool = True,
    decades: int = 12,
    steps: bool = False,
) -> None:
    """Medians and quartiles from `analysis.curves.bands`, with a marker where each curve ends.

    A band whose upper quartile is infinite reaches the top. Many solvers get a few staggered bars
    each, in place of bands. `bounds` are drawn as thin lines. With `steps`, a value holds until the
    next: a slope across one long iteration would show progress that the solver did not yet have.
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
    table = curves[["x", "low", "median", "high"]].to_numpy(float)
    groups = {s: table[at] for s, at in curves.groupby("solver_label", sort=False).indices.items()}
    for solver, rows in groups.items():
        x, _, median, _ = rows[np.isfinite(rows[:, 2])].T
        shape: Style = {"drawstyle": "steps-post" if steps else "default"}
        ax.plot(x, median, markevery=[-1] if len(x) else None, **styles[solver] | shape)
    if not log_y:
        ax.update_datalim([(1, y) for y in values[np.isfinite(values)]], updatex=False)
    _, top = ax.set_ylim(ax.get_ylim())
    bars, colours = [], []
    for place, (solver, rows) in enumerate(groups.items()):
        x, low, _, high = np.minimum(rows, [np.inf, top, top, top]).T
        colour = styles[solver]["color"]
        if len(groups) <= _MAX_BANDS or "zorder" in styles[solver]:
            look: Style = {"color": colour, "alpha": 0.13, "linewidth": 0}
            ax.fill_between(x, low, high, step="post" if steps else None, **look)
            continue
        shares = (np.arange(_BARS) + (place + 0.5) / len(groups)) / _BARS
        for i in np.unique(x.searchsorted(x[0] * (x[-1] / x[0]) ** shares).clip(0, len(x) - 1)):
            bars.append([(x[i], low[i]), (x[i], high[i])])
            colours.append(colour)
    _draw_bars(ax, bars, colours, alpha=0.55)
    if curves.empty:
        say_empty(ax, "no values to draw")


def _draw_bars(ax: Axes, bars: list[Any], colours: list[str], alpha: float = 1) -> None:
    if bars:
        lines = LineCollection(bars, colors=colours, linewidths=0.8, alpha=alpha)
        ax.add_collection(lines, autolim=False)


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
    points, bars, colours = points.sort_values("x"), [], []
    table = points[["x", "y", "y_low", "y_high"]].to_numpy(float)
    for solver, at in points.groupby("solver_label", sort=False).indices.items():
        ends = np.clip(table[at, 2:], *ax.get_ylim())
        for x, (low, high) in zip(table[at, 0], ends, strict=True):
            if low < high:
                bars.append([(x, low), (x, high)])
                colours.append(styles[solver]["color"])
        ax.plot(table[at, 0], table[at, 1], **styles[solver])
    _draw_bars(ax, bars, colours)
    if points.empty:
        say_empty(ax, "no finite values")


def thinned(steps: pd.DataFrame) -> pd.DataFrame:
    """The steps of `analysis.profiles` that can be told apart in print."""
    logs = np.log(steps["x"].where(steps["x"] > 0).astype(float))
    cells = np.ceil(_STEP_CELLS * (logs - logs.min()) / (logs.max() - logs.min() or 1))
    return steps[~steps.assign(cell=cells).duplicated(["solver_label", "cell"], keep="last")]


def draw_steps(
    ax: Axes, steps: pd.DataFrame, styles: Mapping[str, Style], start: float | None = None
) -> None:
    """Profiles from `analysis.profiles`. A solver that solved nothing lies along zero."""
    log_axis(ax, "x", steps["x"][steps["x"] > 0])
    left, right = ax.set_xlim(left=start)
    table, rows = steps[["x", "share"]].to_numpy(float), steps.groupby("solver_label").indices
    for place, (solver, style) in enumerate(styles.items()):
        x, share = table[rows.get(solver, [])].T
        # Markers are staggered, so that curves which coincide can still be told apart.
        marks = left * (right / left) ** ((np.arange(1, 3) + (place + 0.5) / len(styles)) / 3)
        corners = np.unique([left, *x[x > left], *marks, right])
        heights = np.append(0, share)[x.searchsorted(corners, side="right")]
        marked = corners.searchsorted(marks).tolist()
        ax.plot(corners, heights, drawstyle="steps-post", markevery=marked, **style)
    ax.set_ylim(-0.03, 1.03)
    name_ticks(ax.yaxis, [0, 0.25, 0.5, 0.75, 1])
    if steps.empty:
        say_empty(ax, "nothing was solved")


def say_empty(ax: Axes, text: str) -> None:
    """Say why a panel has nothing in it."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="#777777")


def steps_panel(
    name: str,
    steps: pd.DataFrame,
    styles: Mapping[str, Style],
    start: float | None = None,
    **labels: Any,
) -> Panel:
    """A panel of `draw_steps`."""
    steps = thinned(steps)
    draw = partial(draw_steps, steps=steps, styles=styles, start=start)
    return Panel(name, steps, draw, legend=styles, **labels)


def points_panel(
    name: str, points: pd.DataFrame, styles: Mapping[str, Style], **labels: Any
) -> Panel:
    """A panel of `draw_points`."""
    points = points[["solver_label", "x", "y", "y_low", "y_high"]]
    draw = partial(draw_points, points=points, styles=styles)
    return Panel(name, points, draw, legend=styles, **labels)


def curve_data(curves: pd.DataFrame, y: str) -> pd.DataFrame:
    """`analysis.curves.bands` under the names that a figure's CSV has."""
    names = {"low": "lower_quartile", "median": f"median {y}", "high": "upper_quartile"}
    return curves.rename(columns=names)
