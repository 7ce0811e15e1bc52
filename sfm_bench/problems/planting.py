"""A modular term that makes a chosen set the only minimiser of a submodular function.

Take s in the base polytope with s(T) = f(T) − f(∅), and d negative on T and positive off it. Then
f(S) − s(S) + d(S) exceeds its value at T by at least Σ |d_i| over the elements where S differs.
Small margins |d_i| leave the minimiser hidden among the interactions of f.
"""

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.lovasz import descending, gains

_VERTICES = 8


def tight_base(f: SetFunction, levels: Floats, rng: np.random.Generator) -> Floats:
    """A random base s with s(T) = f(T) − f(∅) for each level set T of these whole numbers."""
    orders = descending(levels + rng.random((_VERTICES, f.n)))
    s: Floats = gains(orders, f.chains(orders), f(np.zeros(f.n, bool))).mean(axis=0)
    return s


def planted_weights(
    f: SetFunction, target: Mask, margin: float, rng: np.random.Generator
) -> Floats:
    """`margin` is the mean |d_i|, in units of how far a gain typically varies with the order."""
    s = tight_base(f, target.astype(np.float64), rng)
    first, last = f.end_gains()
    unit = float((first - last).mean()) / 2
    margins = margin * (unit if unit > 1e-6 else 1.0) * rng.uniform(0.5, 1.5, f.n)
    weights: Floats = np.where(target, -margins, margins) - s
    return weights
