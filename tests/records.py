"""Small runs written out in full, for the tests of the analysis and the report."""

import hashlib
import json
import math
import tempfile
from pathlib import Path
from unittest import mock

from sfm_bench.report.study import Study
from sfm_bench.store.files import save
from sfm_bench.store.results import load_results
from sfm_bench.store.schema import Record


def record(solver, seed, trace, *, problem="p", hits=(), config=None, **columns):
    settings = {"targets": [1e-3], "relative_targets": True, **(config or {})}
    for side, name in (("problem", problem), ("solver", solver)):
        settings[side] = {"name": name, **settings.get(side, {})}
    settings["extension"] = {"name": columns.get("extension", "exact")}
    run = {
        "problem": problem,
        "solver": solver,
        "seed": seed,
        "n": 10,
        "status": "ok",
        "stop": "iterations",
        "certified": True,
        "config": json.dumps(settings),
        **(trace[-1] if trace else {}),
        **columns,
    }
    run["run_id"] = hashlib.sha256(json.dumps(run).encode()).hexdigest()[:16]
    return Record(run, trace, list(hits))


def offline(solver, seed, hit, total=1000, gap=None, **columns):
    """A run that meets the target 0.001 after `hit` queries, or never if that is None."""

    def costs(queries):
        return {"queries": queries, "iterations": queries // 10, "seconds": queries / 1000}

    last = gap if gap is not None else 0.0 if hit else 0.5
    points = [(0, math.nan), (10, 1.0), *([(hit, last)] if hit else []), (total, last)]
    trace = [{**costs(queries), "gap": gap, "value": -queries} for queries, gap in points]
    hits = [{"target": 1e-3, "threshold": 1e-3, **(costs(hit) if hit else {})}]
    return record(solver, seed, trace, hits=hits, **columns)


def online(solver, seed, regret, rounds=100, path=5.0, config=None, **columns):
    """A run whose dynamic regret after k rounds is regret(k), and whose static one is 3 less."""
    trace = [
        {
            "iterations": k,
            "dynamic_regret": regret(k),
            "static_regret": regret(k) - 3,
            "dynamic_bound": 50 * math.sqrt(k),
            "path_length": path * k / rounds,
        }
        for k in sorted({k for k in (1, 4, 10, 25, 50, 100, 400) if k < rounds} | {rounds})
    ]
    config = {"budget": {"iterations": rounds}, **(config or {})}
    return record(solver, seed, trace, config=config, **{"problem": "s", "online": True, **columns})


def crashed(solver, seed, **columns):
    """A run that failed before its instance was built."""
    failure = {"status": "failed", "error": "boom", "n": 0, "certified": False, "stop": ""}
    return record(solver, seed, [], **(failure | columns))


def stored(records):
    with tempfile.TemporaryDirectory() as folder, mock.patch("os.fsync"):
        for run in records:
            save(Path(folder), run)
        return load_results(folder)


def study(records, **options):
    return Study(stored(records), **options)
