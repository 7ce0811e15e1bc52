"""The speed targets of docs/background/performance.md, as ratios to peers. Lower is better."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil
from scipy.linalg import lapack

from benchmarks import grid, plain, turns
from sfm_bench import tracking
from sfm_bench.functions.lovasz import descending

Pair = tuple[turns.Timing, turns.Timing]
_LABELLED = 8  # of the moons' points, which leave the ground set
_GENRMF = ("graph_cut", "problem.kind=genrmf", "problem.frame=5", "problem.n=573")
_GAP = 0.999  # under 1, which proves a minimum where capacities are whole numbers


def _moons(n: int, iterations: int = 1) -> tracking.Case:
    """`zo_forward` with t = 5, μ = 1e-5 and the authors' step."""
    size, budget = f"problem.n={n + _LABELLED}", f"budget.iterations={iterations}"
    settings = "solver.samples=5", "solver.mu=1e-5", "solver.step=2e-4"
    return tracking.Case("zo_forward", "clustering", size, budget, *settings)


def _chain(f: Any) -> turns.Timing:
    x = np.random.default_rng(0).random((1, f.n))
    return turns.timed(lambda: f.chains(descending(x)))


def _dpotrf(f: Any, times: int) -> turns.Timing:
    """Factorisations of order n by SciPy's thinnest wrapper, of a matrix in LAPACK's layout."""
    matrix = np.asfortranarray(f.matrix[: f.n, : f.n])
    return turns.timed(lambda: lapack.dpotrf(matrix, lower=True, clean=False), times)


def _information_chain(n: int) -> Pair:
    f = _moons(n).function()
    return _chain(f), _dpotrf(f, 2)


def _iteration(n: int, count: int, peer: Callable[[Any], turns.Timing]) -> Pair:
    case = _moons(n, count)
    return lambda: case.run()["seconds"] / count, peer(case.function())


def _cut_chain(side: int) -> Pair:
    case = tracking.Case("subgradient", "graph_cut", "problem.kind=grid", f"problem.n={side**2}")
    x = np.random.default_rng(0).random(side**2)
    return _chain(case.function()), turns.timed(lambda: np.argsort(x))


def _wolfe() -> Pair:
    case = tracking.Case("min_norm_point", *_GENRMF, f"solver.tolerance={_GAP}")
    f = case.function()
    start = np.random.default_rng(0).random(f.n)
    return lambda: case.run()["seconds"], turns.timed(lambda: plain.min_norm_point(f, start, _GAP))


def _scoring() -> Pair:
    """Both times are of one run."""
    case, run = _moons(50, 4000), {}

    def scoring() -> float:
        run.update(case.run())
        return float(run["loop_seconds"] - run["seconds"])

    return scoring, lambda: run["seconds"]


_SMALL: dict[str, Callable[[], Pair]] = {
    "information chain / 2 dpotrf, n=50": partial(_information_chain, 50),
    "information chain / 2 dpotrf, n=400": partial(_information_chain, 400),
    "iteration / 12 dpotrf, n=50": partial(_iteration, 50, 1000, partial(_dpotrf, times=12)),
    "cut chain / argsort, 128x128": partial(_cut_chain, 128),
    "scoring / solver": _scoring,
}
_LARGE: dict[str, Callable[[], Pair]] = {
    "information chain / 2 dpotrf, n=1000": partial(_information_chain, 1000),
    "iteration / 12 dpotrf, n=400": partial(_iteration, 400, 500, partial(_dpotrf, times=12)),
    "iteration / plain NumPy, n=50": partial(
        _iteration, 50, 1000, lambda f: turns.timed(plain.zo_iteration(f))
    ),
    "cut chain / argsort, 512x512": partial(_cut_chain, 512),
    "min_norm_point / plain NumPy": _wolfe,
}
_HARD = {  # as in the suite `hard`
    "bach_moons": ("problem.n=400", "problem.labelled=16"),
    "closure": ("problem.n=200",),
    "hypergraph": ("problem.n=2000", "problem.field=0.5"),
    "matroid": ("problem.n=600",),
    "speech": ("problem.n=800", "problem.price=22"),
}


class Targets(turns.Ratio):
    params = (list(_SMALL),)

    def pair(self, case: str) -> Pair:
        return _SMALL[case]()


@grid.wide
class LargeTargets(turns.Ratio):
    params = (list(_LARGE),)

    def pair(self, case: str) -> Pair:
        return _LARGE[case]()


@grid.wide
class Screening(turns.Ratio):
    """`min_norm_screened` against `min_norm_point`, each until it has proved the minimum."""

    params = (list(_HARD),)

    def pair(self, case: str) -> Pair:
        def seconds(solver: str) -> turns.Timing:
            made = tracking.Case(solver, case, *_HARD[case], "budget.chains=100000")
            return lambda: made.run()["seconds"]

        return seconds("min_norm_screened"), seconds("min_norm_point")


@grid.wide
class LowRank(turns.Ratio):
    """`zo_forward` on clustering with `extension=nystrom`, against the exact extension."""

    params, param_names = ([400],), ("n",)

    def pair(self, case: int) -> Pair:
        words = f"problem.n={case + _LABELLED}", "budget.iterations=300", "checkpoints=1"
        settings = "solver.samples=5", "solver.mu=1e-5", "solver.step=2e-4"

        def seconds(name: str) -> turns.Timing:
            made = tracking.Case("zo_forward", "clustering", *words, *settings, f"extension={name}")
            return lambda: made.run()["loop_seconds"]

        return seconds("nystrom"), seconds("exact")


@grid.wide
class Report(tracking.Suite):
    """The processor time of a report on a suite's shipped results, with its imports."""

    params = (["standard"],)
    param_names = ("suite",)

    def measure(self, *parameters: Any) -> float:
        code = f"import sys; sys.path[:] = {sys.path!r}; import sfm_bench.__main__"
        with tempfile.TemporaryDirectory() as out:
            words = "report", "--suite", parameters[0], "--out", out
            subprocess.run([sys.executable, "-c", code, *words], check=True, capture_output=True)
        spent = psutil.Process().cpu_times()
        return float(spent.children_user + spent.children_system)

    @tracking.unit("seconds")
    def track_seconds(self, *_: object) -> dict[str, Any]:
        return tracking.seconds([self.measured])
