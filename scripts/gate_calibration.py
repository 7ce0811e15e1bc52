"""Measure the error rates of `sfm-bench gate` on real runs and real times.

    python scripts/gate_calibration.py [--trials 100] [OVERRIDES]

BASE and NEW are two commits of a scratch repository. NEW has other random draws, and one of the
faults below. Each trial has seeds of its own, and goes through the gate's own checkouts, turns
and decisions. It ends at its first alarm, since the gate never takes one back. The two sides get
new processes every five trials, and a process of low priority keeps the other core busy.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import monotonic, process_time
from typing import Any, NamedTuple

import numpy as np
import psutil
from scipy.stats import binomtest

from sfm_bench import catalogue
from sfm_bench.arrays import Floats
from sfm_bench.gate.revisions.sequential import GateLimits
from sfm_bench.gate.revisions.side import Side
from sfm_bench.gate.revisions.sweep import looks_at, open_sides, paired_jobs, plan_both
from sfm_bench.gate.verdict.compare import WORSE
from sfm_bench.git import git
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.projected import zo_gd

SWEEP = ["problem=graph_cut", "budget.chains=3000"]
TRIALS_A_PROCESS = 5
# Each fault's name, the rows in which an alarm counts, and the row that shows its size.
FAULTS = {
    "none": ("the same solver, other draws", "", "extension gap, whole curve"),
    "queries": ("1.2× the queries, other draws", "queries|gap", "extension gap, whole curve"),
    "gap": ("an extension gap 1.5× worse", "extension gap", "extension gap, late curve"),
    "time": ("1.15× the time", "seconds", "seconds"),
}


def planted(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    fault: str | None = None,
    **options: Any,
) -> Iterator[Floats]:
    """ZO-GD. BASE has no key `fault`."""
    steps = zo_gd(oracle, start, rng if fault is None else rng.spawn(1)[0], **options)
    x, owed = start.copy(), 0.0
    while True:
        began = process_time()
        if fault == "queries":  # asks again for the chain that the step is about to walk
            owed += 0.2 * (options["samples"] + 1)
            while owed >= 1:
                oracle.extension(x)
                owed -= 1
        x = next(steps).x
        ended = process_time()
        if fault == "time":
            owed += 0.15 * (ended - began)
            while owed > 1e-4 and process_time() < ended + owed:
                pass
            owed -= process_time() - ended if owed > 1e-4 else 0.0
        # The same queries, but a point that is half as far again from its nearest vertex.
        yield 1.5 * x - 0.5 * x.round() if fault == "gap" else x


class Outcome(NamedTuple):
    alarm: bool
    undecided: bool
    seeds: int
    seconds: float
    effect: float


def _commit_both(folder: Path) -> None:
    (folder / "solver").mkdir()
    (folder / "calibration.py").write_text(Path(__file__).read_text("utf-8"), "utf-8")
    usual = catalogue.choices("solver")["zo_forward"].read_text("utf-8")
    usual = usual.replace(f"{zo_gd.__module__}.zo_gd", "calibration.planted")
    git(folder, "init")
    for text in (usual, usual + "fault: none\n"):
        (folder / "solver" / "planted.yaml").write_text(text, "utf-8")
        git(folder, "add", "--all")
        identity = (
            "-c",
            "user.name=calibration",
            "-c",
            "user.email=",
            "-c",
            "commit.gpgsign=false",
        )
        git(folder, *identity, "commit", "--message", "A solver")


def _trial(sides: Sequence[Side], words: list[str], fault: str) -> Outcome:
    _, rows, telling = FAULTS[fault]
    began = monotonic()
    plan_both(sides, ["solver=planted", f"solver.fault={fault}", *words])
    (match,) = paired_jobs(sides)
    for comparison in looks_at(match, sides, GateLimits(), 1):
        for message in comparison.faults:
            raise RuntimeError(message)
        table = comparison.table.set_index("metric")
        if alarm := any(table.index[table["verdict"] == WORSE].str.contains(rows)):
            break
    seconds, undecided = monotonic() - began, comparison.undecided and not alarm
    return Outcome(alarm, undecided, table["seeds"].max(), seconds, table["effect"][telling])


@contextlib.contextmanager
def _busy() -> Iterator[None]:
    spin = f"import os\nos.nice(19)\nwhile os.getppid() == {os.getpid()}: sum(range(10**6))"
    with subprocess.Popen([sys.executable, "-c", spin]) as process:
        try:
            yield
        finally:
            process.kill()


def _print(outcomes: dict[str, list[Outcome]]) -> None:
    print("| NEW | alarms | 95% interval | undecided | median seeds | median seconds | effect |")
    print("|---|--:|--:|--:|--:|--:|---|")
    for fault, found in outcomes.items():
        alarms, undecided, seeds, seconds, effects = zip(*found, strict=True)
        low, high = binomtest(sum(alarms), len(found)).proportion_ci()
        name, _, telling = FAULTS[fault]
        print(
            f"| {name} | {sum(alarms)} of {len(found)} | {low:.1%} to {high:.1%} "
            f"| {sum(undecided)} | {statistics.median(seeds):g} | {statistics.median(seconds):.1f} "
            f"| ×{statistics.geometric_mean(effects):.3f} in {telling} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("overrides", nargs="*", default=SWEEP, help=" ".join(SWEEP))
    arguments = parser.parse_args()
    outcomes: defaultdict[str, list[Outcome]] = defaultdict(list)
    psutil.cpu_percent()
    with tempfile.TemporaryDirectory() as folder, _busy(), contextlib.ExitStack() as stack:
        _commit_both(Path(folder))
        sides, _ = stack.enter_context(open_sides(Path(folder), ("HEAD~1", "HEAD"), "."))
        for trial in range(arguments.trials):
            words = [*arguments.overrides, f"first_seed={1000 * trial}"]
            for side in () if trial % TRIALS_A_PROCESS else sides:
                side.close()
            for fault in FAULTS:
                outcomes[fault].append(_trial(sides, words, fault))
            alarms = {fault: sum(each.alarm for each in found) for fault, found in outcomes.items()}
            print(f"alarms in {trial + 1} trials: {alarms}", file=sys.stderr)
        print(f"{' '.join(arguments.overrides)}; the cores were {psutil.cpu_percent():.0f}% busy\n")
    _print(outcomes)


if __name__ == "__main__":
    main()
