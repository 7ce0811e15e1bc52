"""Heat maps of two swept parameters."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from sfm_bench.analysis.costs import expected_costs, headline_target
from sfm_bench.analysis.ranking import summarise
from sfm_bench.analysis.regret import summarise_regrets
from sfm_bench.analysis.sweeps import Grid, find_grids
from sfm_bench.analysis.variants import VARIANT, label_variants, mark_given, natural_key
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number
from sfm_bench.report.plots.figures import Panel, add_figure, fitted
from sfm_bench.report.plots.style import INK, WIDTHS
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study


def add_sweeps(page: Page, study: Study) -> None:
    """A pair of heat maps and a table for each grid of two settings."""
    grids = find_grids(study.runs)
    if not grids:
        return
    page.section("Parameter sweeps", folded=True)
    page.paragraph(
        "Each map crosses two settings with all others equal. Lighter is lower and better, on a "
        "logarithmic scale of its own. Grey cells are infinite or were not run."
    )
    names = {}
    for grid in first_few(page, grids, "grids", limit=12):
        if grid.keys not in names:
            names[grid.keys] = mark_given(label_variants(study.runs, grid.keys)).set_index("run_id")
        runs = study.runs.merge(grid.cells[VARIANT])
        problem, solver = names[grid.keys].loc[runs["run_id"].iloc[0], VARIANT]
        name = f"sweep {' '.join(grid.keys)} {study.stem(solver)} on {study.stem(problem)}"
        _add_grid(page, grid, name, f"{solver} on {problem}", _scores(study, runs))


def _scores(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Two scores for each variant, under the names that the figure gives them."""
    if runs["online"].any():
        names = {"dynamic_regret": "mean dynamic regret", "static_regret": "mean static regret"}
        table = summarise_regrets(runs, study.paths)
    else:
        tried = study.tried[study.tried["run_id"].isin(runs["run_id"])]
        target = headline_target(tried)
        cost = "queries" if tried["exact"].all() else "iterations"
        costs = expected_costs(tried[tried["target"] == target], [cost])
        names = {cost: f"expected {cost} to target {target:g}", "gap": "median final gap"}
        table = summarise(runs)[[*VARIANT, "gap"]].merge(costs, on=VARIANT, how="left")
    return table[[*VARIANT, *names]].rename(columns=names)


def _add_grid(page: Page, grid: Grid, name: str, title: str, scores: pd.DataFrame) -> None:
    cells = grid.cells.merge(scores).drop(columns=VARIANT)
    rows, columns = (sorted(set(cells[side]), key=natural_key) for side in ("row", "column"))
    across, panels = 2 if len(columns) <= 5 else 1, []
    room = (WIDTHS["column"] if page.width == "column" else WIDTHS["page"] / across) - 1.2
    upright = room / len(columns) < 0.38  # the numbers would not fit side by side
    height = min(5.0, max(0.7, len(rows) * (0.5 if upright else 0.22)))
    for place, score in enumerate(cells.columns[2:]):
        table = cells.pivot(index="row", columns="column", values=score).loc[rows, columns]
        draw = partial(_draw, table=table, cell=room / len(columns), upright=upright)
        data = cells[["row", "column", score]].rename(columns={"row": "y", "column": "x"})
        labels = grid.keys[1], grid.keys[0], f"{title}: {score}"
        panels.append(
            Panel(score if place else "", data, draw, *labels, grid="", height=height, alone=height)
        )
    add_figure(page, name, panels, f"{' and '.join(grid.keys)} for {title}.", columns=across)
    table = cells.rename(columns=dict(zip(("row", "column"), grid.keys, strict=True)))
    page.table(name, table, "The numbers in these maps.", folded=True)


def _draw(ax: Axes, table: pd.DataFrame, cell: float, upright: bool) -> None:
    values = table.to_numpy(float)
    finite = np.isfinite(values)
    sizes = np.abs(values[finite & (values != 0)])
    shades = np.arcsinh(np.where(finite, values, np.nan) / (sizes.min() if sizes.size else 1))
    if finite.any():
        shades = (shades - np.nanmin(shades)) / (np.ptp(shades[finite]) or 1)
    colours = colormaps["YlGnBu"].with_extremes(bad="#dddddd")
    ax.pcolormesh(shades, vmin=0, vmax=1.05, cmap=colours, edgecolors="white", linewidth=0.5)
    ax.set_xticks(np.arange(table.shape[1]) + 0.5, [fitted(text, cell) for text in table.columns])
    ax.set_yticks(np.arange(table.shape[0]) + 0.5, [fitted(text, 0.7) for text in table.index])
    ax.invert_yaxis()
    for (i, j), value in np.ndenumerate(values):
        color = "white" if shades[i, j] > 0.55 else INK
        ax.text(
            j + 0.5,
            i + 0.5,
            number(value),
            ha="center",
            va="center",
            color=color,
            rotation=90 * upright,
        )
