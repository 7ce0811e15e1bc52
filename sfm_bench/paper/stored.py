"""Finding the paper's runs in a store that another version of the code may have made.

A run's ID covers the code, so here a run is known by its settings: all those that both versions
have must agree. Of several such runs this code's own counts, or else the newest.
"""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from sfm_bench.runs.job import Job
from sfm_bench.store.results import Results, leaves


def _agree(wanted: dict[str, Any], stored: dict[str, Any]) -> bool:
    return all(wanted[key] == stored[key] for key in wanted.keys() & stored.keys())


def runs_of(jobs: Iterable[Job], runs: pd.DataFrame) -> dict[Job, list[str]]:
    """For each job, the ID of a run for each of its seeds that has one."""
    runs = runs.sort_values("created")
    settings = {text: dict(leaves(json.loads(text))) for text in runs["config"].unique()}
    found = {}
    for job in jobs:
        wanted = dict(leaves(json.loads(json.dumps(job.config))))
        alike = [text for text, stored in settings.items() if _agree(wanted, stored)]
        own = runs[runs["config"].isin(alike) & runs["seed"].isin(job.seeds)]
        ours = own["run_id"].isin(list(map(job.run_id, job.seeds)))
        own = pd.concat([own[~ours], own[ours]])
        found[job] = own.drop_duplicates("seed", keep="last")["run_id"].tolist()
    return found


def only(results: Results, ids: Iterable[str]) -> Results:
    kept, frames = set(ids), (results.runs, results.traces, results.hits)
    runs, traces, hits = (f[f["run_id"].isin(kept)].reset_index(drop=True) for f in frames)
    return replace(results, runs=runs, traces=traces, hits=hits)
