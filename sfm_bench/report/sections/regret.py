"""Regret against rounds, beside the theorems' bounds, and against seconds."""

from functools import partial

import pandas as pd

from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.profiles import regret_profile
from sfm_bench.analysis.regret import final_regrets, summarise_regrets
from sfm_bench.analysis.standings import regret_standings
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import REGRET_STEPS, Matrix, add_matrix
from sfm_bench.report.plots.figures import Panel, add_figure, add_single
from sfm_bench.report.plots.panels import BOUND, curve_data, draw_bands, steps_panel
from sfm_bench.report.sections.captions import first_few, panels_each, seeds_and_failures
from sfm_bench.report.sections.online_answer import add_relative_regrets, cost_columns
from sfm_bench.report.study import Study

_BOUND_NAME = "theorem's bound"


def add_regret(page: Page, study: Study) -> None:
    """A figure for each stream, and the table of final regrets."""
    streams = list(study.problems(online=True))
    if not streams:
        return
    page.section("Regret", folded=True)
    page.paragraph(
        "Static regret is against the best single set for the rounds played, and can be negative. "
        "Dynamic regret is against each round's own minimiser. Both are in expectation over the "
        "rounding threshold. Lines are medians over seeds, and bands or bars span the quartiles. "
        "Thin lines are the closed forms of Theorems 2 (static) and 3 (dynamic) at that number of "
        "rounds, coloured if they are one solver's own. "
        "Each theorem speaks only of the final round of ZO-GD run with its own step (step=theory, "
        "and for Theorem 3 the path length); for other runs the lines are only for scale."
    )
    if study.online_scores["score"].notna().any():  # or else it has opened the page
        add_relative_regrets(page, study)
    final = final_regrets(study.paths)
    standings = regret_standings(study.runs, final, "static_regret")
    order = study.order_of(standings)
    matrix = Matrix(standings, order, "mean static regret", REGRET_STEPS, relative=False)
    caption = "Mean static regret, coloured by its ratio to the least where that is positive."
    add_matrix(page, study, "static regret", matrix, caption, cost_columns(study))
    labels = {"x": "dynamic regret / least on that seed", "y": "share of runs", "height": 1.75}
    panel = steps_panel("", regret_profile(final), study.styles_of(final), 1, **labels)
    said = "Runs within a factor of the least regret, whatever their rounds cost."
    add_single(page, "regret profile", panel, f"{said} Higher and further left is better.")
    most = panels_each(page, len(streams), "static regret", "panel against rounds")
    with page.group("gallery"):
        for stream, runs in first_few(page, streams, "streams"):
            _add_figure(page, study, stream, runs, most)
    table = summarise_regrets(study.runs, study.paths)
    table = table.rename(columns={"queries_per_round": f"{study.unit}_per_round"})
    page.table(
        "regret",
        table if (table["given"] != "").any() else table.drop(columns="given"),
        "Mean regrets at the last round that all finished runs reached, beside the mean bounds. "
        "Realised regrets are those of the sets played.",
    )


def _add_figure(page: Page, study: Study, stream: str, runs: pd.DataFrame, most: int) -> None:
    traces = study.traces(runs)
    if traces[["static_regret", "dynamic_regret"]].isna().all(axis=None):
        page.paragraph(f"No run on {stream} recorded a regret.")
        return
    styles, panels = study.styles_of(runs), []
    for kind, name in (("dynamic", ""), ("static", "static"))[:most]:
        regret = bands(runs, traces, "iterations", f"{kind}_regret", hold=False)
        bound = bands(runs, traces, "iterations", f"{kind}_bound", hold=False)
        draw = partial(draw_bands, curves=regret, styles=styles, bounds=bound, decades=5)
        bounds = bound[["solver_label", "x"]].assign(bound=bound["median"])
        y = f"{kind} regret"
        data = curve_data(regret, y).merge(bounds, how="left")
        legend = styles | ({_BOUND_NAME: BOUND} if len(bound) else {})
        panels.append(Panel(name, data, draw, "rounds", y, stream, legend))
    caption = f"Regret on {stream}, {seeds_and_failures(runs)}"
    if "seconds" in study.costs:
        timed, y = bands(runs, traces, "seconds", "dynamic_regret", hold=False), "dynamic regret"
        draw = partial(draw_bands, curves=timed, styles=styles, decades=5)
        panels.append(Panel("seconds", curve_data(timed, y), draw, "seconds", y, stream, styles))
        caption += " Seconds are the solver's own, with its queries."
    add_figure(page, f"regret {study.stems[stream]}", panels, caption, max(2, len(panels)))
