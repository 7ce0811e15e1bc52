"""The work behind the speed targets, and the plain yardsticks that it is measured against.

Each function prepares its inputs and returns a callable to be timed. n is the size of the ground
set, so the clustering instances have n + 8 points, of which 8 are labelled.
"""

import tempfile
import timeit
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from scipy.linalg import lapack, qr_delete, solve_triangular

from sfm_bench.functions.lovasz import descending
from sfm_bench.runs.execute import RunObserver, execute
from sfm_bench.store import files
from sfm_bench.sweeps.overrides import literal
from sfm_bench.sweeps.plan import make_plan
from sfm_bench.tracking import Case

Work = Callable[[], object]
Timing = Callable[[], float]
GENRMF = ("graph_cut", "problem.kind=genrmf", "problem.frame=5", "problem.n=573")


def function(problem: str, *overrides: str) -> Any:
    return Case("subgradient", problem, *overrides).function()


def moons(n: int) -> Any:
    return function("clustering", f"problem.n={n + 8}")


def grid(side: int) -> Any:
    return function("graph_cut", "problem.kind=grid", f"problem.n={side * side}")


def chain(f: Any) -> Work:
    """One chain at a random point, sort included."""
    x = np.random.default_rng(0).random((1, f.n))
    return lambda: f.chains(descending(x))


def argsort(n: int) -> Work:
    x = np.random.default_rng(0).random(n)
    return lambda: np.argsort(x)


def dpotrf(f: Any) -> Work:
    """One factorisation of order n: SciPy's thinnest wrapper, on a matrix in LAPACK's layout."""
    matrix = np.asfortranarray(f.matrix[: f.n, : f.n])
    return lambda: lapack.dpotrf(matrix, lower=True, clean=False)


class Run:
    """A whole run through the driver and into a store; its times start after certification."""

    def __init__(self, solver: str, problem: str, *overrides: str, checkpoints: int = 12) -> None:
        self._store = tempfile.TemporaryDirectory()
        words = [f"solver={solver}", f"problem={problem}", f"checkpoints={checkpoints}", *overrides]
        self._job = make_plan([*words, literal("out", self._store.name)], None, "").entries[0].job
        self.row: dict[str, Any] = {}
        self.loop_seconds = self.total_seconds = 0.0

    def __call__(self) -> None:
        class Stopwatch(RunObserver):
            def started(self, record: object) -> None:
                self.since = perf_counter()

        watch = Stopwatch()
        for record in execute(self._job, [0], watch):
            self.loop_seconds, self.row = perf_counter() - watch.since, record.run
            files.save(self._job.store, record)
            self.total_seconds = perf_counter() - watch.since
        if self.row["status"] != "ok":
            raise RuntimeError(self.row["error"])


def zo_run(n: int, iterations: int, step: str = "2e-4", checkpoints: int = 12) -> Run:
    """`zo_forward` on the moons with t = 5 and μ = 1e-5; 2e-4 is the authors' step."""
    return Run(
        *("zo_forward", "clustering", f"problem.n={n + 8}", "solver.samples=5", "solver.mu=1e-5"),
        *(f"solver.step={step}", f"budget.iterations={iterations}"),
        checkpoints=checkpoints,
    )


def wolfe_run(problem: str, *overrides: str) -> Run:
    """`min_norm_point` until its bounds are less than 1 apart."""
    return Run("min_norm_point", problem, *overrides, "solver.tolerance=0.999")


def timed(work: Work, factor: float = 1.0) -> Timing:
    """Seconds a call, from the fastest of three batches of about 20 ms."""
    calls = max(1, int(0.02 / min(timeit.repeat(work, number=1, repeat=2))))
    return lambda: factor * min(timeit.repeat(work, number=calls, repeat=3)) / calls


def of_run(run: Run, figure: Callable[[Run], float]) -> Timing:
    def timing() -> float:
        run()
        return figure(run)

    return timing


def iteration(n: int, count: int, step: str = "2e-4") -> Timing:
    """From the driver's whole loop with its few checkpoints, and not the solver's clock alone."""
    return of_run(zo_run(n, count, step, checkpoints=1), lambda run: run.loop_seconds / count)


def plain_zo_iteration(f: Any) -> Work:
    """The same iteration in plain NumPy, taking the determinants of each set afresh."""
    rng, matrix = np.random.default_rng(0), f.matrix
    x, whole = rng.random(f.n), np.linalg.slogdet(matrix)[1]

    def value(side: Any) -> float:
        blocks = (matrix[np.ix_(part, part)] for part in (side, ~side))
        return float(sum(np.linalg.slogdet(block)[1] for block in blocks) - whole) / 2

    empty = value(f.inside)

    def extension(point: Any) -> float:
        side, before, total = f.inside.copy(), empty, 0.0
        for i in np.argsort(-point):
            side[f.free[i]] = True
            after = value(side)
            total, before = total + point[i] * (after - before), after
        return total

    def iteration() -> Any:
        base, directions = extension(x), rng.standard_normal((5, f.n))
        g = np.mean([(extension(x + 1e-5 * u) - base) / 1e-5 * u for u in directions], axis=0)
        return np.clip(x - 2e-4 * g, 0, 1)

    return iteration


def plain_min_norm_point(f: Any, start: Any, tolerance: float) -> tuple[float, int]:
    """Wolfe's method in NumPy and SciPy with an updated factor: its best value and iterations."""
    n, (tails, heads, capacities) = f.n, f.arcs()
    tails, heads = tails.astype(np.intp), heads.astype(np.intp)
    empty, rank = f(np.zeros(n, bool)), np.array([0] * n + [-1, n])

    def vertex(x: Any) -> tuple[Any, float]:
        order = np.argsort(-x, kind="stable")
        rank[order] = np.arange(n)
        cut = capacities * (rank[tails] < rank[heads])
        gains = (np.bincount(tails, cut, n + 2) - np.bincount(heads, cut, n + 2))[:n] + f.weights
        return gains, empty + min(0.0, gains[order].cumsum().min())

    s, best = vertex(start)
    shift, iterations = s @ s, 1
    rows, weights, factor = s[None], np.ones(1), np.sqrt([[2 * shift]])
    while best - empty - np.minimum(s, 0).sum() > tolerance:
        q, value = vertex(-s)
        best, iterations = min(best, value), iterations + 1
        column = solve_triangular(factor, shift + rows @ q, trans="T", check_finite=False)
        grown = np.zeros((len(rows) + 1,) * 2)
        grown[:-1, :-1], grown[:-1, -1] = factor, column
        grown[-1, -1] = np.sqrt(shift + q @ q - column @ column)
        factor, rows, weights = grown, np.vstack((rows, q)), np.append(weights, 0.0)
        while True:
            half = solve_triangular(factor, np.ones(len(rows)), trans="T", check_finite=False)
            affine = solve_triangular(factor, half, check_finite=False)
            affine /= affine.sum()
            if affine.min() > 0:
                break
            blocked = np.flatnonzero(affine <= 0)
            reach = weights[blocked] / (weights[blocked] - affine[blocked])
            gone = int(blocked[reach.argmin()])
            weights = np.delete(weights + reach.min() * (affine - weights), gone)
            unit = np.eye(len(rows))
            factor = qr_delete(unit, factor, gone, which="col", check_finite=False)[1][:-1]
            rows = np.delete(rows, gone, axis=0)
        weights = affine
        s = weights @ rows
    return best, iterations
