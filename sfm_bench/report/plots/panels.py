"""The kinds of panel: curves, points with intervals, profiles, strips and heat maps.

seaborn draws them, from numbers that `analysis` has worked out. Its own estimators are not used:
they drop infinite values, and would so leave out every run that failed or missed its target.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sfm_bench.report.page.tables import number
from sfm_bench.report.plots.axes import log_axis, name_ticks
from sfm_bench.report.plots.figures import Panel, fitted
from sfm_bench.report.plots.style import GREY, INK, Style

BOUND: Style = {"color": INK, "linewidth": 0.7, "marker": "v", "markerfacecolor": "white"}
_LAST_MARKED: Style = {"markevery": [-1], "clip_on": False}
_NOTE_COLOUR = "#777777"
_STEP_CELLS = 100  # across a panel


def draw_lines(ax: Axes, rows: pd.DataFrame, styles: Mapping[str, Style], **shared: Any) -> None:
    """A line through the finite `x` and `y` of each `solver_label`, in the order of the rows."""
    rows = rows[np.isfinite(rows["x"]) & np.isfinite(rows["y"])]
    if rows.empty:
        return
    units, solvers = pd.factorize(rows["solver_label"])
    # One call with `units` is several times faster than `hue` and `style` with a level a solver.
    x, y, first = rows["x"].to_numpy(float), rows["y"].to_numpy(float), len(ax.lines)
    plain = {"color": INK, "markeredgecolor": "auto", "markeredgewidth": 0.6}
    sns.lineplot(x=x, y=y, units=units, estimator=None, sort=False, ax=ax, **plain | shared)
    for line, solver in zip(ax.lines[first:], solvers, strict=True):
        line.set(**styles[solver])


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
    """Medians from `analysis.curves.bands`, with a marker where each curve ends.

    A highlighted solver has a band between its quartiles, which reaches the top if the upper one
    is infinite. `bounds` are drawn as thin lines. With `steps`, a value holds until the next: a
    slope across one long iteration would show progress that the solver did not yet have.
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
    shape = "steps-post" if steps else "default"
    draw_lines(ax, curves.assign(y=curves["median"]), styles, markevery=[-1], drawstyle=shape)
    if not log_y:
        ax.update_datalim([(1, y) for y in values[np.isfinite(values)]], updatex=False)
    _, top = ax.set_ylim(ax.get_ylim())
    table = curves[["x", "low", "high"]].to_numpy(float)
    for solver, at in curves.groupby("solver_label", sort=False).indices.items():
        if styles[solver] != GREY:
            x, low, high = np.minimum(table[at], [np.inf, top, top]).T
            look: Style = {"color": styles[solver]["color"], "alpha": 0.12, "linewidth": 0}
            ax.fill_between(x, low, high, step="post" if steps else None, **look)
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


def curve_data(curves: pd.DataFrame, y: str) -> pd.DataFrame:
    """`analysis.curves.bands` under the names that a figure's CSV has."""
    names = {"low": "lower_quartile", "median": f"median {y}", "high": "upper_quartile"}
    return curves.rename(columns=names)


def points_panel(
    name: str, points: pd.DataFrame, styles: Mapping[str, Style], **labels: Any
) -> Panel:
    """Per solver, a line through `x` and `y` with bars from `y_low` to `y_high`, on log axes."""
    points = points[["solver_label", "x", "y", "y_low", "y_high"]]
    draw = partial(_draw_points, points=points, styles=styles)
    return Panel(name, points, draw, legend=styles, **labels)


def _draw_points(ax: Axes, points: pd.DataFrame, styles: Mapping[str, Style]) -> None:
    points = points[np.isfinite(points["x"]) & np.isfinite(points["y"])].sort_values("x")
    log_axis(ax, "x", points["x"])
    log_axis(ax, "y", points[["y", "y_low", "y_high"]], decades=4)
    # A line through a single point shows only by its marker.
    dotted = GREY | {"marker": "o", "markersize": 1.2}
    draw_lines(ax, points, {s: dotted if look == GREY else look for s, look in styles.items()})
    bars, colours = [], []
    ends = np.clip(points[["y_low", "y_high"]].to_numpy(float), *ax.get_ylim())
    for solver, x, (low, high) in zip(points["solver_label"], points["x"], ends, strict=True):
        if low < high and styles[solver] != GREY:
            bars.append([(x, low), (x, high)])
            colours.append(styles[solver]["color"])
    # Broad and pale like a band, so that no bar is taken for a part of a curve.
    ax.add_collection(LineCollection(bars, colors=colours, linewidths=3, alpha=0.22), autolim=False)
    if points.empty:
        say_empty(ax, "no finite values")


def steps_panel(
    name: str,
    steps: pd.DataFrame,
    styles: Mapping[str, Style],
    start: float | None = None,
    **labels: Any,
) -> Panel:
    """A panel of `draw_steps`, with only the steps that can be told apart in print."""
    logs = np.log(steps["x"].where(steps["x"] > 0).astype(float))
    cells = np.ceil(_STEP_CELLS * (logs - logs.min()) / (logs.max() - logs.min() or 1))
    steps = steps[~steps.assign(cell=cells).duplicated(["solver_label", "cell"], keep="last")]
    draw = partial(draw_steps, steps=steps, styles=styles, start=start)
    return Panel(name, steps, draw, legend=styles, **labels)


def draw_steps(
    ax: Axes, steps: pd.DataFrame, styles: Mapping[str, Style], start: float | None = None
) -> None:
    """Profiles from `analysis.profiles`, as ECDFs. A solver that solved nothing lies along zero.

    Each step weighs as much as the share that it adds, so a curve ends below 1 if runs missed.
    """
    log_axis(ax, "x", steps["x"][steps["x"] > 0])
    left, right = ax.set_xlim(left=start)
    ax.set_ylim(-0.03, 1.03)
    name_ticks(ax.yaxis, [0, 0.25, 0.5, 0.75, 1])
    table, rows = steps[["x", "share"]].to_numpy(float), steps.groupby("solver_label").indices
    parts, looks = [], []
    for place, (solver, style) in enumerate(styles.items()):
        x, share = table[rows.get(solver, [])].T
        # Markers are staggered, so that curves which coincide can still be told apart.
        marks = left * (right / left) ** ((np.arange(1, 3) + (place + 0.5) / len(styles)) / 3)
        corners = np.unique([left, *x[x > left], *marks, right])
        heights = np.append(0, share)[x.searchsorted(corners, side="right")]
        parts.append([corners, np.diff(heights, prepend=0), np.full(len(corners), place)])
        looks.append(style | {"markevery": (corners.searchsorted(marks) + 1).tolist()})
    if parts:
        (x, rises, places), first = np.hstack(parts), len(ax.lines)
        colours = {place: look["color"] for place, look in enumerate(looks)}
        hue = {"hue": places.astype(int), "palette": colours, "legend": False}
        sns.ecdfplot(x=x, weights=rises, stat="count", ax=ax, **hue)
        for line, look in zip(ax.lines[first:], reversed(looks), strict=True):  # seaborn's order
            line.set(**look)
    if steps.empty:
        say_empty(ax, "nothing was solved")


def strip_panel(
    name: str,
    estimates: pd.DataFrame,
    seeds: pd.DataFrame,
    styles: Mapping[str, Style],
    notes: Mapping[str, str],
    **labels: Any,
) -> Panel:
    """A row for each solver: its estimate, its interval and, if it is coloured, its seeds.

    The columns of `estimates` are `solver_label`, the estimate and the interval's two ends. Those
    of `seeds` are `solver_label` and a value. A solver with no finite estimate shows its note.
    """
    names = [fitted(solver, 1.45) for solver in estimates["solver_label"]]
    lines = np.array([1 + text.count("\n") for text in names])
    places = dict(zip(estimates["solver_label"], lines.cumsum() - lines / 2, strict=True))
    table = estimates.iloc[:, 1:].to_numpy(float)
    coloured = [solver for solver in places if styles[solver] != GREY]
    seeds = seeds[seeds["solver_label"].isin(coloured) & np.isfinite(seeds.iloc[:, 1])]
    values = seeds.iloc[:, 1].to_numpy(float)

    def draw(ax: Axes) -> None:
        log_axis(ax, "x", np.append(table, values), decades=4, ticks=4)
        if len(seeds):
            rows = seeds["solver_label"].map(places).to_numpy(float)
            dots = {"color": GREY["color"], "marker": "s", "size": 2, "jitter": False, "zorder": 1}
            sns.stripplot(x=values, y=rows, orient="y", native_scale=True, ax=ax, **dots)
        name_ticks(ax.yaxis, list(places.values()), names)
        ax.set_ylim(lines.sum() + 0.2, -0.2)
        for (solver, place), (estimate, *ends) in zip(places.items(), table, strict=True):
            if np.isfinite(estimate):
                low, high = np.clip(ends, *ax.get_xlim())
                style = {"color": "#666666", "marker": "|"}
                if solver in coloured:
                    style = {key: styles[solver][key] for key in style}
                look: Style = {"markersize": 4.5, "markevery": [1], **style}
                ax.plot([low, estimate, high], [place] * 3, **look)
            else:
                beside: Style = {"transform": ax.get_yaxis_transform(), "color": _NOTE_COLOUR}
                ax.text(0.98, place, notes[solver], ha="right", va="center", **beside)

    data = pd.concat([estimates, seeds.set_axis(["solver_label", "one_seed"], axis=1)])
    height = 0.1 + 0.125 * lines.sum()
    return Panel(name, data, draw, grid="x", height=height, alone=height, **labels)


def heat_panel(
    name: str, table: pd.DataFrame, room: float, *, higher: bool = False, **labels: Any
) -> Panel:
    """A map of `table` that is `room` inches wide. The lighter a cell, the better.

    Lower values are better, on a logarithmic scale; or `higher` ones, on a linear scale. The names
    of the table's index and columns go on the axes, and `labels` give the title.
    """
    cell = room / table.shape[1]
    upright = cell < 0.38  # the numbers would not fit side by side
    values = table.to_numpy(float)
    finite = np.isfinite(values)
    sizes = np.abs(values[finite & (values != 0)])
    shades = -values if higher else np.arcsinh(values / (sizes.min() if sizes.size else 1))
    if finite.any():
        shades = (shades - shades[finite].min()) / (np.ptp(shades[finite]) or 1)
    shades[np.isinf(values)] = 2  # beyond the scale, and so grey

    def draw(ax: Axes) -> None:
        sns.heatmap(
            shades,
            vmin=0,
            vmax=1.05,
            cmap=colormaps["YlGnBu"].with_extremes(over="#dddddd"),
            annot=np.vectorize(number)(values),
            fmt="",
            annot_kws={"rotation": 90 if upright else 0},
            linewidths=0.5,
            cbar=False,
            xticklabels=False,
            yticklabels=False,
            ax=ax,
        )
        ax.tick_params("x", labelrotation=90 if upright else 0)
        under = 0.45 if upright else cell
        for axis, texts, width in ((ax.xaxis, table.columns, under), (ax.yaxis, table.index, 0.7)):
            name_ticks(axis, np.arange(len(texts)) + 0.5, [fitted(text, width) for text in texts])

    height = min(5.0, max(0.7, 0.5 * len(table) + 0.3 if upright else 0.22 * len(table)))
    data = table.reset_index().melt(table.index.name, value_name=name).dropna()
    axes = {"x": table.columns.name, "y": table.index.name, "height": height, "alone": height}
    return Panel(name, data, draw, grid="", **axes, **labels)


def say_empty(ax: Axes, text: str) -> None:
    """Say why a panel has nothing in it."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=_NOTE_COLOUR)
