"""The counterparts of the paper's figures, and figures that set measurements beside its bounds."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.statistics import mean_interval
from sfm_bench.arrays import Floats
from sfm_bench.paper.evidence import Arm
from sfm_bench.paper.replay import Picture
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import Panel, add_animation, add_figure
from sfm_bench.report.plots.panels import BOUND, curve_data, draw_bands, points_panel
from sfm_bench.report.plots.solver_styles import line_styles
from sfm_bench.report.plots.style import Style
from sfm_bench.report.sections.pictures import scatter_panel

Films = Mapping[str, Mapping[int, Picture]]  # by method and round

_MARGIN = 0.2  # around the moons
_FRAME_MILLISECONDS = 150
_BOUND = "the bound"
_AXES = {
    "iterations": "rounds N",
    "path_length": "path length P",
    "mu": "μ",
    "static_regret": "static regret",
    "dynamic_regret": "dynamic regret",
    "gradient_moment": "mean ‖g‖²",
}


def add_convergence(
    page: Page, name: str, groups: Mapping[str, Mapping[str, Arm]], x: str, caption: str
) -> None:
    """A panel for each group of labelled arms: the extension gap against a column of the trace."""
    styles, panels = line_styles(label for arms in groups.values() for label in arms), []
    for title, arms in groups.items():
        runs = pd.concat([arm.runs.assign(solver_label=label) for label, arm in arms.items()])
        traces = pd.concat([arm.traces for arm in arms.values()])
        curves = bands(runs, traces, x, "extension_gap")
        curves = curves[curves["x"] >= traces.groupby("run_id")[x].min().max()]  # all have begun
        across = "rounds" if x == "iterations" and runs["online"].any() else x
        linear_to = runs["iterations"].max() if across == "iterations" else None
        draw = partial(_draw_gaps, curves=curves, styles=styles, linear_to=linear_to)
        data = curve_data(curves, "extension gap")
        panels.append(Panel(title, data, draw, across, "extension gap", title, styles))
    add_figure(page, name, panels, caption)


def _draw_gaps(
    ax: Axes, curves: pd.DataFrame, styles: Mapping[str, Style], linear_to: float | None
) -> None:
    draw_bands(ax, curves, styles, log_y=False)
    if linear_to:
        ax.set(xscale="linear", xlim=(0, 1.03 * linear_to))
    ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])


def add_bounds(
    page: Page, name: str, views: Mapping[str, tuple[Sequence[Arm], str, str]], caption: str
) -> None:
    """A panel for each title's arms and their columns x and y, beside the bound on y."""
    styles = line_styles(arm.method for arms, *_ in views.values() for arm in arms)
    styles[_BOUND], panels = BOUND, []
    for title, (arms, x, y) in views.items():
        points = pd.DataFrame(
            [(arm.method, arm.runs[x].mean(), *mean_interval(arm.runs[y])) for arm in arms],
            columns=["solver_label", "x", "y", "y_low", "y_high"],
        )
        limits = points[["x"]].assign(y=[arm.bound(y).mean() for arm in arms])
        limits = limits.groupby("x", as_index=False).min().assign(solver_label=_BOUND)
        labels = {"title": title, "x": _AXES[x], "y": _AXES[y]}
        panels.append(points_panel(title, pd.concat([points, limits]), styles, **labels))
    add_figure(page, name, panels, caption, columns=max(2, len(panels)))


def add_gallery(
    page: Page, name: str, rows: Mapping[str, Mapping[str, Picture]], caption: str
) -> None:
    """Named rows, equally long, of titled pictures of the moons."""
    corners = _corners([picture for row in rows.values() for picture in row.values()])
    columns = max(map(len, rows.values()))
    height = min(1.3, 4.5 / columns)
    panels = [
        scatter_panel(title, picture, corners, title=title, y="" if place else label, height=height)
        for label, row in rows.items()
        for place, (title, picture) in enumerate(row.items())
    ]
    add_figure(page, name, panels, caption, columns, most=len(panels))


def add_stills(page: Page, name: str, films: Films, count: int, caption: str) -> None:
    """A row for each method, at `count` evenly spaced rounds."""
    rounds = list(next(iter(films.values())))
    shown = [rounds[i] for i in np.linspace(0, len(rounds) - 1, count).round().astype(int)]
    rows = {method: {f"round {k}": film[k] for k in shown} for method, film in films.items()}
    add_gallery(page, name, rows, caption)


def add_film(page: Page, name: str, films: Films, caption: str) -> None:
    """An animation with a panel for each method."""
    corners = _corners([picture for film in films.values() for picture in film.values()])
    frames = (
        [
            scatter_panel(method, film[k], corners, title=method, x=f"round {k}", height=1.3)
            for method, film in films.items()
        ]
        for k in next(iter(films.values()))
    )
    add_animation(page, name, frames, caption, _FRAME_MILLISECONDS)


def _corners(pictures: Sequence[Picture]) -> Floats:
    """Limits that hold every point, so that all panels of a figure can share them."""
    xy = np.concatenate([picture["xy"] for picture in pictures])
    return np.array([xy.min(axis=0) - _MARGIN, xy.max(axis=0) + _MARGIN])
