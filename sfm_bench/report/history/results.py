"""asv's results as a table with a row per commit and case, and the steps in it."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.errors import InputError
from sfm_bench.git import git_or_nothing

SERIES = ["environment", "benchmark", "line", "panel"]
STEP, TIME_STEP = 1.1, 1.5  # the factors that make a step
_NOISY_UNITS = ("seconds", "× peer")  # times that are not measured against the same work
_FORMAT = 2


def load_history(folder: Path) -> pd.DataFrame:
    """The cases that ran, oldest commit first. A failed one has the value NaN.

    A case's first parameter is its `line`, and the others are its `panel`. Results of an earlier
    version of a benchmark meant something else, and are left out.
    """
    path = folder / "benchmarks.json"
    if not path.is_file():
        raise InputError(f"{folder} holds no results of asv: `asv run` writes .asv/results")
    rows: list[dict[str, Any]] = []
    try:
        benchmarks = _read(path)
        for path in sorted(set(folder.glob("*/*.json")) - set(folder.glob("*/machine.json"))):
            rows += _cases(_read(path), benchmarks)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{path} is not a readable result of asv 0.6") from error
    if not rows:
        raise InputError(f"{folder} holds no results of the present benchmarks")
    history = pd.DataFrame(rows)
    commits = list(history.sort_values(["date", "commit"])["commit"].unique())
    subjects = _subjects(folder, commits)
    order = {commit: i for i, commit in enumerate(subjects or commits)}
    history["position"] = history["commit"].map(order)
    history["subject"] = [subjects.get(commit, "") for commit in history["commit"]]
    return history.sort_values("position", kind="stable", ignore_index=True)


def find_steps(history: pd.DataFrame) -> pd.DataFrame:
    """The rows that differ from the case's last measured commit: `since`, `before`, `factor`.

    A value must also leave the earlier one's interval, and a noisy time must move by more.
    """
    measured = history[history["value"] > 0]
    earlier = measured.groupby(SERIES)[["value", "low", "high", "commit"]].shift()
    factor = measured["value"] / earlier["value"]
    needed = np.where(measured["unit"].isin(_NOISY_UNITS), TIME_STEP, STEP)
    overlap = (measured["low"] <= earlier["high"]) & (earlier["low"] <= measured["high"])
    stepped = ((factor > needed) | (factor < 1 / needed)) & ~overlap
    return measured.assign(since=earlier["commit"], before=earlier["value"], factor=factor)[stepped]


def _read(path: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(path.read_bytes())
    if content.pop("version") != _FORMAT:
        raise ValueError("another format")
    return content


def _cases(results: dict[str, Any], benchmarks: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, cells in results["results"].items():
        found = dict(zip(results["result_columns"], cells, strict=False))
        if name not in benchmarks or found.get("version") != benchmarks[name]["version"]:
            continue
        cases = list(itertools.product(*found["params"]))
        columns = [
            found.get(key) or [None] * len(cases)
            for key in ("result", "stats_ci_99_a", "stats_ci_99_b")
        ]
        for case, value, low, high in zip(cases, *columns, strict=True):
            if value is not None and not math.isfinite(value):  # skipped
                continue
            keys = benchmarks[name]["param_names"]
            words = [_word(key, text) for key, text in zip(keys, case, strict=True)]
            yield {
                "environment": f"{results['params']['machine']}, {results['env_name']}",
                "benchmark": name,
                "unit": benchmarks[name]["unit"],
                "line": words[0] if words else name.rpartition(".")[2],
                "panel": ", ".join(words[1:]),
                "commit": str(results["commit_hash"]),
                "date": int(results["date"]),
                **{
                    key: math.nan if number is None else float(number)
                    for key, number in (("value", value), ("low", low), ("high", high))
                },
            }


def _word(key: str, text: str) -> str:
    """asv keeps a parameter's repr: a name speaks for itself, and a number needs its key."""
    return text[1:-1] if text.startswith("'") else f"{key}={text}"


def _subjects(folder: Path, commits: list[str]) -> dict[str, str]:
    """In git's order, since dates tie after a rebase; empty unless git knows every commit."""
    if not all(commit.isalnum() for commit in commits):
        return {}
    words = "log", "--date-order", "--reverse", "--format=%H %s", "--stdin"
    log = git_or_nothing(folder, *words, stdin="\n".join(commits))
    lines = (line.partition(" ") for line in os.fsencode(log).decode(errors="replace").split("\n"))
    known = {commit: subject for commit, _, subject in lines if commit in commits}
    return known if len(known) == len(commits) else {}
