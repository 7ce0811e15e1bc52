"""The step sizes, smoothing and iteration counts of the paper's theorems, and their bounds.

Farzin, Pun, Braun, Summers and Shames, "Minimisation of Submodular Functions Using Gaussian
Zeroth-Order Random Oracles". `count` is their N + 1, and r₀ is taken at its bound √n.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sfm_bench import checks


class Prescription(NamedTuple):
    step: float
    mu: float
    iterations: int | None  # None where the budget sets them


@dataclass
class Theorem:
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

    def prescribe(self, n: int, lipschitz: float, horizon: float, smoothed: bool) -> Prescription:
        """For a Gaussian oracle if `smoothed`, and else for subgradients."""
        lipschitz = lipschitz or 1.0  # a constant function has every positive one
        bound = lipschitz * (n + 4) if smoothed else lipschitz
        count = offline_count(n, bound, self.epsilon) if self.epsilon else horizon
        if self.path_length is None:
            mu = offline_mu(n, lipschitz, self.epsilon or offline_epsilon(n, bound, horizon))
        else:
            mu = online_mu(n, lipschitz, count)
        last = int(min(count, 2**62)) if self.epsilon else None
        return Prescription(step(n, bound, count, self.path_length or 0.0), mu, last)


def step(n: int, gradient_bound: float, count: float, path_length: float = 0.0) -> float:
    """Theorem 3's h; with no path length, that of Theorems 1 and 2.

    `gradient_bound` bounds √E‖g‖²: L₀(n + 4) for a Gaussian oracle, L₀ for a subgradient.
    """
    return math.sqrt((n + 3 * math.sqrt(n) * path_length) / count) / gradient_bound


def offline_count(n: int, gradient_bound: float, epsilon: float) -> int:
    """Theorem 1's N + 1."""
    return max(1, math.ceil(4 * n * gradient_bound**2 / epsilon**2))


def offline_epsilon(n: int, gradient_bound: float, count: float) -> float:
    """The ε that Theorem 1 promises for this many iterations."""
    return 2 * gradient_bound * math.sqrt(n / count)


def offline_mu(n: int, lipschitz: float, epsilon: float) -> float:
    return epsilon / (2 * lipschitz * math.sqrt(n))


def online_mu(n: int, lipschitz: float, count: float) -> float:
    return 1 / (lipschitz * math.sqrt(n * count))


def moment_bound(n: int, lipschitz: float) -> float:
    """The proofs' bound on E‖g‖²."""
    return (lipschitz * (n + 4)) ** 2


def mean_gap_bound(n: int, lipschitz: float, step: float, mu: float, count: int) -> float:
    """Theorem 1, with the plus signs that its proof gives."""
    return (
        n / (2 * step * count)
        + mu * lipschitz * math.sqrt(n)
        + step * moment_bound(n, lipschitz) / 2
    )


def regret_bound(n: int, lipschitz: float, count: int, path_length: float = 0.0) -> float:
    """Theorem 3; with no path length, Theorem 2."""
    reach = math.sqrt(n + 3 * math.sqrt(n) * path_length)
    return math.sqrt(count) * (1 + (n + 4) * lipschitz * reach)
