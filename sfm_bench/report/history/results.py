"""asv's results as a table with a row per commit and case."""

import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from sfm_bench.errors import InputError

SERIES = ["environment", "benchmark", "line", "panel"]
_FORMAT = 2
_CELLS = ("result", "stats_ci_99_a", "stats_ci_99_b", "stats_repeat", "stats_number", "samples")
# `tracking` ends the version of a metric with this where earlier releases stored another quantity.
_MARK = "-plain"
_ENCODED = "encoded regret"  # the unit of (R + √(R² + 4))/2
_SIGNED = 10**11  # a `number` from here on is the signature of `tracking.signature`


def load_history(folder: Path) -> pd.DataFrame:
    """The cases that ran. A failed one has the value NaN.

    A case's first parameter is its `line`, and the others are its `panel`. Results of an earlier
    version of a benchmark meant something else, and are left out.
    """
    path = folder / "benchmarks.json"
    if not path.is_file():
        raise InputError(f"{folder} holds no results of asv: `asv run` writes .asv/results")
    rows: list[dict[str, Any]] = []
    try:
        benchmarks = dict(_versions(_read(path)))
        for path in sorted(set(folder.glob("*/*.json")) - set(folder.glob("*/machine.json"))):
            rows += _cases(_read(path), benchmarks)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{path} is not a readable result of asv 0.6") from error
    if not rows:
        raise InputError(f"{folder} holds no results of the present benchmarks")
    history = pd.DataFrame(rows)
    encoded, numbers = history["unit"] == _ENCODED, ["value", "low", "high"]
    history.loc[encoded, numbers] -= 1 / history.loc[encoded, numbers]
    history.loc[encoded, "unit"] = "regret"
    # A user's own metric has no signature, but the others of its case do.
    suite = history["benchmark"].str.rpartition(".")[0]
    cases = history.groupby([suite, "environment", "line", "panel", "commit"])["signature"]
    return history.assign(signature=history["signature"].fillna(cases.transform("first")))


def _read(path: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(path.read_bytes())
    if content.pop("version") != _FORMAT:
        raise ValueError("another format")
    return content


def _versions(benchmarks: dict[str, Any]) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    """By name and version: each present benchmark, and what earlier releases stored for it."""
    for name, present in benchmarks.items():
        yield (name, present["version"]), present | {"name": name}
        if (earlier := str(present["version"]).removesuffix(_MARK)) == str(present["version"]):
            continue
        if name.endswith("dynamic_regret"):
            for each in (name, name.removesuffix("dynamic_regret") + "static_regret"):
                yield (each, earlier), present | {"name": each, "unit": _ENCODED}
        else:
            yield (name, earlier), present | {"name": f"{name} (geometric mean)"}


def _cases(results: dict[str, Any], benchmarks: dict[Any, Any]) -> Iterator[dict[str, Any]]:
    for name, cells in results["results"].items():
        found = dict(zip(results["result_columns"], cells, strict=False))
        if not (benchmark := benchmarks.get((name, found.get("version")))):
            continue
        cases = list(itertools.product(*found["params"]))
        columns = [found.get(key) or [None] * len(cases) for key in _CELLS]
        for case, value, low, high, repeat, number, samples in zip(cases, *columns, strict=True):
            if value is not None and not math.isfinite(value):  # skipped
                continue
            words = list(map(_word, benchmark["param_names"], case))
            ends = (None, None) if repeat == 1 else (low, high)
            signature = number if number and number >= _SIGNED else None
            numbers = zip(
                ("value", "low", "high", "signature"), (value, *ends, signature), strict=True
            )
            yield {
                "environment": f"{results['params']['machine']}, {results['env_name']}",
                "benchmark": benchmark["name"],
                "unit": benchmark["unit"],
                "line": words[0] if words else "",
                "panel": ", ".join(words[1:]),
                "asv_name": f"{name}({', '.join(case)})" if case else name,
                "commit": str(results["commit_hash"]),
                "date": int(results["date"]),
                "samples": () if benchmark["unit"] == _ENCODED else tuple(samples or ()),
                **{key: math.nan if each is None else float(each) for key, each in numbers},
            }


def _word(key: str, text: str) -> str:
    """asv keeps a parameter's repr: a name speaks for itself, and a number needs its key."""
    return text[1:-1] if text.startswith("'") else f"{key}={text}"
