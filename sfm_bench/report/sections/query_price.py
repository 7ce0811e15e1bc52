"""Who wins as a query gets dearer: each solver's own time, plus a price for each true query."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.analysis.times import (
    PRICES,
    expected_times,
    fastest_by_price,
    left_out_for_price,
    mean_times,
    uncounted,
)
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.axes import log_axis
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.panels import draw_lines
from sfm_bench.report.plots.style import INK, Style
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.wording import duration

_ALL = "all problems"
_DRAWN = np.geomspace(PRICES[1], PRICES[-1], 43)
_SLOWEST = 100  # times the fastest solver's time, at the top of a panel


def add_query_price(page: Page, study: Study) -> None:
    """The crossovers in words, in a figure and in a table, and the times at some prices."""
    rows = study.unpriced_headline
    if rows.empty or study.machines != 1:
        return
    page.section("When queries are dear", folded=study.cost != "seconds")
    times = expected_times(rows).stack().rename("seconds").reset_index()
    if len(unpriced := study.runs[uncounted(study.runs)]):
        page.notices([left_out_for_price(unpriced)])
        rows = rows[~rows["run_id"].isin(unpriced["run_id"])]
        times = times[
            ~times["solver_label"].isin(unpriced["solver_label"]) | (times["query_seconds"] == 0)
        ]
    parts = dict(list(rows.groupby("problem_label", sort=False)))
    parts = ({_ALL: rows} if len(parts) > 1 else {}) | parts
    leaders = {name: found for name, own in parts.items() if (found := [*fastest_by_price(own)])}
    page.paragraph(
        "A costlier function would add the same time to each true query, and nothing to a solver's "
        "own work or to what a built-in surrogate reads of a kernel. These are the expected times "
        "to the target at such a price. "
        + "".join(_sentence(name, found) for name, found in list(leaders.items())[:1])
    )
    drawn = first_few(page, leaders, "problems") if study.cost == "seconds" else [*leaders][:1]
    panels = [_panel(study, name, parts[name], leaders[name]) for name in drawn]
    caption = (
        "Expected time to the target over the fastest solver's, against the price of a query. "
        "Dotted lines mark where the lead changes hands."
    )
    if _ALL in leaders:
        caption += " The geometric mean over all problems is of the solvers that met every target."
    add_figure(page, "query price", panels, caption)
    if leaders:
        table = pd.DataFrame(
            [(name, *leader) for name, found in leaders.items() for leader in found],
            columns=["problem_label", "solver_label", "fastest_from_query_seconds"],
        )
        said = "The fastest solver from each price on, up to a second a query. These are estimates."
        page.table("crossovers", table, said)
    page.table("time to target", times, "Expected seconds at each price of a query.", folded=True)


def _sentence(name: str, leaders: list[tuple[str, float]]) -> str:
    (first, _), *later = leaders
    changes = "".join(f", {solver} from {duration(price)} a query" for solver, price in later)
    where, when = "Over" if name == _ALL else "On", "as measured" if later else "at any price"
    return f"{where} {name}, the fastest is {first} {when}{changes}."


def _panel(study: Study, name: str, rows: pd.DataFrame, leaders: list[tuple[str, float]]) -> Panel:
    crossovers = [price for _, price in leaders if _DRAWN[0] <= price <= _DRAWN[-1]]
    times = mean_times(rows, np.union1d(_DRAWN, crossovers))
    curves = (times / times.min()).stack().rename("relative_time").reset_index()
    styles = study.styles_of(curves) | {solver: study.styles[solver] for solver, _ in leaders}
    draw = partial(_draw, curves=curves, styles=styles, crossovers=crossovers)
    x, y = "seconds added to a query", "time / least"
    return Panel(study.stems.get(name, name), curves, draw, x, y, name, styles)


def _draw(
    ax: Axes, curves: pd.DataFrame, styles: Mapping[str, Style], crossovers: list[float]
) -> None:
    log_axis(ax, "x", _DRAWN)
    log_axis(ax, "y", curves["relative_time"].clip(upper=_SLOWEST))
    points = curves.rename(columns={"query_seconds": "x", "relative_time": "y"})
    draw_lines(ax, points, styles, markevery=14)
    for price in crossovers:
        ax.axvline(price, color=INK, linestyle=":", linewidth=0.8)
