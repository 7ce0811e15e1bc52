"""Stored answers, in the user's own numbers for rows, nodes and pixels."""

import json
import shlex
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sfm_bench.digests import file_digest
from sfm_bench.errors import BenchWarning
from sfm_bench.problems.cuts import dimacs
from sfm_bench.problems.elements import Elements, table_rows
from sfm_bench.store.results import KEYS, StorePath, load_results


def load_solutions(store: StorePath) -> pd.DataFrame:
    """A row per run and element: `run_id`, `element`, and whether it is `selected`.

    `element` is a table's data row counted from 1, a DIMACS node's number, a pixel's place in row
    order from 0, or else the index from 0. Labelled rows and a network's terminals are there too.

    >>> sfm_bench.load_solutions("results").query("seed == 0 and selected").element.tolist()
    [3, 4, 5, 6, 7, 8, 9]
    """
    return solutions_of(load_results(store).runs)


def solutions_of(runs: pd.DataFrame) -> pd.DataFrame:
    """The table of `load_solutions` for these runs. Those that failed are left out."""
    runs, parts = runs[(runs["status"] == "ok") & (runs["solution"] != "")], []
    for (_, text), alike in runs.groupby(["problem_id", "elements"], sort=False):
        elements = Elements(**json.loads(text)) if text else _recovered(alike)
        if elements is None:
            continue
        for run in alike.itertuples():
            bits = np.unpackbits(np.frombuffer(bytes.fromhex(run.solution), np.uint8), count=run.n)
            keys = {key: getattr(run, key) for key in KEYS}
            parts.append(pd.DataFrame(keys | elements.columns(bits.astype(bool))))
    if not parts:
        return runs[KEYS].iloc[:0].assign(element=np.zeros(0, int), selected=np.zeros(0, bool))
    return pd.concat(parts, ignore_index=True)


def _recovered(runs: pd.DataFrame) -> Elements | None:
    """The elements of one problem whose runs were stored without them, if they can be found."""
    run: Any = runs.iloc[0]
    problem = json.loads(run["config"])["problem"]
    target, name = problem["_target_"], problem.get("path")
    if target == "sfm_bench.problems.cuts.dimacs":
        named = [word.partition("=")[2] for word in shlex.split(run["command"]) if ".path=" in word]
        places = [name, *named, *(part for text in named for part in text.split(","))]
        for path in (Path(place.strip("'\"")).expanduser() for place in places):
            if path.is_file() and file_digest(path) == json.loads(run["inputs"])["problem.path"]:
                return dimacs(path=str(path)).elements
        advice = f"put {name} in the working directory"
    elif target == "sfm_bench.problems.clustering.clustering" and name is not None:
        for picture in filter(None, runs["picture"]):
            return table_rows(json.loads(picture)["labels"])
        advice = "run it again"
    else:
        return Elements()
    warnings.warn(
        f"left out: {len(runs)} runs on {name}, which an earlier version stored without the "
        f"numbers of their elements; {advice}",
        BenchWarning,
        stacklevel=4,
    )
    return None
