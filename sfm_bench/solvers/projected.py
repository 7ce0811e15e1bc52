"""ZO-GD and the projected subgradient method, offline and online.

Each is the descent loop with an estimator and a step. `step` is a number, "auto" or "theory",
and `mu` a number or "theory".
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers.contract import Ending, Step
from sfm_bench.solvers.first_order.descent import Estimator, Rule, descend
from sfm_bench.solvers.first_order.estimators import (
    FROZEN_ORACLES,
    BoundingSubgradient,
    Gaussian,
    Probing,
    Subgradient,
)
from sfm_bench.solvers.first_order.ranks import RankProbe
from sfm_bench.solvers.first_order.steps import SCHEDULES, Normalised, Scheduled
from sfm_bench.solvers.first_order.theory import Theorem


def number_or(name: str, value: float | str, *words: str) -> float | str:
    if not isinstance(value, str):
        return checks.positive(name, value)
    if value not in words:
        raise InputError(f"{name} must be a number or {' or '.join(words)}, not {value!r}")
    return value


@dataclass
class Stepping:
    """The step keys, checked."""

    step: float | str
    schedule: str
    reach: float

    def __post_init__(self) -> None:
        self.step = number_or("solver.step", self.step, "auto", "theory")
        self.schedule = checks.choice("solver.schedule", self.schedule, SCHEDULES)
        if self.step == "auto":
            self.reach = checks.positive("solver.reach", self.reach)

    def rule(self, by_theorem: float = math.nan) -> Rule:
        if self.step == "auto":
            return Normalised(self.reach)
        return Scheduled(by_theorem if isinstance(self.step, str) else self.step, self.schedule)


def _method(
    oracle: Oracle,
    start: Floats,
    estimator: Callable[[float], Estimator],
    stepping: Stepping,
    theorem: Theorem,
    probing: Probing | None = None,
    mu: float | str = 1.0,
) -> Iterator[Step]:
    """`estimator` takes μ. A subgradient method has no `probing`."""
    mu = number_or("solver.mu", mu, "theory")
    if theorem.path_length and stepping.step != "theory":
        raise InputError("solver.path_length is used only with solver.step=theory")
    if stepping.step != "theory" and not isinstance(mu, str):
        if theorem.epsilon is not None or theorem.lipschitz is not None:
            raise InputError("solver.epsilon and solver.lipschitz need solver.step or mu=theory")
        return descend(start, estimator(mu), stepping.rule())
    cost = oracle.extension_cost * probing.chains if probing else oracle.n
    horizon = min(oracle.budget.iterations, max(1.0, np.floor(oracle.budget.queries / cost)))
    if horizon == math.inf and theorem.epsilon is None:
        raise InputError("theory needs solver.epsilon, or a budget in iterations or queries")

    def by_the_theorem() -> Generator[Step, None, Ending]:
        lipschitz = oracle.lipschitz() if theorem.lipschitz is None else theorem.lipschitz
        told = theorem.prescribe(oracle.n, lipschitz, horizon, smoothed=probing is not None)
        chosen = estimator(told.mu if isinstance(mu, str) else mu)
        yield from islice(descend(start, chosen, stepping.rule(told.step)), told.iterations)
        return Ending("iterations")

    return by_the_theorem()


def zo_gd(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    difference: str,
    step: float | str,
    schedule: str,
    reach: float,
    mu: float | str,
    samples: int,
    reuse: bool,
    epsilon: float | None,
    lipschitz: float | None,
) -> Iterator[Step]:
    """The paper's Algorithm 1. The "rank" difference is ours, and has its own μ."""
    kind = checks.choice("solver.difference", difference, (*FROZEN_ORACLES, "rank"))
    probing, stepping = Probing(kind, samples, reuse), Stepping(step, schedule, reach)

    def estimator(mu: float) -> Estimator:
        if kind == "rank":
            return RankProbe(oracle, rng, probing.samples, split=False, reuse=probing.reuse)
        return Gaussian(oracle, rng, probing, mu)

    return _method(oracle, start, estimator, stepping, Theorem(lipschitz, epsilon), probing, mu)


def subgradient(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    step: float | str,
    schedule: str,
    reach: float,
    epsilon: float | None,
    lipschitz: float | None,
) -> Iterator[Step]:
    """Bach, "Learning with Submodular Functions", section 10.8."""
    estimator = BoundingSubgradient(oracle) if oracle.has_sets else Subgradient(oracle)
    stepping = Stepping(step, schedule, reach)
    return _method(oracle, start, lambda _: estimator, stepping, Theorem(lipschitz, epsilon))


def online_zo(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    difference: str,
    step: float | str,
    schedule: str,
    reach: float,
    mu: float | str,
    samples: int,
    lipschitz: float | None,
    path_length: float,
    reuse: bool = False,
) -> Iterator[Step]:
    """Algorithm 1 on a stream, with the oracle of Theorem 2, its reverse, or a frozen one."""
    kind = checks.choice("solver.difference", difference, ("split", "reversed", *FROZEN_ORACLES))
    if reuse and kind not in FROZEN_ORACLES:
        raise InputError("solver.reuse needs both ends of a difference on one function")
    probing, stepping = Probing(kind, samples, reuse), Stepping(step, schedule, reach)
    theorem = Theorem(lipschitz, path_length=path_length or 0.0)
    estimator = partial(Gaussian, oracle, rng, probing)
    return _method(oracle, start, estimator, stepping, theorem, probing, mu)


def online_rank(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    step: float | str,
    schedule: str,
    reach: float,
    samples: int,
    lipschitz: float | None,
    path_length: float,
) -> Iterator[Step]:
    """`online_zo` with its two evaluations made at the ranks of x. "theory" is the paper's step."""
    probing, stepping = Probing("rank", samples, False), Stepping(step, schedule, reach)
    theorem = Theorem(lipschitz, path_length=path_length or 0.0)
    estimator = RankProbe(oracle, rng, probing.samples, split=True)
    return _method(oracle, start, lambda _: estimator, stepping, theorem, probing)


def online_subgradient(
    oracle: Oracle,
    start: Floats,
    rng: np.random.Generator,
    *,
    step: float | str,
    schedule: str,
    reach: float,
    lipschitz: float | None,
    path_length: float,
) -> Iterator[Step]:
    """Hazan and Kale, "Online Submodular Minimization", with full information."""
    theorem = Theorem(lipschitz, path_length=path_length or 0.0)
    stepping = Stepping(step, schedule, reach)
    return _method(oracle, start, lambda _: Subgradient(oracle), stepping, theorem)
