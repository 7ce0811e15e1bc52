"""Heat maps of two swept parameters: of the score over all problems, and on each problem."""

from dataclasses import replace

import pandas as pd

from sfm_bench.analysis.costs import expected_costs, headline_target
from sfm_bench.analysis.online_score import online_scores
from sfm_bench.analysis.ranking import summarise
from sfm_bench.analysis.regret import summarise_regrets
from sfm_bench.analysis.score import score_table
from sfm_bench.analysis.sweeps import SweptPair, find_grids
from sfm_bench.analysis.variants import VARIANT, label_variants, mark_given, natural_key
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import add_figure
from sfm_bench.report.plots.panels import heat_panel
from sfm_bench.report.plots.style import WIDTHS
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.wording import counted

_SCORE = "score"  # the one measure of which more is better


def add_sweeps(page: Page, study: Study) -> None:
    """Heat maps and a table for each grid of two settings."""
    grids = find_grids(study.runs, study.stored)
    if not grids:
        return
    page.section("Parameter sweeps", folded=True)
    page.paragraph(
        "Each map crosses two settings with all others equal. Lighter is better, on a scale of the "
        "map's own, which is linear for a score and otherwise logarithmic. A grey cell is "
        "infinite, and an empty one has no value or was not run."
    )
    names = {}
    for grid in first_few(page, grids, "grids", limit=12):
        if grid.keys not in names:
            names[grid.keys] = mark_given(label_variants(study.runs, grid.keys)).set_index("run_id")
        runs = study.runs.merge(grid.cells[VARIANT])
        first = names[grid.keys].loc[runs["run_id"].iloc[0]]
        problem, solver = first["problem_parts"], first["solver_parts"]
        name = f"{' '.join(grid.keys)} {solver.stem}"
        if grid.pooled:
            title = f"{solver} on {counted(runs['problem_label'].nunique(), 'problem')}"
            if (overall := _overall(study, runs))[_SCORE].notna().any():
                _add_grid(page, grid, f"sweep score {name}", title, overall)
        else:
            name = f"sweep {name} on {problem.stem}"
            _add_grid(page, grid, name, f"{solver} on {problem}", _measures(study, runs))


def _overall(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Each solver's result over all the problems of these runs, under the figure's names."""
    if runs["online"].any():
        return online_scores(runs)[["solver_label", _SCORE]]
    table = score_table(runs, study.tried.merge(runs[["run_id"]]), study.traces(runs))
    # Where some cells met no target, only the gap that they left tells them apart.
    missed = (table["targets_met"] == 0).any() and table["gap_left"].notna().any()
    table = table[["solver_label", _SCORE, *(["gap_left"] if missed else [])]]
    return table.rename(columns={"gap_left": "share of the starting gap left"})


def _measures(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Two measures for each variant, under the names that the figure gives them."""
    if runs["online"].any():
        names = {"dynamic_regret": "mean dynamic regret", "static_regret": "mean static regret"}
        table = summarise_regrets(runs, study.paths)
    else:
        tried = study.tried[study.tried["run_id"].isin(runs["run_id"])]
        target = headline_target(tried)
        cost = "queries" if tried["exact"].all() else "iterations"
        costs = expected_costs(tried[tried["target"] == target], [cost])
        names = {
            cost: f"expected {study.cost_name(cost)} to target {target:g}",
            "gap": "median final gap",
        }
        table = summarise(runs)[[*VARIANT, "gap"]].merge(costs, on=VARIANT, how="left")
    return table[[*VARIANT, *names]].rename(columns=names)


def _add_grid(page: Page, grid: SweptPair, name: str, title: str, measures: pd.DataFrame) -> None:
    cells = grid.cells.drop_duplicates(["row", "column"]).merge(measures, how="left")
    cells = cells.drop(columns=VARIANT).rename(
        columns={"row": grid.keys[0], "column": grid.keys[1]}
    )
    rows, columns = (sorted(set(cells[key]), key=natural_key) for key in grid.keys)
    across, panels = 2 if len(columns) <= 5 else 1, []
    room = (WIDTHS["column"] if page.width == "column" else WIDTHS["page"] / across) - 1.2
    for place, measure in enumerate(cells.columns[2:]):
        table = cells.pivot(index=grid.keys[0], columns=grid.keys[1], values=measure)
        higher, heading = measure == _SCORE, f"{title}: {measure}"
        panel = heat_panel(measure, table.loc[rows, columns], room, higher=higher, title=heading)
        panels.append(panel if place else replace(panel, name=""))
    add_figure(page, name, panels, f"{' and '.join(grid.keys)} for {title}.", columns=across)
    page.table(name, cells, "The numbers in these maps.", folded=True)
