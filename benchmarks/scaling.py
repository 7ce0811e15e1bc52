"""Time and memory of a solve by each solver, over growing n."""

import tracemalloc
from typing import Any

from benchmarks import grid
from sfm_bench import tracking

REPEATS = 5


@grid.wide
class Solve(tracking.Suite):
    params = (grid.OFFLINE_SOLVERS + grid.ONLINE_SOLVERS, [50, 400, 3200])
    param_names = ("solver", "n")
    overrides = ("budget.iterations=40", "checkpoints=1")

    def measure(self, *parameters: Any) -> tuple[int, list[float]]:
        """Peak bytes and seconds. Tracing slows a run, so the traced one is not timed."""
        solver, n = parameters
        problem = "switching" if solver in grid.ONLINE_SOLVERS else "graph_cut"
        # An iteration of some solvers is n chains or more.
        limit = ["budget.chains=40"] if solver in grid.OTHER_SOLVERS else []
        case = self.case(solver, problem, f"problem.n={n}", *limit)
        case.run(1)  # certifies the instance and warms the caches
        seconds = [case.run(1)["seconds"] for _ in range(REPEATS)]
        tracemalloc.start()
        case.run(1)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak, seconds

    @tracking.unit("seconds")
    def track_seconds(self, *_: object) -> dict[str, Any]:
        return tracking.seconds(self.measured[1])

    @tracking.unit("bytes")
    def track_peak_memory(self, *_: object) -> int:
        """What the instance and the run allocate. The process's size is nearly all libraries."""
        return int(self.measured[0])
