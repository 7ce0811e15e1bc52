"""Two instances of Francis Bach's "Learning with Submodular Functions", drawn afresh for each seed.

His third, genrmf, is a `graph_cut`.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from sfm_bench import checks
from sfm_bench.functions.coverage import Vocabulary
from sfm_bench.functions.gaussian import require_kernel_fits
from sfm_bench.memory import require_memory
from sfm_bench.problems.base import Problem
from sfm_bench.problems.clustering import Points


def bach_moons(rng: np.random.Generator, *, n: int, labelled: int) -> Problem:
    """Two noisy half circles. With D = distance², the kernel is exp(−8D/median D) + 10⁻⁴·n·I."""
    n = checks.whole("problem.n", n, 3)
    require_kernel_fits(n)
    truth = np.arange(n) % 2 == 1
    radius, angle = 2 + 0.4 * rng.standard_normal(n), np.pi * (rng.random(n) - 0.5)
    right = np.column_stack((radius * np.cos(angle) - 0.5, radius * np.sin(angle) + 1))
    features = np.where(truth[:, None], -right, right)
    labels = np.where(
        np.arange(n) < checks.whole("problem.labelled", labelled, 2, n - 1), truth, -1
    )
    sigma2 = float(np.median(cdist(features, features, "sqeuclidean"))) / 16
    return Points(features, labels, truth).problem(sigma2, 1e-4 * n)


def speech(
    rng: np.random.Generator, *, n: int, length: float, price: float | None, power: float
) -> Vocabulary:
    """Keep many utterances that use few words: price·(words used)^power − (utterances kept).

    Words follow Zipf's law, and lengths are lognormal with the mean `length`: as in conversation,
    many utterances are a word or two. Without a price, keeping all is as good as keeping none.
    """
    n, length = checks.whole("problem.n", n), checks.real("problem.length", length, 1)
    require_memory(f"a corpus of {n:,} utterances", 100.0 * n * (length + 4))
    power = checks.real("problem.power", power, 0, 1)
    lengths = np.ceil(rng.lognormal(np.log(length) - 0.5, 1, n)).astype(np.int64)
    frequency = 1 / np.arange(1.0, 2 * n + 1)
    spoken = rng.choice(2 * n, lengths.sum(), p=frequency / frequency.sum())
    counts = coo_array((np.ones(len(spoken)), (np.repeat(np.arange(n), lengths), spoken)))
    price = n / len(np.unique(spoken)) ** power if price is None else price
    return Vocabulary(counts, np.full(n, -1.0), checks.real("problem.price", price, 0), power)
