"""Streams that change smoothly.

`speed` is the drift over the whole horizon, so more rounds sample the same motion more finely.
With `within_round=false`, f_{k+½} is f_k.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sfm_bench import checks
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.gaussian import LogDet, rbf_kernel
from sfm_bench.problems.base import Problem, Stream
from sfm_bench.problems.clustering import moons
from sfm_bench.problems.cuts import random_arcs
from sfm_bench.problems.logdet import unit_points


def _drifting(
    at: Callable[[float], Problem | SetFunction], n: int, rounds: int, speed: float, within: bool
) -> Stream:
    """`at` takes a time that runs from 0 to `speed`."""
    rate = checks.real("problem.speed", speed, 0) / rounds
    within = checks.flag("problem.within_round", within)
    return Stream(n, lambda k: at(rate * (k if within else math.floor(k))))


def drifting_clustering(
    rng: np.random.Generator,
    rounds: int,
    *,
    n: int,
    labelled: int | None,
    jitter: float,
    data_seed: int | None,
    sigma2: float,
    ridge: float,
    speed: float,
    within_round: bool,
) -> Stream:
    """The paper's moving moons: one moves by (0, 0.7) and one by (1.5, 0), times sin(πk/2N)."""
    points = moons(rng, n, jitter, labelled, data_seed)
    sigma2, ridge = (
        checks.positive("problem.sigma2", sigma2),
        checks.real("problem.ridge", ridge, 0),
    )
    shifts = np.where(np.asarray(points.truth)[:, None], [1.5, 0.0], [0.0, 0.7])

    def at(time: float) -> Problem:
        moved = points.features + shifts * math.sin(math.pi * time / 2)
        return replace(points, features=moved).problem(sigma2, ridge)

    return _drifting(at, int((points.labels < 0).sum()), rounds, speed, within_round)


def drifting_cut(
    rng: np.random.Generator, rounds: int, *, n: int, degree: int, speed: float, within_round: bool
) -> Stream:
    """A random directed graph whose capacities and field oscillate, `speed` times in all."""
    tails, heads = random_arcs(rng, n, degree)
    n, capacities = int(n), rng.random(len(tails))
    arc_phases = rng.uniform(0, 2 * np.pi, len(tails))
    node_phases = 2 * np.pi * (rng.permutation(n) + rng.random(n)) / n
    strength = degree * rng.uniform(0.4, 0.8, n)

    def at(time: float) -> Cut:
        turn = 2 * math.pi * time
        swell = 1 + 0.5 * np.sin(turn + arc_phases)
        return Cut(n, tails, heads, capacities * swell, strength * np.sin(turn + node_phases))

    return _drifting(at, n, rounds, speed, within_round)


def drifting_logdet(
    rng: np.random.Generator,
    rounds: int,
    *,
    n: int,
    sigma2: float,
    ridge: float,
    speed: float,
    within_round: bool,
) -> Stream:
    """Points that sway on the unit interval, under a wave of rewards that passes `speed` times."""
    points = unit_points(rng, n)
    sigma2, ridge = (
        checks.positive("problem.sigma2", sigma2),
        checks.real("problem.ridge", ridge, 0),
    )
    phases, start = rng.uniform(0, 2 * np.pi, points.shape), rng.random()
    first, last = LogDet(rbf_kernel(points, sigma2), ridge=ridge).end_gains()
    centre, height = (first + 3 * last) / 4, max(1.0, float((first - last).mean()) / 2)

    def at(time: float) -> LogDet:
        moved = points + 0.02 * np.sin(2 * math.pi * time + phases)
        wave = height * np.sin(2 * np.pi * (points[:, 0] - start - time))
        return LogDet(rbf_kernel(moved, sigma2), wave - centre, ridge=ridge)

    return _drifting(at, len(points), rounds, speed, within_round)
