"""Runs that failed, optima that were not certified, and files that could not be read."""

import pandas as pd

from sfm_bench.analysis.variants import VARIANT
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study
from sfm_bench.wording import listed


def add_failures(page: Page, study: Study) -> None:
    """A table for each of the three, or a sentence that there were none."""
    runs = study.runs
    if runs.empty and not study.damaged:
        return
    page.section("Failures", folded=True)
    failed = runs[runs["status"] != "ok"]
    uncertified = runs[(runs["status"] == "ok") & ~runs["certified"]]
    if len(failed):
        table = _by_cause(failed, [*VARIANT, "status", "error"])
        page.table("failures", table, "Runs that failed or timed out.")
    elif len(runs):
        page.paragraph("No run failed or timed out.")
    if len(uncertified):
        table = _by_cause(uncertified, ["problem_label", "certificate"])
        page.table("uncertified", table, "Finished runs with no certified optimum, and why.")
    if study.damaged:
        table = pd.DataFrame({"skipped": study.damaged})
        page.table("damaged", table, "Files that could not be read. Their runs are missing here.")


def _by_cause(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    seeds = runs.groupby(keys, sort=False)["seed"]
    table = seeds.agg(runs="size", seeds=lambda found: listed(map(str, found), limit=20))
    return table.reset_index()
