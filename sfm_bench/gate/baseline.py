"""One side of a comparison: a store, or a baseline, which is the little of one that the gate reads.

A baseline is one Parquet file with a row per run. It holds no times and nothing of the machine.
Version 2 adds each run's curve; version 1 is read as runs without one.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sfm_bench.errors import InputError
from sfm_bench.gate.verdict.compare import with_curves, with_hits
from sfm_bench.gate.verdict.curves import Convergence
from sfm_bench.gate.verdict.pairs import OUTCOME
from sfm_bench.private import public_config
from sfm_bench.store.files import atomic_write
from sfm_bench.store.outputs import not_ours
from sfm_bench.store.results import load_results
from sfm_bench.store.schema import RUN_COLUMNS

_MARK = b"sfm_bench.baseline"
_VERSIONS = (b"1", b"2")
_KEPT = [*OUTCOME, "config", "inputs"]


def load_side(path: Path) -> pd.DataFrame:
    """The runs of a store or a baseline, as `compare` takes them."""
    if path.is_file():
        return _read(path)
    results = load_results(path)
    if results.runs.empty:
        raise InputError(f"there are no runs in {path}")
    return with_curves(with_hits(results.runs, results.hits), results.traces)


def require_replaceable(path: Path) -> None:
    """A baseline is committed alone, so it is known for ours by its own mark and not by a list."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, and a baseline is written as one file")
    try:
        if path.exists():
            _read(path)
    except InputError as error:
        raise not_ours(path) from error


def write_baseline(runs: pd.DataFrame, path: Path) -> None:
    """Keep a frame from `load_side`."""
    require_replaceable(path)
    rows = runs.sort_values(["problem", "solver", "config", "seed"])
    curves = [curve and [column.tolist() for column in curve] for curve in rows["curve"]]
    rows = rows[_KEPT].assign(hits=[json.dumps(list(hits.items())) for hits in rows["hits"]])
    table = pa.Table.from_pandas(rows, preserve_index=False)
    table = table.append_column("curve", pa.array(curves, pa.list_(pa.list_(pa.float64()))))
    table = table.replace_schema_metadata({_MARK: _VERSIONS[-1]})
    with atomic_write(path) as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def _read(path: Path) -> pd.DataFrame:
    try:
        table = pq.ParquetFile(path, page_checksum_verification=True).read()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path} is not a store's folder or a readable baseline") from error
    if (table.schema.metadata or {}).get(_MARK) not in _VERSIONS:
        raise InputError(f"{path} is not a store's folder or a baseline of this version")
    runs = table.to_pandas()
    public = {text: json.dumps(public_config(json.loads(text))) for text in set(runs["config"])}
    runs["config"] = runs["config"].map(public)  # earlier releases saved paths and secrets
    absent = {name: value for name, value in RUN_COLUMNS.items() if name not in runs}
    stored = table["curve"].to_pylist() if "curve" in runs else [None] * len(runs)
    curves = [columns and Convergence(*np.array(columns)) for columns in stored]
    hits = [dict(json.loads(text)) for text in runs["hits"]]
    return runs.assign(**absent).assign(hits=hits, curve=pd.Series(curves, dtype=object))
