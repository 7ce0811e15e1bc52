from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import norm
from support import (
    Counted,
    clustering_cost,
    family,
    gaussian_kernel,
    lovasz,
    metered,
    problem,
    slogdet,
)

import sfm_bench
from sfm_bench.oracles.channel import Noise
from sfm_bench.oracles.meter import BudgetExhausted
from sfm_bench.oracles.nystrom import Nystrom
from sfm_bench.oracles.stochastic import Stochastic
from sfm_bench.oracles.taylor import Taylor
from sfm_bench.solvers.first_order.estimators import Gaussian, Probing

every_kind = pytest.mark.parametrize("kind", ["forward", "central", "backward"])


def literal_slopes(extension, x, directions, mu, kind):
    ahead, behind = {"forward": (1, 0), "backward": (0, 1), "central": (1, 1)}[kind]
    rises = [extension(x + ahead * mu * u) - extension(x - behind * mu * u) for u in directions]
    return np.array(rises) / ((ahead + behind) * mu)


@every_kind
@pytest.mark.parametrize("name", ["information", "directed", "sum"])
@pytest.mark.parametrize("mu", [1e-4, 0.05, 3.0])
@pytest.mark.parametrize("reuse", [False, True])
def test_slopes_equal_the_literal_quotients(kind, name, mu, reuse):
    f, definition = family(name, 14, 0)
    rng = np.random.default_rng(1)
    x, directions = rng.normal(0.5, 0.6, 14).clip(0, 1), rng.normal(size=(3, 14))
    expected = literal_slopes(lambda y: lovasz(definition, y), x, directions, mu, kind)
    found = metered(f)[0].slopes(x, directions, mu, kind, reuse=reuse)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@every_kind
def test_a_tiny_mu_does_not_drown_the_quotient(kind):
    """The extension is piecewise linear, so a quotient with a small μ is the same at a tiny one."""
    f, rng = problem("clustering", n=158), np.random.default_rng(0)
    x, directions = np.round(rng.random(f.n), 1), rng.normal(size=(2, f.n))
    expected = literal_slopes(lambda y: lovasz(f, y), x, directions, 1e-2, kind)
    for mu in (1e-7, 1e-11):
        np.testing.assert_allclose(
            metered(f)[0].slopes(x, directions, mu, kind), expected, atol=1e-4
        )


def test_quotients_match_exact_arithmetic_under_a_large_offset():
    weights, rng = np.arange(-4, 4), np.random.default_rng(0)
    x, u = np.round(rng.random(8), 1), rng.normal(size=8)

    def f(mask):
        return 10**12 + int(mask.sum() * (8 - mask.sum()) + weights @ mask)

    exact = np.array([Fraction(v) for v in x]), np.array([[Fraction(v) for v in u]])

    def extension(y):
        order = sorted(range(8), key=lambda i: -y[i])
        values = [f(np.isin(np.arange(8), order[:k])) for k in range(9)]
        return sum(y[i] * (values[k + 1] - values[k]) for k, i in enumerate(order))

    expected = literal_slopes(extension, *exact, Fraction(1, 10**7), "forward")
    found = metered(sfm_bench.BlackBox(f, 8))[0].slopes(x, u[None], 1e-7)
    assert found[0] == pytest.approx(float(expected[0]), rel=1e-12)


@every_kind
def test_each_estimator_has_the_smoothed_gradient_as_its_mean(kind):
    """An edge's extension is c|x_i − x_j|, whose Gaussian smoothing has a closed form."""
    tails, heads, widths, weights = [0, 1, 2], [1, 2, 3], np.array([1, 2, 0.5]), [0.3, -1, 0, 2]
    f = sfm_bench.Cut(4, tails, heads, widths, weights, directed=False, offset=7)
    x, mu = np.array([0.0, 0.1, 0.3, 1.0]), 0.2
    pull = widths * (2 * norm.cdf((x[tails] - x[heads]) / (mu * np.sqrt(2))) - 1)
    expected = weights + np.append(pull, 0) - np.append(0, pull)
    estimator = Gaussian(metered(f)[0], np.random.default_rng(0), Probing(kind, 2000, False), mu)
    estimates = np.array([estimator(x) for _ in range(50)])
    error = estimates.std(axis=0) / np.sqrt(50)
    assert error.max() < 0.02
    assert (np.abs(estimates.mean(axis=0) - expected) < 4 * error).all()


def test_the_meter_counts_what_the_function_counts():
    f, n = Counted(family("directed", 6, 0)[1]), 6
    oracle, meter = metered(sfm_bench.BlackBox(f, n))
    x, directions = np.random.default_rng(0).random(n), np.ones((3, n))
    for ask, cost in [
        (lambda: oracle.value(x > 0.5), 1),
        (lambda: oracle.extension(x), n + 1),
        (lambda: oracle.subgradient(x), n),
        (lambda: oracle.empty, 0),
        (lambda: oracle.chain(range(n)), n),
        (lambda: oracle.slopes(x, directions, 0.1, "forward"), 4 * n),
        (lambda: oracle.slopes(x, directions, 0.1, "backward"), 4 * n),
        (lambda: oracle.slopes(x, directions, 0.1, "central"), 6 * n),
        (lambda: oracle.slopes(x, directions, 0.1, reuse=True), n),  # a shift keeps the order
        (oracle.lipschitz, 2 * n + 1),
    ]:
        before = meter.queries
        ask()
        assert (meter.queries - before, meter.queries) == (cost, len(f.answers))
    assert meter.best_value == min(f.answers) == f.f(meter.best_set)


def test_a_request_past_the_budget_is_refused_before_the_function_is_called():
    f = Counted(lambda mask: 0.0)
    oracle, meter = metered(sfm_bench.BlackBox(f, 4), queries=8)
    oracle.subgradient(np.zeros(4))
    with pytest.raises(BudgetExhausted):
        oracle.subgradient(np.zeros(4))
    assert meter.queries == len(f.answers) == 5


def test_noise_is_fresh_on_every_query_and_no_noisy_set_counts_as_best():
    oracle, meter = metered(
        sfm_bench.Modular([1.0, 2.0]), noise=Noise(0.5, np.random.default_rng(0))
    )
    answers = np.array([oracle.chain([0, 1]) for _ in range(2000)])
    np.testing.assert_allclose(answers.mean(axis=0), [1, 3], atol=0.04)
    np.testing.assert_allclose(np.cov(answers.T), 0.25 * np.eye(2), atol=0.03)
    assert (meter.queries, meter.best_set) == (4000, None)


RNG = np.random.default_rng(0)
KERNEL, WEIGHTS = gaussian_kernel(RNG.random((12, 2)), 0.05), RNG.normal(size=12)
PRIORS = np.append([0, 1, 1], RNG.uniform(0.2, 0.8, 9))


@pytest.mark.parametrize("method", ["nystrom", "svd"])
@pytest.mark.parametrize("rank", [4, 50])
@pytest.mark.parametrize("ridge", [1e-2, 1e-8])
def test_low_rank_extensions_equal_those_of_the_literal_kernel(method, rank, ridge):
    extension, x = Nystrom(np.random.default_rng(1), rank=rank, method=method), RNG.random(12)
    oracle, meter = metered(sfm_bench.LogDet(KERNEL, WEIGHTS, ridge=ridge), extension)
    if method == "svd":
        u, s, vt = np.linalg.svd(KERNEL)
        low = u[:, :rank] * s[:rank] @ vt[:rank]
    else:
        columns = KERNEL[:, extension.landmarks]
        low = columns @ np.linalg.pinv(columns[extension.landmarks]) @ columns.T
    low += ridge * np.eye(12)
    expected = lovasz(lambda m: slogdet(low, m) + WEIGHTS @ m, x)
    assert oracle.extension(x) == pytest.approx(expected, abs=1e-5)
    assert (meter.queries, meter.surrogate_calls, meter.best_set) == (0, 13, None)
    oracle, _ = metered(sfm_bench.MutualInformation(KERNEL, PRIORS, ridge=ridge), extension)
    assert oracle.extension(x[3:]) == pytest.approx(
        lovasz(clustering_cost(low, PRIORS), x[3:]), abs=1e-5
    )


def test_the_taylor_surrogate_equals_the_printed_traces():
    def printed(x):
        e = np.sqrt(x)[:, None] * (KERNEL + 0.01 * np.eye(12)) * np.sqrt(x) - np.eye(12)
        return np.trace(e) - np.trace(e @ e) / 2

    def cost(x):
        z = np.append(PRIORS[:3], x)
        prior = -x @ np.log(PRIORS[3:]) - (1 - x) @ np.log(1 - PRIORS[3:])
        return (printed(z) + printed(1 - z) - printed(np.ones(12))) / 2 + prior

    for f, literal in [
        (sfm_bench.LogDet(KERNEL, WEIGHTS, ridge=0.01), lambda x: printed(x) + WEIGHTS @ x),
        (sfm_bench.MutualInformation(KERNEL, PRIORS, ridge=0.01), cost),
    ]:
        (oracle, meter), x = metered(f, Taylor()), np.linspace(0.1, 0.9, f.n)
        assert oracle.extension(x) == pytest.approx(literal(x) - literal(0 * x))
        numerical = literal_slopes(literal, x, np.eye(f.n), 1e-4, "central")
        np.testing.assert_allclose(oracle.subgradient(x), numerical, atol=1e-8)
        np.testing.assert_allclose(
            oracle.slopes(x, np.eye(f.n), 1e-4, "central"), numerical, atol=1e-8
        )
        assert (meter.queries, meter.surrogate_calls) == (0, 2 + 2 * f.n)


@pytest.mark.parametrize("unbiased", [False, True])
def test_the_stochastic_extension_is_the_printed_sum_over_one_sample(unbiased):
    definition, rng = family("directed", 8, 0)[1], np.random.default_rng(0)
    f, extension = Counted(definition), Stochastic(rng, ratio=0.25, unbiased=unbiased)
    (oracle, meter), x, directions = (
        metered(sfm_bench.BlackBox(f, 8), extension),
        rng.random(8),
        rng.normal(size=(2, 8)),
    )

    def printed(y):
        levels = np.append(np.sort(y)[::-1], 0)
        terms = [
            (levels[k] - levels[k + 1]) * (definition(y >= levels[k]) - definition(y > np.inf))
            for k in np.flatnonzero(extension.sample(8))
        ]
        return sum(terms) * (4 if unbiased else 1)

    found = oracle.slopes(x, directions, 1e-3)
    np.testing.assert_allclose(
        found, literal_slopes(printed, x, directions, 1e-3, "forward"), atol=1e-8
    )
    assert (meter.queries, len(f.answers), meter.surrogate_calls) == (7, 7, 3)
    values = np.array([oracle.extension(x) for _ in range(1500)]) * (1 if unbiased else 4)
    assert abs(values.mean() - lovasz(definition, x)) < 4 * values.std() / np.sqrt(1500)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda o: o.subgradient([0.0]), "shape"),
        (lambda o: o.extension([np.nan, 0]), "NaN"),
        (lambda o: o.slopes([0, 0], [1, 1], 0.1), "shape"),
        (lambda o: o.slopes([0, 0], [[1, 1]], 0.0), "above 0"),
        (lambda o: o.slopes([0, 0], [[1, 1]], 0.1, "foward"), "did you mean forward"),
        (lambda o: o.slopes([0, 0], [[1, 1]], 0.1, "split"), "only a stream"),
        (lambda o: o.played(), "only on a stream"),
    ],
)
def test_a_wrong_request_is_named(ask, cause):
    with pytest.raises(sfm_bench.SolverError, match=cause):
        ask(metered(sfm_bench.Modular([1, 2]))[0])
