"""The worst that any method could score on a run's instance. A bound above it cannot fail.

On few elements every set is tried. On more, the largest value comes from a local search, since
maximising a submodular function is hard; a bound below that value certainly could have failed.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.paper.evidence import Arm
from sfm_bench.problems.base import Stream
from sfm_bench.runs.instances import build

ENUMERATED_UP_TO = 10
_STARTS = 8
_known: dict[tuple[str, int, float | None], dict[str, float]] = {}


def all_sets(n: int) -> Mask:
    return np.array(list(itertools.product([False, True], repeat=n)))


@lru_cache(maxsize=4)
def every_value(f: SetFunction) -> Floats:
    return np.array([f(mask) for mask in all_sets(f.n)])


def largest_value(f: SetFunction) -> float:
    if f.n <= ENUMERATED_UP_TO:
        return float(every_value(f).max())
    found = -math.inf
    for mask in np.random.default_rng(0).random((_STARTS, f.n)) < 0.5:
        while (rises := f.flip_costs(mask)).max() > 1e-6:
            mask[rises.argmax()] ^= True
        found = max(found, f(mask))
    return found


def largest_regrets(stream: Stream, rounds: int) -> dict[str, float]:
    """The regrets of a player who takes each round's worst set."""
    values = np.array([every_value(stream.function(k)) for k in range(rounds)])
    loss = values.max(axis=1).sum()
    return {
        "static_regret": float(loss - values.sum(axis=0).min()),
        "dynamic_regret": float(loss - values.min(axis=1).sum()),
    }


def worst(arm: Arm, column: str) -> float:
    """The worst possible gap or regret, as a mean over the arm's seeds."""
    settings, found = arm.job.settings, []
    rounds = settings.limits.iterations if settings.solver.online else None
    for seed in arm.job.seeds:
        instance = seed if settings.instance_seed is None else settings.instance_seed
        if (key := (arm.job.problem_id, instance, rounds)) not in _known:
            built = build(arm.job, seed).built
            _known[key] = (
                largest_regrets(built, int(rounds or 0))
                if isinstance(built, Stream)
                else {
                    "mean_extension_gap": largest_value(built.function) - arm.runs["optimum"][seed]
                }
            )
        found.append(_known[key][column])
    return float(np.mean(found))
