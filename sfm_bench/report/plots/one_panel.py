"""Results drawn on a single pair of axes, which may be the user's own."""

import pandas as pd
from matplotlib.axes import Axes

from sfm_bench import checks
from sfm_bench.analysis.costs import COSTS
from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.profiles import comparable_blocks, data_profile
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.errors import InputError
from sfm_bench.report.plots.figures import add_legend, legend_entries
from sfm_bench.report.plots.panels import draw_bands, draw_steps, say_empty
from sfm_bench.report.plots.style import Style, plot_text
from sfm_bench.report.study import Study
from sfm_bench.store.schema import TRACE_COLUMNS


def draw_panel(
    study: Study, ax: Axes | None, problem: str | None, x: str | None, y: str | None
) -> Axes:
    """One problem's curves or, given several and no choice among them, the targets met on all."""
    runs, names = study.runs, list(study.runs["problem"].unique())
    x = x and checks.choice("x", x, COSTS)
    y = y and checks.choice("y", y, TRACE_COLUMNS.keys() - set(COSTS))
    blocks = comparable_blocks(study.tried) if len(names) > 1 and problem is None else []
    pooled = not y and blocks and blocks[0]["problem_label"].nunique() > 1
    if len(names) > 1 and problem is None and y:
        raise InputError(f"{y} is drawn for one problem: add problem=, one of {', '.join(names)}")
    renamed = {old: new for new, old in study.stems.items() if new in names}
    problem = problem and renamed.get(problem, problem)
    chosen = names[0] if problem is None else checks.choice("problem", problem, names)
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 4.0), layout="constrained")
    if pooled:
        styles = _draw_shares(ax, study, blocks[0], x)
    else:
        styles = _draw_curves(ax, study, runs[runs["problem"] == chosen], x, y)
        ax.set_title(plot_text(chosen))
    entries = legend_entries(styles.items())
    add_legend(ax, [plot_text(name, 40) for name in entries], entries.values(), handlelength=3.6)
    return ax


def _draw_shares(ax: Axes, study: Study, block: pd.DataFrame, x: str | None) -> dict[str, Style]:
    x, styles = x or ("queries" if block["exact"].all() else "iterations"), study.styles_of(block)
    draw_steps(ax, data_profile(block, x), styles)
    ax.set(xlabel=study.cost_name(x, over_n=True), ylabel="share of (run, target) pairs met")
    ax.set_title(plot_text(", ".join(block["problem_label"].unique())))
    return styles


def _draw_curves(
    ax: Axes, study: Study, runs: pd.DataFrame, x: str | None, y: str | None
) -> dict[str, Style]:
    online, traces, styles = runs["online"].any(), study.traces(runs), study.styles_of(runs)
    x = x or ("iterations" if online or (runs["extension"] != "exact").any() else "queries")
    y = y or (
        "dynamic_regret" if online else ranked_gap(runs) if runs["certified"].all() else "value"
    )
    if traces[y].notna().any():
        signed = y in ("value", "extension_value", "lower_bound")
        curves = bands(runs, traces, x, y, hold=not online)
        draw_bands(ax, curves, styles, log_y=not signed, decades=8, steps=not online)
    else:
        say_empty(ax, f"no run recorded a {y.replace('_', ' ')}")
    across = "rounds" if online and x == "iterations" else study.cost_name(x)
    ax.set(xlabel=across, ylabel=y.replace("_", " "))
    return styles
