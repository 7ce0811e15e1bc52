"""Where one sweep's processor time goes. It runs in this process, with an empty store.

python -m scripts.sweep_profile problem=clustering problem.n=2000 solver=min_norm_point
"""

import cProfile
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

from sfm_bench.runs.driver import Driver
from sfm_bench.runs.instances import build
from sfm_bench.scoring.certificate_search import search
from sfm_bench.scoring.checker import check
from sfm_bench.scoring.gaps import GapJudge
from sfm_bench.sweeps.sweep import run

PARTS: dict[str, Callable[..., Any]] = {
    "the solver": Driver._steps,
    "building the instance, for the plan and for the run": build,
    "searching for the certificate": search,
    "checking it": check,
    "scoring checkpoints": GapJudge.measure,
}


def main(overrides: list[str]) -> None:
    profile = cProfile.Profile(time.process_time)
    with tempfile.TemporaryDirectory() as store:
        runs = profile.runcall(run, *overrides, "isolate=false", f"out={store}")
    print(runs[["solver", "n", "iterations", "stop", "gap"]].to_string(index=False))
    spent = {entry.code: entry.totaltime for entry in profile.getstats()}
    seconds = {name: spent.get(part.__code__, 0.0) for name, part in PARTS.items()}
    seconds["the rest: planning, imports and the store"] = spent[run.__code__] - sum(
        seconds.values()
    )
    print("| part | seconds |\n|---|---|")
    for name, took in seconds.items():
        print(f"| {name} | {took:.1f} |")


if __name__ == "__main__":
    main(sys.argv[1:])
