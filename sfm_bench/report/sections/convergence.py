"""Gaps against costs, and how the offline runs ended."""

from functools import partial

import pandas as pd

from sfm_bench.analysis.costs import COSTS
from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.ranking import ranked_gap, summarise
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.panels import curve_data, draw_bands
from sfm_bench.report.sections.captions import first_few, panels_each, seeds_and_failures
from sfm_bench.report.study import Study, in_reading_order
from sfm_bench.wording import counted

_MEDIANS = ["optimum", "value", "gap", "extension_gap", "accuracy", *COSTS]


def add_convergence(page: Page, study: Study) -> None:
    """A figure for each offline problem, and the summary table."""
    problems = list(study.problems(online=False))
    if not problems:
        return
    page.section("Convergence", folded=True)
    page.paragraph(
        "The gap is the value of the solver's answer less the certified minimum, in the function's "
        "units. The extension gap is the same for the Lovász extension at its current point. Lines "
        "are medians over seeds, and bands span the quartiles. A finished run keeps its "
        "last value, and a marker shows where a solver's longest run ended. An axis that holds 0 "
        "is linear next to it."
    )
    most = 1 if study.cost == "seconds" else panels_each(page, len(problems), "the other costs")
    with page.group("gallery"):
        for problem, runs in first_few(page, problems, "problems"):
            _add_figure(page, study, problem, runs, most)
    table = in_reading_order(summarise(study.runs[~study.runs["online"]]))
    counts = ["runs", *(name for name in ("failed", "uncertified") if table[name].any())]
    medians = table[_MEDIANS].dropna(axis=1, how="all")
    page.table(
        "summary",
        table[["problem_label", "solver_label", "n", *counts]].join(medians),
        "How the runs ended. Each column is its own median over seeds, so they need not add up.",
    )


def _add_figure(page: Page, study: Study, problem: str, runs: pd.DataFrame, most: int) -> None:
    uncertified = (runs["status"] == "ok") & ~runs["certified"]
    caption, y = f"Convergence on {problem}, {seeds_and_failures(runs)}", ranked_gap(runs)
    if uncertified.any() and not runs["certified"].any():
        y = "value"
        caption += " No optimum was certified, so values are drawn in place of gaps."
    elif uncertified.any():
        runs = runs[~uncertified]
        caption += f" Not drawn: {counted(uncertified.sum(), 'run')} with no certified optimum."
    traces, exact = study.traces(runs), runs[runs["extension"] == "exact"]
    if traces[y].isna().all():
        page.paragraph(f"No run on {problem} recorded a value.")
        return
    # The explorer has every pair of axes.
    layout = [("queries", exact) if len(exact) else ("iterations", runs)]
    layout += [(study.costs[-1], runs)] if study.costs[-1] != layout[0][0] else []
    if study.cost == "seconds":
        layout = [("seconds", runs)]
    leader = study.leaders.get(problem)
    words, panels = y.replace("_", " "), []
    for place, (x, shown) in enumerate(layout[:most]):
        curves, styles = bands(shown, traces, x, y), study.styles_of(shown, leader)
        if (
            x == "queries"
        ):  # little happens early in the first chain, which would fill half the axis
            shortest = curves.groupby("solver_label")["x"].max().min()
            curves = curves[curves["x"] >= min(shown["n"].max(), shortest) / 2]
        draw = partial(
            draw_bands, curves=curves, styles=styles, log_y=y != "value", decades=8, steps=True
        )
        name, data = x if place else "", curve_data(curves, words)
        panels.append(Panel(name, data, draw, study.cost_name(x), words, problem, styles))
    add_figure(page, f"convergence {study.stems[problem]}", panels, caption)
