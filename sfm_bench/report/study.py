"""Stored results made ready for a page: selected, labelled, ordered and given their styles."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from sfm_bench.analysis.costs import attempts
from sfm_bench.analysis.regret import regret_paths
from sfm_bench.analysis.selection import newest_versions, without_repeats
from sfm_bench.analysis.variants import VARIANT, label_variants, mark_given, natural_key
from sfm_bench.report.style import solver_styles
from sfm_bench.runs.results import Results


class Study:
    """What every section draws on. With `latest`, only each config's newest version is kept."""

    def __init__(self, results: Results, *, latest: bool = False) -> None:
        self._results = results
        self._trace_rows = results.traces.groupby("run_id").indices
        current = newest_versions(results.runs) if latest else results.runs
        runs = without_repeats(mark_given(label_variants(current)))
        self.runs = in_reading_order(runs.sort_values("seed"))
        self.damaged = results.damaged
        self.superseded = len(results.runs) - len(current)
        self.repeated = len(current) - len(runs)
        solvers = sorted(
            set(zip(runs["online"], runs["solver_label"], strict=True)),
            key=lambda pair: (pair[0], natural_key(pair[1]), pair[1]),
        )
        self.styles = solver_styles(label for _, label in solvers)

    @cached_property
    def tried(self) -> pd.DataFrame:
        """`analysis.costs.attempts` of the offline runs."""
        return attempts(self.runs, self._results.hits)

    @cached_property
    def paths(self) -> pd.DataFrame:
        """`analysis.regret.regret_paths` of the online runs."""
        return regret_paths(self.runs, self.traces(self.runs[self.runs["online"]]))

    def problems(self, *, online: bool) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each offline or each online problem variant, with its runs."""
        yield from self.runs[self.runs["online"] == online].groupby("problem_label", sort=False)

    def traces(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The checkpoints of these runs."""
        rows = [self._trace_rows.get(run_id, []) for run_id in runs["run_id"]]
        return self._results.traces.iloc[np.concatenate([[], *rows]).astype(int)]


def in_reading_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows sorted by problem and solver, with the numbers in their labels in order of size."""

    def places(labels: pd.Series) -> pd.Series:
        ordered = sorted(set(labels), key=lambda label: (natural_key(label), label))
        return labels.map({label: place for place, label in enumerate(ordered)})

    return frame.sort_values(VARIANT, key=places, ignore_index=True)
