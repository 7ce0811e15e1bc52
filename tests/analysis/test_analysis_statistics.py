import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sfm_bench.analysis.growth import fit_growth
from sfm_bench.analysis.statistics import (
    SIGN_TEST_SEEDS,
    bootstrap,
    holm,
    mean_interval,
    quantiles,
    sign_test,
)


def test_holm_on_a_worked_case():
    # Sorted: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 1 × 0.04 raised to the one before it.
    adjusted = holm([0.01, 0.04, math.nan, 0.03, 0.005])
    np.testing.assert_allclose(adjusted, [0.03, 0.06, math.nan, 0.06, 0.02])
    assert list(holm([0.6, 0.9])) == [1, 1]


@pytest.mark.parametrize(("wins", "losses"), [(10, 0), (2, 7), (4, 4), (0, 1)])
def test_the_sign_test_is_the_exact_binomial_test(wins, losses):
    assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)


def test_the_sign_test_needs_the_seeds_that_pages_say_it_does():
    assert sign_test(SIGN_TEST_SEEDS, 0) <= 0.05 < sign_test(SIGN_TEST_SEEDS - 1, 0)


def test_the_interval_of_a_normal_mean_is_students():
    sample = np.random.default_rng(1).normal(size=12)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    found = mean_interval(sample)
    assert found.estimate == pytest.approx(sample.mean())
    assert (found.low, found.high) == pytest.approx(expected, abs=0.1 * np.ptp(expected))


def test_intervals_cover_the_true_mean_on_ten_seeds():
    samples = np.random.default_rng(2).normal(size=(1000, 10))
    covered = np.mean([low <= 0 <= high for _, low, high in map(mean_interval, samples)])
    assert 0.925 < covered < 0.97  # plain percentiles cover about 0.90


def test_two_seeds_give_no_interval():
    assert mean_interval([1, 3]) == pytest.approx((2, math.nan, math.nan), nan_ok=True)


def test_a_statistic_that_is_often_undefined_has_an_unbounded_interval():
    found = bootstrap(lambda x: np.log(x.mean(axis=1)), [-4, -3, 1, 2, 9])
    assert found == (0, -math.inf, math.inf)


def test_quantiles_agree_with_numpy_and_survive_infinity():
    values = np.random.default_rng(3).normal(size=(6, 4))
    np.testing.assert_allclose(quantiles(values, [0.25, 0.5]), np.quantile(values, [0.25, 0.5], 0))
    assert list(quantiles(np.array([1, 2, 4, math.inf, math.inf]), [0.5, 0.6, 1])) == [
        4,
        math.inf,
        math.inf,
    ]


def fit(rows, **options):
    data = pd.DataFrame(rows, columns=["seed", "x", "y", "weight"][: len(rows[0])])
    return fit_growth(data, level="x", x="x", y="y", **options)


def test_a_seed_is_resampled_with_all_its_levels():
    growth = fit([(seed, x, 10**seed * x**0.5) for seed in range(5) for x in (4, 16, 100)])
    assert growth.exponent == pytest.approx((0.5, 0.5, 0.5))


def test_the_exponent_is_the_least_squares_slope_of_the_means():
    xs = np.array([10, 30, 100, 1000])
    ys = xs**1.5 * np.random.default_rng(4).lognormal(0, 0.3, (20, 4))
    found = fit([(s, x, y) for s in range(20) for x, y in zip(xs, ys[s], strict=True)]).exponent
    assert found.estimate == pytest.approx(np.polyfit(np.log(xs), np.log(ys.mean(axis=0)), 1)[0])
    assert 1.4 < found.low < 1.5 < found.high < 1.6


def test_levels_without_a_logarithm_are_left_out_and_flagged():
    growth = fit([(0, 0, 5), (0, 1, -1), (0, 2, 4), (0, 4, 16), (0, 8, math.inf)])
    assert growth.exponent.estimate == pytest.approx(2)
    assert list(growth.points["fitted"]) == [False, False, True, True, False]
    assert math.isnan(fit([(0, 1, -1), (0, 2, 4)]).exponent.estimate)


def test_growth_of_a_cost_per_success():
    # At x = 1 two successes cost 2 in all; at x = 2 one success costs 8.
    rows = [(0, 1, 1, 1), (1, 1, 1, 1), (0, 2, 3, 1), (1, 2, 5, 0)]
    assert fit(rows, per="weight").exponent.estimate == pytest.approx(3)
