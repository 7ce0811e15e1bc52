"""Measure the error rates of `sfm-bench gate` on real runs and real times.

    python scripts/gate_calibration.py [--trials 50] [OVERRIDES]

BASE and NEW are two commits of a scratch repository. NEW has other random draws, and one of the
faults below. Each trial has seeds of its own, and goes through the gate's own checkouts, turns
and decisions. It ends at its first alarm, since the gate never takes one back. The two sides get
new processes every five trials, and a process of low priority keeps the other core busy.

Exits with 1 if the counts refute that at most 5% of harmless changes raise an alarm, or that at
least 90% of faults do.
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
from sfm_bench.solvers.projected import online_zo, zo_gd

SWEEPS = {
    "zo_forward": ["problem=graph_cut", "budget.chains=3000"],
    "online_zo": ["problem=drifting_cut", "problem.within_round=false", "budget.iterations=100"],
}
TRIALS_A_PROCESS = 5
_WHOLE, _LATE = "extension gap, whole curve", "extension gap, late curve"


class Fault(NamedTuple):
    name: str
    solver: str
    rows: str  # those in which an alarm counts; any, for a harmless change
    telling: str  # the row that shows its size


FAULTS = {
    "none": Fault("the same solver, other draws", "zo_forward", "", _WHOLE),
    "queries": Fault("1.2× the queries, other draws", "zo_forward", "queries|gap", _WHOLE),
    "gap": Fault("an extension gap 1.5× worse", "zo_forward", "extension gap", _LATE),
    "time": Fault("1.15× the time", "zo_forward", "seconds", "seconds"),
    "online": Fault("the same player, other draws", "online_zo", "", "dynamic regret, whole curve"),
    "regret": Fault(
        "the complement in every eighth round", "online_zo", "regret", "dynamic regret, whole curve"
    ),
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


def planted_online(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    fault: str | None = None,
    **options: Any,
) -> Iterator[Floats]:
    """Online ZO-GD. Its fault is to play the complement of its point in every eighth round."""
    steps = online_zo(oracle, start, rng if fault is None else rng.spawn(1)[0], **options)
    for k, step in enumerate(steps, 1):
        yield 1 - step.x if fault == "regret" and k % 8 == 0 else step.x


class Outcome(NamedTuple):
    alarm: bool
    undecided: bool
    seeds: int
    seconds: float
    effect: float


def _commit_both(folder: Path) -> None:
    (folder / "solver").mkdir()
    (folder / "calibration.py").write_text(Path(__file__).read_text("utf-8"), "utf-8")
    git(folder, "init")
    for extra in ("", "fault: none\n"):
        for name, usual, ours in (
            ("zo_forward", zo_gd, planted),
            ("online_zo", online_zo, planted_online),
        ):
            text = catalogue.choices("solver")[name].read_text("utf-8")
            text = text.replace(
                f"{usual.__module__}.{usual.__name__}", f"calibration.{ours.__name__}"
            )
            (folder / "solver" / f"planted_{name}.yaml").write_text(text + extra, "utf-8")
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
    _, solver, rows, telling = FAULTS[fault]
    began = monotonic()
    plan_both(sides, [f"solver=planted_{solver}", f"solver.fault={fault}", *SWEEPS[solver], *words])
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
        name, _, _, telling = FAULTS[fault]
        print(
            f"| {name} | {sum(alarms)} of {len(found)} | {low:.1%} to {high:.1%} "
            f"| {sum(undecided)} | {statistics.median(seeds):g} | {statistics.median(seconds):.1f} "
            f"| ×{statistics.geometric_mean(effects):.3f} in {telling} |"
        )


def _is_refuted(fault: Fault, found: list[Outcome]) -> bool:
    alarms = sum(each.alarm for each in found)
    rate, side = (0.9, "less") if fault.rows else (0.05, "greater")
    return bool(binomtest(alarms, len(found), rate, alternative=side).pvalue < 0.05)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("overrides", nargs="*", help="for every sweep")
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
        print(f"the cores were {psutil.cpu_percent():.0f}% busy\n")
    _print(outcomes)
    wrong = [name for name, found in outcomes.items() if _is_refuted(FAULTS[name], found)]
    print(f"\nwrong rates: {', '.join(wrong)}" if wrong else "\nevery rate is as stated")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
