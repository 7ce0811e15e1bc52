"""Two of our methods in plain NumPy and SciPy, as peers for their speed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import qr_delete, solve_triangular


def zo_iteration(f: Any) -> Callable[[], object]:
    """An iteration of ZO-GD on a mutual information, with each set's determinants taken afresh."""
    rng, matrix = np.random.default_rng(0), f.matrix
    x, whole = rng.random(f.n), np.linalg.slogdet(matrix)[1]

    def value(side: Any) -> float:
        blocks = (matrix[np.ix_(part, part)] for part in (side, ~side))
        return float(sum(np.linalg.slogdet(block)[1] for block in blocks) - whole) / 2

    empty = value(f.inside)

    def extension(point: Any) -> float:
        side, before, total = f.inside.copy(), empty, 0.0
        for i in np.argsort(-point):
            side[f.free[i]] = True
            after = value(side)
            total, before = total + point[i] * (after - before), after
        return total

    def iteration() -> Any:
        base, directions = extension(x), rng.standard_normal((5, f.n))
        g = np.mean([(extension(x + 1e-5 * u) - base) / 1e-5 * u for u in directions], axis=0)
        return np.clip(x - 2e-4 * g, 0, 1)

    return iteration


def min_norm_point(f: Any, start: Any, tolerance: float) -> tuple[float, int]:
    """Wolfe's method in NumPy and SciPy with an updated factor: its best value and iterations."""
    n, (tails, heads, capacities) = f.n, f.arcs()
    tails, heads = tails.astype(np.intp), heads.astype(np.intp)
    empty, rank = f(np.zeros(n, bool)), np.array([0] * n + [-1, n])

    def vertex(x: Any) -> tuple[Any, float]:
        order = np.argsort(-x, kind="stable")
        rank[order] = np.arange(n)
        cut = capacities * (rank[tails] < rank[heads])
        gains = (np.bincount(tails, cut, n + 2) - np.bincount(heads, cut, n + 2))[:n] + f.weights
        return gains, empty + min(0.0, gains[order].cumsum().min())

    s, best = vertex(start)
    shift, iterations = s @ s, 1
    rows, weights, factor = s[None], np.ones(1), np.sqrt([[2 * shift]])
    while best - empty - np.minimum(s, 0).sum() > tolerance:
        q, value = vertex(-s)
        best, iterations = min(best, value), iterations + 1
        column = solve_triangular(factor, shift + rows @ q, trans="T", check_finite=False)
        grown = np.zeros((len(rows) + 1,) * 2)
        grown[:-1, :-1], grown[:-1, -1] = factor, column
        grown[-1, -1] = np.sqrt(shift + q @ q - column @ column)
        factor, rows, weights = grown, np.vstack((rows, q)), np.append(weights, 0.0)
        while True:
            half = solve_triangular(factor, np.ones(len(rows)), trans="T", check_finite=False)
            affine = solve_triangular(factor, half, check_finite=False)
            affine /= affine.sum()
            if affine.min() > 0:
                break
            blocked = np.flatnonzero(affine <= 0)
            reach = weights[blocked] / (weights[blocked] - affine[blocked])
            gone = int(blocked[reach.argmin()])
            weights = np.delete(weights + reach.min() * (affine - weights), gone)
            unit = np.eye(len(rows))
            factor = qr_delete(unit, factor, gone, which="col", check_finite=False)[1][:-1]
            rows = np.delete(rows, gone, axis=0)
        weights = affine
        s = weights @ rows
    return best, iterations
