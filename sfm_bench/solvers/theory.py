"""The step sizes, smoothing and iteration counts that the paper's theorems prescribe.

Farzin, Pun, Braun, Summers and Shames, "Minimisation of Submodular Functions Using Gaussian
Zeroth-Order Random Oracles". `count` is their N + 1, and r₀ is taken at its bound √n.
"""

import math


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
