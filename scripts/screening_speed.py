"""What screening saves, in processor time on one thread.

    python -m scripts.screening_speed hard [FIRST_SEED SEEDS]
    python -m scripts.screening_speed superpixels FOLDER

FOLDER holds 001_oct_wts.mat, 001_oct_p200.mat and 001_oct_p500.mat. That takes some minutes, nearly
all for `min_norm_point`. Exits with 1 if a minimum is missed.
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sfm_bench
from sfm_bench.functions.base import SetFunction
from sfm_bench.problems.superpixels import superpixels
from sfm_bench.runs.instances import build
from sfm_bench.runs.job import Job
from sfm_bench.scoring.certificate_search import WarmStart
from sfm_bench.scoring.certify import by_duality
from sfm_bench.sweeps.composer import Composer

CASES = (("p200", 0.1, 0.002, 68494.077157), ("p500", 0.01, 0.008, 58687.257387))
TURNS, ENOUGH = 7, 1.5  # an instance gets no further turn after this many seconds
Outcome = tuple[float, float]  # the proved minimum, or NaN; and the queries


def _solver(name: str) -> Callable[[SetFunction, int], Outcome]:
    def run(f: SetFunction, seed: int) -> Outcome:
        result = sfm_bench.minimize(f, None, name, seed, 100 * f.n, trace=False)
        return result.value if result.stop == "converged" else np.nan, result.queries

    return run


METHODS: dict[str, Callable[[SetFunction, int], Outcome]] = {
    "min_norm_point": _solver("min_norm_point"),
    "min_norm_screened": _solver("min_norm_screened"),
    # A search that must leave a warm start behind does not screen.
    "unscreened certifier": lambda f, _: (by_duality(f, warm=WarmStart()).value, np.nan),
    "certifier": lambda f, _: (by_duality(f).value, np.nan),
}


def timed(method: str, f: SetFunction, seed: int) -> tuple[float, float, float]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        began = time.process_time()
        outcome = METHODS[method](f, seed)
        return time.process_time() - began, *outcome


def hard(first_seed: int = 0, seeds: int = 3) -> bool:
    """The methods take turns, and each one's least time on a seed counts."""
    composer, agreed = Composer(None), True
    print("| problem | n | plain, s | solver's time | its queries | certifier's time | proved |")
    print("|---|---|---|---|---|---|---|")
    for words in composer.expand(["experiment=hard", "solver=min_norm_point"]):
        job, rows = Job(composer.job_config(words), composer.code_folders), []
        for seed in range(first_seed, first_seed + seeds):
            f = build(job, seed).first
            turns: list[list[tuple[float, float, float]]] = []
            while len(turns) < TURNS and sum(row[0] for turn in turns for row in turn) < ENOUGH:
                turns.append([timed(name, f, seed) for name in METHODS])
            rows.append(np.min(turns, axis=0))
        seconds, values, queries = np.array(rows).T
        agreed &= not (np.nanmax(values, axis=0) - np.nanmin(values, axis=0) > 1e-6).any()
        (plain, solver, slow, certifier), asked = seconds.sum(axis=1), queries.sum(axis=1)
        print(
            f"| {job.settings.problem.name} | {f.n} | {plain / seeds:.2f} "
            f"| {solver / plain:.2f} | {asked[1] / asked[0]:.2f} | {certifier / slow:.2f} "
            f"| {', '.join(map(str, np.isfinite(values).sum(axis=1)))} |",
            flush=True,
        )
    return agreed


def _alone(method: str, folder: Path, case: int) -> tuple[float, ...]:
    name, smoothness, region_weight, _ = CASES[case]
    f = superpixels(
        path=str(folder / "001_oct_wts.mat"),
        regions=str(folder / f"001_oct_{name}.mat"),
        size=None,
        smoothness=smoothness,
        region_weight=region_weight,
    ).function
    seconds, value, queries = timed(method, f, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), queries / f.n, value


def published(folder: Path) -> bool:
    """Each in a process of its own. The certifier runs on both sides of the plain method."""
    print("| regions | method | seconds | peak MB | queries / n | proved minimum |")
    print("|---|---|---|---|---|---|")
    matched = True
    for case, (name, *_, least) in enumerate(CASES):
        for method in ("certifier", "min_norm_point", "certifier", "min_norm_screened"):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, peak, chains, value = pool.submit(_alone, method, folder, case).result()
            row = f"{name} | {method} | {seconds:.1f} | {peak:.0f} | {chains:.0f} | {value:.6f}"
            print(f"| {row} |", flush=True)
            matched &= abs(value - least) <= 1e-5
    return matched


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["hard", *numbers]:
            sys.exit(not hard(*map(int, numbers)))
        case ["superpixels", folder]:
            sys.exit(not published(Path(folder)))
    sys.exit(__doc__)
