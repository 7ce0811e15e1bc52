"""Each printed assumption of the online theorems, checked by brute force on a small stream."""

import itertools
import math

import numpy as np

from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import gains
from sfm_bench.paper.evidence import Arm
from sfm_bench.paper.worst import all_sets, every_value
from sfm_bench.problems.base import Stream
from sfm_bench.runs.instances import build

# The theorems take L₀ as a maximum over k, and can be read with or without the halves.
STRICTER = "L₀ bounds every f_{k+½} too (the stricter reading)"
_SLACK = 1 + 1e-9


def _submodular(f: SetFunction) -> bool:
    values, sets = every_value(f), np.arange(2**f.n)
    s, t = sets[:, None], sets[None]
    return bool((values[s] + values[t] >= values[s & t] + values[s | t] - 1e-12).all())


def _lipschitz(f: SetFunction) -> float:
    """The longest vertex of the base polytope."""
    orders = np.array(list(itertools.permutations(range(f.n))))
    return float(np.linalg.norm(gains(orders, f.chains(orders), every_value(f)[0]), axis=1).max())


def checked(arm: Arm) -> dict[str, bool]:
    """Whether each assumption is met by an arm whose seeds share one instance.

    That the start is in the cube needs no check, since the driver allows no other.
    """
    stream, run = build(arm.job, arm.job.seeds[0]).built, arm.runs.iloc[0]
    assert isinstance(stream, Stream)
    n, count, size = stream.n, int(run["iterations"]), arm.lipschitz.iloc[0]
    whole, halves = ([stream.function(k + part) for k in range(count)] for part in (0, 0.5))
    values, later = (np.array([every_value(f) for f in own]) for own in (whole, halves))
    minimisers = all_sets(n)[values.argmin(axis=1)].astype(float)
    path = float(np.linalg.norm(np.diff(minimisers, axis=0), axis=1).sum())
    step = math.sqrt((n + 3 * math.sqrt(n) * path) / count) / (size * (n + 4))
    both = {*whole, *halves}
    return {
        "every f_k and f_{k+½} is submodular": all(map(_submodular, both)),
        "each is 0 on the empty set": not (values[:, 0].any() or later[:, 0].any()),
        "L₀ bounds every f_k": max(map(_lipschitz, set(whole))) <= size * _SLACK,
        STRICTER: max(map(_lipschitz, both)) <= size * _SLACK,
        "P is the minimisers' path length": math.isclose(path, run["path_length"]),
        "h is the printed step": bool(np.allclose(arm.runs["step"], step, rtol=1e-9, atol=0)),
        "μ is at most the printed limit": bool(
            (arm.runs["mu"] <= _SLACK / (size * math.sqrt(n * count))).all()
        ),
        "V bounds |f_k − f_{k+½}| on the cube": bool(
            np.abs(later - values).max() <= arm.runs["variation"].min() * _SLACK
        ),
    }


def met(arm: Arm) -> bool:
    return all(true for name, true in checked(arm).items() if name != STRICTER)
