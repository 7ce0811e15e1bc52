"""Measurements beside what the theorems promise."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.analysis.statistics import mean_interval
from sfm_bench.paper.evidence import Arm
from sfm_bench.report.plots import BOUND, draw_points
from sfm_bench.report.style import add_legend, panels, solver_styles

_BOUND = "the bound"


def beside_bounds(
    views: Mapping[str, tuple[Sequence[Arm], str, str, str]], names: Mapping[str, str]
) -> Figure:
    """A panel for each title's arms and their columns x, y and y's bound. `names` label axes."""
    styles = solver_styles(arm.method for arms, *_ in views.values() for arm in arms)
    styles[_BOUND] = BOUND
    figure, axes = panels(len(views), len(views), height=3.3)
    for ax, (title, (arms, x, y, bound)) in zip(axes, views.items(), strict=True):
        points = pd.DataFrame(
            [(arm.method, arm.runs[x].mean(), *mean_interval(arm.runs[y])) for arm in arms],
            columns=["solver_label", "x", "y", "y_low", "y_high"],
        )
        limits = points[["x"]].assign(y=[arm.runs[bound].mean() for arm in arms])
        limits = limits.groupby("x", as_index=False).min().assign(solver_label=_BOUND)
        draw_points(ax, pd.concat([points, limits]), styles)
        ax.set(title=title, xlabel=names[x], ylabel=names[y])
    add_legend(figure, styles, list(styles))
    return figure
