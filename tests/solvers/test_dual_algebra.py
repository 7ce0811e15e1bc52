"""The updated factors and matrices of the dual methods, against ones that NumPy forms afresh."""

import numpy as np
import pytest

from sfm_bench.solvers import cutting_plane
from sfm_bench.solvers.dual.corral import Corral
from sfm_bench.solvers.dual.gram import DRIFT, LazyGram


def plain_cycle(points, labels, weights):
    """Wolfe's minor cycles, each by a new linear system."""
    while True:
        affine = np.linalg.solve(1 + points[labels] @ points[labels].T, np.ones(len(labels)))
        affine /= affine.sum()
        if affine.min() > 0:
            return labels, affine
        reach = np.where(affine <= 0, weights / np.maximum(weights - affine, 1e-300), np.inf)
        weights, kept = weights + reach.min() * (affine - weights), reach != reach.min()
        labels, weights = labels[kept], weights[kept]


@pytest.mark.parametrize("n", [1, 2, 7, 45])
@pytest.mark.parametrize("unit", [1e-150, 1.0, 1e150])
def test_the_corral_takes_wolfes_steps(n, unit):
    points = np.random.default_rng(n).normal(size=(12 * n, n)) + 2 / n**0.5
    corral, labels, weights, added = Corral(unit * points[0]), np.array([0]), np.ones(1), 1
    while (x := weights @ points[labels]) @ x - (points @ x).min() > 1e-9:
        best, added = int((points @ x).argmin()), added + 1
        assert corral.add(unit * points[best], best)
        labels, weights = plain_cycle(points, np.append(labels, best), np.append(weights, 0))
        np.testing.assert_array_equal(corral.members[0], labels)
        np.testing.assert_allclose(corral.members[1], weights, atol=1e-9)
        np.testing.assert_allclose(corral.vertices / unit, points[labels])
        np.testing.assert_allclose(corral.point / unit, weights @ points[labels], atol=1e-9)
    assert n < 45 or added > len(labels) > 8  # some have left, and it has grown
    before = corral.point.copy()
    assert not corral.add(unit * points[labels[0]])
    np.testing.assert_array_equal(corral.point, before)


def whole(upper, count):
    return np.triu(upper[:count, :count]) + np.triu(upper[:count, :count], 1).T


@pytest.mark.parametrize("n", [1, 300])
def test_the_lazy_matrix_stays_within_its_drift_of_the_true_one(n):
    rng, gram, rows, lagged = np.random.default_rng(n), LazyGram(n), np.empty((0, n)), 0
    scales = np.ones(n)
    for turn in range(80):
        rows = np.vstack((rows, rng.normal(size=n)))
        gram.append(rows[-1])
        if turn == 70:
            gram.keep(kept := np.arange(1, 71, 2))
            rows = rows[kept]
        scales = scales * np.exp(0.1 * rng.normal(size=n))
        true = (rows * scales) @ (rows * scales).T
        if turn % 25 == 0:
            np.testing.assert_allclose(whole(gram.exact(scales), len(rows)), true, atol=1e-9)
        held = whole(gram.near(scales), len(rows))
        assert np.linalg.eigvalsh([DRIFT * true - held, DRIFT * held - true]).min() > -1e-9
        lagged += not np.allclose(held, true)
    assert lagged > 20


def test_a_penalty_whose_scale_collapses_leaves_no_rounding_behind():
    gram, rows = LazyGram(4), np.array([[1e12, 1, -0.0, 2], [-1e12, 3, 0, 1]])
    for row in rows:
        gram.append(row)
    gram.near(np.ones(4))
    scales = np.array([1e-12, 1, 1, 1])
    np.testing.assert_allclose(whole(gram.near(scales), 2), (rows * scales) @ (rows * scales).T)


def test_the_barriers_minimiser_and_its_sensitivity():
    s = np.array([0.0, -0.0, 1e-300, 0.3, -7, 0.9e9, 1.1e9, -1e200, np.inf])
    near = cutting_plane._near_side(s)
    np.testing.assert_allclose(near, 2 / (2 + np.abs(s) + np.hypot(s, 2)), rtol=1e-15)
    expected = near * (1 - near) / np.hypot(near, 1 - near)
    np.testing.assert_allclose(cutting_plane._sensitivity(near), expected, rtol=1e-15)
