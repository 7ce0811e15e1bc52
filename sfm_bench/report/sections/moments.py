"""The measured second moment of the gradient estimate, beside the bound that the proofs use."""

import pandas as pd

from sfm_bench.analysis.growth import gradient_moments
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import add_figure
from sfm_bench.report.plots.panels import BOUND, points_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study

_BOUND_NAME = "L₀²(n+4)²"


def add_moments(page: Page, study: Study) -> None:
    """The table for all online runs, and a figure where μ was swept."""
    moments = gradient_moments(study.runs)
    if moments.empty:
        return
    page.section("Gradient moment", folded=True)
    page.paragraph(
        f"The proofs of the regret bounds take the mean of ‖g‖² to be at most {_BOUND_NAME}. If "
        "the function moves between the two evaluations of a round, it also has a term that grows "
        "as 1/μ², and a ratio above 1 shows that this premise fails."
    )
    values = moments.groupby(["problem_label", "solver_family"])["mu"].transform("nunique")
    if (values > 1).any():
        _add_figure(page, study, moments[values > 1])
    names = {"mu": "μ", "bound": _BOUND_NAME} | {
        f"measured{end}": f"mean ‖g‖²{end}" for end in ("", "_low", "_high")
    }
    table = moments.assign(ratio=moments["measured"] / moments["bound"])
    page.table(
        "gradient moment",
        table.drop(columns="solver_family").rename(columns=names),
        "The mean of ‖g‖² over rounds and seeds with its 95% interval, and its ratio to the bound.",
    )


def _add_figure(page: Page, study: Study, swept: pd.DataFrame) -> None:
    firsts = swept.drop_duplicates("solver_family")[["solver_family", "solver_label"]]
    styles = {family: study.styles[first] for family, first in firsts.to_numpy()}
    styles[_BOUND_NAME] = BOUND
    names = {"mu": "x", "measured": "y", "measured_low": "y_low", "measured_high": "y_high"}
    points = swept.assign(solver_label=swept["solver_family"]).rename(columns=names)
    streams = first_few(page, points.groupby("problem_label", sort=False), "streams", limit=12)
    panels = []
    for stream, rows in streams:
        bound = rows.groupby("x", as_index=False).agg(y=("bound", "mean"))
        drawn = pd.concat([rows, bound.assign(solver_label=_BOUND_NAME)])
        own = {label: styles[label] for label in drawn["solver_label"]}
        labels = {"title": stream, "x": "μ", "y": "mean ‖g‖²"}
        panels.append(points_panel(study.stems[stream], drawn, own, **labels))
    caption = (
        "The mean of ‖g‖² against μ, with 95% intervals. Lines take their first variant's style."
    )
    add_figure(page, "gradient moment", panels, caption)
