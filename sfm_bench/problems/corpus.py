"""Choosing utterances that are worth much and share few words (after Lin and Bilmes)."""

import numpy as np
from scipy.sparse import coo_array

from sfm_bench import checks
from sfm_bench.functions.coverage import Coverage
from sfm_bench.memory import require_memory


def coverage(
    rng: np.random.Generator, *, n: int, words: int | None, length: int, power: float, reward: float
) -> Coverage:
    """Words follow Zipf's law. Taking every utterance earns `reward` times what it costs."""
    n, length = checks.whole("problem.n", n), checks.whole("problem.length", length)
    words = 4 * n if words is None else checks.whole("problem.words", words)
    require_memory(f"a corpus of {n:,} utterances", 100.0 * (n * length + words))
    power = checks.real("problem.power", power, 0, 1)
    lengths, frequency = 1 + rng.poisson(length - 1, n), 1 / np.arange(1.0, words + 1)
    spoken = rng.choice(words, lengths.sum(), p=frequency / frequency.sum())
    counts = coo_array(
        (np.ones(len(spoken)), (np.repeat(np.arange(n), lengths), spoken)), (n, words)
    )
    worth = lengths * rng.lognormal(0, 0.2, n)
    cost = Coverage(counts, power=power)(np.ones(n, bool))
    earned = checks.real("problem.reward", reward, 0) * cost * worth / worth.sum()
    return Coverage(counts, -earned, power=power)
