"""Stored runs as DataFrames."""

import json
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import plan_cache
from sfm_bench.private import as_utf8, public_old_run, public_text
from sfm_bench.store.files import DamagedFile, read, run_files
from sfm_bench.store.schema import EXACT_COSTS, HIT_COLUMNS, RUN_COLUMNS, TRACE_COLUMNS
from sfm_bench.store.versions import (
    extension_of,
    keep_apart,
    leaves,
    scorings,
    spell_data_alike,
    split_by_reads,
    without_remade,
)
from sfm_bench.wording import counted

StorePath = str | os.PathLike[str]
KEYS = ["run_id", "problem", "solver", "seed"]


@dataclass(frozen=True)
class Results:
    """Runs, their checkpoints and their targets, joined by `run_id`."""

    runs: pd.DataFrame
    traces: pd.DataFrame
    hits: pd.DataFrame
    damaged: tuple[str, ...] = ()  # a message for each file that was skipped
    notes: tuple[str, ...] = ()  # sentences for the reader, on how these runs were chosen

    def only(self, ids: Iterable[str]) -> "Results":
        """The runs with these IDs."""
        kept, frames = set(ids), (self.runs, self.traces, self.hits)
        runs, traces, hits = (f[f["run_id"].isin(kept)].reset_index(drop=True) for f in frames)
        return replace(self, runs=runs, traces=traces, hits=hits)


def load_results(*stores: StorePath) -> Results:
    """Everything in the given stores. A run that is in several counts once."""
    for store in stores:
        if not isinstance(store, str | os.PathLike):
            raise InputError(f"a store is named by its folder, not by a {type(store).__name__}")
    return load_files(path for store in stores for path in run_files(Path(store)))


@plan_cache()
def load_files(paths: Iterable[Path]) -> Results:
    """The runs in the given files. Damaged ones are named in a warning and skipped."""
    stores: defaultdict[Path, dict[tuple[str, str], dict[str, Any]]] = defaultdict(dict)
    parts: dict[int, tuple[list[dict[str, Any]], pa.Table]] = {}  # by the identity of a row
    damaged = []
    for path in paths:
        try:
            run, hits, trace = read(path)
        except FileNotFoundError:  # a failure that another process has just run again
            continue
        except DamagedFile as error:
            damaged.append(as_utf8(public_text(str(error))))
            warnings.warn(f"{error}; skipped", BenchWarning, stacklevel=4)
            continue
        if "sources" not in run:
            run |= public_old_run(run)
        found, key = stores[path.parent], (run["run_id"], run.setdefault("command_id", ""))
        if key not in found or found[key]["status"] != "ok":
            found[key], parts[id(run)] = run, (hits, trace)

    made = len(set().union(*stores.values()))
    keep_apart(current := [without_remade([*found.values()]) for found in stores.values()])
    every = sorted((run for runs in current for run in runs), key=lambda run: run["status"] == "ok")
    last = {run["run_id"]: run for run in without_remade(every)}
    entries = sorted(
        ((last[key], *parts[id(last[key])]) for key in split_by_reads([*last.values()])),
        key=lambda e: (e[0]["problem"], e[0]["solver"], e[0]["seed"], e[0]["run_id"]),
    )
    spell_data_alike([run for run, _, _ in entries])
    tables = [trace for _, _, trace in entries]
    traces = pa.concat_tables(tables, promote_options="default").to_pandas() if tables else []
    results = assemble(
        [run for run, _, _ in entries],
        (traces, [len(table) for table in tables]),
        ([hit for _, hits, _ in entries for hit in hits], [len(hits) for _, hits, _ in entries]),
    )
    _withdraw_refuted(results)
    remade = counted(made - len(last), "run")
    notes = (f"Left out: {remade} that a later command made again.",) * (made > len(last))
    return replace(results, damaged=tuple(damaged), notes=notes)


def assemble(rows: Any, traces: tuple[Any, Any], hits: tuple[Any, Any]) -> Results:
    """Whole tables from partial ones. Traces and hits come with their count for each run."""
    runs = with_settings(_frame(rows, RUN_COLUMNS))
    runs["scoring"] = scorings(runs)
    # Only our own exact extension is known to be exact, and ranked by queries.
    exact = runs["extension"] == "exact"
    runs["extension"] = runs["extension"].mask(exact, runs["config"].map(extension_of))
    return Results(
        runs,
        _keyed(runs, traces[1], _frame(traces[0], TRACE_COLUMNS)),
        _keyed(runs, hits[1], _frame(hits[0], HIT_COLUMNS)),
    )


def with_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """The stored columns of these runs, and one for each setting in their configs."""
    stored = runs[list(RUN_COLUMNS)].reset_index(drop=True)
    return stored.join(_settings(stored["config"]))


def _settings(configs: pd.Series) -> pd.DataFrame:
    """A column for each setting, such as `solver.step`; NaN for a run that does not have it."""
    codes, distinct = pd.factorize(configs)
    table = pd.DataFrame([dict(leaves(json.loads(text))) for text in distinct])
    said = [*RUN_COLUMNS, "problem.name", "solver.name", "extension.name"]
    return table[sorted(table.columns.difference(said))].iloc[codes].reset_index(drop=True)


def _withdraw_refuted(results: Results) -> None:
    """If one run has shown an instance's lower bound to be false, no run is scored against it."""
    runs = results.runs
    refuted = (runs.optimum_lower == -np.inf) & (runs.instance != "") & ~runs.online
    if not refuted.any():
        return
    reason = runs.certificate.where(refuted).groupby(runs.instance).transform("first")
    runs["certificate"] = reason.fillna(runs.certificate)
    runs.loc[reason.notna() & (runs.stop == "converged"), "stop"] = "stalled"
    unscored: tuple[str, ...] = (
        "optimum",
        "gap",
        "extension_gap",
        "rounded_gap",
        "mean_extension_gap",
        "scale",
    )
    unscored += ("best_iterate_gap",)
    scores = dict.fromkeys((*unscored, *EXACT_COSTS), np.nan) | {"lower_bound": -np.inf}
    for frame, blanks in (
        (runs, scores | {"certified": False, "optimum_lower": -np.inf, "curve": ""}),
        (results.traces, scores),
        (results.hits, dict.fromkeys(HIT_COLUMNS.keys() - {"target"}, np.nan)),
    ):
        rows = frame.run_id.isin(runs.run_id[reason.notna()])
        for name in blanks.keys() & set(frame):
            frame.loc[rows, name] = blanks[name]


def _frame(rows: Any, defaults: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(rows).reindex(columns=list(defaults))
    for name, default in defaults.items():
        values = frame[name].to_numpy(
            object if isinstance(default, str | bool) else float, copy=True
        )
        values[pd.isna(values)] = default
        frame[name] = pd.Series(values).astype(type(default))
    return frame


def _keyed(runs: pd.DataFrame, counts: list[int], rows: pd.DataFrame) -> pd.DataFrame:
    keys = runs[KEYS].iloc[np.repeat(np.arange(len(runs)), counts)]
    return pd.concat([keys.reset_index(drop=True), rows], axis=1)


def load_runs(store: StorePath) -> pd.DataFrame:
    """A row per run, with a column for each setting too, such as `solver.step`.

    >>> sfm_bench.load_runs("results").groupby("solver").gap.median().to_dict()
    {'min_norm_point': 0.0}
    """
    return load_results(store).runs


def load_traces(store: StorePath) -> pd.DataFrame:
    """A row per checkpoint.

    >>> sfm_bench.load_traces("results").groupby("seed").gap.last().tolist()
    [0.0, 0.0]
    """
    return load_results(store).traces


def load_hits(store: StorePath) -> pd.DataFrame:
    """A row per offline run and target gap: what it cost to first meet it, or NaN.

    >>> bool(sfm_bench.load_hits("results").queries.notna().all())  # every target was met
    True
    """
    return load_results(store).hits
