"""One benchmark's values by commit, with their intervals."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sfm_bench.analysis.variants import natural_key
from sfm_bench.report.history.answer import DIGITS
from sfm_bench.report.history.changes import BETTER, OTHER_INSTANCE, WORSE, Row
from sfm_bench.report.page.document import Page, add_spot
from sfm_bench.report.page.tables import interval
from sfm_bench.report.plots.axes import log_axis, name_ticks
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.solver_styles import line_styles
from sfm_bench.report.plots.style import INK, Style

_MAX_TICKS = 20
_RINGS = {WORSE: ("o", "#c4281c"), BETTER: ("o", "#12794d"), OTHER_INSTANCE: ("s", INK)}
_CAPTION = (
    "Bars are intervals of noise, and a line joins each commit to its nearest measured ancestor. "
    "A red ring is a rise that asv flags, a green one a fall, and a square a new instance. Point "
    "at a commit, or tap it, for its name and its values."
)


def add_plots(page: Page, name: str, rows: pd.DataFrame) -> None:
    """`rows` are labelled ones of `compare_commits`."""
    place = {commit: x for x, commit in enumerate(rows["commit"].unique())}
    rows = rows.assign(x=rows["commit"].map(place), x_before=rows["since"].map(place))
    styles = line_styles(sorted(rows["line"].unique(), key=natural_key))
    days = " to ".join(dict.fromkeys([rows["day"].min(), rows["day"].max()]))
    panels = []
    for title in sorted(rows["panel"].unique(), key=natural_key):
        own = rows[rows["panel"] == title]
        data = own[["line", "commit", "day", "value", "low", "high"]]
        draw = partial(_draw, rows=own, styles=styles, commits=list(place))
        legend = styles if any(styles) else {}
        unit = rows["unit"].iloc[0]
        panels.append(Panel(title, data, draw, f"commits, {days}", unit, title, legend, "y", 1.9))
    add_figure(page, name, panels, _CAPTION)


def _draw(ax: Axes, rows: pd.DataFrame, styles: Mapping[str, Style], commits: list[str]) -> None:
    for place, (line, style) in enumerate(styles.items()):
        own = rows[(rows["line"] == line) & rows["value"].notna()]
        shift = 0.5 * (place + 0.5) / len(styles) - 0.25  # so that bars do not hide each other
        own = own.assign(x=own["x"] + shift, x_before=own["x_before"] + shift)
        look: Style = {"color": style["color"]}
        joins = own[["x_before", "before", "x", "value"]].dropna().to_numpy(float).reshape(-1, 2, 2)
        ax.add_collection(LineCollection(list(joins), linestyle=style["linestyle"], lw=0.9, **look))
        ax.vlines(own["x"], own["low"], own["high"], linewidth=1.6, alpha=0.4, **look)
        sns.scatterplot(own, x="x", y="value", marker=style["marker"], s=13, lw=0, ax=ax, **look)
        for verdict, (marker, colour) in _RINGS.items():
            x, y = own.loc[own["verdict"] == verdict, ["x", "value"]].to_numpy(float).T
            ax.scatter(x, y, s=60, c="none", marker=marker, edgecolors=colour, zorder=3)
    if (ends := rows[["low", "value", "high"]]).min().min() > 0:
        log_axis(ax, "y", ends)
    ax.set_xlim(-0.5, len(commits) - 0.5)
    ticks = range(len(commits) - 1, -1, -math.ceil(len(commits) / _MAX_TICKS))
    name_ticks(ax.xaxis, ticks, [commits[x][:DIGITS] for x in ticks])
    ax.tick_params("x", labelrotation=90)
    for x, at in rows.groupby("x"):
        add_spot(ax, float(str(x)), "\n".join(_described(list(at.itertuples()))))


def _described(rows: list[Row]) -> Iterator[str]:
    yield f"{rows[0].commit[:DIGITS]}, {rows[0].day} {rows[0].subject}"
    for row in rows:
        low = math.nan if row.low == row.high else row.low
        said = filter(None, [row.line, interval(row.value, low, row.high), row.verdict])
        yield "  ".join(said)
