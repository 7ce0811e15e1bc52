"""The one rule by which a lead is clear, whether in score, in time or in the online score.

A lead is clear if its 95% interval lies above a margin, which is 0 for scores. The interval is
Student's, with the jackknife's standard error: each seed is left out for both solvers at once, so
what the instances have in common cancels. For a plain mean that is the paired t-test.
"""

import math
from collections.abc import Callable
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import special
from scipy.spatial.distance import cdist

from sfm_bench.analysis.statistics import ALPHA, MIN_SEEDS, significant
from sfm_bench.arrays import Floats

AHEAD, BEHIND, TIED, CLOSE, UNTESTED = "ahead", "behind", "tied", "too close to call", "untested"


class Front(StrEnum):
    """How the best solvers stand, in a headline's words."""

    ALONE = "no rival"
    CLEAR = "a clear lead"
    TIED = "a tie"
    CLOSE = "too close to call"
    UNTESTED = "too few seeds to test the lead"


class Leads:
    """The leads of each solver over the others, by a `merit` of which more is better.

    `rows` has a run in each row. `merit` gets the number of runs and the sum of each of the
    `columns`, as arrays whose last axis is the problem, and last which problems were run at all.
    A `ceiling` is a steadier bound on the merit from above: a lead over that is a lead too.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        columns: list[str],
        merit: Callable[..., Floats],
        ceiling: Callable[..., Floats] | None = None,
        margin: float = 0.0,
    ) -> None:
        keys = ("solver_label", "seed", "problem_label")
        codes, levels = zip(*(pd.factorize(rows[key], sort=True) for key in keys), strict=True)
        samples = np.zeros((1 + len(columns), *map(len, levels)))
        samples[:, *codes] = [np.ones(len(rows)), *rows[columns].to_numpy(float).T]
        totals, ran = samples.sum(axis=2, keepdims=True), samples[0].any(axis=2)
        runs, estimates, spreads = totals[0], [], []
        for of in (merit, ceiling or merit):
            with np.errstate(divide="ignore", invalid="ignore"):
                estimates.append([significant(value) for value in of(*totals, runs > 0)[:, 0]])
                without = of(*totals - samples, runs > 0)
                spread = np.where(ran, without - without.mean(1, where=ran, keepdims=True), 0)
            spreads.append(spread * np.sqrt(1 - 1 / ran.sum(axis=1, keepdims=True)))
        merits, seeds = np.array(estimates), runs.min(axis=(1, 2), where=runs > 0, initial=math.inf)
        widths = special.stdtrit(np.where(seeds < MIN_SEEDS, math.nan, seeds - 1), 1 - ALPHA / 2)
        errors = np.array([cdist(spreads[0], spread) for spread in spreads])
        leads = merits[0][:, None] - merits[:, None]  # by bound, solver and rival
        self._names, self._lead = levels[0], leads[0]
        self._low = (leads - np.maximum.outer(widths, widths) * errors).max(axis=0)
        self._ahead = np.where(np.isnan(self._low), self._lead, self._low) > margin
        self.order = list(self._names[np.argsort(-merits[0], kind="stable")])

    def of(self, solver: str) -> pd.DataFrame:
        """A row for each rival, the best first: `against`, `lead`, `low`, `high` and `outcome`."""
        at = self._names.get_loc(solver)
        lead, low, ahead, behind = (
            self._lead[at],
            self._low[at],
            self._ahead[at],
            self._ahead[:, at],
        )
        outcome = np.select(
            [lead == 0, ~(ahead | behind), np.isnan(low), ahead],
            [TIED, CLOSE, UNTESTED, AHEAD],
            BEHIND,
        )
        ends = {"lead": lead, "low": low, "high": 0 - self._low[:, at], "outcome": outcome}
        table = pd.DataFrame({"against": self._names, **ends})[self._names != solver]
        return table.sort_values("lead", kind="stable", ignore_index=True)

    def ranks(self) -> pd.Series:
        """In `order`. A solver ranks below all that lead it, so none leads another of its rank.

        With too few seeds for an interval, any lead beyond the margin counts.
        """
        depths = np.zeros(len(self._names))
        for at in self._names.get_indexer(self.order):
            depths[at] = 1 + depths[self._ahead[:, at]].max(initial=0)
        return pd.Series(depths, self._names).rank(method="min")[self.order]

    def front(self) -> tuple[list[str], Front]:
        """The best solver with any that are level with it and each other, and how they stand."""
        if len(self.order) == 1:
            return self.order, Front.ALONE
        outcomes = self.of(self.order[0]).set_index("against")["outcome"]
        level = self._names.get_indexer(outcomes.index[outcomes.isin((TIED, CLOSE))])
        front = self.order[:1]
        for at in level:
            if not self._ahead[self._names.get_indexer(front), at].any():
                front.append(self._names[at])
        if len(front) > 1:
            return front, Front.TIED if (outcomes[front[1:]] == TIED).all() else Front.CLOSE
        return front, Front.CLEAR if (outcomes == AHEAD).all() else Front.UNTESTED


def score_leads(by_run: pd.DataFrame) -> Leads:
    """By the mean of the runs' `score`. Problems weigh alike, and one that was not run counts 0."""

    def mean(runs: Floats, sums: Floats, ran: Floats) -> Floats:
        found: Floats = np.where(ran, sums / runs, 0).mean(axis=-1)
        return found

    return Leads(by_run, ["score"], mean)
