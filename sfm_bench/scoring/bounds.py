"""The right-hand sides of the paper's theorems. `count` is its N + 1."""

import math


def moment(n: int, lipschitz: float) -> float:
    """The proofs' bound on E‖g‖²."""
    return (lipschitz * (n + 4)) ** 2


def mean_gap(n: int, lipschitz: float, step: float, mu: float, count: int) -> float:
    """Theorem 1, with the plus signs that its proof gives."""
    return n / (2 * step * count) + mu * lipschitz * math.sqrt(n) + step * moment(n, lipschitz) / 2


def regret(n: int, lipschitz: float, count: int, path_length: float = 0.0) -> float:
    """Theorem 3; with no path length, Theorem 2."""
    reach = math.sqrt(n + 3 * math.sqrt(n) * path_length)
    return math.sqrt(count) * (1 + (n + 4) * lipschitz * reach)
