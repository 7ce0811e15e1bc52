"""Fitted growth: of costs in n, and of regrets in the horizon and the path length."""

import math
from typing import Any

import pandas as pd

from sfm_bench.analysis.costs import shared_targets
from sfm_bench.analysis.growth import (
    Fit,
    growth_along_trace,
    growth_in_horizon,
    growth_in_path_length,
    growth_in_size,
)
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Cell, Grid, add_grid
from sfm_bench.report.plots.figures import add_figure
from sfm_bench.report.plots.panels import points_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.wording import listed

_METHOD = (
    "An exponent is the least-squares slope of the logarithm of the mean against the logarithm of "
    "{x}. Its 95% interval resamples seeds: it covers their noise, not the chance that growth is "
    "no power law. Means that are infinite or not positive are left out of the fit, and counted. "
    "An exponent is not determined where too many resamples have such a mean."
)


def add_size_growth(page: Page, study: Study) -> None:
    """Expected costs against n, for problems whose size was swept."""
    fits = growth_in_size(study.runs, study.tried, ["queries"])
    timed = growth_in_size(study.runs, study.tried, ["seconds"])
    if not (fits or timed):
        return
    # The arena of evaluations is a ladder of sizes, so this is one of its main results.
    page.section("Scaling in n", folded=study.unit != "evaluations")
    page.paragraph(_METHOD.format(x="n"))
    caption = "Growth in n, across problems of different sizes"
    _add_exponents(page, study, "exponents in n", fits)
    _add_fits(page, study, [*fits, *timed], "n", caption)
    targets = shared_targets(study.tried)
    if len(targets) > 1 and any(fit.table["points_left_out"].any() for fit in fits):
        loose = growth_in_size(study.runs, study.tried, ["queries"], targets[0])
        page.subsection(f"At the loosest target, {targets[0]:g}, which more solvers meet")
        _add_exponents(page, study, "exponents in n at the loosest target", loose)
        _add_fits(page, study, loose, "n", caption, " at the loosest target")


def _add_exponents(page: Page, study: Study, name: str, fits: list[Fit]) -> None:
    """The exponents of several families side by side."""
    if len(fits) < 2:
        return
    table = _table(fits)
    cells = {(row.solver_label, row.problem): _exponent(row) for row in table.itertuples()}
    rows = {
        solver: [cells.get((solver, fit.family), Cell("not run", "absent")) for fit in fits]
        for solver in study.order_of(table)
    }
    grid = Grid([(fit.family, "", fit.quantity) for fit in fits], rows)
    caption = (
        "The exponent of n in the cost, with its 95% interval, for the "
        f"{listed(fit.quantity for fit in fits)}. “missed”: the target was met at fewer than two "
        "sizes. “*”: it was missed at some size, so the growth may be faster."
    )
    add_grid(page, study, name, grid, table, [caption])


def _exponent(row: Any) -> Cell:
    if math.isnan(row.exponent):
        return Cell("missed", "absent")
    known = math.isfinite(row.exponent_low) and math.isfinite(row.exponent_high)
    ends = f"[{row.exponent_low:.1f}, {row.exponent_high:.1f}]" if known else ""
    text = f"{row.exponent:.2f}*" if row.points_left_out else f"{row.exponent:.2f}"
    return Cell(text, "", row.exponent, ends, in_print=ends)


def add_regret_growth(page: Page, study: Study) -> None:
    """Regrets against the horizon and the path length."""
    in_horizon = growth_in_horizon(study.runs, study.paths)
    in_path = growth_in_path_length(study.runs, study.paths)
    along = growth_along_trace(study.runs, study.paths)
    if not (in_horizon or in_path or along):
        return
    page.section("Growth of regret", folded=True)
    page.paragraph(_METHOD.format(x="the rounds N or of the path length"))
    if in_horizon:
        caption = "Growth in N, across runs with different horizons"
        _add_fits(page, study, in_horizon, "horizon N", caption)
    if in_path:
        caption = "Growth in path length, across variants of a stream at one horizon"
        _add_fits(page, study, in_path, "path length", caption)
    if along:
        table = _table(along)
        page.table(
            "growth along the trace",
            table,
            "Growth along the trace, over the last nine tenths of the rounds. The step size was "
            "set for the whole run, so this is not the growth in N that the theorems bound: sweep "
            "budget.iterations to measure that.",
        )


def _add_fits(
    page: Page, study: Study, fits: list[Fit], x: str, caption: str, suffix: str = ""
) -> None:
    panels = []
    for fit in first_few(page, fits, "fits", limit=12):
        y, styles = fit.quantity.replace("_", " "), study.styles_of(fit.points)
        name = f"{fit.stem} {y}"
        panels.append(points_panel(name, fit.points, styles, title=fit.family, x=x, y=y))
    add_figure(page, f"growth in {x}{suffix}", panels, f"{caption}: means with 95% intervals.")
    table = _table(fits)
    page.table(f"growth in {x}{suffix}", table, f"{caption}: fitted exponents.")


def _table(fits: list[Fit]) -> pd.DataFrame:
    rows = [
        fit.table.assign(problem=fit.family, quantity=fit.quantity.replace("_", " "))
        for fit in fits
    ]
    return pd.concat(rows, ignore_index=True)[["problem", "quantity", *fits[0].table]]
