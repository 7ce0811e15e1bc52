"""What `benchmark` gives back."""

import os
from collections.abc import Collection, Mapping
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sfm_bench.analysis.ranking import overview
from sfm_bench.analysis.score import scores
from sfm_bench.store.results import Results
from sfm_bench.store.solutions import solutions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Benchmark:
    """`runs`, `traces` and `hits` are as `load_runs`, `load_traces` and `load_hits` give them."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.runs, self.traces, self.hits = results.runs, results.traces, results.hits

    @cached_property
    def solutions(self) -> pd.DataFrame:
        """As `load_solutions` gives them."""
        return solutions_of(self.runs)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per problem and solver, with each problem's solvers in the report's order."""
        return overview(self._results)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """As `load_scores` gives them."""
        return scores(self._results)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        problem: str | None = None,
        x: str | None = None,
        y: str | None = None,
        solvers: Collection[str] | None = None,
        labels: Mapping[str, str] | None = None,
        highlight: Collection[str] | None = None,
    ) -> "Axes":
        """Draw one problem's gap or regret, as medians over seeds with bands between quartiles.

        With several problems and no choice among them, draw the share of all their targets that
        each solver has met. `x` is queries, iterations or seconds, and `y` a column of `traces`.
        Of many solvers, about six are coloured, or those in `highlight`, and the rest are grey.

        >>> b = sfm_bench.benchmark("iwata", "min_norm_point", seeds=1, progress=False)
        >>> b.plot(labels={"min_norm_point": "Wolfe"}).get_ylabel()
        'gap'
        """
        from sfm_bench.report.plots.one_panel import draw_panel
        from sfm_bench.report.study import Study

        study = Study(self._results, solvers=solvers, labels=labels, highlight=highlight)
        return draw_panel(study, ax, problem, x, y)

    def report(
        self,
        folder: str | os.PathLike[str],
        *,
        solvers: Collection[str] | None = None,
        problems: Collection[str] | None = None,
        labels: Mapping[str, str] | None = None,
        width: str = "page",
        reference: bool = False,
        highlight: Collection[str] | None = None,
        cost: str | None = None,
        query_seconds: float = 0.0,
    ) -> Path:
        """Write what `write_report` would for a store of these runs, and return the page's path.

        >>> b = sfm_bench.benchmark("iwata", "min_norm_point", seeds=1, progress=False)
        >>> b.report("report", width="column").name
        'index.html'
        """
        from sfm_bench.report.build import write_report

        return write_report(
            self._results,
            Path(folder).expanduser(),
            solvers=solvers,
            problems=problems,
            labels=labels,
            width=width,
            reference=reference,
            highlight=highlight,
            cost=cost,
            query_seconds=query_seconds,
        )

    def _shown(self) -> tuple[pd.DataFrame, str]:
        from sfm_bench.report.page.tables import number

        cells = self.summary.map(lambda value: value if isinstance(value, str) else number(value))
        cells = cells.rename(columns=lambda name: name.replace("_", " "))
        notes = ["Gaps and seconds are medians over seeds"]
        if "expected_queries" in self.summary:
            notes.append("expected queries are those to meet the target, with restarts")
        if "dynamic_regret" in self.summary:
            notes.append("regrets are means, ranks are within a class, and `scores` has the score")
        return cells, "; ".join(notes) + "."

    def __repr__(self) -> str:
        cells, note = self._shown()
        return f"{cells.to_string()}\n{note}"

    def _repr_html_(self) -> str:
        cells, note = self._shown()
        # The classes keep Jupyter from reading a name with dollar signs as mathematics.
        table = cells.to_html(border=0, classes="tex2jax_ignore mathjax_ignore")
        return f"{table}<p>{escape(note)}</p>"
