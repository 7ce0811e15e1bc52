"""A task: what two solvers must share to be ranked against each other, apart from the seed."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sfm_bench.digests import digest
from sfm_bench.store.versions import UNSET

_RULES = ("noise", "noise_kind", "shuffle", "instance_seed", "relative_targets")


def rules(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings outside the problem's own that decide what a run is asked to do."""
    found = {key: config.get(key) for key in _RULES}
    if "price" in config:
        found["price"] = config["price"]
    if config["solver"].get("online"):
        return found | {"budget.iterations": config["budget"]["iterations"]}
    return found | {"targets": sorted(set(config["targets"]))}


def task_key(config: Mapping[str, Any]) -> str:
    return digest(config["problem"], rules(config))[:10]


def task_keys(runs: pd.DataFrame) -> pd.Series:
    return runs["config"].map({text: task_key(json.loads(text)) for text in set(runs["config"])})


def _without_defaults(config: str) -> dict[str, Any]:
    """As it was stored when the first suites were frozen."""
    return {k: v for k, v in json.loads(config).items() if k == "shuffle" or v != UNSET.get(k, ())}


def suite_fingerprint(runs: pd.DataFrame) -> str:
    """A digest of every instance's fingerprint and rules, whichever solvers ran."""
    tasks = runs.drop_duplicates(["task", "seed"])
    lines = (
        json.dumps([problem, seed, values, rules(_without_defaults(config))], sort_keys=True)
        for problem, seed, values, config in tasks[["problem", "seed", "fingerprint", "config"]]
        .to_numpy()
        .tolist()
    )
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()[:12]
