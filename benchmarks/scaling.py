"""Time and memory over growing n: of a solve by each solver, and of a chain of each problem."""

import time
import timeit
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import encoding, grid, installed

# asv hashes only a benchmark's own text. Raise this with any change to what a value means.
version = "1"

SOLVE_SIZES = [50, 400, 3200]
CHAIN_SIZES = [50, 200, 800]
ITERATIONS = 40
REPEATS = 5
_BATCH_SECONDS = 0.004
_BATCHES = 5  # a sample is the fastest of so many


def setup_cache() -> str:
    """A folder that lasts for one commit."""
    return str(Path.cwd())


def _solve(solver: str, n: int) -> tuple[int, list[float]]:
    """Peak bytes and seconds. Tracing slows a run, so the traced one is not timed."""
    problem = "switching" if solver in grid.ONLINE_SOLVERS else "graph_cut"
    job = installed.job(solver, problem, f"problem.n={n}", f"budget.iterations={ITERATIONS}")
    runs = installed.runs(job, [1] * (REPEATS + 2))
    next(runs)  # certifies the instance and warms the caches
    seconds = [next(runs)["cpu_seconds"] for _ in range(REPEATS)]
    tracemalloc.start()
    next(runs)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak, seconds


class Solve:
    params = (grid.OFFLINE_SOLVERS + grid.ONLINE_SOLVERS, SOLVE_SIZES)
    param_names = ("solver", "n")

    def setup(self, folder: str, solver: str, n: int) -> None:
        self.peak, self.seconds = installed.once(folder, _solve, solver, n)

    @encoding.unit("seconds")
    def track_seconds(self, *_: object) -> dict[str, Any]:
        return encoding.timing(self.seconds)

    @encoding.unit("bytes")
    def track_peak_memory(self, *_: object) -> int:
        """What the instance and the run allocate. The process's size is nearly all libraries."""
        return self.peak


class Chain:
    params = (grid.SIZED_PROBLEMS, CHAIN_SIZES)
    param_names = ("problem", "n")

    def setup(self, folder: str, problem: str, n: int) -> None:
        job = installed.job("subgradient", problem, f"problem.n={n}")
        from sfm_bench.runs.instances import build

        self.function = build(job, 0).first

    @encoding.unit("seconds")
    def track_seconds(self, *_: object) -> dict[str, Any]:
        order = np.random.default_rng(0).permutation(self.function.n)
        timer = timeit.Timer(lambda: self.function.chain(order), timer=time.process_time)
        with threadpool_limits(1):
            number = 1
            while timer.timeit(number) < _BATCH_SECONDS:
                number *= 2
            totals = [min(timer.repeat(_BATCHES, number)) for _ in range(REPEATS)]
        return encoding.timing([total / number for total in totals])
