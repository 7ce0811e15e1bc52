"""Expected costs at every target."""

from sfm_bench.analysis.costs import expected_costs
from sfm_bench.report.page import Page
from sfm_bench.report.plots import draw_points
from sfm_bench.report.study import Study, in_reading_order
from sfm_bench.report.style import add_legend, panels, plot_text
from sfm_bench.report.wording import first_few

_PER_FIGURE = 12


def add_costs(page: Page, study: Study) -> None:
    """Expected queries against the target for each problem, and the table of all three costs."""
    if not study.tried["solved"].any():
        return
    page.section("Expected cost")
    page.paragraph(
        "The expected cost of a target is what all runs spent, up to the target or else in full, "
        "divided by the number that met it: the cost of restarting until one succeeds. It is "
        "infinite if none did. A failed run is charged as much as its solver's longest run."
    )
    table = in_reading_order(expected_costs(study.tried).sort_values("target", ascending=False))
    names = {"target": "x", "queries": "y", "queries_low": "y_low", "queries_high": "y_high"}
    points = table.dropna(subset="queries").rename(columns=names)
    problems = first_few(page, points.groupby("problem_label", sort=False), "problems")
    for start in range(0, len(problems), _PER_FIGURE):
        part = dict(problems[start : start + _PER_FIGURE])
        figure, axes = panels(len(part), columns=min(3, max(2, len(part))), height=2.6)
        for ax, (problem, rows) in zip(axes, part.items(), strict=True):
            draw_points(ax, rows, study.styles)
            ax.invert_xaxis()
            ax.set(title=plot_text(problem, 36), xlabel="target", ylabel="expected queries")
        solvers = points["solver_label"][points["problem_label"].isin(part)]
        add_legend(figure, study.styles, list(solvers.unique()))
        page.figure(
            "expected queries",
            figure,
            "Expected queries as the target tightens, with 95% intervals. A line ends at the last "
            "target that some run met.",
        )
    page.table(
        "expected costs",
        table,
        "Expected queries, iterations and seconds at every target, with 95% intervals.",
        folded=True,
    )
