"""The history page: each metric that asv tracks, by commit. It needs no server and no network."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.analysis.variants import natural_key
from sfm_bench.report.history.results import STEP, TIME_STEP, find_steps
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.axes import log_axis, name_ticks
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.panels import draw_lines
from sfm_bench.report.plots.solver_styles import line_styles
from sfm_bench.report.plots.style import INK, Style
from sfm_bench.wording import counted

_DIGITS = 7  # of a commit's hash
_MAX_TICKS = 8
_MAX_LABELS = 6


def write_history(history: pd.DataFrame, out: Path, *, page_only: bool = False) -> Path:
    """Write `out`/index.html from `load_history`'s table, and return its path."""
    history = history.assign(commit=history["commit"].str[:_DIGITS])
    steps, environments = find_steps(history), history["environment"].unique()
    commits = counted(history["commit"].nunique(), "commit")
    page = Page(
        out, "Benchmark history", f"{commits} on {'; '.join(environments)}", page_only=page_only
    )
    page.section("Steps")
    page.paragraph(
        f"Lower is better everywhere. A step is a change by a factor of more than {STEP} since the "
        f"last measured commit ({TIME_STEP} in seconds or against a peer), and by more than "
        "luck or load would explain. A relative time is a multiple of the time that one fixed "
        "commit takes for the same work. An encoded regret v stands for the regret v − 1/v."
    )
    page.paragraph(
        "Queries, gaps and regrets do not depend on the machine's load. Plain seconds do, and can "
        "double on a busy machine with no change in the code. A ratio to a peer is measured in "
        "turns with it, but load slows unlike work unequally, and can move it by a third. A "
        "relative time, in turns with the same work, is the steadiest."
    )
    where = ["commit", "benchmark", "case", *(["environment"] if len(environments) > 1 else [])]
    if steps.empty:
        page.paragraph("There are no steps.")
    else:
        page.table("commits", _by_commit(steps), "The commits with steps, newest first.")
        table = _listed(steps)[[*where, "since", "before", "value", "unit", "factor"]]
        page.table("steps", table.rename(columns={"value": "after"}), "Every step.", folded=True)
    measured_commits = history[["commit", "subject"]].drop_duplicates()[::-1]
    page.table("measured", measured_commits, "The measured commits, newest first.", folded=True)
    if len(failed := history[history["value"].isna()]):
        page.table("failures", _listed(failed)[where], "Cases that failed.")
    measured, shown = history[history["value"].notna()], None
    for (name, environment), rows in measured.groupby(["benchmark", "environment"]):
        suite, _, metric = name.rpartition(".")
        if suite != shown:
            page.section((shown := suite) or "Benchmarks")
        title = metric.removeprefix("track_").replace("_", " ")
        page.subsection(f"{title} on {environment}" if len(environments) > 1 else title)
        _add_figure(page, name, rows, steps[steps.index.isin(rows.index)])
    return page.write()


def _listed(rows: pd.DataFrame) -> pd.DataFrame:
    cases = [", ".join(filter(None, words)) for words in rows[["line", "panel"]].values]
    return rows.assign(case=cases).sort_values("position", ascending=False, kind="stable")


def _by_commit(steps: pd.DataFrame) -> pd.DataFrame:
    counts = _listed(steps.assign(worse=steps["factor"] > 1, better=steps["factor"] < 1))
    grouped = counts.groupby(["commit", "subject"], sort=False)
    return grouped[["worse", "better"]].sum().reset_index()


def _add_figure(page: Page, name: str, rows: pd.DataFrame, steps: pd.DataFrame) -> None:
    commits = list(rows["commit"].unique())
    place = {commit: x for x, commit in enumerate(commits)}
    rows, steps = (frame.assign(x=frame["commit"].map(place)) for frame in (rows, steps))
    styles = line_styles(sorted(rows["line"].unique(), key=natural_key))
    panels, unit = [], rows["unit"].iloc[0]
    for title in sorted(rows["panel"].unique(), key=natural_key):
        own, marked = (frame[frame["panel"] == title] for frame in (rows, steps))
        draw = partial(_draw, rows=own, steps=marked, styles=styles, commits=commits)
        data = own[["line", "commit", "value"]]
        panels.append(Panel(title, data, draw, y=unit, title=title, legend=styles))
    add_figure(page, name, panels, f"{name} by commit, oldest first. Rings mark steps.")


def _draw(
    ax: Axes,
    rows: pd.DataFrame,
    steps: pd.DataFrame,
    styles: Mapping[str, Style],
    commits: list[str],
) -> None:
    log_axis(ax, "y", rows["value"])
    ax.set_xlim(-0.5, len(commits) - 0.5)
    ticks = range(len(commits) - 1, -1, -math.ceil(len(commits) / _MAX_TICKS))
    name_ticks(ax.xaxis, ticks, [commits[x] for x in ticks])
    points = rows.assign(solver_label=rows["line"], y=rows["value"])
    draw_lines(ax, points.sort_values("x", kind="stable"), styles)
    _mark(ax, steps)


def _mark(ax: Axes, steps: pd.DataFrame) -> None:
    """A ring on each step, and the hash of the commits with the largest ones."""
    ax.scatter(steps["x"], steps["value"], s=60, facecolors="none", edgecolors=INK, zorder=3)
    sizes = np.log(steps["factor"]).abs().groupby([steps["x"], steps["commit"]]).max()
    for x, commit in sizes.nlargest(_MAX_LABELS).index:
        ax.axvline(x, color=INK, linewidth=0.6, linestyle=":", zorder=1)
        ax.annotate(
            commit,
            (x, 0.98),
            xycoords=ax.get_xaxis_transform(),
            xytext=(-4, 0),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            fontsize=7.5,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
