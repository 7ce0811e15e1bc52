"""A zeroth-order player that spends its two values a round on the gain of a single element.

It keeps a forecast m of every gain, and plays {m < 0}. A round measures f(S + i) − f(S), where S
holds the elements with a lower forecast than i: one entry of the chain that ascends m, as in the
Frank–Wolfe method for the least base. A random direction would mix all n gains into that number.
Elements whose forecast is near 0 are measured more often. The forecast is a hedge, on squared
errors, over means that forget at five rates, so there is neither a step nor a width to set.

This is our own heuristic, and no bound on its regret is known.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats, Ints, Mask
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.hedge import Hedge

# These were chosen on seeds from 100.
_MEMORIES = 2.0 ** np.arange(-1, 6, 1.5)  # in multiples of n rounds
_EVENNESS = 0.3  # added to each |m|, as a share of their mean, so that no element is neglected


def online_coordinate(
    oracle: Oracle, start: Floats, rng: np.random.Generator, *, difference: str
) -> Iterator[Floats]:
    """With "split" the two values are Theorem 2's: the extension on f_k, and then on f_{k+½}."""
    split = checks.choice("solver.difference", difference, ("forward", "split")) == "split"

    def gain(below: Mask, i: int) -> float:
        alone = np.arange(oracle.n) == i
        if split:
            return float(oracle.slopes(below, alone[None], 1.0, "split")[0])
        return oracle.value(below | alone) - oracle.value(below)

    return _play(gain, rng.permutation(oracle.n))


def _play(gain: Callable[[Mask, int], float], first_sweep: Ints) -> Iterator[Floats]:
    n, hedge = len(first_sweep), Hedge([1] * len(_MEMORIES))
    means, counts = np.zeros((2, len(_MEMORIES), n))
    forecast, measured = np.zeros((2, n))
    for k in itertools.count(1):
        if k <= n:
            i = int(first_sweep[k - 1])
        else:
            sizes = np.abs(forecast)
            i = int(((k - measured) / (sizes + (_EVENNESS * sizes.mean() or 1.0))).argmax())
        errors = gain(forecast < forecast[i], i) - means[:, i]
        hedge.update(errors**2)
        counts[:, i] = 1 + counts[:, i] * np.exp((measured[i] - k) / (n * _MEMORIES))
        means[:, i] += errors / counts[:, i]
        forecast, measured[i] = hedge.weights @ means, k
        yield (forecast < 0).astype(np.float64)
