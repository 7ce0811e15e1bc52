"""The sampled estimators have no bias, and CMA-ES leaves no trace outside its run."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from support import family, lovasz, metered

import sfm_bench
from sfm_bench import minimize
from sfm_bench.oracles.channel import Noise
from sfm_bench.solvers.noisy_sgd import SampledGains
from sfm_bench.solvers.sampled_subgradient import Anchor
from sfm_bench.solvers.spsa import Perturbation


def gradient(definition, x):
    """Of the extension, at a point with no ties."""
    return (
        np.array([lovasz(definition, x + 1e-6 * e) - lovasz(definition, x) for e in np.eye(len(x))])
        / 1e-6
    )


def test_sampled_gains_average_to_the_gradient_over_every_sample():
    (f, definition), x = family("information", 6, 0), np.random.default_rng(0).random(6)
    samples = list(map(np.array, itertools.combinations(range(6), 2)))
    each, (oracle, meter) = iter(samples), metered(f)
    estimator = SampledGains(oracle, SimpleNamespace(choice=lambda *_, **__: next(each)), 2)
    mean = np.mean([estimator(x) for _ in samples], axis=0)
    np.testing.assert_allclose(mean, gradient(definition, x), atol=1e-6)
    assert meter.queries == 1 + 4 * 15 - 5  # neighbours share a value


def test_sampled_gains_keep_no_noise_from_one_step_to_the_next():
    rng, weights = np.random.default_rng(0), np.array([1.0, -2.0, 0.5])
    oracle, _ = metered(sfm_bench.Modular(weights, 9.0), noise=Noise(1.0, np.random.default_rng(3)))
    estimator = SampledGains(oracle, rng, 2)
    assert abs(oracle.empty - 9) > 1
    mean = np.mean([estimator(np.array([0.9, 0.5, 0.1])) for _ in range(1000)], axis=0)
    np.testing.assert_allclose(mean, weights, atol=0.25)  # 3.5 standard errors


@pytest.mark.parametrize("name", ["information", "undirected"])
def test_binary_search_averages_to_the_gradient_over_a_grid_of_draws(name):
    (f, definition), old = family(name, 10, 0), np.random.default_rng(0).random(10)
    old[np.argmax(old)], old[np.argmin(old)] = 1.0, 0.0
    new, ranks = old.copy(), np.argsort(old)
    new[ranks[[1, 8]]] = 0.99, 0.001
    anchor, wanted = Anchor(metered(f)[0], old), gradient(definition, new)
    estimates = np.array(
        [anchor.estimate(new, 2, np.full(3, u)) for u in (np.arange(400) + 0.5) / 400]
    )
    np.testing.assert_allclose(estimates.mean(axis=0), wanted, atol=0.02)
    assert estimates.std(axis=0).max() > 0.2
    assert np.abs(gradient(definition, old) - wanted)[new == old].max() > 0.2


def test_a_sparse_step_costs_far_less_than_a_chain():
    f, old = family("undirected", 1024, 0)[0], np.random.default_rng(0).random(1024)
    oracle, meter = metered(f)
    anchor, new = Anchor(oracle, old), np.append(1 - old[:4], old[4:])
    anchor.estimate(new, 2, np.full(3, 0.3))
    assert 0 < meter.queries - 1025 <= 2 * (2 * 4 + 1) + 3 * 2 * 10


@pytest.mark.parametrize("reuse", [False, True])
def test_perturbations_average_to_the_gradient_over_every_choice_of_signs(reuse):
    (f, definition), x = family("information", 5, 0), np.array([0.1, 0.9, 0.5, 0.3, 0.7])
    each = map(np.array, itertools.product((0, 1), repeat=5))
    rng = SimpleNamespace(integers=lambda *_, **__: next(each)[None])
    estimator = Perturbation(metered(f)[0], rng, 0.05, reuse)  # too narrow to change the order
    mean = np.mean([estimator(x) for _ in range(32)], axis=0)
    np.testing.assert_allclose(mean, gradient(definition, x), atol=1e-6)


@pytest.mark.parametrize("solver", ["noisy_sgd", "spsa"])
def test_the_mean_iterate_is_asked_about(solver):
    f, points = family("undirected", 30, 0)[0], []
    result = minimize(f, 30, solver, iterations=5, callback=lambda step: points.append(step.x))
    assert result.value <= f.chain(np.argsort(-points[-1], kind="stable")).min()


@pytest.mark.parametrize("n", [3, 320])  # the package adapts its step in another way from 300 on
def test_cma_es_is_silent_and_leaves_the_global_generator_alone(
    n, tmp_path, monkeypatch, capfd, recwarn
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cma_signals.in").write_text("{'maxiter': 1}")
    f, before = family("undirected", n, 0)[0], np.random.get_state()  # noqa: NPY002
    result = minimize(f, n, "cma_es", iterations=5, population=6)
    assert result.queries == 1 + 5 * (6 + 1) * n
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    assert capfd.readouterr() == ("", "") and not recwarn
    assert [path.name for path in tmp_path.iterdir()] == ["cma_signals.in"]


def test_cma_es_starts_again_with_twice_the_population():
    trace = minimize(lambda m: 0.0, 2, "cma_es", iterations=12, population=4).trace
    assert {2 * (4 + 1), 2 * (8 + 1)} <= {trace.queries[0] - 1, *np.diff(trace.queries)}
