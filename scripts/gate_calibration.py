"""Measure the error rates of `sfm-bench compare` on real runs.

    python scripts/gate_calibration.py [--comparisons 100]

Each comparison has random draws of its own, so they are independent. BASE holds three pairings.
For a false alarm, NEW holds the same three under other draws. For a detection, NEW's solver on
clustering also pays 1.5 times the queries for each iteration.
"""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from sfm_bench.arrays import Floats
from sfm_bench.gate.baseline import load_side
from sfm_bench.gate.compare import WORSE, compare
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.runs.job import Job
from sfm_bench.runs.store import save
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.projected import zo_gd
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.overrides import literal

OFFLINE = ["solver=zo_forward", "problem.n=24", "budget.chains=3000", "stop_at_target=true"]
PAIRINGS = {
    "clustering": [*OFFLINE, "targets=[1e-3]"],
    "graph_cut": [*OFFLINE, "targets=[1e-3]"],
    "switching": ["solver=online_zo", "budget.iterations=25"],
}
SLOWED = "clustering"
SEEDS = (10, 20)
MORE_SEEDS = (40, 80)  # for the slowed pairing alone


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


def _outcomes(configs: dict[str, dict[str, Any]], trial: int) -> Iterator[tuple[str, int, bool]]:
    """What was asked, on how many seeds, and whether the gate raised an alarm."""
    one, other, most = 2 * trial, 2 * trial + 1, max(MORE_SEEDS)
    base = {
        name: _runs(config, one, most if name == SLOWED else max(SEEDS))
        for name, config in configs.items()
    }
    same = {name: _runs(config, other, max(SEEDS)) for name, config in configs.items()}

    def worse(new: dict[str, pd.DataFrame], seeds: int) -> pd.DataFrame:
        sides = (pd.concat(side.values(), ignore_index=True) for side in (base, new))
        comparison = compare(*(runs[runs["seed"] < seeds] for runs in sides))
        if comparison.faults:
            raise RuntimeError(comparison.faults[0])
        return comparison.table[comparison.table["verdict"] == WORSE]

    def caught(rows: pd.DataFrame) -> bool:
        return bool(((rows["problem"] == SLOWED) & rows["metric"].str.startswith("queries")).any())

    for seeds in SEEDS:
        alarms = worse(same, seeds)["metric"]
        yield "false alarm", seeds, len(alarms) > 0
        yield "false alarm, on quality", seeds, bool((alarms != "seconds").any())
        yield "false alarm, on time", seeds, bool((alarms == "seconds").any())
    slow = same | {SLOWED: _runs(configs[SLOWED], other, most, slowed=True)}
    for seeds in (*SEEDS, *MORE_SEEDS):
        yield "1.5× queries, other draws", seeds, caught(worse(slow, seeds))
    twin = base | {SLOWED: _runs(configs[SLOWED], one, min(SEEDS), slowed=True)}
    yield "1.5× queries, the same draws", min(SEEDS), caught(worse(twin, min(SEEDS)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--comparisons", type=int, default=100)
    total = parser.parse_args().comparisons
    alarms: Counter[tuple[str, int]] = Counter()
    with tempfile.TemporaryDirectory() as certificates:
        composer, rest = Composer(), ["checkpoints=1", literal("out", certificates)]
        configs = {
            name: composer.job_config([f"problem={name}", *words, *rest])
            for name, words in PAIRINGS.items()
        }
        for trial in range(total):
            for case, seeds, alarm in _outcomes(configs, trial):
                alarms[case, seeds] += alarm
            print(f"{trial + 1} of {total}", end="\r", file=sys.stderr, flush=True)
    print("| case | seeds | alarms | 95% interval |\n|---|--:|--:|--:|")
    for (case, seeds), count in sorted(alarms.items()):
        low, high = binomtest(count, total).proportion_ci()
        print(f"| {case} | {seeds} | {count} of {total} | {low:.1%} to {high:.1%} |")


if __name__ == "__main__":
    main()
