"""Results as files that any tool can read: a store as flat tables, and one answer."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from sfm_bench import checks
from sfm_bench.analysis.selection import labelled
from sfm_bench.analysis.variants import VARIANT
from sfm_bench.errors import InputError
from sfm_bench.report.page.tables import to_csv
from sfm_bench.store.outputs import require_free, write_files
from sfm_bench.store.results import Results

FORMATS = ("parquet", "csv")


def write_tables(results: Results, out: Path, kind: str, solutions: bool) -> list[Path]:
    """Every table has the labels of a report, since a name alone does not tell variants apart."""
    checks.choice("format", kind, FORMATS)
    names = ["runs", "traces", "hits", *["solutions"] * solutions]
    require_free(out, [f"{name}.{kind}" for name in names])
    runs = labelled(results.runs)
    tables = {"runs": results.runs, "traces": results.traces, "hits": results.hits}
    if solutions:
        from sfm_bench.store.solutions import solutions_of  # it imports the compiled problems

        tables["solutions"] = solutions_of(results.runs)
    files = {}
    for name, table in tables.items():
        flat = _flat(table.merge(runs[["run_id", *VARIANT]], on="run_id", how="left"))
        content = to_csv(flat).encode() if kind == "csv" else flat.to_parquet(index=False)
        files[f"{name}.{kind}"] = content
    write_files(out, files)
    return [out / name for name in files]


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """A column that mixes kinds, or holds lists, becomes text. What is absent stays absent."""

    def text(value: Any) -> str:
        return value if isinstance(value, str) else json.dumps(value)

    mixed = {
        name: column.map(text, na_action="ignore").astype("string")
        for name, column in table.items()
        if column.dtype == object and set(map(type, column.dropna())) not in ({str}, {bool})
    }
    return table.assign(**mixed)


def mask_path(out: Path) -> Path:
    """Not FILE.png, which could well be the photograph."""
    return out if out.suffix.lower() == ".png" else out.with_suffix(".mask.png")


def write_solution(table: pd.DataFrame, out: Path) -> list[Path]:
    """The files written. If `out` is a PNG, that is the mask alone."""
    files = {}
    if out != mask_path(out):
        files[out.name] = to_csv(table.astype({"selected": int})).encode()
    elif "column" not in table:
        raise InputError(f"{out} is an image, and this problem has no pixels: use --out FILE.csv")
    if "column" in table:
        pixels = table["selected"].to_numpy().reshape(-1, table["column"].max() + 1)
        Image.fromarray(pixels.astype(np.uint8) * 255).save(image := io.BytesIO(), "PNG")
        files[mask_path(out).name] = image.getvalue()
    write_files(out.parent, files)
    return [out.with_name(name) for name in files]
