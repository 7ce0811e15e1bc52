"""A suite's results as they are shipped: a folder of four small Parquet tables, as in a pack.

Answers and pictures are left out. So are seconds, which are another machine's, unless the suite is
timed. Rows and hits are exact. A curve keeps every point, and a trace about five checkpoints for
each tenfold growth, both to four digits. `as_shipped` does the same to other runs, so that equal
runs tie.
"""

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sfm_bench.analysis.variants import label_variants
from sfm_bench.errors import InputError
from sfm_bench.reference.suites import SUITES, ReferenceSuite, suite_named
from sfm_bench.reference.tasks import task_key
from sfm_bench.store.results import KEYS, Results, assemble
from sfm_bench.store.schema import HIT_COLUMNS, RUN_COLUMNS, TRACE_COLUMNS
from sfm_bench.store.versions import upgraded

DATA = Path(__file__).parent / "data"
_LOCAL = {"run_id", "solution", "elements", "picture", "traceback", "reads", "instance"}
_LOCAL |= {"user_commit", "user_dirty", "reference", "sources", "solver_code"}
_OF_A_TIMING = ("seconds", "machine", "machine_info", "command", "command_id", "created")
_FROM_GAPS = {"value": "gap", "extension_value": "extension_gap"}  # and the optimum
_PER_DECADE, _BITS = 5, 14
_Tables = dict[str, pd.DataFrame]


def _folder(suite: ReferenceSuite) -> Path:
    return DATA / f"{suite.name}-{suite.version}"


def _kept(columns: Iterable[str], timed: bool = False) -> list[str]:
    return [
        name
        for name in columns
        if name not in _LOCAL and (timed or not name.endswith(_OF_A_TIMING))
    ]


def task_of(config: str) -> str:
    """The key under which a task is shipped. It is the same whichever version made the run."""
    return task_key(upgraded(json.loads(config)))


def as_shipped(results: Results) -> Results:
    """These runs, with their curves and traces as `load_reference` would give them."""
    runs = results.runs.reset_index(drop=True)
    numbers = pd.Series(runs.index, runs["run_id"])
    traces = results.traces.assign(run=results.traces["run_id"].map(numbers))
    traces = _unpacked(_packed(traces, runs), runs)[results.traces.columns]
    return replace(results, runs=runs.assign(curve=runs["curve"].map(_short_curve)), traces=traces)


def _short_curve(text: str) -> str:
    if not text:
        return text
    queries, gaps = json.loads(text)
    return json.dumps([queries, [float(f"{gap:.4g}") for gap in gaps]], separators=(",", ":"))


def _packed(traces: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Each run's last checkpoint, and its first in each step of a logarithmic scale, rounded.

    The column `run` is a position in `runs`. Lower bounds become relative to the optimum.
    """
    iterations = traces["iterations"]
    step = np.floor(_PER_DECADE * np.log10(iterations.where(iterations > 0, 0.1)) + 1e-9)
    repeated = traces[["run"]].assign(step=step).duplicated()
    kept = traces[~repeated | ~traces["run"].duplicated(keep="last")].reset_index(drop=True)
    kept = kept.drop(columns=list(_FROM_GAPS))
    kept["lower_bound"] -= runs["optimum"].fillna(0).to_numpy()[kept["run"]]
    for name in _kept(kept.select_dtypes(float).columns):
        fraction, exponent = np.frexp(kept[name])
        rounded = (np.floor if name == "lower_bound" else np.round)(fraction * 2**_BITS)
        kept[name] = np.ldexp(rounded, exponent - _BITS)
    return kept


def _unpacked(traces: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    optimum = runs["optimum"].where(~runs["online"]).to_numpy()[traces["run"]]
    return traces.assign(
        **{key: optimum + traces[gap] for key, gap in _FROM_GAPS.items()},
        lower_bound=traces["lower_bound"] + np.nan_to_num(optimum),
    )


def to_tables(results: Results, timed: bool = False, also: Iterable[str] = ()) -> _Tables:
    """Runs, traces and hits, joined by the position `run`. The runs keep the columns `also`."""
    runs = results.runs.reset_index(drop=True)
    numbers = pd.Series(runs.index, runs["run_id"])

    def numbered(rows: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        return rows[_kept(columns, timed)].assign(run=rows["run_id"].map(numbers))

    kept = runs[[*_kept(RUN_COLUMNS, timed), *also]]
    return {
        "runs": kept.assign(curve=runs["curve"].map(_short_curve)),
        "traces": _packed(numbered(results.traces, TRACE_COLUMNS), runs),
        "hits": numbered(results.hits, HIT_COLUMNS),
    }


def from_tables(
    prefix: str, rows: pd.DataFrame, traces: pd.DataFrame, hits: pd.DataFrame, timed: bool = False
) -> Results:
    """The reverse. Each run's ID starts with the prefix."""
    rows = rows.assign(run_id=f"{prefix}-" + rows.index.astype(str), reference=True)
    traces = _unpacked(traces, rows)
    counts = [np.bincount(part["run"].astype(int), minlength=len(rows)) for part in (traces, hits)]
    results = assemble(rows, (traces, counts[0]), (hits, counts[1]))
    for frame in () if timed else (results.runs, results.traces):
        frame[list(frame.filter(regex="(^|_)seconds$"))] = math.nan
    return results


def write(
    suite: ReferenceSuite, results: Results, left_out: pd.DataFrame, *, keep_others: bool = False
) -> None:
    """`left_out` has the columns `task`, `solver` and `reason`.

    With `keep_others`, the solvers that are in neither keep what is shipped of them.
    """
    tables = to_tables(results, suite.timed) | {"skipped": left_out.drop_duplicates()}
    tables["runs"]["task"] = tables["runs"]["config"].map(cache(task_of))
    if keep_others and _folder(suite).exists():
        tables = _with_others(suite, tables)
    _folder(suite).mkdir(parents=True, exist_ok=True)
    for name, rows in _in_order(tables).items():
        path = _folder(suite) / f"{name}.parquet"
        rows.to_parquet(path, compression="zstd", compression_level=19, index=False)


def _with_others(suite: ReferenceSuite, new: _Tables) -> _Tables:
    """Add the shipped rows of the other solvers. The index of `runs` holds the runs' numbers."""
    old = {name: table(suite, name) for name in new}
    remade = {*new["runs"]["solver"], *new["skipped"]["solver"]}
    tasks = old["runs"]["config"].map(cache(task_of))
    renamed = dict(zip(old["runs"]["task"], tasks, strict=True))
    runs = old["runs"].assign(task=tasks)[~old["runs"]["solver"].isin(remade)]

    # A problem may have gained keys since. The runs of one task must spell it alike.
    models = new["runs"].drop_duplicates("task").set_index("task")
    problems = {task: json.loads(text)["problem"] for task, text in models["config"].items()}
    runs["problem_id"] = runs["task"].map(models["problem_id"]).fillna(runs["problem_id"])
    runs["config"] = [
        json.dumps(json.loads(text) | {"problem": problems[task]}) if task in problems else text
        for task, text in zip(runs["task"], runs["config"], strict=True)
    ]

    first, skipped = len(new["runs"]), old["skipped"][~old["skipped"]["solver"].isin(remade)]
    kept = {
        "runs": runs.set_index(runs.index + first),
        "skipped": skipped.replace({"task": renamed}),
    }
    for name in ("traces", "hits"):
        rows = old[name][old[name]["run"].isin(runs.index)]
        kept[name] = rows.assign(run=rows["run"] + first)
    return {
        name: pd.concat([rows for rows in (new[name], kept[name]) if len(rows)] or [new[name]])
        for name in new
    }


def _in_order(tables: _Tables) -> _Tables:
    """Runs sorted, and numbered by their positions."""
    runs = tables["runs"].sort_values(["task", "solver", "config", "seed"])
    numbers = pd.Series(np.arange(len(runs)), runs.index)
    ordered = {"runs": runs, "skipped": tables["skipped"].sort_values(["task", "solver"])}
    for name in ("traces", "hits"):
        rows = tables[name].assign(run=numbers[tables[name]["run"]].to_numpy())
        ordered[name] = rows.sort_values("run", kind="stable")
    return ordered


def table(suite: ReferenceSuite, name: str) -> pd.DataFrame:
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
    results = from_tables(f"{name}-{suite.version}", rows, traces, hits, suite.timed)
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
    if "suite" not in results.runs or not results.runs["suite"].isin(SUITES).any():
        return pd.DataFrame(columns=columns)
    tasks = label_variants(results.runs)[["suite", "task", "problem_label"]].drop_duplicates()
    tasks = tasks.rename(columns={"problem_label": "problem"})
    parts = [own.merge(table(suite_named(name), "skipped")) for name, own in tasks.groupby("suite")]
    return pd.concat(parts, ignore_index=True)[columns].drop_duplicates(columns[:2])
