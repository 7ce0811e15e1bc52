"""Stored results made ready for a page: selected, labelled, ordered and given their styles."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import COSTS, attempts
from sfm_bench.analysis.leads import Leads, score_leads
from sfm_bench.analysis.online_score import class_leads, online_scores
from sfm_bench.analysis.regret import final_regrets, regret_paths
from sfm_bench.analysis.score import prices, run_scores, score_table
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
from sfm_bench.analysis.standings import headline_attempts
from sfm_bench.analysis.times import (
    expected_times,
    left_out_for_price,
    priced,
    time_ranking,
    uncounted,
)
from sfm_bench.analysis.variants import SIDES, VARIANT, label_parts, natural_key, shipped
from sfm_bench.errors import InputError
from sfm_bench.report.descriptions import built_in_names
from sfm_bench.report.plots.solver_styles import highlighted, identities
from sfm_bench.report.plots.style import GREY, OWN, Style
from sfm_bench.store.results import Results
from sfm_bench.wording import counted, duration, listed

TRIVIAL = ("online_constant", "online_flips", "online_replay", "online_leader")


class Study:
    """What every section draws on. With `latest`, only each config's newest version is kept.

    Labels and styles are settled before `solvers` and `problems` are chosen, so no choice changes
    them. `highlight` names the solvers that figures colour, in place of the usual few.

    A study holds the runs of one `price`, by default the first. `other_prices` names the rest, and
    `unit` is what its column `queries` counts.

    With the `cost` "seconds" it holds the offline runs alone, and they are ordered by time, to
    which each true query adds `query_seconds`.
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
        cost: str = "queries",
        query_seconds: float = 0.0,
    ) -> None:
        self._results, self.stored = results, results.runs
        self.cost, self.query_seconds = cost, query_seconds
        choices = {"solvers": solvers, "problems": problems, "highlight": highlight}
        self.packs = list(self.stored["pack"].dropna().unique()) if "pack" in self.stored else []
        self.flags = [  # of `sfm-bench report`, for the same study
            *(f"--against={name}" for name in self.packs),
            *["--latest"] * latest,
            *(f"--{key}={','.join(names)}" for key, names in choices.items() if names),
            *(f"--label={name}={text}" for name, text in (labels or {}).items()),
            *["--cost=seconds"] * (cost == "seconds"),
            *[f"--query-seconds={query_seconds}"] * bool(query_seconds),
        ]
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
        if cost == "seconds":
            if runs["online"].any():
                self.notes += ("Streams have no targets, so this ranking by time leaves them out.",)
            if query_seconds and (unpriced := uncounted(runs)).any():
                runs, self.notes = (
                    runs[~unpriced],
                    (*self.notes, left_out_for_price(runs[unpriced])),
                )
            _require_comparable_times(runs := runs[~runs["online"]])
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
        has_times = not _untimed(self.runs)
        self.costs = [name for name in COSTS if name != "seconds" or has_times]
        self.machines = self.runs["machine"][~self.runs["online"]].nunique() if has_times else 0

    @cached_property
    def _attempts(self) -> pd.DataFrame:
        return attempts(self.runs, self._results.hits)

    @cached_property
    def tried(self) -> pd.DataFrame:
        """`analysis.costs.attempts` of the offline runs, with `query_seconds` in their times."""
        return priced(self._attempts, self.query_seconds) if self.query_seconds else self._attempts

    @cached_property
    def unpriced_headline(self) -> pd.DataFrame:
        """The attempts at each problem's headline target, in the seconds that were measured."""
        tried = self._attempts  # by time, a surrogate's hits choose the target as any others do
        return headline_attempts(tried.assign(exact=True) if self.cost == "seconds" else tried)

    @cached_property
    def headline(self) -> pd.DataFrame:
        """The same rows of `tried`."""
        return self.tried.loc[self.unpriced_headline.index]

    @cached_property
    def times(self) -> pd.DataFrame:
        """`analysis.times.time_ranking` over all problems."""
        return time_ranking(self.headline)

    @cached_property
    def problem_times(self) -> dict[str, pd.DataFrame]:
        """The same on each problem."""
        return {name: time_ranking(rows) for name, rows in self.headline.groupby("problem_label")}

    @cached_property
    def scores(self) -> pd.DataFrame:
        """`analysis.score.score_table` of the offline runs."""
        return score_table(self.runs, self.tried, self._results.traces)

    @cached_property
    def leads(self) -> Leads:
        """By the offline score."""
        return score_leads(run_scores(self.tried))

    @cached_property
    def online_leads(self) -> dict[int, Leads]:
        """`analysis.online_score.class_leads` of the online runs."""
        return class_leads(self.runs, self.online_scores) if self.runs["online"].any() else {}

    @cached_property
    def paths(self) -> pd.DataFrame:
        """`analysis.regret.regret_paths` of the online runs."""
        return regret_paths(self.runs, self.traces(self.runs[self.runs["online"]]))

    @cached_property
    def online_scores(self) -> pd.DataFrame:
        """`analysis.online_score.online_scores` of the online runs."""
        return online_scores(self.runs)

    @cached_property
    def trivial(self) -> set[str]:
        """The online solvers that any other of their class ought to beat."""
        return {label for label, name in self._built_in.items() if name in TRIVIAL}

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
        if cost == "seconds" and self.query_seconds:
            return f"seconds, at {duration(self.query_seconds)} more a query"
        if cost != "queries":
            return cost
        return f"{self.unit} / n" if over_n else self.unit

    def tried_on(self, problem: str) -> pd.DataFrame:
        """One problem's rows of `tried`."""
        return self.tried.iloc[self._tried_rows.get(problem, [])]

    def traces(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The checkpoints of these runs."""
        rows = [self._trace_rows.get(run_id, []) for run_id in runs["run_id"].tolist()]
        found = self._results.traces.iloc[np.concatenate([[], *rows]).astype(int)]
        if self.query_seconds:
            return found.assign(seconds=found["seconds"] + self.query_seconds * found["queries"])
        return found

    @cached_property
    def order(self) -> list[str]:
        """The solvers as tables list them: offline by score or time, then online by class."""
        offline = self.in_order(self.runs["solver_label"][~self.runs["online"]])
        online = self.online_scores["solver_label"] if self.runs["online"].any() else []
        ranked = self.times if self.cost == "seconds" and len(self.headline) else self.scores
        return list(dict.fromkeys([*ranked["solver_label"], *offline, *online]))

    def order_of(self, rows: pd.DataFrame) -> list[str]:
        """The solvers in these rows, in that `order`."""
        present = set(rows["solver_label"].unique())
        return [solver for solver in self.order if solver in present]

    @cached_property
    def leaders(self) -> dict[str, str]:
        """For each problem, the solver with the best score, time or mean dynamic regret."""
        if self.cost == "seconds":
            return dict(expected_times(self.headline, [0])[0].sort_values(ascending=False).index)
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
        if self.runs["online"].any():  # every class has a leader
            ranks = self.online_scores.set_index("solver_label")["rank"].fillna(np.inf)
            by_rank = sorted(ranked, key=lambda solver: ranks.get(solver, 0))
        usual = {*highlighted(by_rank, self._built_in, own), leader}
        coloured = self._highlight or usual
        return {solver: self.styles[solver] if solver in coloured else GREY for solver in ranked}

    @staticmethod
    def in_order(labels: pd.Series | Iterable[str]) -> list[str]:
        """Distinct labels, with the numbers in them in order of size."""
        distinct = labels.unique() if isinstance(labels, pd.Series) else set(labels)
        return sorted(distinct, key=lambda label: (natural_key(label), label))


def _untimed(runs: pd.DataFrame) -> bool:
    """Whether some are shipped without times, as all are but those of the timed suites."""
    return bool((shipped(runs) & ~runs["take_turns"]).any())


def _require_comparable_times(runs: pd.DataFrame) -> None:
    if runs.empty:
        raise InputError("a ranking by time needs offline runs, and there are none")
    if _untimed(runs):
        raise InputError(
            "this suite's shipped results have no times. To rank by time, run the rivals on your "
            "own machine, as experiment=timed does"
        )
    if len(machines := runs["machine"].value_counts()) > 1:
        whose = (
            f"{counted(count, 'run')} on {name or 'unknown'}" for name, count in machines.items()
        )
        raise InputError(
            f"seconds from {len(machines)} machines cannot be ranked together ({listed(whose)}): "
            "make all the runs on one, into a store of their own"
        )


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
