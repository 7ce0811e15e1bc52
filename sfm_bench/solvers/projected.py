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
from sfm_bench.solvers.first_order.descent import Estimator, descend
from sfm_bench.solvers.first_order.estimators import (
    FROZEN_ORACLES,
    BoundingSubgradient,
    Gaussian,
    Probing,
    RankProbe,
    Subgradient,
)
from sfm_bench.solvers.first_order.steps import Stepping, number_or
from sfm_bench.solvers.first_order.theory import Theorem


@dataclass
class _Method:
    """The descent loop with its options. `estimator` takes μ; subgradients have no `probing`."""

    oracle: Oracle
    estimator: Callable[[float], Estimator]
    stepping: Stepping
    theorem: Theorem
    probing: Probing | None = None
    mu: float | str = 1.0

    def run_from(self, start: Floats) -> Iterator[Step]:
        """The options are checked at once, and queries are made only as the steps are taken."""
        self.mu = number_or("solver.mu", self.mu, "theory")
        if self.theorem.path_length and self.stepping.step != "theory":
            raise InputError("solver.path_length is used only with solver.step=theory")
        if self.stepping.step == "theory" or isinstance(self.mu, str):
            return self._by_the_theorem(start, self._horizon())
        if self.theorem.epsilon is not None or self.theorem.lipschitz is not None:
            raise InputError("solver.epsilon and solver.lipschitz need solver.step or mu=theory")
        return descend(start, self.estimator(self.mu), self.stepping.rule())

    def _horizon(self) -> float:
        """The iterations that the budget allows."""
        oracle, budget = self.oracle, self.oracle.budget
        cost = oracle.extension_cost * self.probing.chains if self.probing else oracle.n
        horizon: float = min(budget.iterations, max(1.0, np.floor(budget.queries / cost)))
        if horizon == math.inf and self.theorem.epsilon is None:
            raise InputError("theory needs solver.epsilon, or a budget in iterations or queries")
        return horizon

    def _by_the_theorem(self, start: Floats, horizon: float) -> Generator[Step, None, Ending]:
        oracle, theorem = self.oracle, self.theorem
        lipschitz = oracle.lipschitz() if theorem.lipschitz is None else theorem.lipschitz
        told = theorem.prescribe(oracle.n, lipschitz, horizon, smoothed=self.probing is not None)
        estimator = self.estimator(told.mu if isinstance(self.mu, str) else self.mu)
        yield from islice(descend(start, estimator, self.stepping.rule(told.step)), told.iterations)
        return Ending("iterations")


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

    theorem = Theorem(lipschitz, epsilon)
    return _Method(oracle, estimator, stepping, theorem, probing, mu).run_from(start)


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
    stepping, theorem = Stepping(step, schedule, reach), Theorem(lipschitz, epsilon)
    return _Method(oracle, lambda _: estimator, stepping, theorem).run_from(start)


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
    return _Method(oracle, estimator, stepping, theorem, probing, mu).run_from(start)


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
    return _Method(oracle, lambda _: estimator, stepping, theorem, probing).run_from(start)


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
    return _Method(oracle, lambda _: Subgradient(oracle), stepping, theorem).run_from(start)
