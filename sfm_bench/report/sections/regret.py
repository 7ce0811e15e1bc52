"""Regret and average regret against rounds, beside the theorems' bounds."""

import pandas as pd

from sfm_bench.analysis.curves import bands
from sfm_bench.analysis.regret import summarise_regrets
from sfm_bench.report.page import Page
from sfm_bench.report.plots import BOUND, draw_bands
from sfm_bench.report.study import Study
from sfm_bench.report.style import add_legend, panels, plot_text
from sfm_bench.report.wording import first_few, seeds_and_failures

_BOUND_NAME = "bound (coloured if one solver's own)"


def add_regret(page: Page, study: Study) -> None:
    """A figure for each stream, and the table of final regrets."""
    streams = list(study.problems(online=True))
    if not streams:
        return
    page.section("Regret")
    page.paragraph(
        "Static regret is against the best single set for the rounds played, and can be negative. "
        "Dynamic regret is against each round's own minimiser. Both are in expectation over the "
        "rounding threshold. Lines are medians over seeds and bands span the quartiles. Thin lines "
        "are the closed forms of Theorems 2 (static) and 3 (dynamic) at that number of rounds. "
        "Each theorem speaks only of the final round of ZO-GD run with its own step (step=theory, "
        "and for Theorem 3 the path length); for other runs the lines are only for scale."
    )
    for stream, runs in first_few(page, streams, "streams"):
        _add_figure(page, study, stream, runs)
    table = summarise_regrets(study.runs, study.paths)
    page.table(
        "regret",
        table if (table["given"] != "").any() else table.drop(columns="given"),
        "Mean regrets at the last round that all finished runs reached, beside the mean bounds. "
        "Realised regrets are those of the sets played.",
    )


def _add_figure(page: Page, study: Study, stream: str, runs: pd.DataFrame) -> None:
    traces = study.traces(runs)
    if traces[["static_regret", "dynamic_regret"]].isna().all(axis=None):
        page.paragraph(f"No run on {stream} recorded a regret.")
        return
    figure, axes = panels(4, columns=2, height=2.5)
    for kind, total, average in zip(("static", "dynamic"), axes[:2], axes[2:], strict=True):
        for ax, prefix, divisor in ((total, "", 1), (average, "average ", traces["iterations"])):
            scaled = traces.assign(
                regret=traces[f"{kind}_regret"] / divisor, bound=traces[f"{kind}_bound"] / divisor
            )
            regret = bands(runs, scaled, "iterations", "regret", hold=False)
            bound = bands(runs, scaled, "iterations", "bound", hold=False)
            draw_bands(ax, regret, study.styles, bound, decades=5)
            ax.set(xlabel="rounds", ylabel=f"{prefix}{kind} regret")
    figure.suptitle(plot_text(stream, 110))
    labels = list(runs["solver_label"].unique())
    if traces[["static_bound", "dynamic_bound"]].notna().any(axis=None):
        labels.append(_BOUND_NAME)
    add_legend(figure, study.styles | {_BOUND_NAME: BOUND}, labels)
    page.figure(f"regret {stream}", figure, f"Regret on {stream}, {seeds_and_failures(runs)}")
