"""A suite's results as they are shipped: a folder of four small Parquet tables.

Seconds are left out, since they are another machine's, and so are answers and pictures. Rows and
hits are exact. A trace keeps about five checkpoints for each tenfold growth, to four digits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sfm_bench.analysis.variants import label_variants
from sfm_bench.errors import InputError
from sfm_bench.reference.suites import Suite, suite_named
from sfm_bench.reference.tasks import task_keys
from sfm_bench.store.results import KEYS, Results, assemble
from sfm_bench.store.schema import HIT_COLUMNS, RUN_COLUMNS, TRACE_COLUMNS

DATA = Path(__file__).parent / "data"
_LOCAL = {"run_id", "solution", "elements", "picture", "traceback", "command", "created", "reads"}
_LOCAL |= {"machine", "machine_info", "instance", "user_commit", "user_dirty", "reference"}
_FROM_GAPS = {"value": "gap", "extension_value": "extension_gap"}  # and the optimum
_PER_DECADE, _BITS = 5, 14


def _folder(suite: Suite) -> Path:
    return DATA / f"{suite.name}-{suite.version}"


def _kept(columns: Sequence[str]) -> list[str]:
    return [name for name in columns if name not in _LOCAL and not name.endswith("seconds")]


def write(suite: Suite, results: Results, left_out: pd.DataFrame) -> None:
    """`left_out` has the columns `task`, `solver` and `reason`."""
    runs = results.runs.assign(task=task_keys(results.runs))
    runs = runs.sort_values(["task", "solver", "config", "seed"], ignore_index=True)
    numbers = pd.Series(runs.index, runs["run_id"])

    def numbered(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        rows = rows[_kept(columns)].assign(run=rows["run_id"].map(numbers))
        return rows.sort_values("run", kind="stable", ignore_index=True)

    traces = _thinned(numbered(results.traces, list(TRACE_COLUMNS))).drop(columns=list(_FROM_GAPS))
    traces["lower_bound"] -= runs["optimum"].to_numpy()[traces["run"]]
    for name in traces.select_dtypes(float):
        fraction, exponent = np.frexp(traces[name])
        rounded = (np.floor if name == "lower_bound" else np.round)(fraction * 2**_BITS)
        traces[name] = np.ldexp(rounded, exponent - _BITS)
    tables = {
        "runs": runs[[*_kept(list(RUN_COLUMNS)), "task"]],
        "traces": traces,
        "hits": numbered(results.hits, list(HIT_COLUMNS)),
        "skipped": left_out.drop_duplicates(ignore_index=True),
    }
    _folder(suite).mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        path = _folder(suite) / f"{name}.parquet"
        table.to_parquet(path, compression="zstd", compression_level=19, index=False)


def _thinned(traces: pd.DataFrame) -> pd.DataFrame:
    """Each run's last checkpoint, and its first in each step of a logarithmic scale."""
    iterations = traces["iterations"]
    step = np.floor(_PER_DECADE * np.log10(iterations.where(iterations > 0, 0.1)) + 1e-9)
    repeated = traces[["run"]].assign(step=step).duplicated()
    return traces[~repeated | ~traces["run"].duplicated(keep="last")].reset_index(drop=True)


def table(suite: Suite, name: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(_folder(suite) / f"{name}.parquet")
    except (OSError, ValueError) as error:
        raise InputError(
            f"the reference results of {suite} cannot be read ({error}): reinstall sfm-bench"
        ) from error


def load_reference(name: str) -> Results:
    """A suite's shipped runs. They have two more columns: `suite`, and `task` for the problem."""
    suite = suite_named(name)
    rows, traces, hits = (table(suite, part) for part in ("runs", "traces", "hits"))
    rows = rows.assign(run_id=f"{name}-{suite.version}-" + rows.index.astype(str), reference=True)
    optimum = rows["optimum"].where(~rows["online"]).to_numpy()[traces["run"]]
    traces = traces.assign(**{key: optimum + traces[gap] for key, gap in _FROM_GAPS.items()})
    traces["lower_bound"] += optimum
    counts = [np.bincount(part["run"], minlength=len(rows)) for part in (traces, hits)]
    results = assemble(rows, (traces, counts[0]), (hits, counts[1]))
    for frame in (results.runs, results.traces):
        frame["seconds"] = math.nan
    runs = results.runs.assign(suite=name, task=rows["task"])
    return replace(results, runs=runs, notes=(f"These are the shipped results of {suite}.",))


def restricted(results: Results, runs: pd.DataFrame) -> Results:
    """These runs, which may have been renamed, with their traces and hits."""

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return runs[KEYS].merge(rows.drop(columns=KEYS[1:]), on="run_id")

    return replace(results, runs=runs, traces=own(results.traces), hits=own(results.hits))


def skipped(results: Results) -> pd.DataFrame:
    """The pairings that the reference leaves out: `problem` by its label, `solver` and `reason`."""
    columns = ["problem", "solver", "reason"]
    if "suite" not in results.runs:
        return pd.DataFrame(columns=columns)
    tasks = label_variants(results.runs)[["suite", "task", "problem_label"]].drop_duplicates()
    tasks = tasks.rename(columns={"problem_label": "problem"})
    parts = [own.merge(table(suite_named(name), "skipped")) for name, own in tasks.groupby("suite")]
    found = pd.concat(parts, ignore_index=True)[columns].drop_duplicates(columns[:2])
    # The planner's message also names the pairing and the way out. Without those, a solver's
    # reason is the same on every problem, and a page states it once.
    brief = (
        found["reason"].astype(str).str.replace(r"^.*?: n = [\d,]+|; to run it.*", "", regex=True)
    )
    return found.assign(reason=brief.str.replace(r"^ is", "n is", regex=True))
