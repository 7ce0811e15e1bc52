"""Stored results made ready for a page: selected, labelled, ordered and given their styles."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import COSTS, attempts
from sfm_bench.analysis.regret import final_regrets, regret_paths
from sfm_bench.analysis.score import prices, run_scores, score_leads, score_table
from sfm_bench.analysis.selection import (
    beside_paid_rounding,
    chosen,
    labelled,
    left_out_for_change,
    left_out_for_rounding,
    new_labels,
    newest_versions,
    on_other_functions,
    relabelled,
    without_repeats,
)
from sfm_bench.analysis.standings import online_ranks
from sfm_bench.analysis.variants import SIDES, VARIANT, label_parts, natural_key, shipped
from sfm_bench.errors import InputError
from sfm_bench.report.descriptions import built_in_names
from sfm_bench.report.plots.solver_styles import highlighted, identities
from sfm_bench.report.plots.style import GREY, OWN, Style
from sfm_bench.store.results import Results


class Study:
    """What every section draws on. With `latest`, only each config's newest version is kept.

    Labels and styles are settled before `solvers` and `problems` are chosen, so no choice changes
    them. `highlight` names the solvers that figures colour, in place of the usual few.

    A study holds the runs of one `price`, by default the first. `other_prices` names the rest, and
    `unit` is what its column `queries` counts.
    """

    def __init__(
        self,
        results: Results,
        *,
        latest: bool = False,
        solvers: Collection[str] | None = None,
        problems: Collection[str] | None = None,
        labels: Mapping[str, str] | None = None,
        highlight: Collection[str] | None = None,
        price: str | None = None,
    ) -> None:
        self._results, self.stored = results, results.runs
        self._trace_rows = results.traces.groupby("run_id").indices
        current = newest_versions(results.runs) if latest else results.runs
        every = without_repeats(labelled(current))
        self.damaged, self.notes = results.damaged, results.notes
        self.superseded = len(results.runs) - len(current)
        self.repeated = len(current) - len(every)
        if (changed := on_other_functions(every)).any():
            every, self.notes = every[~changed], (*self.notes, left_out_for_change(every[changed]))
        if (free := beside_paid_rounding(every)).any():
            every, self.notes = every[~free], (*self.notes, left_out_for_rounding(every[free]))
        runs = every[chosen(every, "solver", solvers) & chosen(every, "problem", problems)]
        if runs.empty and len(every):
            raise InputError("none of those solvers was run on any of those problems")
        marked = runs["solver_label"][chosen(runs, "solver", highlight)]
        self.unit = price or prices(runs)[0]
        self.other_prices = [other for other in prices(runs) if other != self.unit]
        runs, alike = runs[runs["price"] == self.unit], every[every["price"] == self.unit]
        self.counts = {  # of the variants that were kept, and of all
            side: (runs[f"{side}_label"].nunique(), alike[f"{side}_label"].nunique())
            for side in SIDES
        }
        parts = new_labels(every, labels or {})
        names = {side: {old: str(new) for old, new in parts[side].items()} for side in SIDES}
        self.runs = in_reading_order(relabelled(runs, parts, labels or {}).sort_values("seed"))
        self.labels = {side: label_parts(self.runs, side) for side in SIDES}
        self.stems = {text: label.stem for text, label in self.labels["problem"].items()}
        styles = _styles(every)
        self.styles = {names["solver"][old]: styles[old] for old in runs["solver_label"].unique()}
        self._highlight = None if highlight is None else {names["solver"][old] for old in marked}
        self._built_in = built_in_names(self.runs, "solver")
        self.skipped = {
            (names["problem"][problem], names["solver"].get(solver, solver)): reason
            for problem, solver, reason in _skipped(every, results, solvers)
            if problem in self.stems.values()
        }
        theirs = shipped(self.runs)
        self.has_reference = bool(theirs.any())
        self.own = set(self.runs["solver_label"][~theirs & self.has_reference])
        self.styles |= {solver: self.styles[solver] | OWN for solver in self.own}
        # Another machine's seconds are never shipped, so none are drawn beside shipped runs.
        self.costs = [cost for cost in COSTS if cost != "seconds" or not self.has_reference]

    @cached_property
    def tried(self) -> pd.DataFrame:
        """`analysis.costs.attempts` of the offline runs."""
        return attempts(self.runs, self._results.hits)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """`analysis.score.score_table` of the offline runs."""
        return score_table(self.runs, self.tried, self._results.traces)

    @cached_property
    def leads(self) -> dict[str, pd.DataFrame]:
        """`analysis.score.score_leads` of the user's `own` solvers, the best first."""
        own = (solver for solver in self.scores["solver_label"] if solver in self.own)
        return {solver: leads for solver in own if len(leads := score_leads(self.tried, solver))}

    @cached_property
    def paths(self) -> pd.DataFrame:
        """`analysis.regret.regret_paths` of the online runs."""
        return regret_paths(self.runs, self.traces(self.runs[self.runs["online"]]))

    @cached_property
    def online_ranks(self) -> pd.DataFrame:
        """`analysis.standings.online_ranks` of the online runs."""
        return online_ranks(self.runs, final_regrets(self.paths))

    @cached_property
    def _problems(self) -> dict[tuple[bool, str], pd.DataFrame]:
        return dict(list(self.runs.groupby(["online", "problem_label"], sort=False)))

    @cached_property
    def _tried_rows(self) -> Mapping[str, list[int]]:
        return dict(self.tried.groupby("problem_label").indices)

    def problems(self, *, online: bool) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each offline or each online problem variant, with its runs."""
        return ((name, runs) for (kind, name), runs in self._problems.items() if kind == online)

    def cost_name(self, cost: str, *, over_n: bool = False) -> str:
        """A cost's name on an axis. Only the column `queries` is ever counted in multiples of n."""
        if cost != "queries":
            return cost
        return f"{self.unit} / n" if over_n else self.unit

    def tried_on(self, problem: str) -> pd.DataFrame:
        """One problem's rows of `tried`."""
        return self.tried.iloc[self._tried_rows.get(problem, [])]

    def traces(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The checkpoints of these runs."""
        rows = [self._trace_rows.get(run_id, []) for run_id in runs["run_id"].tolist()]
        return self._results.traces.iloc[np.concatenate([[], *rows]).astype(int)]

    @cached_property
    def order(self) -> list[str]:
        """The solvers as the tables list them: offline by score, then online by cost and rank."""
        offline = self.in_order(self.runs["solver_label"][~self.runs["online"]])
        online = self.online_ranks["solver_label"] if self.runs["online"].any() else []
        return list(dict.fromkeys([*self.scores["solver_label"], *offline, *online]))

    def order_of(self, rows: pd.DataFrame) -> list[str]:
        """The solvers in these rows, in that `order`."""
        present = set(rows["solver_label"].unique())
        return [solver for solver in self.order if solver in present]

    @cached_property
    def leaders(self) -> dict[str, str]:
        """For each problem, the solver with the best score or the least mean dynamic regret."""
        scores = run_scores(self.tried).groupby(VARIANT)["score"].mean()
        final = final_regrets(self.paths).fillna({"dynamic_regret": np.inf})
        merits = pd.concat([scores[scores > 0], -final.groupby(VARIANT)["dynamic_regret"].mean()])
        return dict(merits.sort_values(kind="stable").index)

    def styles_of(self, rows: pd.DataFrame, leader: str | None = None) -> dict[str, Style]:
        """A figure's styles for the solvers in these rows, best first. All but a few are grey.

        The `leader` of the figure's problem is among those few, unless the user has chosen them.
        """
        ranked = self.order_of(rows)
        own = self.own or {s for s, name in self._built_in.items() if name in ("", "external")}
        by_rank = ranked
        if self.runs["online"].any():  # every class of cost has a leader
            ranks = self.online_ranks.set_index("solver_label")["rank"].fillna(np.inf)
            by_rank = sorted(ranked, key=lambda solver: ranks.get(solver, 0))
        usual = {*highlighted(by_rank, self._built_in, own), leader}
        coloured = self._highlight or usual
        return {solver: self.styles[solver] if solver in coloured else GREY for solver in ranked}

    @staticmethod
    def in_order(labels: pd.Series | Iterable[str]) -> list[str]:
        """Distinct labels, with the numbers in them in order of size."""
        distinct = labels.unique() if isinstance(labels, pd.Series) else set(labels)
        return sorted(distinct, key=lambda label: (natural_key(label), label))


def in_reading_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows sorted by problem and solver, with the numbers in their labels in order of size."""

    def places(labels: pd.Series) -> pd.Series:
        return labels.map({label: place for place, label in enumerate(Study.in_order(labels))})

    return frame.sort_values(VARIANT, key=places, ignore_index=True)


def _styles(runs: pd.DataFrame) -> dict[str, Style]:
    styles: dict[str, Style] = {}
    for _, kind in runs.groupby("online"):  # the two kinds never share a figure
        names = built_in_names(kind, "solver")
        styles = identities({label: names[label] for label in Study.in_order(names)}) | styles
    return styles


def _skipped(
    runs: pd.DataFrame, results: Results, wanted: Collection[str] | None
) -> Iterator[tuple[str, str, str]]:
    """`reference.skipped` by the labels of the wanted solvers. One that never ran has its name."""
    if not shipped(runs).any():
        return
    from sfm_bench.reference import skipped  # it loads the compiled functions

    solvers = runs.assign(wanted=chosen(runs, "solver", wanted))[shipped(runs)]
    solvers = solvers.drop_duplicates("solver_label")
    names = solvers["solver_label"].map(built_in_names(solvers, "solver"))
    for row in skipped(results).itertuples():
        own = solvers[names == row.solver]
        labels = list(own["solver_label"][own["wanted"]])
        if own.empty and wanted is None:
            labels = [row.solver]
        yield from ((row.problem, label, row.reason) for label in labels)
