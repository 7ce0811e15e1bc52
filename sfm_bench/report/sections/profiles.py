"""Shares of targets met, data profiles and performance profiles, over many problems at once."""

import pandas as pd

from sfm_bench.analysis.costs import COSTS, PREFERRED_TARGET
from sfm_bench.analysis.profiles import comparable_blocks, data_profile, performance_profile
from sfm_bench.report.page import Page
from sfm_bench.report.plots import draw_steps, say_empty
from sfm_bench.report.study import Study
from sfm_bench.report.style import Style, add_legend, panels
from sfm_bench.report.wording import counted, first_few, listed


def add_profiles(page: Page, study: Study) -> None:
    """Two figures for each set of solvers that were given the same problems."""
    blocks = comparable_blocks(study.tried)
    if not blocks:
        return
    page.section("Profiles")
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


def _styles(study: Study, block: pd.DataFrame) -> dict[str, Style]:
    return {solver: study.styles[solver] for solver in block["solver_label"].unique()}


def _add_shares(page: Page, study: Study, block: pd.DataFrame, scope: str) -> None:
    figure, axes = panels(len(COSTS))
    for ax, cost in zip(axes, COSTS, strict=True):
        rows = block[block["exact"]] if cost == "queries" else block
        if len(rows):
            draw_steps(ax, data_profile(rows, cost), _styles(study, rows))
        else:
            say_empty(ax, "no exact extension")
        ax.set_xlabel("queries / n" if cost == "queries" else cost)
    axes[0].set_ylabel("share of (run, target) pairs met")
    add_legend(figure, study.styles, list(_styles(study, block)))
    targets = listed((f"{t:g}" for t in sorted(set(block["target"]), reverse=True)), limit=12)
    page.figure("targets met", figure, f"The share of targets met ({targets}) on {scope}.")


def _add_by_target(page: Page, study: Study, block: pd.DataFrame, scope: str) -> None:
    targets = sorted(set(block["target"]), reverse=True)
    if len(targets) > 3:
        middle = PREFERRED_TARGET if PREFERRED_TARGET in targets[1:-1] else None
        targets = [targets[0], middle or targets[len(targets) // 2], targets[-1]]
    styles = _styles(study, block)
    figure, axes = panels(2 * len(targets), columns=len(targets), height=2.5)
    for above, below, target in zip(axes, axes[len(targets) :], targets, strict=False):
        rows = block[block["target"] == target]
        draw_steps(above, performance_profile(rows), styles, start=1)
        draw_steps(below, data_profile(rows), styles)
        above.set(title=f"target {target:g}", xlabel="queries / fewest queries of any solver")
        below.set_xlabel("queries / n")
    for ax in axes[:: len(targets)]:
        ax.set_ylabel("share of instances solved")
    add_legend(figure, study.styles, list(styles))
    page.figure(
        "profiles", figure, f"Performance profiles (above) and data profiles (below) on {scope}."
    )
