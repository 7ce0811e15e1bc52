import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FAMILIES, all_sets, brute_force, family, gaussian_kernel, lovasz, problem

import sfm_bench
from sfm_bench.functions.base import Contraction, lipschitz_bound, prefix
from sfm_bench.functions.lovasz import LevelSets, descending, threshold_set

every_family = pytest.mark.parametrize("name", FAMILIES)
sizes, seeds = st.integers(1, 9), st.integers(0, 10**6)


@every_family
@pytest.mark.parametrize("n", [1, 2, 6])
def test_values_equal_the_definition(name, n):
    f, definition = family(name, n, n)
    for mask in all_sets(n):
        assert f(mask) == pytest.approx(definition(mask), abs=1e-9)


@every_family
@pytest.mark.parametrize("n", [1, 7, 40])
@pytest.mark.parametrize("mu", [1e-3, 0.05, 10])
def test_chains_equal_the_definition_however_far_the_probes_reorder(name, n, mu):
    f, definition = family(name, n, 1)
    rng = np.random.default_rng(n)
    x = rng.normal(0.5, 0.8, n).clip(0, 1)  # long runs of ties at both ends
    orders = descending(np.vstack((x, x + mu * rng.normal(size=(2, n)))))
    expected = [[definition(prefix(order, k + 1)) for k in range(n)] for order in orders]
    np.testing.assert_allclose(f.chains(orders), expected, atol=1e-9)


def test_chains_of_an_ill_conditioned_kernel_stay_within_its_stated_rounding():
    f, rng = problem("clustering", n=208), np.random.default_rng(0)
    x = np.round(rng.random(f.n), 1)
    orders = descending(np.vstack((x, x + 1e-7 * rng.normal(size=(2, f.n)))))
    expected = [[f(prefix(order, k + 1)) for k in range(f.n)] for order in orders]
    assert 0 < np.abs(f.chains(orders) - expected).max() < f.rounding < 1e-5


@pytest.mark.parametrize("huge", [1e9, 1e18, 1e300])
def test_a_huge_capacity_does_not_wipe_out_small_ones(huge):
    f = sfm_bench.Cut(3, [3, 0, 1, 2], [0, 1, 2, 4], [huge, 0.3, huge, 0.7])
    np.testing.assert_allclose(f.chain([0, 1, 2]), [0.3, huge, 0.7], rtol=1e-15)


@every_family
@given(n=sizes, seed=seeds)
def test_submodular(name, n, seed):
    f, _ = family(name, n, seed)
    a, b = np.random.default_rng(seed).random((2, n)) < 0.5
    assert f(a) + f(b) >= f(a | b) + f(a & b) - 1e-9


@every_family
@given(n=sizes, seed=seeds, share=st.floats(0, 1))
def test_the_extension_is_convex_on_all_of_space_with_its_subgradient_below(name, n, seed, share):
    f, definition = family(name, n, seed)
    x, y = np.random.default_rng(seed).normal(0, 2, (2, n))
    at_x, at_y, between = (
        LevelSets(f, x),
        LevelSets(f, y),
        LevelSets(f, share * x + (1 - share) * y),
    )
    assert at_x.extension == pytest.approx(
        definition(np.zeros(n, bool)) + lovasz(definition, x), abs=1e-8
    )
    assert between.extension <= share * at_x.extension + (1 - share) * at_y.extension + 1e-8
    assert at_y.extension >= at_x.extension + at_x.subgradient @ (y - x) - 1e-8
    assert np.linalg.norm(at_x.subgradient) <= lipschitz_bound(*f.end_gains()) + 1e-9


@every_family
def test_end_gains_equal_the_definition(name):
    f, definition = family(name, 7, 2)
    alone, nothing = np.eye(7, dtype=bool), np.zeros(7, bool)
    first, last = f.end_gains()
    np.testing.assert_allclose(
        first, [definition(m) - definition(nothing) for m in alone], atol=1e-9
    )
    np.testing.assert_allclose(
        last, [definition(~nothing) - definition(~m) for m in alone], atol=1e-9
    )


def test_rounding_by_threshold_has_the_extension_as_its_mean_and_the_best_level_set_beats_it():
    f, definition = family("information", 6, 3)
    x = np.array([0.2, 0.9, 0.2, 0.0, 0.55, 1.0])
    levels, thresholds = LevelSets(f, x), (np.arange(100) + 0.5) / 100
    values = [definition(threshold_set(x, t)) for t in thresholds]
    assert [levels.at_threshold(t) for t in thresholds] == pytest.approx(values)
    assert levels.extension == pytest.approx(np.mean(values))
    assert f(levels.best_set) == pytest.approx(min(definition(x > t) for t in (-1, *x)))


def test_a_level_set_never_splits_a_tie():
    best = LevelSets(sfm_bench.Modular([-1.0, 2.0]), np.array([0.5, 0.5])).best_set
    assert not best.any()


@pytest.mark.parametrize("n", [5, 96, 97, 500])
def test_ties_are_sorted_by_index(n):
    points = np.round(np.random.default_rng(n).normal(size=(3, n)), 1)
    np.testing.assert_array_equal(descending(points), np.argsort(-points, axis=1, kind="stable"))


def test_contraction():
    f, definition = family("logdet", 6, 0)
    inside, outside = np.arange(6) == 4, np.arange(6) == 1
    rest = Contraction(f, inside, outside)
    expected = [
        definition(np.isin(np.arange(6), [4, *s])) for s in ([5], [5, 0], [5, 0, 3], [5, 0, 3, 2])
    ]
    np.testing.assert_allclose(rest.chain([3, 0, 2, 1]), expected)


@pytest.mark.parametrize("n", [2, 3, 10])
@pytest.mark.parametrize("seed", range(4))
def test_the_default_logdet_has_a_minimiser_that_is_neither_empty_nor_everything(n, seed):
    assert 0 < brute_force(problem("logdet", seed, n=n), n)[1].sum() < n


POINTS = np.array([[0.0], [0.0], [1.0]])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sfm_bench.LogDet([[1, 2], [2, 1]]), "not positive definite"),
        (lambda: sfm_bench.MutualInformation(gaussian_kernel(POINTS, 1)), "not positive definite"),
        (lambda: sfm_bench.LogDet([[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: sfm_bench.LogDet([[np.nan]]), "NaN"),
        (lambda: sfm_bench.LogDet(np.ones((2, 3))), "square"),
        (lambda: sfm_bench.MutualInformation(np.eye(2), [0, 1]), "every point has a label"),
        (lambda: sfm_bench.MutualInformation(np.eye(2), [0.5, 2]), "between 0 and 1"),
        (lambda: sfm_bench.Cut(2, [0], [1], [-1]), "from 0 to 1 has the negative capacity"),
        (lambda: sfm_bench.Cut(2, [0], [4], [1]), "heads must be whole numbers"),
        (lambda: sfm_bench.Coverage([[-1]]), "not negative"),
        (lambda: sfm_bench.Sum([sfm_bench.Modular([1]), sfm_bench.Modular([1, 2])]), "one size"),
        (lambda: sfm_bench.Modular([1, 2, 3])([0, 2, 1]), "boolean array"),
        (lambda: sfm_bench.LogDet(np.eye(2)).chain([0, 7]), "each of 0"),
        (lambda: problem("logdet", n=10**7), "dense kernel on 10,000,000 points is too large"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(sfm_bench.InputError, match=cause):
        make()


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_flip_costs_equal_the_definition(name, seed):
    (f, definition), mask = family(name, 9, seed), np.random.default_rng(seed).random(9) < 0.5
    expected = [definition(mask ^ one) - definition(mask) for one in np.eye(9, dtype=bool)]
    np.testing.assert_allclose(f.flip_costs(mask), expected, atol=1e-9)
