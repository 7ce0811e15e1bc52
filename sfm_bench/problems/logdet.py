"""Log-determinants of a Gaussian kernel on points of the unit interval."""

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.gaussian import LogDet, rbf_kernel, require_kernel_fits
from sfm_bench.problems.planting import planted_weights


def unit_points(rng: np.random.Generator, n: int) -> Floats:
    require_kernel_fits(checks.whole("problem.n", n))
    return rng.random((int(n), 1))


def logdet(
    rng: np.random.Generator, *, n: int, sigma2: float, ridge: float, modular: str, margin: float
) -> LogDet:
    """With `modular=none`, the paper's instance, whose minimiser is the whole ground set.

    With `planted`, the minimiser is a run of neighbouring points, wrapped around the interval.
    """
    points, ridge = unit_points(rng, n), checks.real("problem.ridge", ridge, 0)
    kernel = rbf_kernel(points, checks.positive("problem.sigma2", sigma2))
    plain, margin = LogDet(kernel, ridge=ridge), checks.positive("problem.margin", margin)
    if checks.choice("problem.modular", modular, ("planted", "none")) == "none":
        return plain
    place = np.argsort(np.argsort((points[:, 0] + rng.random()) % 1))
    target = place < max(1, int(plain.n * rng.uniform(0.35, 0.65)))
    return LogDet(kernel, planted_weights(plain, target, margin, rng), ridge=ridge)
