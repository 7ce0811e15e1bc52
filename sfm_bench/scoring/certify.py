"""The certified minimum of any function, by the method that suits it."""

import math

import numpy as np

from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.modular import Modular
from sfm_bench.scoring.base_point import WarmStart, minimum_by_duality
from sfm_bench.scoring.max_flow import minimum_cut
from sfm_bench.scoring.optimum import Optimum
from sfm_bench.scoring.submodularity import PAIRS, counterexample


def certify(
    f: SetFunction,
    *,
    smallest: bool = False,
    warm: WarmStart | None = None,
    pairs: int = PAIRS,
    seed: int = 0,
) -> Optimum:
    """With `smallest`, the set is the least minimiser: the intersection of them all.

    A function that is not submodular by construction is first tested on `pairs` pairs of sets.
    """
    if type(f) is Cut:
        return minimum_cut(f)
    if type(f) is Modular:
        value = f(f.weights < 0)
        rounding = 2**-48 * float(np.abs(f.weights).sum() + abs(f.offset))
        return Optimum(f.weights < 0, value, value, True, "the signs of the weights", rounding)
    violation = None if f.proven_submodular or not pairs else counterexample(f, pairs, seed)
    if violation:
        nothing = np.zeros(f.n, bool)
        return Optimum(nothing, f(nothing), -math.inf, False, violation)
    return minimum_by_duality(f, smallest=smallest, warm=warm)
