"""Measure the speed targets of docs/performance.md, as ratios on one thread.

    python -m scripts.speed_table [NETWORK.max]

Work and yardstick take turns, and each ratio is the median over the turns. The minimum-norm-point
row uses the given DIMACS file, or else a generated genrmf network of the same shape.
"""

import statistics
import sys
import timeit
import tracemalloc
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from benchmarks import workloads as w
from sfm_bench.runs.driver import random_stream

Timing = Callable[[], float]


def timed(work: w.Work, factor: float = 1.0) -> Timing:
    calls = max(1, int(0.02 / min(timeit.repeat(work, number=1, repeat=2))))
    return lambda: factor * min(timeit.repeat(work, number=calls, repeat=3)) / calls


def of_run(run: w.Run, figure: Callable[[], float]) -> Timing:
    def timing() -> float:
        run()
        return figure()

    return timing


def per_iteration(n: int, iterations: int, step: str) -> Timing:
    """The driver's whole loop, with its few checkpoints, and not the solver's clock alone."""
    run = w.zo_run(n, iterations, step, checkpoints=1)
    return of_run(run, lambda: run.loop_seconds / iterations)


def row(name: str, target: str, work: Timing, yardstick: Timing, turns: int = 7) -> None:
    pairs = [(work(), yardstick()) for _ in range(turns)]
    ratios = sorted(a / b for a, b in pairs)
    a, b = (1e3 * statistics.median(side) for side in zip(*pairs, strict=True))
    spread = f"{ratios[0]:.3g} to {ratios[-1]:.3g}"
    print(
        f"| {name} | {target} | {statistics.median(ratios):.3g} | {spread} | {a:.3g} / {b:.3g} |",
        flush=True,
    )


def peak(work: w.Work) -> float:
    """The most memory that Python, NumPy and the kernels hold at once, in MB."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def ratios(network: list[str]) -> None:
    print("| work / yardstick | target | median | range | milliseconds |\n|---|---|---|---|---|")
    for n in (50, 400, 1000):
        f = w.moons(n)
        row(f"chain / 2 dpotrf, n = {n}", "≤ 1.25", timed(w.chain(f)), timed(w.dpotrf(f), 2), 15)
    for step in ("2e-4", "auto"):
        for n, target, iterations, turns in ((50, "≤ 0.6", 4000, 9), (400, "≤ 0.3", 1000, 3)):
            name = f"iteration / 12 dpotrf, n = {n}, step {step}"
            row(
                name,
                target,
                per_iteration(n, iterations, step),
                timed(w.dpotrf(w.moons(n)), 12),
                turns,
            )
    plain = timed(w.plain_zo_iteration(w.moons(50)))
    row("plain NumPy / iteration, n = 50", "≥ 150", plain, per_iteration(50, 4000, "2e-4"))
    row("cut chain / argsort, 512²", "≤ 3", timed(w.chain(w.grid(512))), timed(w.argsort(512**2)))

    cut, start = w.function(*network), random_stream("start", 0)
    x, ours = (
        start.random(cut.n),
        w.Run(*network, "solver=min_norm_point", "solver.tolerance=0.999"),
    )
    plain = timed(lambda: w.plain_min_norm_point(cut, x, 0.999))
    row(
        "plain NumPy / min_norm_point",
        "≥ 2",
        plain,
        of_run(ours, lambda: ours.record.run["seconds"]),
        3,
    )

    run = w.zo_run(50, 4000)
    overhead = of_run(run, lambda: run.total_seconds - run.record.run["seconds"])
    row("scoring and storing / solver", "≤ 0.25", overhead, lambda: run.record.run["seconds"])
    value, count = w.plain_min_norm_point(cut, x, 0.999)
    print(
        f"\nmin_norm_point: value {ours.record.run['value']:g} in {ours.record.run['iterations']} "
        f"iterations; plain NumPy: {value:g} in {count}"
    )


def growth() -> None:
    print("\n| work | seconds | peak MB |\n|---|---|---|")
    for n, iterations in ((50, 1000), (50, 10_000), (500, 1000)):
        run = w.zo_run(n, iterations)
        run()
        print(
            f"| zo_forward, n = {n}, N = {iterations} | {run.total_seconds:.3g} | {peak(run):.2f} |"
        )
    for side in (162, 512):
        chain = w.chain(w.grid(side))
        print(f"| cut chain, {side}² nodes | {timed(chain)():.3g} | {peak(chain):.2f} |")


if __name__ == "__main__":
    generated = ["problem=graph_cut", "problem.kind=genrmf", "problem.frame=5", "problem.n=573"]
    with threadpool_limits(1):
        ratios(["problem=dimacs", f"problem.path={sys.argv[1]}"] if sys.argv[1:] else generated)
        growth()
