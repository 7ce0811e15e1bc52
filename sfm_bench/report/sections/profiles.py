"""Shares of targets met, data profiles and performance profiles, over many problems at once."""

import pandas as pd

from sfm_bench.analysis.costs import PREFERRED_TARGET
from sfm_bench.analysis.profiles import comparable_blocks, data_profile, performance_profile
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.panels import steps_panel
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed


def add_profiles(page: Page, study: Study) -> None:
    """Two figures for each set of solvers that were given the same problems."""
    blocks = comparable_blocks(study.tried)
    if not blocks:
        return
    page.section("Profiles", folded=True)
    if not study.tried["solved"].any():
        page.paragraph("No run is known to have met any target.")
        return
    page.paragraph(
        "Higher and further left is better. Each figure pools the instances that all of its "
        "solvers were given, so a problem weighs as much as it has seeds. Runs that missed a "
        "target, failed or have no certified optimum stay in the denominator."
    )
    for block in first_few(page, blocks, "sets of solvers", limit=4):
        instances = len(block.drop_duplicates(["problem_label", "seed"]))
        scope = f"{counted(instances, 'instance')} of {listed(block['problem_label'], limit=12)}"
        _add_shares(page, study, block, scope)
        if block["exact"].any():
            _add_by_target(page, study, block[block["exact"]], scope)


def _add_shares(page: Page, study: Study, block: pd.DataFrame, scope: str) -> None:
    panels: list[Panel] = []
    for cost in study.costs:
        if len(rows := block[block["exact"]] if cost == "queries" else block):
            name, x = cost if panels else "", study.cost_name(cost, over_n=True)
            steps, styles = data_profile(rows, cost), study.styles_of(rows)
            panels.append(steps_panel(name, steps, styles, x=x, y="share of targets met"))
    targets = listed((f"{t:g}" for t in sorted(set(block["target"]), reverse=True)), limit=12)
    caption = f"The share of (run, target) pairs met on {scope}. The targets are {targets}."
    add_figure(page, "targets met", panels, caption, columns=len(study.costs))


def _add_by_target(page: Page, study: Study, block: pd.DataFrame, scope: str) -> None:
    targets = sorted(set(block["target"]), reverse=True)
    if len(targets) > 3:
        middle = PREFERRED_TARGET if PREFERRED_TARGET in targets[1:-1] else None
        targets = [targets[0], middle or targets[len(targets) // 2], targets[-1]]
    styles, panels = study.styles_of(block), []
    for kind, profile, x, start in (
        ("performance", performance_profile, f"{study.unit} / fewest", 1),
        ("data", data_profile, f"{study.unit} / n", None),
    ):
        for target in targets:
            steps = profile(block[block["target"] == target])
            labels = {"title": f"target {target:g}", "x": x, "y": "share solved", "height": 1.3}
            panels.append(steps_panel(f"{kind} {target:g}", steps, styles, start, **labels))
    caption = (
        f"Performance profiles count {study.unit} in multiples of the fewest that any solver took, "
        f"and data profiles in multiples of n. These are on {scope}."
    )
    add_figure(page, "profiles", panels, caption, columns=max(2, len(targets)))
