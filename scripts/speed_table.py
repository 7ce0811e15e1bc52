"""Measure the speed targets of docs/performance.md, as ratios on one thread.

    python -m scripts.speed_table [NETWORK.max]

Work and yardstick take turns, and each ratio is the median over the turns. The minimum-norm-point
row uses the given DIMACS file, or else a generated genrmf network of the same shape.
"""

import statistics
import sys
import tracemalloc
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from scripts import workloads as w
from sfm_bench.runs.driver import random_stream


def row(name: str, target: str, work: w.Timing, yardstick: w.Timing, turns: int = 7) -> None:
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


def ratios(network: Sequence[str]) -> None:
    print("| work / yardstick | target | median | range | milliseconds |\n|---|---|---|---|---|")
    for n in (50, 400, 1000):
        f = w.moons(n)
        row(
            f"chain / 2 dpotrf, n = {n}", "≤ 1.25", w.timed(w.chain(f)), w.timed(w.dpotrf(f), 2), 15
        )
    for step in ("2e-4", "auto"):
        for n, target, iterations, turns in ((50, "≤ 0.6", 4000, 21), (400, "≤ 0.3", 1000, 3)):
            name = f"iteration / 12 dpotrf, n = {n}, step {step}"
            row(
                name,
                target,
                w.iteration(n, iterations, step),
                w.timed(w.dpotrf(w.moons(n)), 12),
                turns,
            )
    plain = w.timed(w.plain_zo_iteration(w.moons(50)))
    row("plain NumPy / iteration, n = 50", "≥ 150", plain, w.iteration(50, 4000, "2e-4"))
    row(
        "cut chain / argsort, 512²",
        "≤ 3",
        w.timed(w.chain(w.grid(512))),
        w.timed(w.argsort(512**2)),
    )

    cut, ours = w.function(*network), w.wolfe_run(*network)
    x = random_stream("start", 0).random(cut.n)
    plain = w.timed(lambda: w.plain_min_norm_point(cut, x, 0.999))
    row(
        "plain NumPy / min_norm_point",
        "≥ 2",
        plain,
        w.of_run(ours, lambda run: run.row["seconds"]),
        3,
    )

    run = w.zo_run(50, 4000)
    overhead = w.of_run(run, lambda run: run.total_seconds - run.row["seconds"])
    row("scoring and storing / solver", "≤ 0.25", overhead, lambda: run.row["seconds"])
    value, count = w.plain_min_norm_point(cut, x, 0.999)
    print(
        f"\nmin_norm_point: value {ours.row['value']:g} in {ours.row['iterations']} "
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
        print(f"| cut chain, {side}² nodes | {w.timed(chain)():.3g} | {peak(chain):.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        ratios(("dimacs", f"problem.path={sys.argv[1]}") if sys.argv[1:] else w.GENRMF)
        growth()
