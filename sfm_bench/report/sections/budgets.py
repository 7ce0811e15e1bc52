"""Where each solver stands after a fixed number of queries."""

import numpy as np
import pandas as pd

from sfm_bench.analysis.curves import at_budgets
from sfm_bench.analysis.profiles import shares_at, suite_profile
from sfm_bench.analysis.ranking import ranked_gap
from sfm_bench.analysis.score import MOST_CHAINS
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study

_CHAINS = np.array([3, 10, 30, 100, 300, 1000, 3000, MOST_CHAINS], float)


def add_budgets(page: Page, study: Study) -> None:
    """The share of targets met at a few budgets, and each problem's gaps there."""
    tried = study.tried[study.tried["exact"]]
    if not tried["solved"].any():
        return
    longest = (tried["queries_spent"] / tried["n"].clip(lower=1)).max()
    chains = _CHAINS[: _CHAINS.searchsorted(longest) + 1]
    page.section("Fixed budget", folded=True)
    page.paragraph(
        "Each column is a budget in queries, as a multiple of the number of elements n. A run that "
        "ended sooner keeps what it had. The explorer shows any other budget."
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
        "The median gap at the last checkpoint within each budget; under noise, the extension's. "
        "It is ∞ before a solver's first checkpoint.",
        folded=True,
    )
