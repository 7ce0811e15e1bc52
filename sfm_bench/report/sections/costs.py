"""Expected costs at every target."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from sfm_bench.analysis.costs import expected_costs
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import add_figure
from sfm_bench.report.plots.panels import points_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study, in_reading_order


def add_costs(page: Page, study: Study) -> None:
    """Expected queries against the target for each problem, and the table of every cost."""
    if not study.tried["solved"].any():
        return
    page.section("Expected cost", folded=True)
    page.paragraph(
        "The expected cost of a target is what all runs spent, up to the target or else in full, "
        "divided by the number that met it: the cost of restarting until one succeeds. It is "
        "infinite if none did. A failed run is charged as much as its solver's longest run."
    )
    table = expected_costs(study.tried, study.costs).sort_values("target", ascending=False)
    table = in_reading_order(table)
    names = {"target": "x", "queries": "y", "queries_low": "y_low", "queries_high": "y_high"}
    points, panels = table.dropna(subset="queries").rename(columns=names), []
    for problem, rows in first_few(page, points.groupby("problem_label", sort=False), "problems"):
        labels = {"title": problem, "x": "target", "y": "expected queries", "height": 1.1}
        panel = points_panel(study.stems[problem], rows, study.styles_of(rows), **labels)
        panels.append(replace(panel, draw=partial(_reversed, panel.draw)))
    caption = (
        "Expected queries as the target tightens, with 95% intervals. A line ends at the last "
        "target that some run met."
    )
    add_figure(page, "expected queries", panels, caption, columns=3)
    page.table(
        "expected costs", table, "Expected costs at every target, with 95% intervals.", folded=True
    )


def _reversed(draw: Callable[[Axes], None], ax: Axes) -> None:
    draw(ax)
    ax.invert_xaxis()
