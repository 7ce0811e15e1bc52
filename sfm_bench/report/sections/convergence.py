"""Gaps against queries, iterations and seconds, and how the offline runs ended."""

import pandas as pd

from sfm_bench.analysis.costs import COSTS
from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.ranking import summarise
from sfm_bench.report.page import Page
from sfm_bench.report.plots import draw_bands, say_empty
from sfm_bench.report.study import Study, in_reading_order
from sfm_bench.report.style import add_legend, panels, plot_text
from sfm_bench.report.wording import counted, first_few, seeds_and_failures

_MEDIANS = ["optimum", "value", "gap", "extension_gap", "accuracy", *COSTS]


def add_convergence(page: Page, study: Study) -> None:
    """A figure for each offline problem, and the summary table."""
    problems = list(study.problems(online=False))
    if not problems:
        return
    page.section("Convergence")
    page.paragraph(
        "The gap is the value of the solver's answer less the certified minimum, in the function's "
        "units. The extension gap is the same for the Lovász extension at its current point. Lines "
        "are medians over seeds and bands span the quartiles. A finished run keeps its last value, "
        "and a marker shows where a solver's longest run ended. An axis that holds 0 is linear "
        "next to it."
    )
    for problem, runs in first_few(page, problems, "problems"):
        _add_figure(page, study, problem, runs)
    table = in_reading_order(summarise(study.runs[~study.runs["online"]]))
    counts = ["runs", *(name for name in ("failed", "uncertified") if table[name].any())]
    medians = table[_MEDIANS].dropna(axis=1, how="all")
    page.table(
        "summary",
        table[["problem_label", "solver_label", "n", *counts]].join(medians),
        "How the runs ended. Each column is its own median over seeds, so they need not add up.",
    )


def _add_figure(page: Page, study: Study, problem: str, runs: pd.DataFrame) -> None:
    uncertified = (runs["status"] == "ok") & ~runs["certified"]
    caption = f"Convergence on {problem}, {seeds_and_failures(runs)}"
    measures = ["gap", "extension_gap"]
    if uncertified.any() and not runs["certified"].any():
        measures = ["value"]
        caption += " No optimum was certified, so values are drawn in place of gaps."
    elif uncertified.any():
        runs = runs[~uncertified]
        caption += f" Not drawn: {counted(uncertified.sum(), 'run')} with no certified optimum."
    traces = study.traces(runs)
    measures = [measure for measure in measures if traces[measure].notna().any()]
    if not measures:
        page.paragraph(f"No run on {problem} recorded a value.")
        return
    exact = runs[runs["extension"] == "exact"]
    # The extension gap repeats the picture at each cost, so it is drawn against one only.
    layout = [(cost, measures[0]) for cost in COSTS] + [("iterations", y) for y in measures[1:]]
    figure, axes = panels(len(layout), columns=2 if len(layout) == 4 else 3, height=2.5)
    for ax, (x, y) in zip(axes, layout, strict=True):
        shown = exact if x == "queries" else runs
        if len(shown):
            draw_bands(ax, bands(shown, traces, x, y), study.styles, log_y=y != "value", decades=8)
        else:
            say_empty(ax, "no exact extension")
        ax.set(xlabel=x, ylabel=y.replace("_", " "))
    figure.suptitle(plot_text(problem, 110))
    add_legend(figure, study.styles, list(runs["solver_label"].unique()))
    page.figure(f"convergence {problem}", figure, caption)
