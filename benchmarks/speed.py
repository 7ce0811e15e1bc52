"""The work behind the speed targets of docs/performance.md, in seconds."""

from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks import encoding
from benchmarks import workloads as w

# asv hashes only a benchmark's own text. Raise this with any change to what a value means.
version = "1"

_SAMPLES = 5

_WORK: dict[str, Callable[[], w.Timing]] = {
    "information chain, n=50": lambda: w.timed(w.chain(w.moons(50))),
    "information chain, n=400": lambda: w.timed(w.chain(w.moons(400))),
    "information chain, n=1000": lambda: w.timed(w.chain(w.moons(1000))),
    "zo_forward iteration, n=50": lambda: w.iteration(50, 2000),
    "zo_forward iteration, n=400": lambda: w.iteration(400, 100),
    "cut chain, 512x512": lambda: w.timed(w.chain(w.grid(512))),
    "min_norm_point, genrmf": lambda: w.of_run(
        w.wolfe_run(*w.GENRMF), lambda run: run.row["seconds"]
    ),
    "scoring and storing": lambda: w.of_run(
        w.zo_run(50, 4000), lambda run: run.total_seconds - run.row["seconds"]
    ),
}


class Targets:
    params = (list(_WORK),)
    param_names = ("work",)

    def setup(self, work: str) -> None:
        self.timing = _WORK[work]()

    @encoding.unit("seconds")
    def track_seconds(self, work: str) -> dict[str, Any]:
        with threadpool_limits(1):
            return encoding.timing([self.timing() for _ in range(_SAMPLES)])
