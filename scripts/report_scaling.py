"""Measure how long synthetic stores take to load and to report.

    python scripts/report_scaling.py [RUNS ...]

A store has ten solvers and twenty seeds on as many problems as it takes, a fifth of them online.
"""

import argparse
import json
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from sfm_bench.report.build import write_report
from sfm_bench.store.files import save
from sfm_bench.store.results import load_results
from sfm_bench.store.schema import Record

SOLVERS, SEEDS, SIZE = 10, 20, 50
TARGETS = [1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-6]
CHECKPOINTS = np.unique(np.geomspace(1, 4000, 44).round().astype(int)).tolist()


def synthetic_run(index: int) -> Record:
    """A run whose gap falls, or whose regret grows, as a power of its iterations."""
    problem, solver, seed = index // (SOLVERS * SEEDS), index // SEEDS % SOLVERS, index % SEEDS
    online = problem % 5 == 4
    rng = np.random.default_rng(index)
    factor, rate = rng.lognormal(0, 0.4), 0.5 + 0.2 * solver
    trace = []
    for k in CHECKPOINTS:
        costs = {"iterations": k, "queries": k * SIZE * (2 + solver), "seconds": 1e-4 * k * factor}
        gap, regret = factor * k**-rate, factor * rate * math.sqrt(k)
        offline_scores = {"gap": gap, "value": gap, "extension_gap": 3 * gap}
        online_scores = {"static_regret": regret - 2, "dynamic_regret": 2 * regret}
        bounds = {"static_bound": 50 * math.sqrt(k), "dynamic_bound": 90 * math.sqrt(k)}
        trace.append(costs | (online_scores | bounds if online else offline_scores))
    hits = [
        {"target": target, "threshold": target} | next((p for p in trace if p["gap"] <= target), {})
        for target in ([] if online else TARGETS)
    ]
    names = {"problem": f"problem_{problem}", "solver": f"{'online_' * online}solver_{solver}"}
    config = {side: {"name": name} for side, name in names.items()}
    run = {
        **names,
        **trace[-1],
        "run_id": f"{index:08d}",
        "seed": seed,
        "n": SIZE,
        "online": online,
        "status": "ok",
        "certified": True,
        "config": json.dumps({**config, "targets": TARGETS, "relative_targets": False}),
    }
    return Record(run, trace, hits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=int, default=[1_000, 10_000])
    print("  runs  load s  report s  report CPU s     MB")
    for count in parser.parse_args().runs:
        with tempfile.TemporaryDirectory() as folder:
            store, out = Path(folder, "store"), Path(folder, "report")
            for index in range(count):
                save(store, synthetic_run(index))
            start = time.perf_counter()
            results = load_results(store)
            loaded, cpu = time.perf_counter(), time.process_time()
            write_report(results, out)
            wall, cpu = time.perf_counter() - loaded, time.process_time() - cpu
            size = sum(path.stat().st_size for path in out.rglob("*.*")) / 1e6
            print(f"{count:6} {loaded - start:7.1f} {wall:9.1f} {cpu:13.1f} {size:6.1f}")


if __name__ == "__main__":
    main()
