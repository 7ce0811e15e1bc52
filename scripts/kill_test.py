"""Kill a sweep at ten random moments, resume it each time, and compare it with an unbroken one.

    python -m scripts.kill_test

Two processes work on the store at once, and each blow is `kill -9` to both.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from sfm_bench.store.results import load_results

SWEEP = [
    *(sys.executable, "-m", "sfm_bench", "run", "-m", "problem=logdet,graph_cut,drifting_cut"),
    *("problem.n=12", "solver=zo_forward,min_norm_point,online_zo", "budget.iterations=200"),
    "seeds=60",
]


def start(store: Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen([*SWEEP, f"out={store}"], stdout=subprocess.DEVNULL)


def finished(store: Path) -> int:
    return len(list(store.glob("runs/*.parquet")))


def main(folder: Path) -> None:
    broken, whole, rng = folder / "broken", folder / "whole", random.Random(0)
    for blow in range(10):
        before, writers = finished(broken), [start(broken), start(broken)]
        while finished(broken) == before and writers[0].poll() is None:
            time.sleep(0.01)
        time.sleep(rng.uniform(0, 0.5))
        seen = finished(broken)
        for writer in writers:
            assert writer.poll() is None, "the sweep ended before it could be killed"
            writer.kill()
            writer.wait()
        results = load_results(broken)
        assert not results.damaged and len(results.runs) >= seen
        print(f"killed {blow + 1} times: {len(results.runs)} runs, none damaged", flush=True)
    assert start(broken).wait() == start(whole).wait() == 0
    one, other = load_results(broken), load_results(whole)
    for table in ("runs", "traces", "hits"):
        frames = (
            getattr(results, table).filter(regex="^(?!.*seconds|created|command)")
            for results in (one, other)
        )
        pd.testing.assert_frame_equal(*frames, check_exact=True)
    print(f"the resumed sweep equals the unbroken one in all {len(one.runs)} runs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
