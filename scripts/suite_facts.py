"""Print how much of each problem of a suite falls to two shortcuts, for docs/reference/suites.md.

python -m scripts.suite_facts [SUITE]
"""

import sys

import numpy as np
import pandas as pd

from sfm_bench.arrays import Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.runs.instances import build
from sfm_bench.scoring.certify import certify
from sfm_bench.sweeps.plan import make_plan


def lattice_reduction(f: SetFunction) -> tuple[Mask, Mask]:
    """Two sets between which every minimiser lies.

    An element that lowers the value of the smaller set lowers that of every set above it, and so
    joins it. Likewise one whose removal lowers the value of the larger set leaves it.
    """
    least, most = np.zeros(f.n, bool), np.ones(f.n, bool)
    while True:
        joining, leaving = (most & ~least & (f.flip_costs(s) < -1e-9) for s in (least, most))
        if not (joining | leaving).any():
            return least, most
        least, most = least | joining, most & ~leaving


def best_of_one_sort(f: SetFunction, rng: np.random.Generator) -> float:
    """The least value along a sort of the elements: by first gain, by last gain, or by their sum.

    Ties are broken at random, since a solver sees the elements shuffled.
    """
    first, last = f.end_gains()
    orders = [np.lexsort((rng.random(f.n), key)) for key in (first, last, first + last)]
    return min(float(f.chains(np.array(orders)).min()), f(np.zeros(f.n, bool)))


def facts(suite: str) -> pd.DataFrame:
    """For each instance, the share that lattice reduction decides and one sort's relative gap."""
    rows = []
    for entry in make_plan([f"experiment={suite}", "solver=subgradient"], None, "").entries:
        for seed in entry.job.seeds:
            f = build(entry.job, seed).first
            optimum, (least, most) = certify(f), lattice_reduction(f)
            sorted_once = best_of_one_sort(f, np.random.default_rng(seed))
            gap = (sorted_once - optimum.value) / optimum.scale
            place = entry.job.settings.problem.name, f.n
            rows.append((*place, float((least == most).mean()), gap, optimum.scale))
    return pd.DataFrame(rows, columns=["problem", "n", "decided", "one_sort", "scale"])


if __name__ == "__main__":
    table = facts(sys.argv[1] if sys.argv[1:] else "hard")
    summary = table.groupby(["problem", "n"], sort=False).agg(["median", "min", "max"])
    print(summary.to_string(float_format="{:.3g}".format))
