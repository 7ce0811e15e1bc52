"""Measurements beside what the theorems promise."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.analysis.statistics import mean_interval
from sfm_bench.paper.evidence import Arm
from sfm_bench.report.plots.panels import BOUND, draw_points
from sfm_bench.report.plots.style import add_legend, panels, solver_styles

_BOUND = "the bound"
_AXES = {
    "iterations": "rounds N",
    "path_length": "path length P",
    "mu": "μ",
    "static_regret": "static regret",
    "dynamic_regret": "dynamic regret",
    "gradient_moment": "mean ‖g‖²",
}


def beside_bounds(views: Mapping[str, tuple[Sequence[Arm], str, str]]) -> Figure:
    """A panel for each title's arms and their columns x and y."""
    styles = solver_styles(arm.method for arms, *_ in views.values() for arm in arms)
    styles[_BOUND] = BOUND
    figure, axes = panels(len(views), len(views), height=3.3)
    for ax, (title, (arms, x, y)) in zip(axes, views.items(), strict=True):
        points = pd.DataFrame(
            [(arm.method, arm.runs[x].mean(), *mean_interval(arm.runs[y])) for arm in arms],
            columns=["solver_label", "x", "y", "y_low", "y_high"],
        )
        limits = points[["x"]].assign(y=[arm.bound(y).mean() for arm in arms])
        limits = limits.groupby("x", as_index=False).min().assign(solver_label=_BOUND)
        draw_points(ax, pd.concat([points, limits]), styles)
        ax.set(title=title, xlabel=_AXES[x], ylabel=_AXES[y])
    add_legend(figure, styles, list(styles))
    return figure
