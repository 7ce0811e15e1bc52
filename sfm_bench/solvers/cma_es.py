"""CMA-ES on the Lovász extension, by Hansen's `cma` package.

Hansen, "The CMA Evolution Strategy: A Tutorial" (2016). An iteration is a generation, and each
candidate costs one chain. When the package stops, it starts again with twice the population (Auger
and Hansen, 2005).
"""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Step

_MOST_DOUBLINGS = 6
_OPTIONS = {
    "bounds": [0, 1],
    "seed": math.nan,  # any other seeds NumPy's global generator
    "verbose": -9,
    "verb_log": 0,
    "signals_filename": "",  # a file in the working folder that it would read options from
    "maxiter": math.inf,
    "tolfun": 0,  # these two are in the function's units
    "tolfunhist": 0,
}


def cma_es(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    sigma: float,
    population: int | None,
    full_up_to: int,
    max_n: int | None,
) -> Iterator[Step]:
    sigma = checks.positive("solver.sigma", sigma, 1)
    options = _OPTIONS | {
        "randn": lambda *shape: rng.standard_normal(shape),
        "CMA_diagonal": oracle.n > checks.whole("solver.full_up_to", full_up_to, 0),
    }
    if population is not None:
        options["popsize"] = checks.whole("solver.population", population, 4)
    checks.size_limit(oracle.n, max_n, "the cma package's own work would take minutes")
    return _iterate(oracle, start, sigma, options)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _iterate(
    oracle: Oracle, start: Floats, sigma: float, options: dict[str, Any]
) -> Iterator[Step]:
    with oracle.off_clock(), _quietly():
        import cma

    n, restarts = oracle.n, 0
    mean = np.resize(start, max(n, 2))  # the package needs two coordinates
    while True:
        with _quietly():
            strategy = cma.CMAEvolutionStrategy(mean, sigma, dict(options))
        # This check changes nothing, but draws from NumPy's global generator.
        strategy.adapt_sigma.check_consistency = lambda _: None
        stopped = False
        while not stopped:
            with _quietly():
                candidates = strategy.ask()
            values = [oracle.extension(candidate[:n]) for candidate in candidates]
            with _quietly():
                strategy.tell(candidates, values)
                mean, stopped = strategy.result.xfavorite, bool(strategy.stop())
            oracle.extension(mean[:n])
            yield Step(mean[:n], step=strategy.sigma)
        restarts += 1
        options = options | {
            "popsize": strategy.popsize * (2 if restarts <= _MOST_DOUBLINGS else 1)
        }
