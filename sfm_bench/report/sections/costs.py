"""Three sections on cost: what a fixed budget buys, the cost to prove, and that of each target."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sfm_bench.analysis.costs import expected_costs
from sfm_bench.analysis.curves import at_budgets
from sfm_bench.analysis.profiles import shares_at, suite_profile
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.analysis.score import MOST_CHAINS
from sfm_bench.analysis.standings import optimum_standings
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Matrix, add_matrix
from sfm_bench.report.plots.figures import add_figure
from sfm_bench.report.plots.panels import points_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study, in_reading_order
from sfm_bench.wording import listed

_CHAINS = np.array([3, 10, 30, 100, 300, 1000, 3000, MOST_CHAINS], float)


def add_costs(page: Page, study: Study) -> None:
    """Expected queries against the target for each problem, and the table of every cost."""
    if not study.tried["solved"].any():
        return
    page.section("Expected cost", folded=True)
    page.paragraph(
        "The expected cost of a target is what all runs spent, up to the target or else in full, "
        "divided by the number that met it: the cost of restarting until one succeeds. It is "
        f"infinite if none did. A run that gave up or failed is charged its budget of {study.unit}."
    )
    table = expected_costs(study.tried, study.costs).sort_values("target", ascending=False)
    table = in_reading_order(table)
    names = {"target": "x", "queries": "y", "queries_low": "y_low", "queries_high": "y_high"}
    points, panels = table.dropna(subset="queries").rename(columns=names), []
    for problem, rows in first_few(page, points.groupby("problem_label", sort=False), "problems"):
        labels = {"title": problem, "x": "target", "y": f"expected {study.unit}", "height": 1.1}
        styles = study.styles_of(rows, study.leaders.get(problem))
        panel = points_panel(study.stems[problem], rows, styles, **labels)
        panels.append(replace(panel, draw=partial(_reversed, panel.draw)))
    caption = (
        f"Expected {study.unit} as the target tightens, with 95% intervals. A line ends at the "
        "last target that some run met."
    )
    add_figure(page, "expected queries", panels, caption, columns=3)
    ends = ("", "_low", "_high")
    table = table.rename(columns={f"queries{end}": study.unit + end for end in ends})
    page.table(
        "expected costs", table, "Expected costs at every target, with 95% intervals.", folded=True
    )


def _reversed(draw: Callable[[Axes], None], ax: Axes) -> None:
    draw(ax)
    ax.invert_xaxis()


def add_budgets(page: Page, study: Study) -> None:
    """The share of targets met at a few budgets, and each problem's gaps there."""
    tried = study.tried[study.tried["exact"]]
    if not tried["solved"].any():
        return
    longest = (tried["queries_spent"] / tried["n"].clip(lower=1)).max()
    chains = _CHAINS[: _CHAINS.searchsorted(longest) + 1]
    page.section("Fixed budget", folded=True)
    page.paragraph(
        f"Each column is a budget in {study.unit}, as a multiple of the number of elements n. A "
        "run that ended sooner keeps what it had. The explorer shows any other budget."
    )
    names = [f"{budget:.0f}n" for budget in chains]
    shares = shares_at(suite_profile(tried), study.scores["solver_label"], chains)
    table = pd.DataFrame([[s, *shares[s]] for s in shares], columns=["solver_label", *names])
    page.table(
        "fixed budget", table, "The share of targets met within each budget, on all problems."
    )
    gaps = []
    for problem, runs in study.problems(online=False):
        runs = runs[(runs["extension"] == "exact") & (runs["certified"] | (runs["status"] != "ok"))]
        if runs["certified"].any():
            budgets = chains * runs["n"][runs["n"] > 0].median()
            found = at_budgets(runs, study.traces(runs), "queries", [ranked_gap(runs)], budgets)
            gaps += [[problem, solver, *values[0, 1]] for solver, values in found.items()]
    page.table(
        "fixed budget gaps",
        pd.DataFrame(gaps, columns=["problem_label", "solver_label", *names]),
        "The median gap of the solver's answer at each budget. It is ∞ before the first answer.",
        folded=True,
    )


def add_proofs(page: Page, study: Study) -> None:
    """A table of solvers against problems for each of the two costs."""
    if study.runs["optimum_queries"].isna().all():
        return
    page.section("Cost to prove", folded=True)
    page.paragraph(
        "A solver has reached the optimum once its answer is a minimiser. It has proved it once "
        "its own lower bound meets that value too, which tells it that it can stop. Cells are "
        f"expected {study.unit}, coloured by their ratio to the fewest on that problem."
    )
    for goal, verb in (("optimum", "reach"), ("proof", "prove")):
        standings = optimum_standings(study.runs, "proof" if goal == "proof" else "optimum")
        boundless = (standings["outcome"] == "no bound").groupby(standings["solver_label"]).all()
        solvers = [solver for solver in study.order_of(standings) if not boundless[solver]]
        caption = f"Expected {study.unit} to {verb} the optimum."
        if boundless.any():
            caption += f" These give no lower bound: {listed(boundless.index[boundless], 20)}."
        page.subsection(f"{study.unit.capitalize()} to {verb} the optimum")
        if solvers:
            matrix = Matrix(standings, solvers, f"expected {study.unit}", relative=False)
            add_matrix(page, study, f"{goal} queries", matrix, caption)
        else:
            page.paragraph("No solver gave a lower bound, so none proved an optimum.")
