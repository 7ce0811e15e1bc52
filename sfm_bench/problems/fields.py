"""Streams that are a fixed function in a moving field: f_k = g − c + u·(signal_k + spread·ξ_k).

c holds the mean gains of g over random orders, and u is three times their mean standard deviation,
so the field and the interactions both matter in every family. The signal and the noise ξ have
entries of variance 1. The field is shifted to add up to 0, so ∅ and V are equally good.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.gaussian import LogDet, rbf_kernel
from sfm_bench.functions.lovasz import descending, gains
from sfm_bench.functions.tilted import Tilted
from sfm_bench.memory import require_memory
from sfm_bench.problems.base import Stream
from sfm_bench.problems.combinatorial import checked_size, hypergraph, matroid
from sfm_bench.problems.corpus import coverage
from sfm_bench.problems.cuts import graph_cut
from sfm_bench.problems.logdet import unit_points

_FAMILIES: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "cut": lambda rng, n: graph_cut(rng, kind="random", n=n, degree=3, field=0, frame=0),
    "coverage": lambda rng, n: coverage(rng, n=n, words=None, length=8, power=0.5, reward=0),
    "hypergraph": lambda rng, n: hypergraph(rng, n=n, size=4, field=0),
    "logdet": lambda rng, n: LogDet(rbf_kernel(unit_points(rng, n), 0.01), ridge=0.01),
    "matroid": lambda rng, n: matroid(rng, n=n, degree=3),
}
_ORDERS, _STRENGTH = 64, 3.0


def _size(n: int, rounds: int) -> int:
    n = checked_size(n, _ORDERS)
    require_memory(f"a field of {n:,} elements over {rounds:,} rounds", 50.0 * n * rounds)
    return n


def _in_field(
    rng: np.random.Generator, family: str, signal: Floats, spread: Floats, within: bool = False
) -> Stream:
    """`signal` has a row for each round, and `spread` an entry. `within` redraws ξ halfway."""
    rounds, n = signal.shape
    g = _FAMILIES[checks.choice("problem.family", family, _FAMILIES)](rng, n)
    orders = descending(rng.random((_ORDERS, n)))
    vertices = gains(orders, g.chains(orders), g(np.zeros(n, bool)))
    centre, unit = vertices.mean(axis=0), _STRENGTH * float(vertices.std(axis=0).mean()) or 1.0
    key = int(rng.integers(2**63))

    def tilted(field: Floats) -> SetFunction:
        weights = unit * (field - field.mean()) - centre
        if isinstance(g, Cut):  # which max-flow certifies
            return Cut(n, g.tails, g.heads, g.capacities, weights)
        return Tilted(g, weights)

    @lru_cache(maxsize=1)
    def drawn(half: int) -> SetFunction:
        noise = np.random.default_rng([key, half]).standard_normal(n)
        return tilted(signal[half // 2] + spread[half // 2] * noise)

    expected = (lambda k: tilted(signal[k])) if spread.any() else None
    return Stream(n, lambda k: drawn(int(2 * k) if within else 2 * int(k)), rounds, expected)


def _steady(spread: float, rounds: int) -> Floats:
    return np.full(rounds, checks.real("problem.spread", spread, 0))


def _walk(rng: np.random.Generator, memory: Floats) -> Floats:
    """An autoregression in each column, whose correlation falls by e in `memory` rounds."""
    kept, signal = np.exp(-1 / memory), rng.standard_normal(memory.shape)
    signal[1:] *= np.sqrt(1 - kept[1:] ** 2)
    for k in range(1, len(signal)):
        signal[k] += kept[k] * signal[k - 1]
    return signal


def waves(
    rng: np.random.Generator, rounds: int, *, family: str, n: int, spread: float, within_round: bool
) -> Stream:
    """Each weight is a sine, with 1 to 3 periods in the whole run."""
    n, within = _size(n, rounds), checks.flag("problem.within_round", within_round)
    turns = np.outer(np.arange(rounds) / rounds, rng.uniform(1, 3, n)) + rng.random(n)
    signal = np.sqrt(2) * np.sin(2 * np.pi * turns)
    return _in_field(rng, family, signal, _steady(spread, rounds), within)


def walk(
    rng: np.random.Generator,
    rounds: int,
    *,
    family: str,
    n: int,
    spread: float,
    memory: float,
    shortest: float | None = None,
    period: int | None = None,
) -> Stream:
    """Each weight wanders. With `shortest`, the memories are spread from that to `memory`.

    With `period`, half of the signal's variance is a random pattern of mean 0 that repeats.
    """
    n, memory = _size(n, rounds), checks.positive("problem.memory", memory)
    least = memory if shortest is None else checks.positive("problem.shortest", shortest, memory)
    signal = _walk(rng, np.tile(rng.permutation(np.geomspace(least, memory, n)), (rounds, 1)))
    if period is not None:
        pattern = rng.standard_normal((checks.whole("problem.period", period, 2, 1000), n))
        pattern -= pattern.mean(axis=0)
        signal = (signal + pattern[np.arange(rounds) % len(pattern)] / pattern.std()) / np.sqrt(2)
    return _in_field(rng, family, signal, _steady(spread, rounds))


def jumps(
    rng: np.random.Generator, rounds: int, *, family: str, n: int, spread: float, switches: int
) -> Stream:
    """At each of `switches` random rounds, every weight is drawn again with probability ½."""
    n, switches = _size(n, rounds), checks.whole("problem.switches", switches, 0)
    signal = np.tile(rng.standard_normal(n), (rounds, 1))
    for k in np.sort(rng.permutation(np.arange(1, rounds))[:switches]):
        signal[k:] = np.where(rng.random(n) < 0.5, rng.standard_normal(n), signal[k])
    return _in_field(rng, family, signal, _steady(spread, rounds))


def spells(rng: np.random.Generator, rounds: int, *, family: str, n: int, spread: float) -> Stream:
    """Still and noisy for a quarter of the run, then fast and nearly clean; and both again."""
    n, fast = _size(n, rounds), 4 * np.arange(rounds) // rounds % 2 == 1
    signal = _walk(rng, np.outer(np.where(fast, 20.0, np.inf), np.ones(n)))
    return _in_field(rng, family, signal, _steady(spread, rounds) * np.where(fast, 0.15, 1.0))
