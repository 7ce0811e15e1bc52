"""The Lovász extension along the runs, by iteration and by time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from sfm_bench.analysis.curves import bands
from sfm_bench.paper.evidence import Arm
from sfm_bench.report.plots.panels import draw_bands
from sfm_bench.report.plots.style import add_legend, panels, solver_styles


def convergence(groups: Mapping[str, Mapping[str, Arm]], x: str) -> Figure:
    """A panel for each group of labelled arms: the extension gap against a column of the trace."""
    styles = solver_styles(label for arms in groups.values() for label in arms)
    figure, axes = panels(len(groups), columns=len(groups), height=3.3)
    for ax, (title, arms) in zip(axes, groups.items(), strict=True):
        runs = pd.concat([arm.runs.assign(solver_label=label) for label, arm in arms.items()])
        traces = pd.concat([arm.traces for arm in arms.values()])
        curves = bands(runs, traces, x, "extension_gap")
        all_started = traces.groupby("run_id")[x].min().max()
        draw_bands(ax, curves[curves["x"] >= all_started], styles, log_y=False)
        online = runs["online"].any()
        if x == "iterations" and not online:
            ax.set(xscale="linear", xlim=(0, 1.03 * runs["iterations"].max()))
        label = "rounds" if online and x == "iterations" else x
        ax.set(title=title, xlabel=label, ylabel="extension gap")
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    add_legend(figure, styles, list(styles))
    return figure
