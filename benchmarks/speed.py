"""The work behind the speed targets of docs/performance.md, in seconds."""

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sfm_bench import tracking

_SAMPLES = 5
_LABELLED = 8  # of the moons' points, which leave the ground set
_GENRMF = ("problem.kind=genrmf", "problem.frame=5", "problem.n=573", "solver.tolerance=0.999")


def _chain(problem: str, *overrides: str) -> list[float]:
    f = tracking.Case("subgradient", problem, *overrides).function()
    order = np.random.default_rng(0).permutation(f.n)
    calls = max(1, int(0.02 / min(timeit.repeat(lambda: f.chain(order), number=1, repeat=2))))
    return [t / calls for t in timeit.repeat(lambda: f.chain(order), number=calls, repeat=_SAMPLES)]


def _runs(figure: Callable[[dict[str, Any]], float], *case: str) -> list[float]:
    made = tracking.Case(*case)
    return [figure(made.run()) for _ in range(_SAMPLES)]


def _zo(n: int, iterations: int) -> tuple[str, ...]:
    """With the authors' step."""
    size, budget = f"problem.n={n + _LABELLED}", f"budget.iterations={iterations}"
    return "zo_forward", "clustering", size, budget, "solver.step=2e-4"


def _iteration(n: int, count: int) -> list[float]:
    return _runs(lambda run: run["loop_seconds"] / count, *_zo(n, count), "checkpoints=1")


_WORK: dict[str, Callable[[], list[float]]] = {
    "information chain, n=50": lambda: _chain("clustering", f"problem.n={50 + _LABELLED}"),
    "information chain, n=400": lambda: _chain("clustering", f"problem.n={400 + _LABELLED}"),
    "information chain, n=1000": lambda: _chain("clustering", f"problem.n={1000 + _LABELLED}"),
    "zo_forward iteration, n=50": lambda: _iteration(50, 2000),
    "zo_forward iteration, n=400": lambda: _iteration(400, 100),
    "cut chain, 512x512": lambda: _chain("graph_cut", "problem.kind=grid", f"problem.n={512**2}"),
    "min_norm_point, genrmf": lambda: _runs(
        lambda run: run["seconds"], "min_norm_point", "graph_cut", *_GENRMF
    ),
    "scoring": lambda: _runs(lambda run: run["loop_seconds"] - run["seconds"], *_zo(50, 4000)),
}


class Targets(tracking.Suite):
    params = (list(_WORK),)
    param_names = ("work",)

    def measure(self, *parameters: Any) -> list[float]:
        with threadpool_limits(1):
            return _WORK[parameters[0]]()

    @tracking.unit("seconds")
    def track_seconds(self, *_: object) -> dict[str, Any]:
        return tracking.seconds(self.measured)
