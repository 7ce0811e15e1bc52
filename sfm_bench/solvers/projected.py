"""ZO-GD and the projected subgradient method, offline and online.

Each is the descent loop with an estimator and a step. `step` is a number, "auto" or "theory",
and `mu` a number or "theory".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sfm_bench import checks
from sfm_bench.arrays import Floats
from sfm_bench.errors import InputError
from sfm_bench.oracles.oracle import Oracle
from sfm_bench.solvers import theory
from sfm_bench.solvers.contract import Step
from sfm_bench.solvers.descent import descend
from sfm_bench.solvers.estimators import FROZEN_ORACLES, BoundingSubgradient, Gaussian, Subgradient
from sfm_bench.solvers.steps import Normalised, Scheduled


def number_or(name: str, value: float | str, *words: str) -> float | str:
    if not isinstance(value, str):
        return checks.positive(name, value)
    if value not in words:
        raise InputError(f"{name} must be a number or {' or '.join(words)}, not {value!r}")
    return value


@dataclass
class _Theorem:
    """What the theorems are told. `path_length` is None offline."""

    lipschitz: float | None
    epsilon: float | None = None
    path_length: float | None = None

    def __post_init__(self) -> None:
        if self.lipschitz is not None:
            self.lipschitz = checks.real("solver.lipschitz", self.lipschitz, 0)
        if self.epsilon is not None:
            self.epsilon = checks.positive("solver.epsilon", self.epsilon)
        if self.path_length is not None:
            self.path_length = checks.real("solver.path_length", self.path_length, 0)


def _method(
    oracle: Oracle,
    start: Floats,
    estimator: Gaussian | Subgradient,
    theorem: _Theorem,
    step: float | str,
    schedule: str,
    reach: float,
    mu: float | str = 1.0,
) -> Iterator[Step]:
    step, mu = (
        number_or("solver.step", step, "auto", "theory"),
        number_or("solver.mu", mu, "theory"),
    )
    scheduled = Scheduled(math.nan if isinstance(step, str) else step, schedule)
    rule = Normalised(checks.positive("solver.reach", reach)) if step == "auto" else scheduled
    smooth, n, budget = isinstance(estimator, Gaussian), oracle.n, oracle.budget
    if smooth and not isinstance(mu, str):
        estimator.mu = mu
    if theorem.path_length and step != "theory":
        raise InputError("solver.path_length is used only with solver.step=theory")
    if "theory" not in (step, mu):
        if theorem.epsilon is not None or theorem.lipschitz is not None:
            raise InputError("solver.epsilon and solver.lipschitz need solver.step or mu=theory")
        return descend(start, estimator, rule)
    horizon = min(budget.iterations, max(1.0, np.floor(budget.queries / estimator.cost)))
    if horizon == math.inf and theorem.epsilon is None:
        raise InputError("theory needs solver.epsilon, or a budget in iterations or queries")

    def by_the_theorem() -> Iterator[Step]:
        bounded = oracle.lipschitz() if theorem.lipschitz is None else theorem.lipschitz
        lipschitz = bounded or 1.0  # a constant function has every positive one
        bound = lipschitz * (n + 4) if smooth else lipschitz
        epsilon = theorem.epsilon or theory.offline_epsilon(n, bound, horizon)
        count = theory.offline_count(n, bound, epsilon) if theorem.epsilon else horizon
        if step == "theory":
            scheduled.size = theory.step(n, bound, count, theorem.path_length or 0.0)
        if mu == "theory" and theorem.path_length is None:
            estimator.mu = theory.offline_mu(n, lipschitz, epsilon)
        elif mu == "theory":
            estimator.mu = theory.online_mu(n, lipschitz, count)
        last = int(min(count, 2**62)) if theorem.epsilon else None
        yield from islice(descend(start, estimator, rule), last)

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
    """The paper's Algorithm 1."""
    kind = checks.choice("solver.difference", difference, FROZEN_ORACLES)
    estimator = Gaussian(oracle, rng, kind, samples, reuse)
    return _method(
        oracle, start, estimator, _Theorem(lipschitz, epsilon), step, schedule, reach, mu
    )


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
    return _method(oracle, start, estimator, _Theorem(lipschitz, epsilon), step, schedule, reach)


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
    estimator = Gaussian(oracle, rng, kind, samples, reuse)
    theorem = _Theorem(lipschitz, path_length=path_length or 0.0)
    return _method(oracle, start, estimator, theorem, step, schedule, reach, mu)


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
    theorem = _Theorem(lipschitz, path_length=path_length or 0.0)
    return _method(oracle, start, Subgradient(oracle), theorem, step, schedule, reach)
