"""Measure the error rates of `sfm-bench compare` on real runs.

    python scripts/gate_calibration.py [--comparisons 100] [--seeds 40]

Each comparison has random draws of its own, so they are independent. BASE holds three pairings.
For a false alarm, NEW holds the same three under other draws. For a detection, one of NEW's three
is replaced by a solver that pays 1.5 times the queries for each iteration.
"""

import argparse
import math
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from sfm_bench.analysis.gate import WORSE, compare
from sfm_bench.arrays import Floats
from sfm_bench.cli.baseline import load_side
from sfm_bench.cli.composer import Composer
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.job import Job
from sfm_bench.runs.store import save
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.projected import zo_gd

OFFLINE = ["solver=zo_forward", "problem.n=30", "budget.chains=3000", "stop_at_target=true"]
PAIRINGS = {
    "clustering": [*OFFLINE, "targets=[1e-3]"],
    "graph_cut": [*OFFLINE, "targets=[1e-3]"],
    "switching": ["solver=online_zo", "budget.iterations=40"],
}
SLOWED = ("clustering", "graph_cut")


def wasteful(
    oracle: Oracle, start: Floats, rng: np.random.Generator, **options: Any
) -> Iterator[Step]:
    """ZO-GD that asks again for its own chain, until an iteration costs half as much again."""
    x = start.copy()
    for step in zo_gd(oracle, start, rng, **options):
        for _ in range((options["samples"] + 1) // 2):
            oracle.extension(x)
        x = step.x.copy()
        yield step


def _runs(config: dict[str, Any], draw: int, seeds: int, slowed: bool = False) -> pd.DataFrame:
    job = Job(config | {"draw": draw})
    if slowed:
        job.functions["solver"] = wasteful
    with tempfile.TemporaryDirectory() as store:
        for record in execute(job, range(seeds), RunObserver()):
            save(Path(store), record)
        return load_side(Path(store))


def _outcomes(
    configs: dict[str, dict[str, Any]], trial: int, sizes: list[int]
) -> Iterator[tuple[str, int, bool]]:
    """What was asked, on how many seeds, and whether the gate raised an alarm."""
    most = max(sizes)
    base, same = (
        {name: _runs(config, draw, most) for name, config in configs.items()}
        for draw in (2 * trial, 2 * trial + 1)
    )
    slow = {name: _runs(configs[name], 2 * trial + 1, most, slowed=True) for name in SLOWED}
    twin = {SLOWED[0]: _runs(configs[SLOWED[0]], 2 * trial, min(sizes), slowed=True)}

    def first(seeds: int, stores: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(stores.values(), ignore_index=True).query(f"seed < {seeds}")

    def caught(seeds: int, new: dict[str, pd.DataFrame], name: str) -> bool:
        rows = compare(first(seeds, base), first(seeds, new), time_margin=math.inf).table
        rows = rows[(rows["problem"] == name) & rows["metric"].str.startswith("queries")]
        return bool((rows["verdict"] == WORSE).any())

    for seeds in sizes:
        null = compare(first(seeds, base), first(seeds, same))
        worse = null.table[null.table["verdict"] == WORSE]
        yield "false alarm, any cause", seeds, null.regressed
        yield "false alarm on quality", seeds, bool((worse["metric"] != "seconds").any())
        yield "false alarm on time", seeds, bool((worse["metric"] == "seconds").any())
        for name in SLOWED:
            found = caught(seeds, same | {name: slow[name]}, name)
            yield f"1.5× queries on {name}, other draws", seeds, found
    found = caught(min(sizes), base | twin, SLOWED[0])
    yield f"1.5× queries on {SLOWED[0]}, the same draws", min(sizes), found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--comparisons", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=40, help="a half and a quarter are tried too")
    arguments = parser.parse_args()
    total, sizes = arguments.comparisons, [max(1, arguments.seeds // share) for share in (4, 2, 1)]
    alarms: Counter[tuple[str, int]] = Counter()
    with tempfile.TemporaryDirectory() as certificates:
        composer, rest = Composer(), ["checkpoints=1", f"out='{certificates}'"]
        configs = {
            name: composer.job_config([f"problem={name}", *words, *rest])
            for name, words in PAIRINGS.items()
        }
        for trial in range(total):
            for case, seeds, alarm in _outcomes(configs, trial, sorted(set(sizes))):
                alarms[case, seeds] += alarm
    print("| case | seeds | alarms | 95% interval |\n|---|--:|--:|--:|")
    for (case, seeds), count in sorted(alarms.items()):
        low, high = binomtest(count, total).proportion_ci()
        print(f"| {case} | {seeds} | {count} of {total} | {low:.1%} to {high:.1%} |")


if __name__ == "__main__":
    main()
